"""Which frequencies each point of a trace speaks for."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.models import Floats
from bandwarden.radio.spectrum import bin_edges_hz, typical

Flags = NDArray[np.bool_]

# Files round their frequencies, so equal steps differ a little.
_STEP_TOLERANCE = 0.26
RBW_TOLERANCE = 1.002
_SKIPPED_STEPS = 1.7
_MOST_SKIPS = 0.05


class Cells(NamedTuple):
    """One interval a point. They ascend and never overlap."""

    left_hz: Floats
    right_hz: Floats
    is_wide: Flags
    """A bin wider than the RBW: its emission may be anywhere in it."""


def bins_of(frequencies_hz: Floats, rbw_hz: float) -> Cells | None:
    """Half a step either side, less any skipped rows. None unless the points are evenly spaced in f or log f."""
    if frequencies_hz.size < 2:
        return None
    steps_hz = np.diff(frequencies_hz)
    bins = _even_bins(frequencies_hz, steps_hz) or _logarithmic_bins(frequencies_hz)
    if bins and steps_hz.max() <= rbw_hz * RBW_TOLERANCE:
        return Cells(*bins, np.zeros(frequencies_hz.size, dtype=bool))
    return Cells(*bins, bins[1] - bins[0] > rbw_hz * RBW_TOLERANCE) if bins else None


def spots_of(frequencies_hz: Floats, rbw_hz: float) -> Cells:
    """Half an RBW either side, or halfway to a nearer point."""
    steps_hz = np.diff(frequencies_hz)
    left_hz, right_hz = frequencies_hz - rbw_hz / 2, frequencies_hz + rbw_hz / 2
    is_joined = steps_hz <= rbw_hz * RBW_TOLERANCE
    left_hz[1:][is_joined] = right_hz[:-1][is_joined] = (frequencies_hz[:-1] + steps_hz / 2)[is_joined]
    return Cells(left_hz, right_hz, np.zeros(frequencies_hz.size, dtype=bool))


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
