"""Quantities as people write them ("650 MHz", "1,2 кВт"), checked once and turned into plain floats."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import Annotated, NamedTuple

from pydantic import BeforeValidator

from bandwarden.traces import LevelUnit

HZ_PER = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
WATTS_PER = {"pW": 1e-12, "nW": 1e-9, "uW": 1e-6, "mW": 1e-3, "W": 1.0, "kW": 1e3}
METRES_PER = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3}
SECONDS_PER = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
VOLTS_PER = {"uV": 1e-6, "mV": 1e-3, "V": 1.0, "kV": 1e3}
_OTHER_UNITS = (
    "dB", "dBm", "dBW", "dBc", "dBi", "dBd", "dBuV", "dBmV", "dBV", "dBuV/m", "dBmV/m", "dBV/m", "dB/m", "uV/m", "mV/m",
    "V/m", "VA", "kVA", "%", "ppm", "deg", "°C", "ohm",
)  # fmt: skip
_OTHER_SPELLINGS = {
    "°": "deg", "c": "°C", "degc": "°C", "ω": "ohm", "dbmw": "dBm", "sec": "s", "db1/m": "dB/m", "volt": "V",
    "volts": "V", "second": "s", "seconds": "s", "msec": "ms", "usec": "us", "watt": "W", "watts": "W", "hertz": "Hz",
    "degree": "deg", "degrees": "deg", "độ": "deg", "giây": "s", "mét": "m", "dbuvpermeter": "dBuV/m",
    "dbuv_m": "dBuV/m", "dbuvm": "dBuV/m", "db_m": "dB/m", "dbm-1": "dB/m", "dbfs": "dB",
}  # fmt: skip
_BY_LOWER_CASE = _OTHER_SPELLINGS | {
    unit.lower(): unit for unit in (*HZ_PER, *WATTS_PER, *METRES_PER, *SECONDS_PER, *VOLTS_PER, *_OTHER_UNITS)
}
_FROM_RUSSIAN = {
    "мкb": "uv", "bт": "w",  # A Latin B looks the same as the Cyrillic letter.
    "дб": "db", "гц": "hz", "вт": "w", "мк": "u", "ва": "va", "град": "deg", "мин": "min", "ом": "ohm", "см": "cm",
    "°с": "°c", "г": "g", "к": "k", "м": "m", "н": "n", "в": "v", "с": "s", "отн.1": "",
}  # fmt: skip
# Read by the letter, each of these is a factor of 10⁹ from what its writer almost surely means.
_AMBIGUOUS = {"mHz": "MHz", "мГц": "МГц", "MW": "mW or kW", "Mw": "mW or kW", "МВт": "мВт or кВт"}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d{1,3})?)\s*(.*?)\s*", re.DOTALL)
_SPACE_IN_NUMBER = re.compile(r"(?<=\d)[ \xa0\u202f\u2009](?=\d{3}(?!\d))")
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
MINUS_SIGNS = str.maketrans(dict.fromkeys("−–—‒﹣‐‑－", "-"))


class UnitError(ValueError):
    """A quantity that cannot be read. The caller adds the file and the line."""


class Quantity(NamedTuple):
    value: float
    unit: str


class Level(NamedTuple):
    value: float
    unit: LevelUnit


def canonical_unit(text: str) -> str | None:
    """The unit's one spelling ("дБмкВ/м" gives "dBuV/m"), or None for text that is no unit."""
    written = re.sub(r"[\s()\[\]]", "", unicodedata.normalize("NFKC", text))
    if written in _AMBIGUOUS:
        raise UnitError(f"'{written}' could be misread by a factor of 10⁹: write {_AMBIGUOUS[written]}")
    lower = written.lower().replace("μ", "u").translate(MINUS_SIGNS)
    if not lower.isascii():
        lower = re.sub("|".join(_FROM_RUSSIAN), lambda match: _FROM_RUSSIAN[match[0]], lower)
    return _BY_LOWER_CASE.get(lower)


def parse_quantity(text: object, example: str) -> Quantity:
    """A number with its unit. `example` is shown when the text is not one."""
    written = text if isinstance(text, str) and len(text) < 100 else ""
    match = _QUANTITY.fullmatch(_SPACE_IN_NUMBER.sub("", written.translate(MINUS_SIGNS)))
    if match is None or not match[2]:
        raise UnitError(f'{text!r:.60} is not a number with a unit, such as "{example}"')
    if _THOUSANDS_OR_DECIMALS.fullmatch(match[1]):
        raise UnitError(f"the comma in {text!r} may mark thousands or decimals: use a point, or leave it out")
    unit, value = canonical_unit(match[2]), float(match[1].replace(",", "."))
    if unit is None:
        raise UnitError(f'unknown unit {match[2]!r}: write it like "{example}"')
    if abs(value) > 1e15:
        raise UnitError(f"{text!r} is out of range")
    return Quantity(value, unit)


