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
from bandwarden_emc.emissions.cells import Flags
from bandwarden_emc.emissions.lines import SLIVER_HZ, Segment
from bandwarden_emc.emissions.pieces import NO_UPPER_BOUND, Piece


@dataclass(frozen=True, eq=False)
class Envelope:
    """Ascending intervals. Frequencies that lie in none of them are not covered."""

    segment: Segment
    pieces: Sequence[Piece]
    left_hz: Floats
    right_hz: Floats
    over: Floats
    winners: NDArray[np.intp] | None = None
    """For each interval, the piece that gives its bound. None where the intervals are one piece's cells."""

    def source(self, interval: int) -> tuple[Piece, int]:
        """The piece that gives an interval's bound, and its cell."""
        if self.winners is None:
            return self.pieces[0], interval
        piece = self.pieces[self.winners[interval]]
        return piece, int(np.searchsorted(piece.left_hz, self.left_hz[interval], "right")) - 1

    def uncovered_hz(self) -> tuple[Floats, Floats]:
        starts_hz = np.append(self.segment.start_hz, self.right_hz)
        stops_hz = np.append(self.left_hz, self.segment.stop_hz)
        is_hole = stops_hz - starts_hz > 4 * SLIVER_HZ
        return starts_hz[is_hole], stops_hz[is_hole]


def envelope_of(segment: Segment, pieces: Sequence[Piece]) -> Envelope:
    if not pieces:
        return Envelope(segment, pieces, np.empty(0), np.empty(0), np.empty(0))
    if len(pieces) == 1:
        return Envelope(segment, pieces, pieces[0].left_hz, pieces[0].right_hz, pieces[0].over)
    edges_hz = np.concatenate([edges for piece in pieces for edges in _edges_hz(piece)])
    edges_hz.sort(kind="stable")
    edges_hz = edges_hz[np.append(True, edges_hz[1:] > edges_hz[:-1])]
    pieces = list(pieces)
    over, winners = np.full(edges_hz.size - 1, np.inf), np.zeros(edges_hz.size - 1, dtype=np.intp)
    is_tuned = np.zeros(over.size, dtype=bool)
    for numbers in _by_settings(pieces):
        own, own_winners, own_is_tuned = _tightest(edges_hz, pieces, numbers)
        for number in numbers if _overlap([pieces[number] for number in numbers]) else ():
            pieces.append(seen := pieces[number].as_seen())
            span, offered = _where_seen(edges_hz, seen)
            is_higher = (offered > own[span]) & (offered < NO_UPPER_BOUND)
            own[span][is_higher], own_winners[span][is_higher] = offered[is_higher], len(pieces) - 1
        is_better = np.where(own_is_tuned == is_tuned, own < over, own_is_tuned)
        over[is_better], winners[is_better] = own[is_better], own_winners[is_better]
        is_tuned |= own_is_tuned
    is_kept = (over < np.inf) & (np.diff(edges_hz) > SLIVER_HZ)
    return Envelope(segment, pieces, edges_hz[:-1][is_kept], edges_hz[1:][is_kept], over[is_kept], winners[is_kept])


def _by_settings(pieces: Sequence[Piece]) -> list[list[int]]:
    groups: dict[object, list[int]] = {}
    for number, piece in enumerate(pieces):
        groups.setdefault(None if piece.final else (piece.reading.detector, piece.reading.rbw_hz), []).append(number)
    return list(groups.values())


def _overlap(pieces: Sequence[Piece]) -> bool:
    spans_hz = sorted((piece.left_hz[0], piece.right_hz[-1]) for piece in pieces if not piece.final)
    return any(after[0] < before[1] for before, after in pairwise(spans_hz))


def _tightest(
    edges_hz: Floats, pieces: Sequence[Piece], numbers: Sequence[int]
) -> tuple[Floats, NDArray[np.intp], Flags]:
    """For each interval: the bound, its piece, and whether that piece's filter passed over it.

    The half step beyond a sweep's end closes a seam. It must not deny what the neighbouring sweep saw there.
    """
    over, winners = np.full(edges_hz.size - 1, np.inf), np.zeros(edges_hz.size - 1, dtype=np.intp)

    def offer(number: int, start_hz: float, stop_hz: float, is_taken: Flags | None = None) -> None:
        piece, span = pieces[number], slice(*np.searchsorted(edges_hz, (start_hz, stop_hz)))
        cells = np.searchsorted(piece.left_hz, edges_hz[span], "right") - 1
        offered = np.where(edges_hz[span] < piece.right_hz[cells], piece.over[cells], np.inf)
        is_tighter = offered < over[span] if is_taken is None else (offered < over[span]) & ~is_taken[span]
        np.copyto(over[span], offered, where=is_tighter)
        winners[span][is_tighter] = number

    tuned_hz = {number: _tuned_hz(pieces[number]) for number in numbers}
    for number, span_hz in tuned_hz.items():
        offer(number, *span_hz)
    is_tuned = over < np.inf
    for number, (start_hz, stop_hz) in tuned_hz.items():
        offer(number, pieces[number].left_hz[0], start_hz, is_tuned)
        offer(number, stop_hz, pieces[number].right_hz[-1], is_tuned)
    return over, winners, is_tuned


def _where_seen(edges_hz: Floats, seen: Piece) -> tuple[slice, Floats]:
    """The intervals along a piece, and its value in those that its filter stood on."""
    span, tuned = slice(*np.searchsorted(edges_hz, (seen.left_hz[0], seen.right_hz[-1]))), seen.reading.tuned
    left_hz, right_hz = edges_hz[span], edges_hz[span.start + 1 : span.stop + 1]
    cells = np.searchsorted(seen.left_hz, left_hz, "right") - 1
    is_there = (left_hz < seen.right_hz[cells]) & (left_hz <= tuned.right_hz[seen.first + cells])
    is_there &= right_hz >= tuned.left_hz[seen.first + cells]
    return span, np.where(is_there, seen.over[cells], -np.inf)


def _tuned_hz(piece: Piece) -> Floats:
    """The part of a piece that its analyser's filter passed over."""
    reading = piece.reading
    ends_hz = reading.frequencies_hz[[0, -1]] + np.array([-0.5, 0.5]) * reading.rbw_hz
    return np.asarray(np.clip(ends_hz, piece.left_hz[0], piece.right_hz[-1]))


def _edges_hz(piece: Piece) -> tuple[Floats, ...]:
    is_last_of_run = np.append(piece.right_hz[:-1] != piece.left_hz[1:], True)
    return piece.left_hz, piece.right_hz[is_last_of_run], _tuned_hz(piece)
