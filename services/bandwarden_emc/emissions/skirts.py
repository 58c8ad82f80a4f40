"""A filter wider than the limit's bandwidth also passes what lies beyond a step, where more is allowed."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from bandwarden_emc.emissions.bounds import has_own_bandwidth, scales_as_noise
from bandwarden_emc.emissions.cells import Flags
from bandwarden_emc.emissions.lines import Segment
from bandwarden_emc.emissions.readings import Reading

SKIRT_RBWS = 3
"""Further from a line than this, a filter no longer passes it."""
# A Gaussian filter loses 12 dB one RBW away. This one is wider, as a real one with a shape factor of 5 is.
_LOSS_ONE_RBW_AWAY_DB = 9.0
_SLACK_DB = 3.0


def may_come_from_beyond(reading: Reading, segment: Segment, line: Sequence[Segment], part: slice) -> Flags:
    """The points that an emission on the laxer side of one of the segment's ends would explain."""
    doubted = np.zeros(part.stop - part.start, dtype=bool)
    is_wider = reading.rbw_hz > segment.bandwidth_hz and not has_own_bandwidth(reading, segment)
    if is_wider and not scales_as_noise(reading, segment):
        for edge_hz, inwards in ((segment.start_hz, 1), (segment.stop_hz, -1)):
            other = next((one for one in line if one is not segment and edge_hz in (one.start_hz, one.stop_hz)), None)
            allowed = _most_that_may_comply(reading, other, edge_hz) if other else math.inf
            if allowed > _most_that_may_comply(reading, segment, edge_hz):
                doubted |= _on_skirt(reading, part, edge_hz, inwards, allowed)
    return doubted


def _most_that_may_comply(reading: Reading, segment: Segment, edge_hz: float) -> float:
    """The highest reading that proves no failure at this end of a segment."""
    limit = float(segment.level_at(np.array([edge_hz]))[0])
    if segment.as_read or reading.rbw_hz <= segment.bandwidth_hz or has_own_bandwidth(reading, segment):
        return limit
    if segment.detector in ("peak", "quasi-peak"):
        return limit + 20 * math.log10(reading.rbw_hz / segment.bandwidth_hz)
    return limit + max(10 * math.log10(reading.nbw_hz / segment.bandwidth_hz), 0.0)


def _on_skirt(reading: Reading, part: slice, edge_hz: float, inwards: int, allowed: float) -> Flags:
    """Distances count from the edge inwards. Where the trace does not look beyond, the limit there stands in."""
    levels, near_ends_hz = reading.levels, reading.bins.left_hz if inwards > 0 else reading.bins.right_hz
    distances_hz, centres_hz = inwards * (near_ends_hz - edge_hz), inwards * (reading.frequencies_hz - edge_hz)
    far_ends_hz = distances_hz + (reading.bins.right_hz - reading.bins.left_hz)
    looks_beyond = (distances_hz < 0) & (far_ends_hz > -SKIRT_RBWS * reading.rbw_hz) & ~np.isnan(levels)
    source = levels[looks_beyond].max() if looks_beyond.any() else allowed if allowed < math.inf else -math.inf
    loss_db = _LOSS_ONE_RBW_AWAY_DB * (np.maximum(distances_hz[part], 0) / reading.rbw_hz) ** 2
    # A level that is too high for both sides fails wherever it is, unless a point beyond already shows that.
    shown_beyond = levels[looks_beyond & (centres_hz < 0) & (far_ends_hz <= 0)].max(initial=-math.inf)
    fails_anyway = (levels[part] > allowed) & (levels[part] > shown_beyond)
    return np.asarray((levels[part] <= source - loss_db + _SLACK_DB) & ~fails_anyway)
