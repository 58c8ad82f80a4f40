"""A reading's bounds set against one segment of a limit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bandwarden.models import Floats
from bandwarden.radio.spectrum import peak_indices, to_db, to_power
from bandwarden_emc.emissions.bounds.level_bounds import Bounds, bounds_of, gains_of, scales_as_noise, sides_given
from bandwarden_emc.emissions.bounds.scatter import scatter_db
from bandwarden_emc.emissions.bounds.skirts import skirt_db
from bandwarden_emc.emissions.limits.lines import SLIVER_HZ, Segment
from bandwarden_emc.emissions.readings.corrected import Reading

NO_UPPER_BOUND = 1e6
NO_READING = 2e6
"""Stand in `Comparison.over`, so that any bound is tighter, and a reading with none still explains more than a gap."""
_MOST_PROOFS = 2000


@dataclass(frozen=True, eq=False)
class Comparison:
    """The points of a reading, from index `first` on, whose cells reach into a segment. Cells are cut to it."""

    reading: Reading
    segment: Segment
    line: Sequence[Segment]
    first: int
    frequencies_hz: Floats
    left_hz: Floats
    right_hz: Floats
    bounds: Bounds
    limits: Floats
    """At each point's own frequency."""
    upper: Floats
    over: Floats
    """How far the upper bound is over the limit, with a line at the worst place in the cell."""
    proven_over: Floats
    """How far the lower bound is over the limit, or −inf."""
    final: Reading | None = None
    """The reading whose bound stands in for these points' own."""
    is_seen: bool = False
    """It comes from `as_seen`."""

    @property
    def part(self) -> slice:
        return slice(self.first, self.first + self.over.size)

    @property
    def lower(self) -> Floats:
        return self.limits + self.proven_over

    def as_seen(self) -> Comparison:
        """With what it surely saw in place of its upper bound: the least that a repeat of it must allow for."""
        gains, is_noise = gains_of(self.reading, self.segment), scales_as_noise(self.reading, self.segment)
        seen = self.reading.proven_levels[self.part] + gains.most_db
        if is_noise or self.reading.detector == "rms":
            seen = self.bounds.lower - (0.0 if is_noise else gains.least_db)
        over = np.minimum(_beyond_doubt(self, seen - self.limits), self.over)
        return replace(self, upper=self.limits + over, over=over, is_seen=True)


def comparisons_of(reading: Reading, line: Sequence[Segment]) -> list[Comparison]:
    start_hz, stop_hz = reading.cells.left_hz[0], reading.cells.right_hz[-1]
    near = (segment for segment in line if segment.start_hz < stop_hz and segment.stop_hz > start_hz)
    return [comparison for segment in near if (comparison := _comparison(reading, segment, line))]


def _comparison(reading: Reading, segment: Segment, line: Sequence[Segment]) -> Comparison | None:
    cells = reading.cells
    first = int(np.searchsorted(cells.right_hz, max(segment.start_hz, reading.reach_hz[0]) + SLIVER_HZ, "right"))
    last = int(np.searchsorted(cells.left_hz, min(segment.stop_hz, reading.reach_hz[1]) - SLIVER_HZ)) - 1
    if first > last:
        return None
    start_hz, stop_hz = max(cells.left_hz[first], segment.start_hz), min(cells.right_hz[last], segment.stop_hz)
    first += first < last and _gives_way(reading, segment, line, first, first + 1)
    last -= first < last and _gives_way(reading, segment, line, last, last - 1)
    part = slice(first, last + 1)
    frequencies_hz = reading.frequencies_hz[part]
    left_hz, right_hz = cells.left_hz[part].copy(), cells.right_hz[part].copy()
    left_hz[0], right_hz[-1] = start_hz, stop_hz

    bounds, limits = bounds_of(reading, segment, part, left_hz, right_hz), segment.level_at(frequencies_hz)
    gives_lower, gives_upper = sides_given(reading, segment)
    upper = bounds.upper if gives_upper else bounds.upper + np.inf
    over = upper - _limits_met(reading, segment, line, bounds, frequencies_hz, left_hz, right_hz)
    np.fmin(np.minimum(over, NO_UPPER_BOUND, out=over), NO_READING, out=over)
    nothing = np.broadcast_to(-np.inf, over.shape)
    comparison = Comparison(
        reading, segment, line, first, frequencies_hz, left_hz, right_hz, bounds, limits, upper, over, nothing
    )
    return (
        replace(comparison, proven_over=_beyond_doubt(comparison, bounds.lower - limits)) if gives_lower else comparison
    )


def _limits_met(
    reading: Reading,
    segment: Segment,
    line: Sequence[Segment],
    bounds: Bounds,
    frequencies_hz: Floats,
    left_hz: Floats,
    right_hz: Floats,
) -> Floats:
    """The smooth part meets the limit at the point's own frequency, and a line the strictest one in its cell."""
    own = segment.level_at(frequencies_hz)
    if segment.start_level == segment.stop_level and not segment.noise_like:
        return own
    strictest = np.minimum(segment.level_at(left_hz), segment.level_at(right_hz))
    if bounds.line_share is None:
        return strictest
    if scales_as_noise(reading, segment):
        own = own.copy()
        for end in (0, -1):
            beside = _holder(line, frequencies_hz[end]) or segment
            own[end] = beside.level_at(frequencies_hz[[end]])[0]
    return own - to_db(1 + bounds.line_share * (to_power(own - strictest) - 1))


def _beyond_doubt(comparison: Comparison, over: Floats) -> Floats:
    """Takes scatter and skirts off the points that are over the limit. Of very many, the highest will do."""
    np.fmax(over, -np.inf, out=over)
    for end in (0, -1):
        if not comparison.segment.holds(comparison.frequencies_hz[[end]])[0]:
            over[end] = -np.inf
    if over.max() > 0:
        cells = peak_indices(over, _MOST_PROOFS)
        cells = cells[over[cells] > 0]
        reading, segment, indices = comparison.reading, comparison.segment, comparison.first + cells
        left = over[cells] - scatter_db(reading, segment, indices, over.size)
        left -= skirt_db(reading, segment, comparison.line, indices)
        over[over > 0] = -np.inf
        over[cells] = np.where(left > 1e-6, left, -np.inf)
    return over


def _gives_way(reading: Reading, segment: Segment, line: Sequence[Segment], outer: int, inner: int) -> bool:
    """A point beyond the end of a noise-like domain reads the channel, so the next one answers for its sliver."""
    if not scales_as_noise(reading, segment) or _holder(line, reading.frequencies_hz[outer]):
        return False
    is_joined = reading.cells.right_hz[min(outer, inner)] == reading.cells.left_hz[max(outer, inner)]
    return bool(is_joined and not np.isnan(reading.levels[[outer, inner]]).any())


def _holder(line: Sequence[Segment], frequency_hz: float) -> Segment | None:
    return next((one for one in line if one.start_hz - SLIVER_HZ < frequency_hz < one.stop_hz + SLIVER_HZ), None)
