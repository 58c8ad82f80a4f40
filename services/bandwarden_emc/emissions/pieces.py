"""A reading's bounds set against one segment of a limit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bandwarden.models import Floats
from bandwarden_emc.emissions.bounds import bounds_of, scales_as_noise
from bandwarden_emc.emissions.lines import Segment
from bandwarden_emc.emissions.readings import Reading
from bandwarden_emc.emissions.skirts import may_come_from_beyond

SLIVER_HZ = 0.01
"""Narrower intervals come from rounding."""
NO_UPPER_BOUND = 1e6
NO_READING = 2e6
"""Stand in `Piece.over`, so that any bound is tighter, and a reading with none still explains more than a gap."""


@dataclass(frozen=True, eq=False)
class Piece:
    """The points of a reading, from index `first` on, whose cells reach into a segment. Cells are cut to it."""

    reading: Reading
    segment: Segment
    first: int
    frequencies_hz: Floats
    left_hz: Floats
    right_hz: Floats
    lower: Floats
    upper: Floats
    over: Floats
    """Upper bound − the strictest limit that the emission may be under."""
    proven_over: Floats
    """Lower bound − the laxest such limit, or −inf."""
    final: Reading | None = None
    """The reading whose bound stands in for these points' own."""

    @property
    def part(self) -> slice:
        return slice(self.first, self.first + self.over.size)


def pieces_of(reading: Reading, line: Sequence[Segment]) -> list[Piece]:
    start_hz, stop_hz = reading.cells.left_hz[0], reading.cells.right_hz[-1]
    near = (segment for segment in line if segment.start_hz < stop_hz and segment.stop_hz > start_hz)
    pieces = [piece for segment in near if (piece := _piece(reading, segment, line))]
    _doubt_straddling_bins(pieces)
    for piece in (piece for piece in pieces if piece.proven_over.max() > 0):
        piece.proven_over[may_come_from_beyond(reading, piece.segment, line, piece.part)] = -np.inf
    return pieces


def _piece(reading: Reading, segment: Segment, line: Sequence[Segment]) -> Piece | None:
    cells = reading.cells
    first = int(np.searchsorted(cells.right_hz, max(segment.start_hz, reading.reach_hz[0]) + SLIVER_HZ, "right"))
    last = int(np.searchsorted(cells.left_hz, min(segment.stop_hz, reading.reach_hz[1]) - SLIVER_HZ)) - 1
    if first > last:
        return None
    start_hz, stop_hz = max(cells.left_hz[first], segment.start_hz), min(cells.right_hz[last], segment.stop_hz)
    first += first < last and _gives_way(reading, segment, line, first, first + 1)
    last -= first < last and _gives_way(reading, segment, line, last, last - 1)
    part = slice(first, last + 1)
    frequencies_hz, left_hz, right_hz = (
        reading.frequencies_hz[part],
        cells.left_hz[part].copy(),
        cells.right_hz[part].copy(),
    )
    left_hz[0], right_hz[-1] = start_hz, stop_hz
    lower, upper = bounds_of(reading, segment, part)
    strictest = laxest = segment.level_at(frequencies_hz)
    if segment.start_level != segment.stop_level and _is_anywhere_in_bin(reading, segment, part):
        at_edges = segment.level_at(left_hz), segment.level_at(right_hz)
        strictest = np.where(cells.is_wide[part], np.minimum(*at_edges), strictest)
        laxest = np.where(cells.is_wide[part], np.maximum(*at_edges), laxest)
    over, proven_over = upper - strictest, lower - laxest
    np.fmin(np.minimum(over, NO_UPPER_BOUND, out=over), NO_READING, out=over)
    np.fmax(proven_over, -np.inf, out=proven_over)
    for end in (0, over.size - 1):
        is_anywhere = _is_anywhere_in_bin(reading, segment, slice(first + end, first + end + 1))
        if not is_anywhere and not _holds(segment, frequencies_hz[end]):
            proven_over[end] = -np.inf
    return Piece(reading, segment, first, frequencies_hz, left_hz, right_hz, lower, upper, over, proven_over)


def _is_anywhere_in_bin(reading: Reading, segment: Segment, part: slice) -> bool:
    return bool(reading.cells.is_wide[part].any()) and not scales_as_noise(reading, segment)


def _holds(segment: Segment, frequency_hz: float) -> bool:
    from_hz = segment.start_hz + (SLIVER_HZ if segment.open_start else -SLIVER_HZ)
    return from_hz < frequency_hz < segment.stop_hz + (-SLIVER_HZ if segment.open_stop else SLIVER_HZ)


def _gives_way(reading: Reading, segment: Segment, line: Sequence[Segment], outer: int, inner: int) -> bool:
    """Whether a point outside the segment leaves its sliver to the next one inside.

    At a step in the limit, only if that one's RBW reaches the edge. Elsewhere each point meets its own limit.
    """
    if _holds(segment, reading.frequencies_hz[outer]) or np.isnan(reading.levels[inner]):
        return False
    if _is_anywhere_in_bin(reading, segment, slice(outer, outer + 1)):
        return False
    edge_hz = segment.start_hz if outer < inner else segment.stop_hz
    if abs(reading.frequencies_hz[inner] - edge_hz) <= reading.rbw_hz / 2 + SLIVER_HZ:
        return True
    is_joined = reading.cells.right_hz[min(outer, inner)] == reading.cells.left_hz[max(outer, inner)]
    return bool(is_joined and not np.isnan(reading.levels[outer]) and not _is_step(segment, line, edge_hz))


def _is_step(segment: Segment, line: Sequence[Segment], edge_hz: float) -> bool:
    """The end of a range is one too, unless the spectrum there is noise-like."""
    other = next((one for one in line if one is not segment and edge_hz in (one.start_hz, one.stop_hz)), None)
    if other is None:
        return not segment.noise_like
    own, others = (one.start_level if one.start_hz == edge_hz else one.stop_level for one in (segment, other))
    return abs(own - others) > 1e-9 or other.bandwidth_hz != segment.bandwidth_hz


def _doubt_straddling_bins(pieces: Sequence[Piece]) -> None:
    """A wide bin proves a failure only if its emission fails wherever in the bin it is."""
    parts_of_bin: dict[int, list[tuple[Piece, int]]] = {}
    for piece in pieces:
        for end in {0, piece.over.size - 1}:
            index = piece.first + end
            if _is_anywhere_in_bin(piece.reading, piece.segment, slice(index, index + 1)):
                parts_of_bin.setdefault(index, []).append((piece, end))
    for index, parts in parts_of_bin.items():
        bins = parts[0][0].reading.bins
        judged_hz = sum(piece.right_hz[end] - piece.left_hz[end] for piece, end in parts)
        is_all_judged = judged_hz >= bins.right_hz[index] - bins.left_hz[index] - 4 * SLIVER_HZ
        weakest = min(parts, key=lambda part: part[0].proven_over[part[1]]) if is_all_judged else None
        for piece, end in parts:
            if (piece, end) != weakest:
                piece.proven_over[end] = -np.inf
