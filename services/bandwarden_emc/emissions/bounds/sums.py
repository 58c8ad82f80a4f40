"""An RMS trace in a narrow RBW, summed over the limit's bandwidth: Σ pᵢ·stepᵢ / NBW around each point."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bandwarden.models import Floats
from bandwarden.radio.spectrum import to_power, window_sums
from bandwarden_emc.emissions.limits.lines import Segment
from bandwarden_emc.emissions.readings.cells import Flags
from bandwarden_emc.emissions.readings.corrected import Reading

_ROUNDING_HZ = 1e-3


class Sums(NamedTuple):
    """In linear power."""

    at_least: Floats
    at_most: Floats
    is_whole: Flags
    """All of the window was measured."""
    step_hz: float
    """The longest among the points."""


def sums_over_bandwidth(reading: Reading, segment: Segment, part: slice) -> Sums | None:
    """None if no points lie close enough together to be summed."""
    centres_hz, cells, half_hz = reading.frequencies_hz[part], reading.cells, segment.bandwidth_hz / 2
    from_hz = segment.sum_from_hz or -np.inf
    near = slice(
        int(np.searchsorted(cells.right_hz, max(centres_hz[0] - half_hz, from_hz + _ROUNDING_HZ))),
        int(np.searchsorted(cells.left_hz, centres_hz[-1] + half_hz)) + 1,
    )
    left_hz, right_hz = _own_steps_hz(reading, near)
    widths_hz = np.where(np.isnan(reading.levels[near]) | cells.is_wide[near], 0.0, right_hz - left_hz)
    if not widths_hz.any():
        return None
    has_holes = not np.array_equal(left_hz[1:], right_hz[:-1])
    edges_hz = np.column_stack([left_hz, right_hz]).ravel() if has_holes else np.append(left_hz, right_hz[-1])

    def summed(densities: Floats | float) -> Floats:
        amounts = np.where(widths_hz > 0, densities * widths_hz, 0.0)
        if has_holes:
            amounts = np.column_stack([amounts, np.zeros(amounts.size)]).ravel()[:-1]
        return window_sums(edges_hz, amounts, centres_hz, segment.bandwidth_hz)

    powers = to_power(reading.levels[near])
    at_least = at_most = summed(powers / reading.nbw_hz)
    if reading.proven_levels is not reading.levels:
        at_least = summed(to_power(reading.proven_levels[near]) / reading.nbw_hz)
    starts_hz = centres_hz - half_hz
    if cells.left_hz[near.start] <= from_hz:
        # A line at the very start has half its skirt below it: at most half of what a point on or under it reads.
        share = 0.5 if reading.frequencies_hz[near.start] <= from_hz else 1.0
        at_most = at_most + (starts_hz < left_hz[0]) * share * np.nan_to_num(powers[0])
        starts_hz = np.maximum(starts_hz, left_hz[0])
    if has_holes or not widths_hz.all():
        is_whole = summed(1.0) >= (centres_hz + half_hz - starts_hz) * (1 - 1e-6)
    else:
        is_whole = (starts_hz >= left_hz[0]) & (centres_hz + half_hz <= right_hz[-1])
    return Sums(at_least, at_most, is_whole, float(widths_hz.max()))


def _own_steps_hz(reading: Reading, near: slice) -> tuple[Floats, Floats]:
    """The last point of a run covers half an RBW beyond it, but in a sum it counts only for its step."""
    cells = reading.cells
    if reading.covers_its_bins:
        return cells.left_hz[near], cells.right_hz[near]
    wider = slice(max(near.start - 1, 0), near.stop + 1)
    left_hz, centres_hz, right_hz = cells.left_hz[wider], reading.frequencies_hz[wider], cells.right_hz[wider]
    is_joined = left_hz[1:] == right_hz[:-1]
    has_left, has_right = np.append(False, is_joined), np.append(is_joined, False)
    half_hz = np.minimum(centres_hz - left_hz, right_hz - centres_hz).clip(0) * (has_left | has_right)
    own = slice(near.start - wider.start, near.stop - wider.start)
    starts_hz = np.where(has_left, left_hz, np.maximum(centres_hz - half_hz, left_hz))
    stops_hz = np.where(has_right, right_hz, np.minimum(centres_hz + half_hz, right_hz))
    return starts_hz[own], np.maximum(starts_hz, stops_hz)[own]
