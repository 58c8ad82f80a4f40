"""A sweep reduced to what each channel holds. What depends only on the sweep's axis is worked out once."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.events.monitoring import FILLED_SHARE, SweepMeasured
from bandwarden.models import Floats
from bandwarden.radio.channel_rasters import WatchedBand
from bandwarden.stations import CHANNEL_WIDTH_HZ

Flags = NDArray[np.bool_]

_NEPERS_PER_DB = math.log(10) / 10
_OCCUPIED_OVER_FLOOR = 10**0.6
_QUIET_OVER_FLOOR = 10**0.3
_FLOOR_WITHIN_WIDTHS = {"television": 5, "fm": 40, "land-mobile": 40}
_LEAST_POINTS_A_BLOCK = 8
_LARGEST_CACHED_AXIS_BYTES = 2**20
_SPILL_FROM_STRONGER_BY = 10**1.5
_SPILL_SLOPE = 10**0.3
# An FM signal is wider than its raster, so only the strongest of adjacent channels holds its centre.
_SPILL_UNDER_NEIGHBOUR = {"fm": 1.0, "land-mobile": 10.0}
# The non-critical DVB-T mask for 25 W and more, relative to the level inside the channel (−32.8 dBc in 4 kHz).
_MASK_OFFSETS_HZ = (4.2e6, 6e6)
_MASK_DB = (-73 + 32.8, -85 + 32.8)
_SHOULDER_RAISE_OVER_MASK = 10**0.2


class Shoulders(NamedTuple):
    over: Flags
    under: Flags


class Readings(NamedTuple):
    """A row for each channel, a column for each sweep. A channel may be neither `occupied` nor `quiet`."""

    level_db: Floats
    """The mean of its points, in the sweep's unit. NaN where the sweep does not hold all of it."""
    occupied: Flags
    quiet: Flags
    spill: Flags
    """What it holds is the skirt of a stronger neighbour."""
    shoulders: Shoulders | None


