"""What fixed stations measure, and how busy each channel is."""

from __future__ import annotations

from datetime import datetime
from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AwareDatetime, Field, model_validator

from bandwarden.events.base import Event, Facts, key_for
from bandwarden.models import Floats, Model, RawBytes
from bandwarden.radio.broadcast_bands import ge06_threshold_dbuv_m
from bandwarden.stations import CHANNEL_WIDTH_HZ, channel_at, channel_centre_hz
from bandwarden.traces import Detector, LevelUnit, Trace

_Hertz = Annotated[float, Field(ge=1e-3, lt=1e13)]
_Decibels = Annotated[float, Field(gt=-400, lt=400)]
_LEAST_STEP_HZ = 0.01
_LEVEL_TYPE = np.dtype("<f4")
_TELEVISION_HZ = tuple(channel_centre_hz(number) for number in (*range(6, 13), *range(21, 70)))

FILLED_SHARE = 0.95
"""Of a channel's width, what its signal fills: ±3.8 MHz of 8."""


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
    """The centres of the channels to watch. Empty stands for the television channels that the sweep holds."""
    channel_width_hz: _Hertz = CHANNEL_WIDTH_HZ
    noise_floor: _Decibels | None = None
    """One point's level with no signal, in the sweep's unit. None has it estimated from each sweep."""
    threshold_dbuv_m: _Decibels | None = None
    """An agreement's own threshold. None stands for GE06's."""
    threshold_name: str | None = Field(default=None, max_length=200)
    reach_m: float = Field(default=100e3, gt=0, lt=2e7)
    """Registered transmitters within this distance count as licensed here."""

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
            levels_f32=trace.levels.astype(_LEVEL_TYPE).tobytes(),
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
        step_hz = (self.stop_hz - self.start_hz) / (self.levels().size - 1)
        margin_hz = FILLED_SHARE * self.site.channel_width_hz / 2 - step_hz
        watched_hz = self.site.channels_hz or _TELEVISION_HZ
        return tuple(each for each in watched_hz if self.start_hz + margin_hz <= each <= self.stop_hz - margin_hz)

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
        return Facts(
            title=f"Simulated sweep at {site.name}" if site.simulated else f"Sweep at {site.name}",
            time=self.time,
            place=site.name,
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
