"""What a plan says about each land mobile measurement."""

from __future__ import annotations

import re
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from bandwarden.inputs.toml_input import InputModel, UnknownKeyError
from bandwarden.units import (
    HZ_PER,
    AngleDeg,
    AnyLevel,
    DurationS,
    FrequencyHz,
    OffsetHz,
    Percent,
    PowerDbm,
    TemperatureC,
    UnitError,
    parse_quantity,
    scaled_parser,
)
from bandwarden_emc.emissions.planning.tables import DistanceM, Polarisation, TraceKeys
from bandwarden_emc.land_mobile.planning.radio import PowerSetting, parse_supply_v
from bandwarden_emc.land_mobile.readings.radiated import DIPOLE_GAIN_DBI
from bandwarden_emc.plan_tables import AnyCase, Measurement, Text

SupplyLevel = Literal["normal", "low", "high"]
Edge = Literal["key-on", "key-off"]
EDGES: tuple[Edge, ...] = ("key-on", "key-off")
_LARGEST_DB = 400.0
_BARE_RATIO = re.compile(r"\d+(\.\d+)?e-0?[5-9]")
"""Table 2 prints the frequency's uncertainty with no unit, as 1e-7."""
_MEANT_KEYS = {
    "measured": ("readings", "file"), "reading": ("readings",), "readings": ("measured", "file"),
    "level": ("readings", "ratio"), "error": ("offset",), "voltage": ("supply",), "supply_voltage": ("supply",),
    "condition": ("temperature",), "extreme": ("temperature",), "power": ("power_setting",), "standby": ("mode",),
    "ber": ("bit_error_ratio",), "log": ("trials",), "file": ("trials", "readings"),
}  # fmt: skip
"""For a key that a test does not take, those that do its job in other tests."""


class _Guessable(InputModel):
    @model_validator(mode="before")
    @classmethod
    def _names_the_meant_key(cls, table: Any) -> Any:
        known = {field.alias or name for name, field in cls.model_fields.items()}
        for key in table if isinstance(table, dict) else ():
            if key not in known and (meant := [each for each in _MEANT_KEYS.get(key, ()) if each in known]):
                raise UnknownKeyError(key, meant)
        return table


def _uncertainties(value: object) -> dict[str, float]:
    stated: dict[str, float] = {}
    for text in value if isinstance(value, list) else [value]:
        bare = str(text).lstrip("± ")
        is_ratio = _BARE_RATIO.fullmatch(bare.lower())
        number, unit = (float(bare) * 1e6, "ppm") if is_ratio else parse_quantity(bare, "2 dB")
        if number <= 0 or unit not in ("dB", "%", "ppm", *HZ_PER) or (unit == "dB" and number > _LARGEST_DB):
            raise UnitError(f"{text!r} is not an uncertainty: give more than zero in dB, Hz, ppm or %")
        number, unit = (number * HZ_PER[unit], "Hz") if unit in HZ_PER else (number, unit)
        stated[unit] = max(number, stated.get(unit, 0.0))
    return stated


def _supply(value: object) -> object:
    word = value.strip().lower() if isinstance(value, str) else None
    if word and word.isalpha() and word not in get_args(SupplyLevel):
        raise UnitError(f'{value!r:.60} is not "normal", "low", "high" or a voltage')
    return word if word in get_args(SupplyLevel) else parse_supply_v(value)


def _gain_dbd(value: object) -> float:
    number, unit = parse_quantity(value, "0 dBd")
    if unit not in ("dBd", "dBi"):
        raise UnitError(f"{value!r} does not say what it is a gain over: use dBd or dBi")
    return number - (DIPOLE_GAIN_DBI if unit == "dBi" else 0.0)


def _as_reading(value: Any) -> Any:
    """A bare level stands for { level = ... }, and a level in dBc is a ratio."""
    table = value if isinstance(value, dict) else {"level": value}
    if str(table.get("level", "")).strip().lower().endswith("dbc") and "ratio" not in table:
        return {"ratio" if key == "level" else key: inner for key, inner in table.items()}
    return table


Uncertainties = Annotated[dict[str, float], BeforeValidator(_uncertainties)]
"""By unit: "dB", "Hz", "ppm" or "%"."""
RatioDb = Annotated[
    float, BeforeValidator(scaled_parser({"dB": 1.0, "dBc": 1.0}, "-6 dB")), Field(ge=-_LARGEST_DB, le=_LARGEST_DB)
]
GainDbd = Annotated[float, BeforeValidator(_gain_dbd), Field(ge=-_LARGEST_DB, le=_LARGEST_DB)]


class Reading(InputModel):
    """A level, and where it was read. Each test takes the keys that mean something to it."""

    offset_hz: OffsetHz | None = Field(None, alias="offset")
    frequency_hz: FrequencyHz | None = Field(None, alias="frequency")
    direction_deg: AngleDeg | None = Field(None, alias="direction")
    polarisation: Polarisation | None = None
    edge: Annotated[Edge, AnyCase] | None = None
    level: AnyLevel | None = None
    ratio_db: RatioDb | None = Field(None, alias="ratio")
    generator_dbm: PowerDbm | None = Field(None, alias="generator")
    cable_loss_db: RatioDb | None = Field(None, alias="cable_loss", ge=0)
    antenna_gain_dbd: GainDbd | None = Field(None, alias="antenna_gain")

    @model_validator(mode="after")
    def _has_one_value(self) -> Self:
        if [self.level, self.ratio_db, self.generator_dbm].count(None) != 2:
            raise ValueError("give one of level, ratio and generator")
        if [self.generator_dbm, self.cable_loss_db, self.antenna_gain_dbd].count(None) not in (0, 3):
            raise ValueError("a substitution needs all of generator, cable_loss and antenna_gain")
        if self.offset_hz is not None and self.frequency_hz is not None:
            raise ValueError("give offset or frequency, not both")
        if self.level is not None and abs(self.level.value) > _LARGEST_DB:
            raise ValueError("the level is out of range")
        return self


