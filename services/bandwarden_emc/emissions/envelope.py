"""The tightest upper bound at each frequency of a segment, from all the readings that cover it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bandwarden.models import Floats
from bandwarden_emc.emissions.cells import Flags
from bandwarden_emc.emissions.lines import Segment
from bandwarden_emc.emissions.pieces import NO_UPPER_BOUND, SLIVER_HZ, Piece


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
    over, winners = np.full(edges_hz.size - 1, np.inf), np.zeros(edges_hz.size - 1, dtype=np.intp)

    def offer(number: int, start_hz: float, stop_hz: float, is_free: Flags | None = None) -> None:
        piece, span = pieces[number], slice(*np.searchsorted(edges_hz, (start_hz, stop_hz)))
        cells = np.searchsorted(piece.left_hz, edges_hz[span], "right") - 1
        offered = piece.over[cells]
        is_tighter = (offered < over[span]) & (edges_hz[span] < piece.right_hz[cells])
        if is_free is not None:
            is_tighter &= is_free[span]
        np.copyto(over[span], offered, where=is_tighter)
        winners[span][is_tighter] = number

    tuned_hz = [_tuned_hz(piece) for piece in pieces]
    for number, span_hz in enumerate(tuned_hz):
        offer(number, *span_hz)
    # The half step beyond a sweep's end closes a seam. It must not deny what the neighbouring sweep saw there.
    is_unbounded = over >= NO_UPPER_BOUND
    for number, (start_hz, stop_hz) in enumerate(tuned_hz):
        offer(number, pieces[number].left_hz[0], start_hz, is_unbounded)
        offer(number, stop_hz, pieces[number].right_hz[-1], is_unbounded)
    is_kept = (over < np.inf) & (np.diff(edges_hz) > SLIVER_HZ)
    return Envelope(segment, pieces, edges_hz[:-1][is_kept], edges_hz[1:][is_kept], over[is_kept], winners[is_kept])


def _tuned_hz(piece: Piece) -> Floats:
    """The part of a piece that its analyser's filter passed over."""
    reading = piece.reading
    ends_hz = reading.frequencies_hz[[0, -1]] + np.array([-0.5, 0.5]) * reading.rbw_hz
    return np.asarray(np.clip(ends_hz, piece.left_hz[0], piece.right_hz[-1]))


def _edges_hz(piece: Piece) -> tuple[Floats, ...]:
    is_last_of_run = np.append(piece.right_hz[:-1] != piece.left_hz[1:], True)
    return piece.left_hz, piece.right_hz[is_last_of_run], _tuned_hz(piece)
