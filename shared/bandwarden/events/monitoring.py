"""What fixed stations measure, and how busy each channel is."""

from __future__ import annotations

from datetime import datetime
from functools import lru_cache
from operator import not_
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AwareDatetime, Field, model_validator

from bandwarden.events.base import Event, Facts, key_for
from bandwarden.events.packing import on_grid
from bandwarden.models import Floats, Model, RawBytes
from bandwarden.radio.broadcast_bands import ge06_threshold_dbuv_m
from bandwarden.radio.channel_rasters import WatchedBand, raster_hz
from bandwarden.stations import CHANNEL_WIDTH_HZ, channel_at
from bandwarden.traces import Detector, LevelUnit, Trace

_Hertz = Annotated[float, Field(ge=1e-3, lt=1e13)]
_Decibels = Annotated[float, Field(gt=-400, lt=400)]
_LEAST_STEP_HZ = 0.01
_LEVEL_TYPE = np.dtype("<f4")

FILLED_SHARE = 0.95
"""Of a channel's width, what its signal fills: ±3.8 MHz of 8."""


class Capabilities(Model):
    """What a station that takes tasks can be asked for."""

    lowest_hz: _Hertz
    highest_hz: _Hertz
    longest_sweep_s: float = Field(gt=0, le=86400)


class Site(Model):
    """A fixed station as it describes itself. Every sweep carries it, so that none depends on an earlier one."""

    name: str = Field(min_length=1, max_length=200)
    administration: str | None = Field(default=None, max_length=200)
    latitude_deg: float | None = Field(default=None, ge=-90, le=90)
    longitude_deg: float | None = Field(default=None, ge=-180, le=180)
    altitude_m: float | None = Field(default=None, gt=-1e4, lt=1e5)
    instruments: str | None = Field(default=None, max_length=500)
    simulated: bool = False
    interval_s: float = Field(default=2.0, gt=0, le=86400)
    """The usual time from one sweep to the next."""
    channels_hz: tuple[_Hertz, ...] = Field(default=(), max_length=500)
    """The centres of the channels to watch. Empty stands for the channels of its band that the sweep holds."""
    channel_width_hz: _Hertz = CHANNEL_WIDTH_HZ
    noise_floor: _Decibels | None = None
    """One point's level with no signal, in the sweep's unit. None has it estimated from each sweep."""
    threshold_dbuv_m: _Decibels | None = None
    """An agreement's own threshold. None stands for GE06's."""
    threshold_name: str | None = Field(default=None, max_length=200)
    reach_m: float = Field(default=100e3, gt=0, lt=2e7)
    """Registered transmitters within this distance count as licensed here."""
    # Defaults are left out, so that a file that is read again after an upgrade gives the same sweeps.
    band: WatchedBand = Field(default="television", exclude_if=lambda band: band == "television")
    groups: tuple[Annotated[str, Field(max_length=200)], ...] = Field(default=(), max_length=20, exclude_if=not_)
    capabilities: Capabilities | None = Field(default=None, exclude_if=not_)
    """None for a station that takes no tasks."""

    @property
    def threshold_source(self) -> str:
        return "GE06" if self.threshold_dbuv_m is None else self.threshold_name or self.name

    def threshold_at(self, frequency_hz: float) -> float | None:
        """GE06 sets one only for television channels."""
        if self.threshold_dbuv_m is None and self.channel_width_hz == CHANNEL_WIDTH_HZ:
            return _television_threshold_dbuv_m(frequency_hz)
        return self.threshold_dbuv_m


@lru_cache(maxsize=4096)
def _television_threshold_dbuv_m(frequency_hz: float) -> float | None:
    """A new register has every station ask again for all its channels."""
    return None if channel_at(frequency_hz) is None else ge06_threshold_dbuv_m(frequency_hz)


