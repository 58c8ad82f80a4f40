"""Readings that cannot all be true of one steady emission."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bandwarden.messages import Catalogue
from bandwarden.models import Floats
from bandwarden.units import format_frequency
from bandwarden_emc.emissions.envelope import Envelope
from bandwarden_emc.emissions.lines import Limits
from bandwarden_emc.emissions.pieces import NO_UPPER_BOUND, SLIVER_HZ, Piece

say = Catalogue("emc")
# Two sweeps of noise always differ a little. Far under the limit only a large difference is worth a note.
_CONTRADICTION_DB = 0.5
_FAR_CONTRADICTION_DB = 6.0
_FAR_UNDER_DB = 20.0


def contradictions(envelope: Envelope, limits: Limits) -> Iterator[tuple[float, str]]:
    """Each reading's worst disagreement with the others, in dB and in words."""
    if envelope.winners is None or not envelope.over.size:
        return
    over, zero = np.append(envelope.over, np.inf), limits.zero_dbm or 0.0
    for piece in (piece for piece in envelope.pieces if piece.final is None):
        has_lower = bool(piece.proven_over.max() > -np.inf)
        claimed = _claimed(piece, has_lower)
        if claimed.max() == -np.inf:
            continue
        # The emission may be anywhere in a cell, so the others must deny it all across the cell.
        ends = np.searchsorted(envelope.left_hz, np.column_stack([piece.left_hz, piece.right_hz]).ravel() - SLIVER_HZ)
        clash_db = claimed - np.maximum.reduceat(over[ends[0] : ends[-1] + 1], ends - ends[0])[::2]
        clash_db[(clash_db < _FAR_CONTRADICTION_DB) & ((claimed < -_FAR_UNDER_DB) | (not has_lower))] = -np.inf
        cell = int(clash_db.argmax())
        if clash_db[cell] <= _CONTRADICTION_DB:
            continue
        first, stop = ends[2 * cell], max(ends[2 * cell + 1], ends[2 * cell] + 1)
        other, other_cell = envelope.source(int(first + over[first:stop].argmax()))
        high, low, size_db = piece.reading, other.final or other.reading, float(clash_db[cell])
        facts = {"frequency": format_frequency(piece.frequencies_hz[cell]), "high": high.number, "low": low.number}
        if has_lower:
            lower, upper = piece.lower[cell] - zero, other.upper[other_cell] - zero
            yield size_db, say("contradiction", lower=lower, upper=upper, unit=limits.shown_unit, **facts)
        elif (high.detector, high.rbw_hz) == (low.detector, low.rbw_hz):
            yield size_db, say("repeats_differ", difference_db=size_db, **facts)


def _claimed(piece: Piece, has_lower: bool) -> Floats:
    """A prescan has no lower bound, but a repeat of it should still see what it saw over the limit."""
    if has_lower:
        return piece.proven_over
    return np.where((piece.over > 0) & (piece.over < NO_UPPER_BOUND), piece.over, -np.inf)
