"""A survey as people write it in TOML."""

from __future__ import annotations

import re
from datetime import date, timedelta, timezone, tzinfo
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from bandwarden.files import OriginalFile
from bandwarden.geography.geodesy import LatitudeDeg, LongitudeDeg
from bandwarden.geography.packed_coordinates import CoordinateForm
from bandwarden.inputs.toml_input import InputModel, parse_toml, validate_table
from bandwarden.radio.antenna_patterns import Pattern, parse_pattern
from bandwarden.stations import Polarisation, channel_centre_hz, parse_channel
from bandwarden.traces import Averaging, Detector, LevelUnit
from bandwarden.units import (
    AngleDeg,
    Db,
    FieldDbuvM,
    FrequencyHz,
    LengthM,
    Level,
    Percent,
    PowerDbm,
    Quantity,
    UnitError,
    canonical_unit,
    parse_level,
    parse_quantity,
    scaled_parser,
)

Reception = Literal["fixed", "portable-outdoor", "portable-indoor"]
System = Literal["dvb-t", "dvb-t2"]
Modulation = Literal["QPSK", "16-QAM", "64-QAM", "256-QAM"]
Fft = Literal["1k", "2k", "4k", "8k", "16k", "32k", "8k-extended", "16k-extended", "32k-extended"]

DBI_MINUS_DBD = 2.15
_LOOKS_LIKE_A_FILE = re.compile(r".*\.[A-Za-z]\w*|.*[^\d\s].*\.\d+", re.DOTALL)


def parse_gain_dbd(text: object) -> float:
    value, unit = parse_quantity(text, "11 dBd")
    if unit not in ("dBd", "dBi"):
        raise UnitError(f"{text!r} has the wrong unit: use dBd or dBi")
    return value - DBI_MINUS_DBD if unit == "dBi" else value


def time_zone_named(name: str) -> tzinfo:
    """From "+07:00", "UTC+7" or "Asia/Ho_Chi_Minh"."""
    if offset := re.fullmatch(r"(?:UTC|GMT)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", name):
        return timezone(timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)) * int(f"{offset[1]}1"))
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f'unknown time zone {name!r:.60}: write it like "+07:00" or "Europe/Moscow"') from None


def _known_time_zone(name: str) -> str:
    time_zone_named(name)
    return name


def _names_a_file(written: object) -> bool:
    """A number followed by a unit is a value, and so is whatever starts with a number and has no extension."""
    if not isinstance(written, str):
        return False
    return bool(_LOOKS_LIKE_A_FILE.fullmatch(written)) or not re.match(r"\s*[-+−]?[\d.]", written)


def _lower(written: object) -> object:
    return written.strip().lower() if isinstance(written, str) else written


def _unquoted(written: object) -> object:
    return int(written) if isinstance(written, str) and written.isdecimal() and len(written) < 10 else written


def _upper(written: object) -> object:
    return re.sub(r"(?<=\d)[- ]?QAM", "-QAM", written.strip().upper()) if isinstance(written, str) else written


def _as_list(written: object) -> object:
    return written if isinstance(written, list | tuple) else [written]


def _parse_constant(text: object) -> Quantity:
    constant = parse_quantity(text, "2.5 dB")
    if constant.unit not in ("dB", "dB/m") or abs(constant.value) > 200:
        raise UnitError(f'{text!r} is no correction: write a loss like "2.5 dB" or an antenna factor like "18 dB/m"')
    return constant


Name = Annotated[str, Field(min_length=1, max_length=200)]
GainDbd = Annotated[float, BeforeValidator(parse_gain_dbd)]
ErrorDb = Annotated[Db, Field(ge=0, le=100)]
TermDb = Annotated[Db, Field(ge=-100, le=100)]
SizeM = Annotated[LengthM, Field(gt=0)]
DbOrFile = Annotated[
    Quantity | str, BeforeValidator(lambda text: text if _names_a_file(text) else _parse_constant(text))
]
LevelOrFile = Annotated[Level | str, BeforeValidator(lambda text: text if _names_a_file(text) else parse_level(text))]


