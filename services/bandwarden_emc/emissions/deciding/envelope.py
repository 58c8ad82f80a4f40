"""The tightest upper bound at each frequency of a segment, from all the readings that cover it.

A repeat with the same detector and RBW does not clear what another saw, since emissions come and go.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bandwarden.models import Floats
from bandwarden_emc.emissions.deciding.comparison import NO_UPPER_BOUND, Comparison
from bandwarden_emc.emissions.limits.lines import SLIVER_HZ, Segment
from bandwarden_emc.emissions.readings.cells import Flags


@dataclass(frozen=True, eq=False)
class Envelope:
    """Ascending intervals. Frequencies that lie in none of them are not covered."""

    segment: Segment
    comparisons: Sequence[Comparison]
    left_hz: Floats
    right_hz: Floats
    over: Floats
    winners: NDArray[np.intp] | None = None
    """For each interval, the comparison that gives its bound. None where the intervals are one comparison's cells."""

    def source(self, interval: int) -> tuple[Comparison, int]:
        """The comparison that gives an interval's bound, and its cell."""
        if self.winners is None:
            return self.comparisons[0], interval
        comparison = self.comparisons[self.winners[interval]]
        return comparison, int(np.searchsorted(comparison.left_hz, self.left_hz[interval], "right")) - 1

    def uncovered_hz(self) -> tuple[Floats, Floats]:
        starts_hz = np.append(self.segment.start_hz, self.right_hz)
        stops_hz = np.append(self.left_hz, self.segment.stop_hz)
        is_hole = stops_hz - starts_hz > 4 * SLIVER_HZ
        return starts_hz[is_hole], stops_hz[is_hole]


def envelope_of(segment: Segment, comparisons: Sequence[Comparison]) -> Envelope:
    if not comparisons:
        return Envelope(segment, comparisons, np.empty(0), np.empty(0), np.empty(0))
    if len(comparisons) == 1:
        return Envelope(segment, comparisons, comparisons[0].left_hz, comparisons[0].right_hz, comparisons[0].over)
    edges_hz = np.concatenate([edges for comparison in comparisons for edges in _edges_hz(comparison)])
    edges_hz.sort(kind="stable")
    edges_hz = edges_hz[np.append(True, edges_hz[1:] > edges_hz[:-1])]
    comparisons = list(comparisons)
    over, winners = np.full(edges_hz.size - 1, np.inf), np.zeros(edges_hz.size - 1, dtype=np.intp)
    is_tuned = np.zeros(over.size, dtype=bool)
    for numbers in _by_settings(comparisons):
        own, own_winners, own_is_tuned = _tightest(edges_hz, comparisons, numbers)
        for number in numbers if _overlap([comparisons[number] for number in numbers]) else ():
            comparisons.append(seen := comparisons[number].as_seen())
            span, offered = _where_seen(edges_hz, seen)
            is_higher = (offered > own[span]) & (offered < NO_UPPER_BOUND)
            own[span][is_higher], own_winners[span][is_higher] = offered[is_higher], len(comparisons) - 1
        is_better = np.where(own_is_tuned == is_tuned, own < over, own_is_tuned)
        over[is_better], winners[is_better] = own[is_better], own_winners[is_better]
        is_tuned |= own_is_tuned
    is_kept = (over < np.inf) & (np.diff(edges_hz) > SLIVER_HZ)
    return Envelope(
        segment, comparisons, edges_hz[:-1][is_kept], edges_hz[1:][is_kept], over[is_kept], winners[is_kept]
    )


def _by_settings(comparisons: Sequence[Comparison]) -> list[list[int]]:
    groups: dict[object, list[int]] = {}
    for number, comparison in enumerate(comparisons):
        groups.setdefault(
            None if comparison.final else (comparison.reading.detector, comparison.reading.rbw_hz), []
        ).append(number)
    return list(groups.values())


def _overlap(comparisons: Sequence[Comparison]) -> bool:
    spans_hz = sorted(
        (comparison.left_hz[0], comparison.right_hz[-1]) for comparison in comparisons if not comparison.final
    )
    return any(after[0] < before[1] for before, after in pairwise(spans_hz))


def _tightest(
    edges_hz: Floats, comparisons: Sequence[Comparison], numbers: Sequence[int]
) -> tuple[Floats, NDArray[np.intp], Flags]:
    """For each interval: the bound, its comparison, and whether that reading's filter passed over it.

    The half step beyond a sweep's end closes a seam. It must not deny what the neighbouring sweep saw there.
    """
    over, winners = np.full(edges_hz.size - 1, np.inf), np.zeros(edges_hz.size - 1, dtype=np.intp)

    def offer(number: int, start_hz: float, stop_hz: float, is_taken: Flags | None = None) -> None:
        comparison, span = comparisons[number], slice(*np.searchsorted(edges_hz, (start_hz, stop_hz)))
        cells = np.searchsorted(comparison.left_hz, edges_hz[span], "right") - 1
        offered = np.where(edges_hz[span] < comparison.right_hz[cells], comparison.over[cells], np.inf)
        is_tighter = offered < over[span] if is_taken is None else (offered < over[span]) & ~is_taken[span]
        np.copyto(over[span], offered, where=is_tighter)
        winners[span][is_tighter] = number

    tuned_hz = {number: _tuned_hz(comparisons[number]) for number in numbers}
    for number, span_hz in tuned_hz.items():
        offer(number, *span_hz)
    is_tuned = over < np.inf
    for number, (start_hz, stop_hz) in tuned_hz.items():
        offer(number, comparisons[number].left_hz[0], start_hz, is_tuned)
        offer(number, stop_hz, comparisons[number].right_hz[-1], is_tuned)
    return over, winners, is_tuned


def _where_seen(edges_hz: Floats, seen: Comparison) -> tuple[slice, Floats]:
    """The intervals along a comparison, and its value in those that its filter stood on."""
    span, tuned = slice(*np.searchsorted(edges_hz, (seen.left_hz[0], seen.right_hz[-1]))), seen.reading.tuned
    left_hz, right_hz = edges_hz[span], edges_hz[span.start + 1 : span.stop + 1]
    cells = np.searchsorted(seen.left_hz, left_hz, "right") - 1
    is_there = (left_hz < seen.right_hz[cells]) & (left_hz <= tuned.right_hz[seen.first + cells])
    is_there &= right_hz >= tuned.left_hz[seen.first + cells]
    return span, np.where(is_there, seen.over[cells], -np.inf)


def _tuned_hz(comparison: Comparison) -> Floats:
    """The part of a comparison that its analyser's filter passed over."""
    reading = comparison.reading
    ends_hz = reading.frequencies_hz[[0, -1]] + np.array([-0.5, 0.5]) * reading.rbw_hz
    return np.asarray(np.clip(ends_hz, comparison.left_hz[0], comparison.right_hz[-1]))


def _edges_hz(comparison: Comparison) -> tuple[Floats, ...]:
    is_last_of_run = np.append(comparison.right_hz[:-1] != comparison.left_hz[1:], True)
    return comparison.left_hz, comparison.right_hz[is_last_of_run], _tuned_hz(comparison)