def scaled_parser(factors: Mapping[str, float], example: str, *, positive: bool = False) -> Callable[[object], float]:
    """A parser for a quantity whose units differ by a factor."""

    def parse(text: object) -> float:
        value, unit = parse_quantity(text, example)
        if unit not in factors:
            raise UnitError(f"{text!r} has the wrong unit: use {', '.join(factors)}")
        if positive and value <= 0:
            raise UnitError(f"{text!r} must be more than zero")
        # Rounded so that "0.15 MHz" and "150 kHz" fall on the same side of a band edge.
        return float(f"{value * factors[unit]:.15g}")

    return parse


parse_frequency_hz = scaled_parser(HZ_PER, "650 MHz", positive=True)
parse_offset_hz = scaled_parser(HZ_PER, "-10 MHz")
parse_length_m = scaled_parser(METRES_PER, "10 m")
parse_duration_s = scaled_parser(SECONDS_PER, "25 ms")
parse_voltage_v = scaled_parser(VOLTS_PER, "12 V")
parse_db = scaled_parser({"dB": 1.0}, "2.5 dB")
parse_percent = scaled_parser({"%": 1.0}, "95 %")
parse_angle_deg = scaled_parser({"deg": 1.0}, "10 deg")
parse_temperature_c = scaled_parser({"°C": 1.0}, "23 °C")
parse_drawn_power_va = scaled_parser({"VA": 1.0, "kVA": 1e3, "W": 1.0, "kW": 1e3}, "150 VA", positive=True)


def parse_level(text: object) -> Level:
    """A power (as dBm), a voltage (as dBµV), a field (as dBµV/m) or a plain dB figure."""
    value, unit = parse_quantity(text, "-36 dBm")
    offsets: dict[str, Level] = {
        "dBm": Level(0, "dBm"), "dBW": Level(30, "dBm"), "dBuV": Level(0, "dBuV"), "dBmV": Level(60, "dBuV"),
        "dBuV/m": Level(0, "dBuV/m"), "dB": Level(0, "dB"),
    }  # fmt: skip
    if unit in offsets:
        return Level(value + offsets[unit].value, offsets[unit].unit)
    if unit not in WATTS_PER and unit.removesuffix("/m") not in VOLTS_PER:
        raise UnitError(f"{text!r} is not a level: use dBm, dBW, W, dBuV or dBuV/m")
    if value <= 0:
        raise UnitError(f"{text!r} must be more than zero")
    if unit in WATTS_PER:
        return Level(dbm_from_watts(value * WATTS_PER[unit]), "dBm")
    dbuv = 20 * math.log10(value * VOLTS_PER[unit.removesuffix("/m")]) + 120
    return Level(dbuv, "dBuV/m" if unit.endswith("/m") else "dBuV")


def _level_parser(unit: LevelUnit, example: str) -> Callable[[object], float]:
    def parse(text: object) -> float:
        parse_quantity(text, example)
        level = parse_level(text)
        if level.unit != unit:
            raise UnitError(f'{text!r} has the wrong unit: write it like "{example}"')
        if abs(level.value) > 400:
            raise UnitError(f"{text!r} is out of range")
        return level.value

    return parse


parse_power_dbm = _level_parser("dBm", "1.2 kW")
parse_field_dbuv_m = _level_parser("dBuV/m", "46 dBuV/m")


def dbm_from_watts(power_w: float) -> float:
    return 10 * math.log10(power_w) + 30


def watts_from_dbm(power_dbm: float) -> float:
    return float(10 ** ((power_dbm - 30) / 10))


def dbuv_minus_dbm(impedance_ohm: float = 50.0) -> float:
    """90 + 10 log R: 106.99 dB at 50 Ω and 108.75 dB at 75 Ω."""
    return 90 + 10 * math.log10(impedance_ohm)


def format_frequency(frequency_hz: float) -> str:
    """In the largest unit that fits, to the hertz; `parse_offset_hz` reads it back."""
    unit = next((unit for unit in ("GHz", "MHz", "kHz") if abs(frequency_hz) >= HZ_PER[unit]), "Hz")
    value = frequency_hz if unit == "Hz" else round(frequency_hz) / HZ_PER[unit]
    return f"{value:.12g} {unit}" if unit != "Hz" else f"{value:.5g} Hz"


# Field types for InputModel: `rbw_hz: FrequencyHz = Field(alias="rbw")`.
FrequencyHz = Annotated[float, BeforeValidator(parse_frequency_hz)]
OffsetHz = Annotated[float, BeforeValidator(parse_offset_hz)]
LengthM = Annotated[float, BeforeValidator(parse_length_m)]
DurationS = Annotated[float, BeforeValidator(parse_duration_s)]
VoltageV = Annotated[float, BeforeValidator(parse_voltage_v)]
Db = Annotated[float, BeforeValidator(parse_db)]
Percent = Annotated[float, BeforeValidator(parse_percent)]
AngleDeg = Annotated[float, BeforeValidator(parse_angle_deg)]
TemperatureC = Annotated[float, BeforeValidator(parse_temperature_c)]
DrawnPowerVa = Annotated[float, BeforeValidator(parse_drawn_power_va)]
PowerDbm = Annotated[float, BeforeValidator(parse_power_dbm)]
FieldDbuvM = Annotated[float, BeforeValidator(parse_field_dbuv_m)]
AnyLevel = Annotated[Level, BeforeValidator(parse_level)]