class ReceptionKeys(InputModel):
    reception: Annotated[Reception, BeforeValidator(_lower)] = "fixed"
    locations_percent: Annotated[Percent, Field(ge=1, le=99.9)] = Field(95.0, alias="locations")


class SurveyTable(ReceptionKeys):
    name: Name
    places: str = "places.csv"
    """The log. The live van command keeps its own."""
    declination_deg: Annotated[AngleDeg, Field(ge=-180, le=180)] | None = Field(None, alias="declination")
    """East positive. Without it, the World Magnetic Model gives it for each place."""
    tracks: Annotated[tuple[str, ...], BeforeValidator(_as_list)] = Field((), alias="track")
    """NMEA or GPX files that give the positions which the log lacks."""
    time_zone: Annotated[str, AfterValidator(_known_time_zone)] | None = None
    """Of the log's times that carry no offset."""
    register_file: str | None = Field(None, alias="register")
    register_sheet: Annotated[str, BeforeValidator(str)] | None = None
    register_columns: dict[str, str] = Field(default_factory=dict)
    """The headings of the register's columns, by key, where they are not the usual ones."""
    register_coordinates: Annotated[CoordinateForm, BeforeValidator(_lower)] | None = None
    administration: Name | None = None
    operator: Name | None = None


class ModeKeys(InputModel):
    system: Annotated[System, BeforeValidator(_lower)] | None = None
    modulation: Annotated[Modulation, BeforeValidator(_upper)] | None = None
    code_rate: str | None = None
    fft: Annotated[Fft, BeforeValidator(_lower)] | None = None
    pilot_pattern: Annotated[str, BeforeValidator(_upper)] | None = None
    ldpc: Annotated[Literal[64800, 16200], BeforeValidator(_unquoted)] | None = None
    alpha: Annotated[Literal[1, 2, 4], BeforeValidator(_unquoted)] | None = None
    stream: Annotated[Literal["hp", "lp"], BeforeValidator(_lower)] | None = None


class ChannelKeys(InputModel):
    frequency_hz: FrequencyHz | None = Field(None, alias="frequency")
    channel: Annotated[int, BeforeValidator(parse_channel)] | None = None

    @model_validator(mode="after")
    def _channel_and_frequency_agree(self) -> Self:
        if self.channel is not None and self.frequency_hz is None:
            channel_centre_hz(self.channel)
        elif self.channel is not None and abs(channel_centre_hz(self.channel) - (self.frequency_hz or 0)) > 1e6:
            raise ValueError(f"channel {self.channel} is not on that frequency: give only one of the two")
        return self

    @property
    def centre_hz(self) -> float | None:
        return self.frequency_hz or (None if self.channel is None else channel_centre_hz(self.channel))


class StationTable(ModeKeys, ChannelKeys):
    """The wanted station. What is left out is taken from the register, by name."""

    name: Name
    administration: Name | None = None
    latitude_deg: LatitudeDeg | None = Field(None, alias="latitude")
    longitude_deg: LongitudeDeg | None = Field(None, alias="longitude")
    polarisation: Annotated[Polarisation, BeforeValidator(_lower)] | None = None
    erp_dbm: PowerDbm | None = Field(None, alias="erp")
    antenna_height_m: SizeM | None = Field(None, alias="antenna_height")
    ground_height_m: Annotated[LengthM, Field(ge=-500, le=9000)] | None = Field(None, alias="ground_height")
    horizontal_pattern: Annotated[Pattern, BeforeValidator(parse_pattern)] | None = None
    vertical_pattern: Annotated[Pattern, BeforeValidator(lambda text: parse_pattern(text, "vertical"))] | None = None
    antenna_size_m: SizeM | None = Field(None, alias="antenna_size")
    tilt_deg: Annotated[AngleDeg, Field(ge=0, lt=45)] = Field(0.0, alias="tilt")
    beamwidth_deg: Annotated[AngleDeg, Field(gt=0, le=90)] | None = Field(None, alias="beamwidth")