class Raster:
    """Which points of a sweep make up each stretch that is looked at."""

    def __init__(
        self, axis_hz: Floats, channels_hz: tuple[float, ...], width_hz: float, rbw_hz: float | None, band: WatchedBand
    ) -> None:
        self._band = band
        self.points = axis_hz.size
        self._step_hz = float(np.median(np.diff(axis_hz)))
        centres_hz, half_hz = np.array(channels_hz), FILLED_SHARE * width_hz / 2
        # Nearer than this, a point shows the analyser's filter and not the transmitter's shoulder.
        clear_hz = max(_MASK_OFFSETS_HZ[0], 3.9e6 + 2 * max(rbw_hz or 0.0, self._step_hz))
        self._sees_shoulders = width_hz == CHANNEL_WIDTH_HZ and clear_hz < _MASK_OFFSETS_HZ[1] - 0.5e6
        beyond_hz = (width_hz + half_hz / 3, width_hz + half_hz)
        offsets_hz = np.array(
            [
                (-half_hz, half_hz),
                *((edge * half_hz / 3, (edge + 2) * half_hz / 3) for edge in (-3, -1, 1)),
                (-beyond_hz[1], -beyond_hz[0]),
                beyond_hz,
                (-_MASK_OFFSETS_HZ[1], -clear_hz),
                (clear_hz, _MASK_OFFSETS_HZ[1]),
                *((side - half_hz, side + half_hz) for side in (-width_hz, width_hz) if band != "television"),
            ]
        )
        self._stretches = self._points_of(axis_hz, offsets_hz[:, :1] + centres_hz, offsets_hz[:, 1:] + centres_hz)
        self._blocks = self._floor_blocks(axis_hz, centres_hz, width_hz)
        shoulder_hz = np.linspace(clear_hz, _MASK_OFFSETS_HZ[1], 50)
        self._mask = float(np.mean(10 ** (np.interp(shoulder_hz, _MASK_OFFSETS_HZ, _MASK_DB) / 10)))

    def read(self, levels: NDArray[np.float32], noise_floors: Floats) -> Readings:
        """`levels` has a column for each sweep. A floor that is NaN is estimated."""
        is_credible = np.abs(levels) < 300
        has_gaps = not is_credible.all()
        sums = np.zeros((self.points + 1, levels.shape[1]))
        known = np.where(is_credible, levels, -np.inf) if has_gaps else levels
        sums[1:] = np.exp(known * np.float32(_NEPERS_PER_DB))
        sums.cumsum(axis=0, out=sums)
        gaps = np.pad(~is_credible, ((1, 0), (0, 0))).cumsum(axis=0) if has_gaps else None
        means = self._stretches.means(sums, gaps)
        estimated = np.fmin.reduce(self._blocks.means(sums, gaps))
        floor = np.where(np.isnan(noise_floors), estimated, 10 ** (noise_floors / 10))
        level = np.maximum(means[0], 1e-30)
        spill = (np.fmax(means[4], means[5]) > _SPILL_FROM_STRONGER_BY * level) & (
            level > _SPILL_SLOPE * np.fmin.reduce(means[1:4])
        )
        if self._band != "television":
            spill = np.fmax(means[8], means[9]) > _SPILL_UNDER_NEIGHBOUR[self._band] * level
        shoulders = self._shoulders(means, floor) if self._sees_shoulders else None
        occupied = (level >= _OCCUPIED_OVER_FLOOR * floor) & ~spill
        return Readings(10 * np.log10(level), occupied, level < _QUIET_OVER_FLOOR * floor, spill, shoulders)

    def _shoulders(self, means: Floats, floor: Floats) -> Shoulders:
        level, beyond, shoulder = means[0], means[4:6], means[6:8]
        excess, limit = shoulder - floor, self._mask * level
        # A shoulder falls away, where a neighbour's signal stays level.
        is_own = ~(beyond > shoulder / 2) & (shoulder < level / 10)
        over = is_own & (excess > np.maximum(_SHOULDER_RAISE_OVER_MASK * limit, (_OCCUPIED_OVER_FLOOR - 1) * floor))
        still = is_own & (excess > np.maximum(limit, floor))
        return Shoulders(over[0] | over[1], ~(still[0] | still[1]) & (level >= 0))

    def _points_of(self, axis_hz: Floats, lows_hz: Floats, highs_hz: Floats) -> _Stretches:
        starts, ends = np.searchsorted(axis_hz, lows_hz), np.searchsorted(axis_hz, highs_hz, "right")
        counts, step_hz = ends - starts, self._step_hz
        in_span = (lows_hz >= axis_hz[0] - step_hz) & (highs_hz <= axis_hz[-1] + step_hz)
        is_whole = in_span & (counts > 0) & ((counts + 1.01) * step_hz >= 0.98 * (highs_hz - lows_hz))
        return _Stretches(starts, ends, np.where(is_whole, 1 / np.maximum(counts, 1), np.nan)[..., None])

    def _floor_blocks(self, axis_hz: Floats, centres_hz: Floats, width_hz: float) -> _Stretches:
        """Blocks near each channel. The quietest is its floor, which so follows the antenna factor's slope."""
        points = axis_hz.size
        span_hz = axis_hz[-1] - axis_hz[0]
        size = min(points, max(_LEAST_POINTS_A_BLOCK, round(min(width_hz / 2, span_hz / 25) / self._step_hz)))
        reach_hz = _FLOOR_WITHIN_WIDTHS[self._band] * width_hz
        first = np.minimum(np.searchsorted(axis_hz, centres_hz - reach_hz), points - size)
        last = np.maximum(np.searchsorted(axis_hz, centres_hz + reach_hz) - size, first)
        starts = np.linspace(first, last, 26).round().astype(np.intp)
        return _Stretches(starts, starts + size, np.array([1 / size]))


class _Stretches(NamedTuple):
    starts: NDArray[np.intp]
    ends: NDArray[np.intp]
    weights: Floats

    def means(self, running_sums: Floats, running_gaps: NDArray[np.intp] | None) -> Floats:
        means = running_sums.take(self.ends, axis=0)
        means -= running_sums.take(self.starts, axis=0)
        means *= self.weights
        if running_gaps is not None:
            means[running_gaps[self.ends] != running_gaps[self.starts]] = np.nan
        return means


def raster_of(sweep: SweepMeasured, channels_hz: tuple[float, ...]) -> Raster:
    uneven = sweep.uneven_frequencies_hz
    axis = (sweep.start_hz, sweep.stop_hz, sweep.levels().size) if uneven is None else uneven.tobytes()
    # The cache would keep a long uneven axis alive as its key.
    make = _raster.__wrapped__ if len(axis) > _LARGEST_CACHED_AXIS_BYTES else _raster
    return make(axis, channels_hz, sweep.site.channel_width_hz, sweep.rbw_hz, sweep.site.band)


@lru_cache(maxsize=256)
def _raster(
    axis: tuple[float, float, int] | bytes,
    channels_hz: tuple[float, ...],
    width_hz: float,
    rbw_hz: float | None,
    band: WatchedBand,
) -> Raster:
    return Raster(
        np.frombuffer(axis) if isinstance(axis, bytes) else np.linspace(*axis), channels_hz, width_hz, rbw_hz, band
    )
