"""The register of broadcasting stations. `register.table` reads it, and `register.store` keeps it in the system."""

from __future__ import annotations

import re
import unicodedata
from typing import Literal

from bandwarden.errors import BadInputError, suggest
from bandwarden.files import FileHash
from bandwarden.geography.geodesy import Position
from bandwarden.inputs.names import name_key
from bandwarden.models import Model
from bandwarden.radio.antenna_patterns import Pattern
from bandwarden.units import format_frequency

Polarisation = Literal["horizontal", "vertical"]

CHANNEL_WIDTH_HZ = 8e6
_CENTRES_HZ = {number: 178e6 + (number - 6) * CHANNEL_WIDTH_HZ for number in range(6, 13)} | {
    number: 474e6 + (number - 21) * CHANNEL_WIDTH_HZ for number in range(21, 70)
}
_CHANNEL = re.compile(r"(?:(?:[^\W\d]|[№#])\D{0,7})?(\d{1,4})(?:[.,]0+)?(?:\s*(?:твк|канал))?", re.IGNORECASE)


def channel_centre_hz(channel: int) -> float:
    """On the 8 MHz raster of 174 to 230 MHz and 470 to 862 MHz."""
    if channel not in _CENTRES_HZ:
        raise ValueError(f"there is no channel {channel}: use 6 to 12 or 21 to 69, or give the frequency")
    return _CENTRES_HZ[channel]


def parse_channel(written: object) -> int:
    """From 43, 43.0, "43", "K43" or "43 ТВК"; else ValueError."""
    text = str(written).strip() if isinstance(written, int | float | str) else ""
    if (number := _CHANNEL.fullmatch(text)) is None:
        raise ValueError(f"{written!r:.40} is not a channel number, such as 43")
    return int(number[1])


def channel_at(frequency_hz: float) -> int | None:
    """The channel centred on a frequency, allowing for the usual offsets."""
    return next((number for number, centre_hz in _CENTRES_HZ.items() if abs(centre_hz - frequency_hz) <= 0.5e6), None)


def same_channel(one_hz: float, other_hz: float) -> bool:
    """Outside the television bands a channel is one of FM, or of a land mobile service."""
    if all(174e6 <= each <= 230e6 or 470e6 <= each <= 862e6 for each in (one_hz, other_hz)):
        return abs(one_hz - other_hz) < CHANNEL_WIDTH_HZ / 2
    return abs(one_hz - other_hz) < (100e3 if 87.5e6 <= one_hz <= 108e6 else 12.5e3) / 2


def folded_name(name: str) -> str:
    """Names that differ only in case, spacing or the way that accents are stored are one name."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


class Station(Model):
    name: str
    administration: str | None = None
    latitude_deg: float
    longitude_deg: float
    frequency_hz: float
    channel: int | None = None
    erp_dbm: float | None = None
    mode: str | None = None
    """Such as "DVB-T2 64-QAM 3/4 32k-extended PP4"."""
    polarisation: Polarisation | None = None
    antenna_height_m: float | None = None
    ground_height_m: float | None = None
    """Of the mast's foot, above sea level."""
    horizontal_pattern: Pattern | None = None
    """By true bearing."""
    vertical_pattern: Pattern | None = None
    """By the angle under the horizon."""
    sfn: str | None = None
    """Names its single-frequency network, whose stations do not interfere with each other."""

    @property
    def position(self) -> Position:
        return Position(self.latitude_deg, self.longitude_deg)


class Register(Model):
    stations: tuple[Station, ...] = ()
    source: FileHash | None = None

    def on_channel(self, frequency_hz: float) -> list[Station]:
        return [station for station in self.stations if same_channel(station.frequency_hz, frequency_hz)]

    def named(self, name: str, frequency_hz: float | None = None) -> Station | None:
        """A site may send on several channels under one name, and the frequency then tells them apart."""
        among = self.stations if frequency_hz is None else self.on_channel(frequency_hz)
        found = [station for station in among if folded_name(station.name) == folded_name(name)]
        found = found or [station for station in among if name_key(station.name) == name_key(name)]
        if len(found) > 1:
            frequencies = ", ".join(format_frequency(station.frequency_hz) for station in found[:8])
            cause = f"the register holds {len(found)} stations named '{name}' ({frequencies})"
            raise BadInputError(cause, cure="Give the station's `channel` or `frequency`, or its position.")
        return found[0] if found else None

    def suggestion(self, name: str) -> str:
        return suggest(name, {folded_name(station.name) for station in self.stations[:5000]})[:300]
