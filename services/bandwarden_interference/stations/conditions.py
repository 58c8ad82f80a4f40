"""What sweeps do to their stations' conditions.

numpy takes longer to start on a station's few channels than to work through them, so the sweeps of many stations are
judged in one pass. In it every array has the channel and then the station as its last two axes.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.events.monitoring import FILLED_SHARE, SweepMeasured
from bandwarden.models import Floats
from bandwarden_interference.stations.spectrum import Flags, Raster, Readings
from bandwarden_interference.stations.state import KINDS

SWEEPS_TO_CHANGE = 3
_LEVEL_RAISE_DB = 6.0
_LEVEL_CLEAR_DB = 3.0
_FIELD_HYSTERESIS_DB = 2.0
_SWEEPS_TO_LEARN = 5
_USUAL_MEMORY_S = 86400.0
_POINTS_A_PASS = 25_000
"""With more, the allocator fetches each temporary array from the system anew, and a sweep costs more again."""

OFF_AIR, LEVEL, SHOULDERS, UNLICENSED, FIELD = range(len(KINDS))
BLANK_VALUES = {
    "level_db": np.nan, "usual_db": 0.0, "usual_sweeps": 0.0, "usual_at_s": 0.0, "over_dbuv_m": np.nan,
    "over_at_s": 0.0, "known": 0.0, "occupied": 0.0,
}  # fmt: skip


class Channels(NamedTuple):
    """What is remembered of each channel. It is changed in place."""

    values: Floats
    """A row for each of `BLANK_VALUES`."""
    firing: Flags
    streaks: NDArray[np.int8]
    """These two have a row for each of `KINDS`."""

    @classmethod
    def of(cls, arrays: Iterable[NDArray[Any]]) -> Channels:
        return cls(*arrays)

    def arrays(self) -> Sequence[NDArray[Any]]:
        return self

    def named(self) -> dict[str, Floats]:
        return dict(zip(BLANK_VALUES, self.values, strict=True))


class Expected(NamedTuple):
    """What a station's settings and the register fix for each channel."""

    licences: Flags
    """The rows of `Licences.flags`."""
    thresholds_dbuv_m: Floats


class Trial(NamedTuple):
    """A sweep with all that it is judged by."""

    sweep: SweepMeasured
    raster: Raster
    expected: Expected
    channels: Channels


def alike_groups(trials: Sequence[Trial]) -> list[list[int]]:
    """The indices of those that `judge` can take together."""
    by_raster: dict[Raster, list[int]] = defaultdict(list)
    for index, trial in enumerate(trials):
        by_raster[trial.raster].append(index)
    return [
        indices[start : start + size]
        for raster, indices in by_raster.items()
        for size in [max(_POINTS_A_PASS // raster.points, 1)]
        for start in range(0, len(indices), size)
    ]


def judge(trials: Sequence[Trial]) -> list[bool]:
    """One sweep a station, all on one raster. Says for each whether a condition has changed.

    If it raises, no station has been touched.
    """
    sweeps = [trial.sweep for trial in trials]
    channels = Channels(*map(_stacked, zip(*(trial.channels for trial in trials), strict=True)))
    expected = Expected(*map(_stacked, zip(*(trial.expected for trial in trials), strict=True)))
    floors = np.array([sweep.site.noise_floor for sweep in sweeps], dtype=np.float64)
    readings = trials[0].raster.read(_stacked([sweep.levels() for sweep in sweeps]), floors)
    raises, clears = _evidence(sweeps, readings, expected, channels.named())
    _, firing, streaks = channels
    streaks += 1
    streaks *= (firing & clears) | (~firing & raises)
    changes = streaks >= SWEEPS_TO_CHANGE
    firing ^= changes
    streaks *= ~changes
    for station, trial in enumerate(trials):
        for own, stacked in zip(trial.channels.arrays(), channels.arrays(), strict=True):
            own[:] = stacked[..., station]
    return [bool(count) for count in changes.sum(axis=(0, 1))]


def _stacked(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    stacked = np.array(arrays)
    return np.ascontiguousarray(stacked.transpose(*range(1, stacked.ndim), 0))


def _evidence(
    sweeps: Sequence[SweepMeasured], readings: Readings, expected: Expected, values: dict[str, Floats]
) -> tuple[Flags, Flags]:
    """What speaks for raising each kind of alert, and what for clearing it. Brings `values` up to date."""
    time_s, interval_s, to_field_db = np.array(
        [(sweep.time.timestamp(), sweep.site.interval_s, _to_field_db(sweep)) for sweep in sweeps]
    ).T
    own, surely_heard, under_mask, registered, _ = expected.licences
    level_db, occupied, quiet, spill, shoulders = readings
    raises = np.zeros((len(KINDS), *level_db.shape), dtype=bool)
    clears, is_free, on_air = ~raises, quiet | spill, occupied & own
    values["level_db"][:] = level_db
    values["known"] += occupied | is_free
    values["occupied"] += occupied
    raises[UNLICENSED], clears[UNLICENSED] = occupied & ~registered, is_free | registered

    is_learnt, change_db = values["usual_sweeps"] >= _SWEEPS_TO_LEARN, level_db - values["usual_db"]
    is_usual = on_air & (~is_learnt | (np.abs(change_db) < _LEVEL_CLEAR_DB))
    raises[OFF_AIR], clears[OFF_AIR] = quiet & own & (surely_heard | is_learnt), occupied | ~own
    raises[LEVEL] = ~quiet & own & is_learnt & (np.abs(change_db) > _LEVEL_RAISE_DB)
    clears[LEVEL] = is_usual | quiet | ~own
    if shoulders:
        raises[SHOULDERS], clears[SHOULDERS] = shoulders.over & on_air & under_mask, shoulders.under | ~under_mask
    # A mean at first, then a moving one. Unusual sweeps are left out, so that a fault does not become usual.
    values["usual_sweeps"] += is_usual
    memory = np.minimum(
        np.maximum(values["usual_sweeps"], 1), np.maximum(_USUAL_MEMORY_S / interval_s, _SWEEPS_TO_LEARN)
    )
    np.add(values["usual_db"], change_db / memory, out=values["usual_db"], where=is_usual)
    np.copyto(values["usual_at_s"], time_s, where=is_usual)

    field_dbuv_m = level_db + to_field_db
    margin_db = field_dbuv_m - expected.thresholds_dbuv_m
    raises[FIELD] = occupied & (margin_db > 0)
    clears[FIELD] = is_free | (margin_db < -_FIELD_HYSTERESIS_DB) | np.isnan(to_field_db)
    np.copyto(values["over_dbuv_m"], field_dbuv_m, where=raises[FIELD])
    np.copyto(values["over_at_s"], time_s, where=raises[FIELD])
    return raises, clears


def _to_field_db(sweep: SweepMeasured) -> float:
    """From a point's level to the channel's field. NaN if the sweep gives no field."""
    if not sweep.measures_field:
        return math.nan
    return 10 * math.log10(FILLED_SHARE * sweep.site.channel_width_hz / (sweep.nbw_hz or 1.0))
