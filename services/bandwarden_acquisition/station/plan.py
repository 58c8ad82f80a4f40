"""A fixed station as people write it in TOML."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from bandwarden.events.monitoring import Site
from bandwarden.geography.geodesy import LatitudeDeg, LongitudeDeg
from bandwarden.inputs.survey_plan import DbOrFile, Name, time_zone_named
from bandwarden.inputs.toml_input import InputModel
from bandwarden.radio.channel_rasters import USUAL_WIDTH_HZ, WatchedBand
from bandwarden.stations import CHANNEL_WIDTH_HZ, channel_centre_hz
from bandwarden.units import (
    AnyLevel,
    DurationS,
    FieldDbuvM,
    FrequencyHz,
    LengthM,
    PowerDbm,
    parse_frequency_hz,
)

ANALYSER_INTERVAL_S = 2.0
_RTL_POWER_INTERVAL_S = 10.0


def _channel_hz(written: object) -> float:
    return channel_centre_hz(written) if type(written) is int else parse_frequency_hz(written)


def _known_zone(name: str) -> str:
    time_zone_named(name)
    return name


Hertz = Annotated[FrequencyHz, Field(ge=1, lt=1e12)]


class StationTable(InputModel):
    name: Name
    administration: Name | None = None
    latitude_deg: LatitudeDeg | None = Field(None, alias="latitude")
    longitude_deg: LongitudeDeg | None = Field(None, alias="longitude")
    altitude_m: Annotated[LengthM, Field(gt=-1e3, lt=1e4)] | None = Field(None, alias="altitude")
    instruments: Name | None = None
    simulated: bool = False
    groups: tuple[Name, ...] = Field((), max_length=20)
    interval_s: Annotated[DurationS, Field(gt=0, le=86400)] | None = Field(None, alias="interval")

    @model_validator(mode="after")
    def _has_a_whole_position(self) -> Self:
        if (self.latitude_deg is None) != (self.longitude_deg is None):
            raise ValueError("give both latitude and longitude, or neither")
        return self


class AnalyserTable(InputModel):
    address: str
    start_hz: Hertz = Field(alias="start")
    stop_hz: Hertz = Field(alias="stop")
    rbw_hz: Hertz = Field(alias="rbw")
    points: int = Field(1001, ge=101, le=100_001)
    detector: Literal["rms", "sample", "average", "peak"] = "rms"
    reference_dbm: PowerDbm | None = Field(None, alias="reference_level")
    preamplifier: bool = False

    @model_validator(mode="after")
    def _ascends(self) -> Self:
        if self.stop_hz <= self.start_hz:
            raise ValueError("stop must be above start")
        return self


class SdrTable(InputModel):
    """The output of rtl_power or hackrf_sweep."""

    file: str = "-"
    """A dash is standard input."""
    follow: bool = True
    time_zone: Annotated[str, AfterValidator(_known_zone)] | None = None
    calibration_dbm: PowerDbm | None = Field(None, alias="calibration")
    """The power in one bin that reads as 0 dB."""


class KitTable(InputModel):
    antenna_factor: DbOrFile | None = None
    corrections: tuple[DbOrFile, ...] = ()
    noise_floor: AnyLevel | None = None


class WatchTable(InputModel):
    channels_hz: tuple[Annotated[float, BeforeValidator(_channel_hz), Field(ge=1, lt=1e12)], ...] = Field(
        (), alias="channels", max_length=500
    )
    band: WatchedBand = "television"
    channel_width_hz: Hertz = Field(default_factory=lambda given: USUAL_WIDTH_HZ[given["band"]], alias="channel_width")
    reach_m: Annotated[LengthM, Field(gt=0, le=2e6)] = Field(100e3, alias="reach")
    threshold_dbuv_m: Annotated[FieldDbuvM, Field(gt=-100, lt=300)] | None = Field(None, alias="threshold")
    agreement: Name | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.threshold_dbuv_m is None) != (self.agreement is None):
            raise ValueError("give `threshold` and the `agreement` that sets it, or neither for GE06")
        if self.band == "television" and self.channel_width_hz != CHANNEL_WIDTH_HZ and not self.channels_hz:
            raise ValueError("`channel_width` needs `channels`, or another `band`")
        return self


class TasksTable(InputModel):
    """What the station lets an operator ask for."""

    accept: bool = True
    lowest_hz: Hertz = Field(9e3, alias="lowest")
    highest_hz: Hertz | None = Field(None, alias="highest")
    longest_sweep_s: Annotated[DurationS, Field(gt=0, le=86400)] = Field(30.0, alias="longest_sweep")

    @model_validator(mode="after")
    def _ascends(self) -> Self:
        if self.highest_hz and self.highest_hz <= self.lowest_hz:
            raise ValueError("highest must be above lowest")
        return self


class StationPlan(InputModel):
    station: StationTable
    analyser: AnalyserTable | None = None
    sdr: SdrTable | None = None
    kit: KitTable = Field(default_factory=lambda: KitTable.model_validate({}))
    watch: WatchTable = Field(default_factory=lambda: WatchTable.model_validate({}))
    tasks: TasksTable = Field(default_factory=lambda: TasksTable.model_validate({}))

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.analyser is None) == (self.sdr is None):
            raise ValueError("give either an [analyser] or an [sdr] table")
        return self

    def site(self, instrument: str | None, noise_floor: float | None) -> Site:
        """`instrument` is what the source calls itself."""
        station, watch = self.station, self.watch
        instruments = "; ".join(name[:200] for name in (station.instruments, instrument) if name)
        return Site(
            **station.model_dump(include={"name", "administration", "latitude_deg", "longitude_deg", "altitude_m"}),
            **watch.model_dump(exclude={"agreement"}),
            threshold_name=watch.agreement,
            groups=station.groups,
            instruments=instruments or None,
            simulated=station.simulated or "simulated" in instruments.lower(),
            interval_s=station.interval_s or (ANALYSER_INTERVAL_S if self.analyser else _RTL_POWER_INTERVAL_S),
            noise_floor=noise_floor,
        )
