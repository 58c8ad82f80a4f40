"""Which frequencies each point of a trace speaks for."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.models import Floats
from bandwarden.spectrum import bin_edges_hz, typical

Flags = NDArray[np.bool_]

_LEAST_SWEPT_POINTS = 101
# Files round their frequencies, so equal steps differ a little.
_STEP_TOLERANCE = 0.26
_RBW_TOLERANCE = 1.002
_SKIPPED_STEPS = 1.7
_MOST_SKIPS = 0.05
_LEAST_OVERHANG = 1e-3


class Cells(NamedTuple):
    """One interval a point. They ascend and never overlap."""

    left_hz: Floats
    right_hz: Floats
    is_wide: Flags
    """A bin wider than the RBW: its emission may be anywhere in it."""


def cells_of(frequencies_hz: Floats, rbw_hz: float, *, may_be_swept: bool) -> Cells:
    """A swept trace covers its bins, less any skipped rows. Every other point covers half an RBW either side."""
    steps_hz = np.diff(frequencies_hz)
    if may_be_swept and frequencies_hz.size >= _LEAST_SWEPT_POINTS:
        bins = _even_bins(frequencies_hz, steps_hz) or _logarithmic_bins(frequencies_hz)
        if bins and steps_hz.max() <= rbw_hz * _RBW_TOLERANCE:
            return Cells(*bins, np.zeros(frequencies_hz.size, dtype=bool))
        if bins:
            return Cells(*bins, bins[1] - bins[0] > rbw_hz * _RBW_TOLERANCE)
    left_hz, right_hz = frequencies_hz - rbw_hz / 2, frequencies_hz + rbw_hz / 2
    is_joined = steps_hz <= rbw_hz * _RBW_TOLERANCE
    left_hz[1:][is_joined] = right_hz[:-1][is_joined] = (frequencies_hz[:-1] + steps_hz / 2)[is_joined]
    return Cells(left_hz, right_hz, np.zeros(frequencies_hz.size, dtype=bool))


def overhangs_of(frequencies_hz: Floats, cells: Cells, part: slice) -> Floats:
    """For each point of the part, the hertz that it covers beyond half its step. Only the ends of a run have any."""
    # One more point either side, so that the part's own ends are not taken for those of a run.
    wider = slice(max(part.start - 1, 0), part.stop + 1)
    left_hz, centres_hz, right_hz = cells.left_hz[wider], frequencies_hz[wider], cells.right_hz[wider]
    overhangs_hz = np.zeros(centres_hz.size)
    firsts, lasts = runs_of(left_hz[1:] == right_hz[:-1])
    for ends, outwards in ((firsts, -1), (lasts, 1)):
        widths_hz = right_hz[ends] - left_hz[ends]
        beyond_hz = np.minimum(outwards * (left_hz[ends] + right_hz[ends] - 2 * centres_hz[ends]), widths_hz)
        overhangs_hz[ends] = np.where(beyond_hz > _LEAST_OVERHANG * widths_hz, beyond_hz, 0.0)
    return overhangs_hz[part.start - wider.start : part.stop - wider.start]


def runs_of(flags: Flags, breaks: Flags | None = None) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first index of each run of true flags, and the one after its last. `breaks[i]` parts i from i + 1."""
    is_joined = flags[:-1] & flags[1:] if breaks is None else flags[:-1] & flags[1:] & ~breaks
    starts, ends = flags.copy(), flags.copy()
    starts[1:] &= ~is_joined
    ends[:-1] &= ~is_joined
    return np.flatnonzero(starts), np.flatnonzero(ends) + 1


def _even_bins(axis: Floats, steps: Floats) -> tuple[Floats, Floats] | None:
    step = typical(steps)
    if steps.min() < step * (1 - _STEP_TOLERANCE):
        return None
    long = np.flatnonzero(steps > step * (1 + _STEP_TOLERANCE))
    if long.size > _MOST_SKIPS * steps.size or (steps[long] < _SKIPPED_STEPS * step).any():
        return None
    edges = bin_edges_hz(axis)
    if not long.size:
        return edges[:-1], edges[1:]
    left, right = edges[:-1].copy(), edges[1:].copy()
    right[long], left[long + 1] = axis[long] + step / 2, axis[long + 1] - step / 2
    left[0], right[-1] = axis[0] - step / 2, axis[-1] + step / 2
    return left, right


def _logarithmic_bins(frequencies_hz: Floats) -> tuple[Floats, Floats] | None:
    if frequencies_hz[0] <= 0:
        return None
    axis = np.log(frequencies_hz)
    bins = _even_bins(axis, np.diff(axis))
    return (np.exp(bins[0]), np.exp(bins[1])) if bins else None