AnyReading = Annotated[Reading, BeforeValidator(_as_reading)]


class RadioMeasurement(_Guessable, Measurement):
    DATA: ClassVar[tuple[str, ...]] = ()
    """The fields that hold what was measured. With none of them, the measurement is still to be made."""

    frequency_hz: FrequencyHz | None = Field(None, alias="frequency")
    power_setting: Annotated[PowerSetting, AnyCase] = "highest"
    temperature_c: TemperatureC | None = Field(None, alias="temperature")
    humidity_percent: Percent | None = Field(None, alias="humidity")
    supply: Annotated[SupplyLevel | float, BeforeValidator(_supply)] = "normal"
    soak_time_s: DurationS | None = Field(None, alias="soak_time", ge=0)
    distance_m: DistanceM | None = Field(None, alias="distance")
    height: Text | None = None
    uncertainties: Uncertainties = Field(default_factory=dict, alias="uncertainty")

    def is_made(self) -> bool:
        return any(getattr(self, name) not in (None, []) for name in self.DATA)


class FrequencyMeasurement(RadioMeasurement):
    DATA = ("measured_hz", "offset_hz")

    measured_hz: FrequencyHz | None = Field(None, alias="measured")
    offset_hz: OffsetHz | None = Field(None, alias="offset")


class WithReadings(RadioMeasurement):
    readings: list[AnyReading] = Field(default_factory=list)


class Substitution(InputModel):
    """The antenna that takes the radio's place, and its cable from the generator."""

    cable_loss_db: RatioDb = Field(alias="cable_loss", ge=0)
    antenna_gain_dbd: GainDbd = Field(alias="antenna_gain")


class PowerMeasurement(WithReadings):
    DATA = ("readings", "change_db")

    substitution: Substitution | None = None
    polarisation: Polarisation | None = None
    change_db: RatioDb | None = Field(None, alias="change")


class SpectrumMeasurement(WithReadings, TraceKeys):  # type: ignore[no-redef]
    """Its one uncertainty, in dB, fills both `uncertainties` and `uncertainty_db`."""

    DATA = ("file", "readings")


class SpuriousMeasurement(SpectrumMeasurement):  # type: ignore[no-redef]
    substitution: Substitution | None = None
    polarisation: Polarisation | None = None


class TransmitterSpuriousMeasurement(SpuriousMeasurement):  # type: ignore[no-redef]
    mode: Annotated[Literal["operating", "standby"], AnyCase] = "operating"


class Scale(InputModel):
    """Two points of a detector's or a discriminator's straight line, as [volts, value]."""

    channel: Text
    scale: tuple[tuple[str, str], tuple[str, str]] | None = None


class KeyingMeasurement(RadioMeasurement):
    DATA: ClassVar[tuple[str, ...]] = ("file",)

    file: str | None = None
    key_on_s: DurationS | None = Field(None, alias="key_on")
    key_off_s: DurationS | None = Field(None, alias="key_off")
    span_s: tuple[DurationS, DurationS] | None = Field(None, alias="span")
    detector: Scale | None = None
    discriminator: Scale | None = None
    noise_floor: AnyLevel | None = None


class TransientsMeasurement(KeyingMeasurement, WithReadings):
    DATA = ("file", "readings")


class ReceiverMeasurement(WithReadings):
    DATA: ClassVar[tuple[str, ...]] = ("readings", "trials")

    trials: str | None = None
    calibration: str | None = None
    """What turns the generator's level into field strength: a constant in dB, or a table."""


class SensitivityMeasurement(ReceiverMeasurement):
    DATA = ("readings", "trials", "change_db")

    direction_deg: AngleDeg | None = Field(None, alias="direction")
    change_db: RatioDb | None = Field(None, alias="change")


class UnwantedMeasurement(ReceiverMeasurement):
    offset_hz: OffsetHz | None = Field(None, alias="offset")
    set_up: Annotated[Literal["fixture", "radiated"], AnyCase] | None = None


class ResponseMeasurement(UnwantedMeasurement):
    DATA = ("readings", "trials", "searched_hz")

    searched_hz: tuple[FrequencyHz, FrequencyHz] | None = Field(None, alias="searched")


class ErrorCount(_Guessable):
    ratio_db: RatioDb = Field(alias="ratio")
    bit_error_ratio: float | None = Field(None, ge=0, le=1)
    duration_s: DurationS | None = Field(None, alias="duration")
    messages: int | None = Field(None, gt=0, le=10**12)
    lost: int | None = Field(None, ge=0)

    @model_validator(mode="after")
    def _counts_bits_or_messages(self) -> Self:
        absent = ([self.bit_error_ratio, self.duration_s].count(None), [self.messages, self.lost].count(None))
        if absent not in ((0, 2), (2, 0)):
            raise ValueError("give bit_error_ratio with duration, or messages with lost")
        if (self.lost or 0) > (self.messages or 0):
            raise ValueError("more messages are lost than were sent")
        return self


class ErrorsMeasurement(RadioMeasurement):
    DATA = ("readings",)

    readings: list[ErrorCount] = Field(default_factory=list)
    calibration: str | None = None
    """What `acquire` sets the levels by."""
