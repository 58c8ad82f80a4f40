"""A measurement's traces, corrected and in the limit's unit, with what each point covers."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np

from bandwarden.events.plans import MeasuredFile
from bandwarden.models import Floats
from bandwarden.radio.spectrum import to_db, to_power, typical
from bandwarden.traces import FILLER_UP_TO_DB, Detector, LevelUnit, Trace
from bandwarden_emc.checked_plan import Entry, Plan
from bandwarden_emc.emissions.limits.lines import OSCILLATOR_RBWS
from bandwarden_emc.emissions.planning.tables import TraceKeys
from bandwarden_emc.emissions.readings.cells import RBW_TOLERANCE, Cells, bins_of, spots_of
from bandwarden_emc.emissions.readings.corrections import noise_floor_of, path_of
from bandwarden_emc.emissions.readings.selection import traces_of

# No instrument reads these levels or beyond: they fill unused points. Thermal noise in 1 Hz is −174 dBm.
_HIGH_FILLER_DB = 250.0
_MOST_CORRECTED_DB = 1000.0
_CLEAR_OF_FLOOR_DB = 6.0
_LEAST_SWEPT_POINTS = 101
_MOST_STEPS_SAMPLED = 2000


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
    """What each point covers."""
    tuned: Cells
    """Where the filter stood while each point was read: across its bin in a sweep, and otherwise on the point."""
    is_swept: bool
    covers_its_bins: bool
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

    def step_hz(self, part: slice) -> float:
        """The typical step among some points. One point, or a list of spots far apart, has an infinite one."""
        near_hz = self.frequencies_hz[max(part.start - 1, 0) : part.stop + 1]
        stride = max(1, near_hz.size // _MOST_STEPS_SAMPLED)
        steps_hz = near_hz[1::stride] - near_hz[:-1:stride]
        if not steps_hz.size:
            return math.inf
        step_hz = typical(steps_hz)
        return (
            step_hz if step_hz <= self.rbw_hz * RBW_TOLERANCE or self.levels.size >= _LEAST_SWEPT_POINTS else math.inf
        )


def readings_of(
    plan: Plan,
    entry: Entry[TraceKeys],
    files: Mapping[str, MeasuredFile],
    unit: LevelUnit,
    added_db: float = 0.0,
) -> list[Reading]:
    traces = traces_of(plan, entry, files)
    return [_reading(plan, entry, files, trace, unit, added_db) for trace in traces]


def _reading(
    plan: Plan,
    entry: Entry[TraceKeys],
    files: Mapping[str, MeasuredFile],
    trace: Trace,
    unit: LevelUnit,
    added_db: float,
) -> Reading:
    path, rbw_hz = path_of(plan, entry, files, trace, unit), cast(float, trace.rbw_hz)
    levels = trace.levels + (path.added_db + added_db)
    if trace.overloaded:
        levels[:] = np.nan
    elif np.ndim(path.added_db) or not (trace.levels.min() > FILLER_UP_TO_DB and trace.levels.max() < _HIGH_FILLER_DB):
        is_reading = (trace.levels > FILLER_UP_TO_DB) & (trace.levels < _HIGH_FILLER_DB)
        levels[~(is_reading & (np.abs(levels) < _MOST_CORRECTED_DB))] = np.nan
    detector = "rms" if trace.detector == "sample" and trace.averaging else cast(Detector, trace.detector)
    frequencies_hz, bins = trace.frequencies_hz, _swept_bins(trace, rbw_hz)
    covers_its_bins = bins is not None and detector in ("peak", "rms") and levels.size >= _LEAST_SWEPT_POINTS
    cells = bins if bins and covers_its_bins else spots_of(frequencies_hz, rbw_hz)
    if bins and trace.sweep_kind == "fft" and not bins.is_wide.any():
        bins = None  # An FFT's filters stand still, unless its detector joins many of them into one point.
    if cells.left_hz[0] < path.reach_hz[0] or cells.right_hz[-1] > path.reach_hz[1]:
        cells = Cells(np.clip(cells.left_hz, *path.reach_hz), np.clip(cells.right_hz, *path.reach_hz), cells.is_wide)
    return Reading(
        number=entry.number,
        file=entry.table.file or "",
        trace=trace,
        levels=levels,
        proven_levels=_less_own_signals(trace, levels, noise_floor_of(plan, entry, files, trace), rbw_hz),
        cells=cells,
        tuned=bins or Cells(frequencies_hz, frequencies_hz, cells.is_wide),
        is_swept=bins is not None,
        covers_its_bins=covers_its_bins,
        detector=detector,
        rbw_hz=rbw_hz,
        nbw_hz=cast(float, trace.nbw_hz),
        reach_hz=path.reach_hz,
        uncertainty_db=entry.table.uncertainty_db,
        notes=(*trace.notes, *path.notes),
    )


def _swept_bins(trace: Trace, rbw_hz: float) -> Cells | None:
    """A sample detector sees no line between its points, however long it is averaged."""
    is_long = trace.frequencies_hz.size >= _LEAST_SWEPT_POINTS
    if trace.detector == "sample" or trace.sweep_kind == "stepped" or not (is_long or trace.sweep_kind == "swept"):
        return None
    return bins_of(trace.frequencies_hz, rbw_hz)


def _less_own_signals(trace: Trace, levels: Floats, floor: Floats | float | None, rbw_hz: float) -> Floats:
    proven = levels
    if floor is not None:
        with np.errstate(invalid="ignore"):
            over_floor_db = trace.levels - floor
        is_clear = over_floor_db >= _CLEAR_OF_FLOOR_DB - 1e-9
        # Under the peak detector noise adds in voltage, and under the others in power.
        order = 2 if trace.detector == "peak" else 1
        remainder_db = order * to_db(1 - to_power(-np.fmax(over_floor_db, _CLEAR_OF_FLOOR_DB) / order))
        proven = np.where(is_clear, levels + remainder_db, -np.inf)
    if near_zero := int(np.searchsorted(trace.frequencies_hz, OSCILLATOR_RBWS * rbw_hz)):
        proven = proven.copy()
        proven[:near_zero] = -np.inf
    return proven
