"""Readings that cannot all be true of one steady emission."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bandwarden.models import Floats
from bandwarden.sentences.messages import Catalogue
from bandwarden.units import format_frequency
from bandwarden_emc.emissions.bounds.scatter import scatter_db
from bandwarden_emc.emissions.deciding.comparison import Comparison
from bandwarden_emc.emissions.deciding.envelope import Envelope
from bandwarden_emc.emissions.limits.lines import SLIVER_HZ, Limits

say = Catalogue("emc")
# Two sweeps of noise always differ a little. Far under the limit only a large difference is worth a note.
_CONTRADICTION_DB = 1.0
_FAR_CONTRADICTION_DB = 6.0
_FAR_UNDER_DB = 20.0
_SKIRT_RBWS = 3
_MOST_CLASHES = 200


def contradictions(envelope: Envelope, limits: Limits) -> Iterator[tuple[float, str]]:
    """Each reading's worst disagreement with the others, in dB and in words."""
    if envelope.winners is None or not envelope.over.size:
        return
    yield from _repeats_that_differ(envelope)
    over, zero = np.append(envelope.over, np.inf), limits.zero_dbm or 0.0
    for comparison in envelope.comparisons:
        if comparison.is_seen or comparison.proven_over.max() == -np.inf:
            continue
        segment = envelope.segment
        reach_hz = _SKIRT_RBWS * max(comparison.reading.rbw_hz, segment.bandwidth_hz)
        firsts, stops = _intervals_near(envelope, comparison, reach_hz)
        # The emission may be anywhere under the filter, so the others must deny it all across.
        denied = np.maximum.reduceat(over, np.column_stack([firsts, stops]).ravel())[::2]
        clash_db = comparison.proven_over - denied
        clash_db[(clash_db < _FAR_CONTRADICTION_DB) & (comparison.proven_over < -_FAR_UNDER_DB)] = -np.inf
        sees_beyond = (comparison.left_hz - reach_hz < segment.start_hz) | (
            comparison.right_hz + reach_hz > segment.stop_hz
        )
        clash_db[sees_beyond] = -np.inf
        if (cell := _worst_beyond_scatter(comparison, clash_db)) is None:
            continue
        other, other_cell = envelope.source(int(firsts[cell] + over[firsts[cell] : stops[cell]].argmax()))
        high, low = comparison.reading, other.final or other.reading
        if not segment.as_read or math.isclose(high.rbw_hz, low.rbw_hz):
            levels = {"lower": comparison.lower[cell] - zero, "upper": other.upper[other_cell] - zero}
            facts = {
                "frequency": format_frequency(comparison.frequencies_hz[cell]),
                "high": high.number,
                "low": low.number,
            }
            yield float(clash_db[cell]), say("contradiction", unit=limits.shown_unit, **levels, **facts)


def _worst_beyond_scatter(comparison: Comparison, clash_db: Floats) -> int | None:
    """The highest of many points of noise contradicts nothing. Those over the limit have lost their scatter already."""
    cells = np.flatnonzero(clash_db > _CONTRADICTION_DB)
    if not cells.size:
        return None
    cells = cells[np.argsort(-clash_db[cells], kind="stable")[:_MOST_CLASHES]]
    scatter = scatter_db(comparison.reading, comparison.segment, comparison.first + cells, clash_db.size)
    left_db = clash_db[cells] - scatter * (comparison.proven_over[cells] <= 0)
    return int(cells[left_db.argmax()]) if left_db.max() > _CONTRADICTION_DB else None


def _intervals_near(
    envelope: Envelope, comparison: Comparison, reach_hz: float
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    firsts = np.searchsorted(envelope.right_hz, comparison.left_hz - reach_hz + SLIVER_HZ)
    return firsts, np.maximum(np.searchsorted(envelope.left_hz, comparison.right_hz + reach_hz - SLIVER_HZ), firsts + 1)


def _repeats_that_differ(envelope: Envelope) -> Iterator[tuple[float, str]]:
    """Where a repeat missed an emission that is near the limit or over it."""
    for number, comparison in enumerate(envelope.comparisons):
        if comparison.is_seen and (intervals := np.flatnonzero(envelope.winners == number)).size:
            _, cell = envelope.source(int(intervals[envelope.over[intervals].argmax()]))
            here_hz = comparison.left_hz[cell], comparison.right_hz[cell]
            repeats = [one for one in envelope.comparisons if not one.is_seen and _is_repeat(one, comparison)]
            highest = min((_highest_between(one, *here_hz) for one in repeats), default=math.inf)
            size_db = float(comparison.over[cell]) - highest
            if comparison.over[cell] > -_FAR_UNDER_DB and size_db > _FAR_CONTRADICTION_DB:
                frequency = format_frequency(comparison.frequencies_hz[cell])
                yield (
                    size_db,
                    say("repeat_missed", frequency=frequency, high=comparison.reading.number, size_db=size_db),
                )


def _is_repeat(one: Comparison, other: Comparison) -> bool:
    own, others = one.reading, other.reading
    return own is not others and (own.detector, own.rbw_hz) == (others.detector, others.rbw_hz) and not one.final


def _highest_between(comparison: Comparison, start_hz: float, stop_hz: float) -> float:
    """Infinite unless the comparison covers all of it."""
    if comparison.left_hz[0] > start_hz + SLIVER_HZ or comparison.right_hz[-1] < stop_hz - SLIVER_HZ:
        return math.inf
    over = comparison.over[
        np.searchsorted(comparison.right_hz, start_hz) : np.searchsorted(comparison.left_hz, stop_hz, "right")
    ]
    return float(over.max()) if over.size else math.inf
