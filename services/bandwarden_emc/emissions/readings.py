"""A measurement's traces, corrected and in the limit's unit, with what each point covers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np

from bandwarden.events.plans import MeasuredFile
from bandwarden.models import Floats
from bandwarden.spectrum import to_db, to_power
from bandwarden.traces import FILLER_UP_TO_DB, Detector, LevelUnit, Trace
from bandwarden_emc.emissions.cells import Cells, cells_of
from bandwarden_emc.emissions.corrections import noise_floor_of, path_of
from bandwarden_emc.emissions.lines import OSCILLATOR_RBWS
from bandwarden_emc.emissions.selection import traces_of
from bandwarden_emc.emissions.tables import TraceKeys
from bandwarden_emc.plan import Entry, Plan

# No instrument reads these levels or beyond: they fill unused points. Thermal noise in 1 Hz is −174 dBm.
_HIGH_FILLER_DB = 250.0
_MOST_CORRECTED_DB = 1000.0
_CLEAR_OF_FLOOR_DB = 6.0


@dataclass(frozen=True, eq=False)
class Reading:
    number: int
    """Of its measurement."""
    file: str
    trace: Trace
    """As it was read, before corrections."""
    levels: Floats
    """NaN is a gap."""
    proven_levels: Floats
    """Less the analyser's own noise; −inf where all of it may be the analyser's. Often `levels` itself."""
    cells: Cells
    bins: Cells
    """The cells before they were cut to the reach of the correction tables."""
    detector: Detector
    """What it counts as."""
    rbw_hz: float
    nbw_hz: float
    reach_hz: tuple[float, float]
    """Of its correction tables."""
    uncertainty_db: float | None
    notes: tuple[str, ...]

    @property
    def frequencies_hz(self) -> Floats:
        return self.trace.frequencies_hz


def readings_of(
    plan: Plan,
    entry: Entry[TraceKeys],
    files: Mapping[str, MeasuredFile],
    unit: LevelUnit,
    added_db: float = 0.0,
    *,
    noise_like: bool = False,
) -> list[Reading]:
    traces = traces_of(plan, entry, files)
    return [_reading(plan, entry, files, trace, unit, added_db, noise_like) for trace in traces]


def _reading(
    plan: Plan,
    entry: Entry[TraceKeys],
    files: Mapping[str, MeasuredFile],
    trace: Trace,
    unit: LevelUnit,
    added_db: float,
    noise_like: bool,
) -> Reading:
    path, rbw_hz = path_of(plan, entry, files, trace, unit), cast(float, trace.rbw_hz)
    levels = trace.levels + (path.added_db + added_db)
    if trace.overloaded:
        levels[:] = np.nan
    elif np.ndim(path.added_db) or not (trace.levels.min() > FILLER_UP_TO_DB and trace.levels.max() < _HIGH_FILLER_DB):
        is_reading = (trace.levels > FILLER_UP_TO_DB) & (trace.levels < _HIGH_FILLER_DB)
        levels[~(is_reading & (np.abs(levels) < _MOST_CORRECTED_DB))] = np.nan
    detector = "rms" if trace.detector == "sample" and trace.averaging else cast(Detector, trace.detector)
    # A sample detector sees no line between its points, however long it is averaged. Noise is the same there.
    may_be_swept = (detector if noise_like else trace.detector) in ("peak", "rms") and trace.sweep_kind != "stepped"
    cells = bins = cells_of(trace.frequencies_hz, rbw_hz, may_be_swept=may_be_swept)
    if cells.left_hz[0] < path.reach_hz[0] or cells.right_hz[-1] > path.reach_hz[1]:
        cells = Cells(np.clip(cells.left_hz, *path.reach_hz), np.clip(cells.right_hz, *path.reach_hz), cells.is_wide)
    return Reading(
        number=entry.number,
        file=entry.table.file or "",
        trace=trace,
        levels=levels,
        proven_levels=_less_own_signals(trace, levels, noise_floor_of(plan, entry, files, trace), rbw_hz),
        cells=cells,
        bins=bins,
        detector=detector,
        rbw_hz=rbw_hz,
        nbw_hz=cast(float, trace.nbw_hz),
        reach_hz=path.reach_hz,
        uncertainty_db=entry.table.uncertainty_db,
        notes=(*trace.notes, *path.notes),
    )


def _less_own_signals(trace: Trace, levels: Floats, floor: Floats | float | None, rbw_hz: float) -> Floats:
    proven = levels
    if floor is not None:
        with np.errstate(invalid="ignore"):
            over_floor_db = trace.levels - floor
        is_clear = over_floor_db >= _CLEAR_OF_FLOOR_DB - 1e-9
        remainder_db = to_db(1 - to_power(-np.fmax(over_floor_db, _CLEAR_OF_FLOOR_DB)))
        proven = np.where(is_clear, levels + remainder_db, -np.inf)
    if near_zero := int(np.searchsorted(trace.frequencies_hz, OSCILLATOR_RBWS * rbw_hz)):
        proven = proven.copy()
        proven[:near_zero] = -np.inf
    return proven