class SweepMeasured(Event):
    """One sweep of a fixed station, after its corrections. Build it with `of` and read it with `trace`."""

    TYPE = "sweep-measured"
    STREAM = "sweep"
    ONCE = False

    site: Site
    time: AwareDatetime
    start_hz: float = Field(ge=0, lt=1e13)
    stop_hz: _Hertz
    uneven_frequencies_hz: Floats | None = None
    """Given only where the points are not evenly spaced."""
    levels_f32: RawBytes
    unit: LevelUnit
    """Plain dB is uncalibrated. Only dBuV/m is a field."""
    rbw_hz: _Hertz | None = None
    nbw_hz: _Hertz | None = None
    detector: Detector | None = None
    overloaded: bool = False
    task_id: str | None = Field(default=None, max_length=64, exclude_if=not_)
    """Of the measurement that it was taken for. Such a sweep is archived and not judged."""

    @classmethod
    def of(cls, site: Site, trace: Trace, time: datetime) -> Self:
        axis = trace.frequencies_hz
        is_even = bool(np.allclose(axis, np.linspace(axis[0], axis[-1], axis.size), rtol=0, atol=0.01))
        return cls(
            site=site,
            time=time,
            start_hz=float(axis[0]),
            stop_hz=float(axis[-1]),
            uneven_frequencies_hz=None if is_even else axis,
            levels_f32=on_grid(trace.levels).tobytes(),
            unit=trace.unit or "dB",
            rbw_hz=trace.rbw_hz,
            nbw_hz=trace.nbw_hz,
            detector=trace.detector,
            overloaded=trace.overloaded,
        )

    @model_validator(mode="after")
    def _is_well_formed(self) -> Self:
        points, rest = divmod(len(self.levels_f32), _LEVEL_TYPE.itemsize)
        if rest or points < 2 or self.stop_hz - self.start_hz < points * _LEAST_STEP_HZ:
            raise ValueError("needs two or more whole levels over an ascending span")
        if not 1970 <= self.time.year < 3000:
            raise ValueError("has a time that no station's clock can show")
        axis = self.uneven_frequencies_hz
        if axis is not None and not (
            axis.size == points and (np.diff(axis) > 0).all() and (axis[0], axis[-1]) == (self.start_hz, self.stop_hz)
        ):
            raise ValueError("needs one ascending frequency for each level, from start to stop")
        return self

    @property
    def measures_field(self) -> bool:
        """A peak detector's reading does not give a channel's power."""
        return self.unit == "dBuV/m" and self.nbw_hz is not None and self.detector in ("rms", "sample", "average")

    def channels_hz(self) -> tuple[float, ...]:
        """The watched channels that lie within its span."""
        if self.task_id:
            return ()
        step_hz = (self.stop_hz - self.start_hz) / (self.levels().size - 1)
        margin_hz = FILLED_SHARE * self.site.channel_width_hz / 2 - step_hz
        site, low_hz, high_hz = self.site, self.start_hz + margin_hz, self.stop_hz - margin_hz
        if not site.channels_hz:
            return raster_hz(site.band, site.channel_width_hz, low_hz, high_hz)
        return tuple(each for each in site.channels_hz if low_hz <= each <= high_hz)

    def levels(self) -> NDArray[np.float32]:
        return np.frombuffer(self.levels_f32, dtype=_LEVEL_TYPE)

    def frequencies_hz(self) -> NDArray[np.float64]:
        if self.uneven_frequencies_hz is not None:
            return self.uneven_frequencies_hz
        return np.linspace(self.start_hz, self.stop_hz, self.levels().size)

    def trace(self) -> Trace:
        return Trace(
            frequencies_hz=self.frequencies_hz(),
            levels=self.levels().astype(np.float64),
            unit=self.unit,
            rbw_hz=self.rbw_hz,
            nbw_hz=self.nbw_hz,
            detector=self.detector,
            overloaded=self.overloaded,
            name=self.site.name,
            instrument=self.site.instruments,
            time=self.time,
            latitude_deg=self.site.latitude_deg,
            longitude_deg=self.site.longitude_deg,
        )

    def key(self) -> str:
        return key_for(self.site.name)

    def facts(self) -> Facts:
        site = self.site
        title = f"Simulated sweep at {site.name}" if site.simulated else f"Sweep at {site.name}"
        return Facts(
            title=f"{title} for task {self.task_id}" if self.task_id else title,
            time=self.time,
            place=site.name,
            latitude_deg=site.latitude_deg,
            longitude_deg=site.longitude_deg,
        )


class StationHealth(Model):
    site: Site
    silent: bool = False
    retired: bool = False
    clock_error_s: float = 0.0
    """Its clock less the server's. Zero while the two agree within five minutes."""
    backlog: bool = False
    """Its sweeps are over five minutes old when they are judged."""
    overloaded: bool = False
    added_by: str | None = None
    """The operator who added it in the console. It is set only until the first sweep."""

    def faults(self) -> tuple[str, ...]:
        """The worst first."""
        if self.retired:
            return ("retired",)
        holds = {
            "unheard": self.added_by,
            "silent": self.silent,
            "clock": self.clock_error_s,
            "backlog": self.backlog,
            "overload": self.overloaded,
        }
        return tuple(fault for fault, is_so in holds.items() if is_so)


class StationHealthRevised(Event):
    """Under the station's origin, whenever its health or its description of itself changes."""

    TYPE = "station-health-revised"
    STREAM = "result"

    health: StationHealth
    revision: int
    topic: str

    @classmethod
    def of(cls, origin: str, health: StationHealth, revision: int) -> Self:
        return cls(health=health, revision=revision, topic=key_for("health", origin, health.site.name))

    def facts(self) -> Facts:
        site = self.health.site
        return Facts(
            title=f"Health of {site.name}",
            topic=self.topic,
            revision=self.revision,
            place=site.name,
            outcome=next(iter(self.health.faults()), "healthy"),
            latitude_deg=site.latitude_deg,
            longitude_deg=site.longitude_deg,
        )


class ChannelOccupancy(Model):
    frequency_hz: float
    channel: int | None = None
    sweeps: int
    """Those in which the channel could be told occupied or free."""
    occupied_sweeps: int

    @property
    def occupied_percent(self) -> float | None:
        return 100 * self.occupied_sweeps / self.sweeps if self.sweeps else None


class OccupancyCounted(Event):
    """One station's channels in one UTC hour, under its origin. It is revised while the hour lasts."""

    TYPE = "occupancy-counted"
    STREAM = "result"

    station: str
    hour: AwareDatetime
    """Its start."""
    sweeps: int
    """All that were counted so far, and so also the revision."""
    channels: tuple[ChannelOccupancy, ...]
    simulated: bool = False
    topic: str
    """The same for every revision of this station's hour."""

    def facts(self) -> Facts:
        return Facts(
            title=f"Occupancy at {self.station}",
            topic=self.topic,
            revision=self.sweeps,
            time=self.hour,
            place=self.station,
        )