class KitTable(InputModel):
    instruments: str | None = None
    corrections: Annotated[tuple[DbOrFile, ...], BeforeValidator(_as_list)] = ()
    rbw_hz: FrequencyHz | None = Field(None, alias="rbw")
    vbw_hz: FrequencyHz | None = Field(None, alias="vbw")
    nbw_hz: FrequencyHz | None = Field(None, alias="nbw")
    detector: Annotated[Detector, BeforeValidator(_lower)] | None = None
    averaging: Annotated[Averaging, BeforeValidator(_lower)] | None = None
    """The scale on which the analyser averages its traces."""
    unit: Annotated[LevelUnit, BeforeValidator(lambda text: canonical_unit(str(text)))] | None = None
    impedance_ohm: Annotated[float, BeforeValidator(scaled_parser({"ohm": 1.0}, "75 ohm", positive=True))] | None = (
        Field(None, alias="impedance")
    )
    noise_floor: LevelOrFile | None = None
    analyser_error_db: ErrorDb | None = Field(None, alias="analyser_error")
    antenna_error_db: ErrorDb | None = Field(None, alias="antenna_error")
    """Of the antenna with its cable, unless `cable_error` is given apart."""
    cable_error_db: ErrorDb | None = Field(None, alias="cable_error")
    calibrated_until: Annotated[tuple[date, ...], BeforeValidator(_as_list)] = ()
    """The last valid day of each certificate."""
    lobe_offset_deg: AngleDeg = Field(0.0, alias="lobe_offset")
    antenna_gain_dbd: GainDbd | None = Field(None, alias="antenna_gain")
    antenna_beamwidth_deg: AngleDeg | None = Field(None, alias="antenna_beamwidth")
    front_to_back_db: Db | None = Field(None, alias="front_to_back")
    cable_loss_db: ErrorDb | None = Field(None, alias="cable_loss")
    vswr: Annotated[float, Field(ge=1)] | None = None
    compass_step_deg: AngleDeg | None = Field(None, alias="compass_step")

    def correction_files(self) -> list[str]:
        return [correction for correction in self.corrections if isinstance(correction, str)]


class EmedTable(InputModel):
    """The viewer's installation, where it is not the method's own. All but `man_made_noise` are for DVB-T2."""

    noise_figure_db: TermDb | None = Field(None, alias="noise_figure")
    antenna_gain_dbd: Annotated[GainDbd, Field(ge=-100, le=100)] | None = Field(None, alias="antenna_gain")
    feeder_loss_db: TermDb | None = Field(None, alias="feeder_loss")
    man_made_noise_db: TermDb | None = Field(None, alias="man_made_noise")
    noise_bandwidth_hz: FrequencyHz | None = Field(None, alias="noise_bandwidth")


class InterferenceTable(ChannelKeys):
    """The interferer. Its channel is the wanted one unless given."""

    fft: Annotated[Fft, BeforeValidator(_lower)] | None = None
    threshold_dbuv_m: FieldDbuvM | None = Field(None, alias="threshold")
    agreement: Name | None = None
    protection_ratio_db: TermDb | None = Field(None, alias="protection_ratio")
    polarisation: Annotated[Polarisation, BeforeValidator(_lower)] | None = None
    discrimination_db: TermDb | None = Field(None, alias="discrimination")
    agreed_zones: Annotated[tuple[str, ...], BeforeValidator(_as_list)] | None = None
    """With this list, every other zone is marked as no agreed point."""

    @model_validator(mode="after")
    def _names_the_source_of_its_threshold(self) -> Self:
        if self.threshold_dbuv_m is None and self.agreement is not None:
            raise ValueError("names an agreement but not its value: add `threshold`")
        return self


class SurveyPlan(InputModel):
    survey: SurveyTable
    station: StationTable
    kit: KitTable = Field(default_factory=lambda: KitTable.model_validate({}))
    emed: EmedTable = Field(default_factory=lambda: EmedTable.model_validate({}))
    interference: InterferenceTable = Field(default_factory=lambda: InterferenceTable.model_validate({}))


def is_survey(file: OriginalFile) -> bool:
    """Tells a survey's TOML from a plan's."""
    return "survey" in parse_toml(file)


def parse_survey(file: OriginalFile) -> SurveyPlan:
    return validate_table(SurveyPlan, parse_toml(file), file)
