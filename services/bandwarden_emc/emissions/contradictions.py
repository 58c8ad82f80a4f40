"""Readings that cannot all be true of one steady emission."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bandwarden.messages import Catalogue
from bandwarden.units import format_frequency
from bandwarden_emc.emissions.envelope import Envelope
from bandwarden_emc.emissions.lines import SLIVER_HZ, Limits
from bandwarden_emc.emissions.pieces import Piece

say = Catalogue("emc")
# Two sweeps of noise always differ a little. Far under the limit only a large difference is worth a note.
_CONTRADICTION_DB = 1.0
_FAR_CONTRADICTION_DB = 6.0
_FAR_UNDER_DB = 20.0
_SKIRT_RBWS = 3


def contradictions(envelope: Envelope, limits: Limits) -> Iterator[tuple[float, str]]:
    """Each reading's worst disagreement with the others, in dB and in words."""
    if envelope.winners is None or not envelope.over.size:
        return
    yield from _repeats_that_differ(envelope)
    over, zero = np.append(envelope.over, np.inf), limits.zero_dbm or 0.0
    for piece in envelope.pieces:
        if piece.is_seen or piece.proven_over.max() == -np.inf:
            continue
        segment = envelope.segment
        reach_hz = _SKIRT_RBWS * max(piece.reading.rbw_hz, segment.bandwidth_hz)
        firsts, stops = _intervals_near(envelope, piece, reach_hz)
        # The emission may be anywhere under the filter, so the others must deny it all across.
        denied = np.maximum.reduceat(over, np.column_stack([firsts, stops]).ravel())[::2]
        clash_db = piece.proven_over - denied
        clash_db[(clash_db < _FAR_CONTRADICTION_DB) & (piece.proven_over < -_FAR_UNDER_DB)] = -np.inf
        sees_beyond = (piece.left_hz - reach_hz < segment.start_hz) | (piece.right_hz + reach_hz > segment.stop_hz)
        clash_db[sees_beyond] = -np.inf
        cell = int(clash_db.argmax())
        if clash_db[cell] <= _CONTRADICTION_DB:
            continue
        other, other_cell = envelope.source(int(firsts[cell] + over[firsts[cell] : stops[cell]].argmax()))
        high, low = piece.reading, other.final or other.reading
        if not segment.as_read or math.isclose(high.rbw_hz, low.rbw_hz):
            levels = {"lower": piece.lower[cell] - zero, "upper": other.upper[other_cell] - zero}
            facts = {"frequency": format_frequency(piece.frequencies_hz[cell]), "high": high.number, "low": low.number}
            yield float(clash_db[cell]), say("contradiction", unit=limits.shown_unit, **levels, **facts)


def _intervals_near(envelope: Envelope, piece: Piece, reach_hz: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    firsts = np.searchsorted(envelope.right_hz, piece.left_hz - reach_hz + SLIVER_HZ)
    return firsts, np.maximum(np.searchsorted(envelope.left_hz, piece.right_hz + reach_hz - SLIVER_HZ), firsts + 1)


def _repeats_that_differ(envelope: Envelope) -> Iterator[tuple[float, str]]:
    """Where a repeat missed an emission that is near the limit or over it."""
    for number, piece in enumerate(envelope.pieces):
        if piece.is_seen and (intervals := np.flatnonzero(envelope.winners == number)).size:
            _, cell = envelope.source(int(intervals[envelope.over[intervals].argmax()]))
            here_hz = piece.left_hz[cell], piece.right_hz[cell]
            repeats = [one for one in envelope.pieces if not one.is_seen and _is_repeat(one, piece)]
            highest = min((_highest_between(one, *here_hz) for one in repeats), default=math.inf)
            size_db = float(piece.over[cell]) - highest
            if piece.over[cell] > -_FAR_UNDER_DB and size_db > _FAR_CONTRADICTION_DB:
                frequency = format_frequency(piece.frequencies_hz[cell])
                yield size_db, say("repeat_missed", frequency=frequency, high=piece.reading.number, size_db=size_db)


def _is_repeat(one: Piece, other: Piece) -> bool:
    own, others = one.reading, other.reading
    return own is not others and (own.detector, own.rbw_hz) == (others.detector, others.rbw_hz) and not one.final


def _highest_between(piece: Piece, start_hz: float, stop_hz: float) -> float:
    """Infinite unless the piece covers all of it."""
    if piece.left_hz[0] > start_hz + SLIVER_HZ or piece.right_hz[-1] < stop_hz - SLIVER_HZ:
        return math.inf
    over = piece.over[np.searchsorted(piece.right_hz, start_hz) : np.searchsorted(piece.left_hz, stop_hz, "right")]
    return float(over.max()) if over.size else math.inf
