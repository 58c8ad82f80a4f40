"""One station as the texts of a form, and the whole register as a sheet. Both are read back as any table is."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Mapping

from bandwarden.errors import BadInputError
from bandwarden.events.base import key_for
from bandwarden.exports.sheets import Sheet
from bandwarden.files import OriginalFile
from bandwarden.radio.antenna_patterns import Pattern
from bandwarden.register.columns import PREDICTION_KEYS
from bandwarden.register.table import read_register_table
from bandwarden.stations import Register, Station, channel_centre_hz
from bandwarden.units import watts_from_dbm

FIELDS_OF_TEXT = {
    "name": ("name",),
    "administration": ("administration",),
    "latitude": ("latitude_deg",),
    "longitude": ("longitude_deg",),
    "frequency": ("frequency_hz", "channel"),
    "erp": ("erp_dbm",),
    "mode": ("mode",),
    "polarisation": ("polarisation",),
    "antenna_height": ("antenna_height_m",),
    "ground_height": ("ground_height_m",),
    "horizontal_pattern": ("horizontal_pattern",),
    "vertical_pattern": ("vertical_pattern",),
    "sfn": ("sfn",),
}
_REQUIRED = ("name", "latitude", "longitude", "frequency")
_HERTZ = re.compile("hz|гц", re.IGNORECASE)
_UNIT_CURES = {
    "erp": "Write it like 1.2 kW or 31 dBW.",
    "channel": "A frequency needs its unit, like 98.5 MHz.",
}


def row_id(station: Station) -> str:
    """Changes with any of its values, so an edit of a row that somebody else has changed finds no row."""
    return key_for(*station.model_dump().values())[:16]


def frequency_text(frequency_hz: float) -> str:
    return f"{frequency_hz / 1e6:.12g} MHz"


def texts_of(station: Station) -> dict[str, str]:
    is_on_centre = station.channel is not None and channel_centre_hz(station.channel) == station.frequency_hz
    return {
        "name": station.name,
        "administration": station.administration or "",
        "latitude": _degrees(station.latitude_deg),
        "longitude": _degrees(station.longitude_deg),
        "frequency": str(station.channel) if is_on_centre else frequency_text(station.frequency_hz),
        "erp": "" if station.erp_dbm is None else f"{watts_from_dbm(station.erp_dbm) / 1e3:.6g} kW",
        "mode": station.mode or "",
        "polarisation": station.polarisation or "",
        "antenna_height": "" if station.antenna_height_m is None else f"{station.antenna_height_m:g} m",
        "ground_height": "" if station.ground_height_m is None else f"{station.ground_height_m:g} m",
        "horizontal_pattern": _pattern_text(station.horizontal_pattern),
        "vertical_pattern": _pattern_text(station.vertical_pattern),
        "sfn": station.sfn or "",
    }


def row_file(texts: Mapping[str, str]) -> OriginalFile:
    """What was typed, as a table of one row."""
    cells = {key: " ".join(texts.get(key, "").split()) for key in FIELDS_OF_TEXT}
    if missing := [key for key in _REQUIRED if not cells[key]]:
        raise BadInputError(f"the station has no {missing[0]}", cure="Fill it in.")
    if not _HERTZ.search(cells["frequency"]):
        cells["channel"] = cells.pop("frequency")
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows([[key.replace("_", " ") for key in cells], cells.values()])
    return OriginalFile.of("typed-row.txt", text.getvalue().encode(errors="replace"))


def station_of(texts: Mapping[str, str], before: Station | None = None) -> Station:
    """A value whose text is as `texts_of` showed it keeps all its digits."""
    try:
        # Named, so that a value which does not fit is refused, and not left unread.
        named = {key: key.replace("_", " ") for key in PREDICTION_KEYS}
        (station,) = read_register_table(row_file(texts), named).register.stations
    except BadInputError as error:
        if error.file is None:
            raise
        # A table's cures name flags and columns, which a form does not have.
        cure = next((cure for key, cure in _UNIT_CURES.items() if error.cause.startswith(f"column '{key}'")), None)
        raise BadInputError(re.sub(r"^column '(.+?)'", r"\1", error.cause), cure=cure) from None
    kept = [key for key, text in texts_of(before).items() if texts.get(key, "").strip() == text] if before else []
    return station.model_copy(update={name: getattr(before, name) for key in kept for name in FIELDS_OF_TEXT[key]})


def register_sheet(register: Register) -> Sheet:
    header = (
        *("name", "administration", "latitude (degrees)", "longitude (degrees)", "frequency (MHz)", "ERP (kW)"),
        *("mode", "polarisation", "antenna height (m)"),
        *("ground height (m)", "horizontal pattern", "vertical pattern", "SFN"),
    )
    rows = [
        (
            *(each.name, each.administration, each.latitude_deg, each.longitude_deg, each.frequency_hz / 1e6),
            None if each.erp_dbm is None else float(f"{watts_from_dbm(each.erp_dbm) / 1e3:.12g}"),
            *(each.mode, each.polarisation, each.antenna_height_m, each.ground_height_m),
            *(_pattern_text(each.horizontal_pattern), _pattern_text(each.vertical_pattern), each.sfn),
        )
        for each in register.stations
    ]
    return Sheet("Register", header, rows)


def _pattern_text(pattern: Pattern | None) -> str:
    if pattern and len(pattern) == 1:
        return "omni"
    return " ".join(f"{round(angle_deg, 4):g}:{round(loss_db, 4):g}" for angle_deg, loss_db in pattern or ())


def _degrees(value_deg: float) -> str:
    return f"{value_deg:.6f}".rstrip("0").rstrip(".")
