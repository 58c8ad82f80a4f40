"""Where a wide sweep shows emissions. Each gets a slow final reading of its own. No I/O."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bandwarden.traces import Trace
from bandwarden_emc.emissions.readings.cells import runs_of
from bandwarden_workflows.rig.sweep_choice import Stretch

# The highest of thousands of peak readings of noise lies about 6 dB over their median.
_CLEAR_OF_NOISE_DB = 7.0
_SLOPE_DB = 10.0
_WIDEST_RBWS = 500
_MOST_SPOTS = 30


class Spot(NamedTuple):
    start_hz: float
    stop_hz: float


def spot_at(trace: Trace, frequency_hz: float) -> Spot | None:
    """The emission there, down its slopes. None where the trace shows only its floor."""
    index = int(np.abs(trace.frequencies_hz - frequency_hz).argmin())
    level, clear = np.nanmax(trace.levels[max(index - 1, 0) : index + 2]), _clear_level(trace)
    if not level > clear:
        return None
    is_high = trace.levels > max(clear, level - _SLOPE_DB)
    is_high[index] = True
    starts, stops = runs_of(is_high)
    run = int(np.searchsorted(stops, index, "right"))
    most = int(_WIDEST_RBWS / 2 * (trace.rbw_hz or 0.0) / _step_hz(trace))
    return _spot(trace, max(starts[run], index - most), min(stops[run] - 1, index + most))


def point_at(trace: Trace, frequency_hz: float) -> Spot:
    index = int(np.abs(trace.frequencies_hz - frequency_hz).argmin())
    return _spot(trace, index, index)


def spots_within(traces: Iterable[Trace], stretch: Stretch) -> list[Spot]:
    """Of very many, the strongest."""
    found = []
    for trace in traces:
        for start, stop in zip(*runs_of(trace.levels > _clear_level(trace)), strict=True):
            top = start + int(trace.levels[start:stop].argmax())
            around = _spot(trace, top, top)
            if around.start_hz < stretch.stop_hz and stretch.start_hz < around.stop_hz:
                found.append((float(trace.levels[top]), float(trace.frequencies_hz[top]), trace))
    strongest = sorted(found, key=lambda one: -one[0])[:_MOST_SPOTS]
    return [spot for _, frequency_hz, trace in strongest if (spot := spot_at(trace, frequency_hz))]


def without(stretch: Stretch, others: Iterable[Stretch]) -> Iterator[Stretch]:
    """What is left of it beside those that are read like it."""
    start_hz = stretch.start_hz
    for other in sorted(other for other in others if other.is_read_like(stretch)):
        if start_hz < other.start_hz < stretch.stop_hz:
            yield replace(stretch, start_hz=start_hz, stop_hz=other.start_hz)
        if other.start_hz < stretch.stop_hz:
            start_hz = max(start_hz, other.stop_hz)
    if start_hz < stretch.stop_hz:
        yield replace(stretch, start_hz=start_hz)


def _clear_level(trace: Trace) -> float:
    return float(np.nanmedian(trace.levels)) + _CLEAR_OF_NOISE_DB


def _step_hz(trace: Trace) -> float:
    return float(trace.frequencies_hz[1] - trace.frequencies_hz[0])


def _spot(trace: Trace, first: int, last: int) -> Spot:
    reach_hz = 1.5 * _step_hz(trace) + 2 * (trace.rbw_hz or 0.0)
    return Spot(float(trace.frequencies_hz[first]) - reach_hz, float(trace.frequencies_hz[last]) + reach_hz)
