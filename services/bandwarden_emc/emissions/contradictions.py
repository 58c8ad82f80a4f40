"""Readings that cannot all be true of one steady emission."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from bandwarden.messages import Catalogue
from bandwarden.models import Floats
from bandwarden.units import format_frequency
from bandwarden_emc.emissions.envelope import Envelope
from bandwarden_emc.emissions.lines import Limits
from bandwarden_emc.emissions.pieces import NO_UPPER_BOUND, SLIVER_HZ, Piece
from bandwarden_emc.emissions.selection import SAME_BANDWIDTH
from bandwarden_emc.emissions.skirts import SKIRT_RBWS

say = Catalogue("emc")
# Two sweeps of noise always differ a little. Far under the limit only a large difference is worth a note.
_CONTRADICTION_DB = 0.5
_FAR_CONTRADICTION_DB = 6.0
_FAR_UNDER_DB = 20.0
# Filters of two widths differ this much more, by their noise bandwidths and by where their points fall on a line.
_UNLIKE_FILTERS_DB = 1.0
_ONE_RBW_AWAY_DB = 12.0
_MOST_CELLS_TRIED = 300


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
        size_db, found = _CONTRADICTION_DB, None
        suspects = np.flatnonzero(clash_db > size_db)
        for cell in suspects[np.argsort(-clash_db[suspects], kind="stable")[:_MOST_CELLS_TRIED]].tolist():
            if clash_db[cell] <= size_db:
                break
            first, stop = ends[2 * cell], max(ends[2 * cell + 1], ends[2 * cell] + 1)
            other, other_cell = envelope.source(int(first + over[first:stop].argmax()))
            if (left_db := min(float(clash_db[cell]), _beyond_filters_db(piece, cell, other))) > size_db:
                size_db, found = left_db, (cell, other, other_cell)
        if found is None:
            continue
        cell, other, other_cell = found
        high, low = piece.reading, other.final or other.reading
        facts = {"frequency": format_frequency(piece.frequencies_hz[cell]), "high": high.number, "low": low.number}
        if has_lower:
            lower, upper = piece.lower[cell] - zero, other.upper[other_cell] - zero
            yield size_db, say("contradiction", lower=lower, upper=upper, unit=limits.shown_unit, **facts)
        elif (high.detector, high.rbw_hz) == (low.detector, low.rbw_hz):
            yield size_db, say("repeats_differ", difference_db=size_db, **facts)


def _beyond_filters_db(piece: Piece, cell: int, other: Piece) -> float:
    """How much of a clash is left when two RBWs have explained what they can: skirts, and levels that scale."""
    segment, high_hz, low_hz = piece.segment, piece.reading.rbw_hz, (other.final or other.reading).rbw_hz
    if math.isclose(high_hz, low_hz, rel_tol=SAME_BANDWIDTH):
        return math.inf
    reach_hz = SKIRT_RBWS * high_hz + segment.bandwidth_hz / 2
    start_hz, stop_hz = piece.left_hz[cell] - reach_hz, piece.right_hz[cell] + reach_hz
    near = slice(int(other.right_hz.searchsorted(start_hz)), int(other.left_hz.searchsorted(stop_hz)))
    allowed_db = _UNLIKE_FILTERS_DB
    if (other.right_hz[near] - other.left_hz[near]).sum() < stop_hz - start_hz - 4 * SLIVER_HZ:
        # The emission may lie where the other did not look. A wider filter would still have passed some of it.
        allowed_db += _ONE_RBW_AWAY_DB if low_hz > high_hz else math.inf
    if segment.as_read and high_hz > low_hz:
        allowed_db += 20 * math.log10(high_hz / low_hz)
    elif segment.noise_like and high_hz < low_hz:
        allowed_db += 10 * math.log10(low_hz / high_hz)
    left_db = float(piece.lower[cell] - other.upper[near].max(initial=-np.inf)) - allowed_db
    return -math.inf if math.isnan(left_db) else left_db


def _claimed(piece: Piece, has_lower: bool) -> Floats:
    """A prescan has no lower bound, but a repeat of it should still see what it saw over the limit."""
    if has_lower:
        return piece.proven_over
    return np.where((piece.over > 0) & (piece.over < NO_UPPER_BOUND), piece.over, -np.inf)
