"""A filter also passes what lies beside it, where the limit may allow more or may not apply."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bandwarden.models import Floats
from bandwarden.radio.spectrum import to_db, to_power
from bandwarden_emc.emissions.bounds.filter_model import five_pole_skirt
from bandwarden_emc.emissions.bounds.level_bounds import gains_of, is_summed, scales_as_noise
from bandwarden_emc.emissions.limits.lines import SLIVER_HZ, Segment
from bandwarden_emc.emissions.readings.corrected import Reading

# At the last, a five-pole filter has fallen by 119 dB.
_DISTANCES_RBWS = np.concatenate([np.arange(0, 4, 0.25), np.arange(4, 20.1, 0.5)])
# A line between points reads low, so a neighbour that reads this much less may still be the stronger.
_SLACK_DB = {True: 3.0, False: 1.0}


def skirt_db(reading: Reading, segment: Segment, line: Sequence[Segment], indices: NDArray[np.intp]) -> Floats:
    """How far over the limit these points could read, through the skirt, from a spectrum that complies."""
    frequencies_hz, levels = reading.frequencies_hz[indices, None], reading.levels[indices, None]
    distances_hz = _DISTANCES_RBWS * reading.rbw_hz
    beyond_hz = segment.bandwidth_hz / 2 if is_summed(reading, segment) else 0.0
    left_hz, right_hz = reading.tuned.left_hz[indices, None], reading.tuned.right_hz[indices, None]
    just_beyond_hz = np.array([segment.start_hz, segment.stop_hz]) + np.array([-2, 2]) * SLIVER_HZ
    sides = [
        np.hstack([left_hz - beyond_hz - distances_hz, np.minimum(just_beyond_hz[0], left_hz), left_hz]),
        np.hstack([right_hz + beyond_hz + distances_hz, np.maximum(just_beyond_hz[1], right_hz), right_hz]),
    ]
    places_hz, is_own_end = np.hstack(sides), np.tile(np.arange(sides[0].shape[1]) == sides[0].shape[1] - 1, 2)
    away_hz = np.maximum(np.maximum(left_hz - places_hz, places_hz - right_hz) - beyond_hz, 0.0)
    passed = np.where(away_hz <= distances_hz[-1], five_pole_skirt(away_hz / reading.rbw_hz), 0.0)

    gain_db = gains_of(reading, segment).least_db
    allowed = segment.level_at(frequencies_hz) - gain_db
    if scales_as_noise(reading, segment) and reading.detector == "rms" and gain_db == 0:
        # A bin holds the mean of noise across it, so the limit's slope within the bin explains nothing.
        allowed = segment.level_at(np.clip(places_hz, left_hz, right_hz))
    allowed_there = _highest_complying(reading, line, places_hz)
    read_there = _levels_at(reading, places_hz) + _SLACK_DB[bool(reading.cells.is_wide[indices].any())]
    read_there[:, is_own_end] = levels
    # Where the trace does not look, the limit stands in. A weaker neighbour is this point's own skirt.
    sources = np.where(read_there < levels, -np.inf, np.fmin(read_there, allowed_there))
    sources[sources == np.inf] = -np.inf
    if gain_db == 0:
        # What lies within the limit's own bandwidth of a limited frequency belongs to the limited quantity.
        is_inside = np.abs(places_hz - frequencies_hz) <= segment.bandwidth_hz / 2
        sources[is_inside & ~reading.cells.is_wide[indices, None]] = -np.inf
    return to_db(1 + ((to_power(sources - allowed) - 1).clip(0) * passed).max(axis=1))


def _highest_complying(reading: Reading, line: Sequence[Segment], places_hz: Floats) -> Floats:
    """The highest reading at each place that proves no failure there."""
    allowed, start_hz, stop_hz = np.full(places_hz.shape, np.inf), places_hz.min(), places_hz.max()
    for segment in (one for one in line if one.start_hz <= stop_hz and one.stop_hz >= start_hz):
        is_held = segment.holds(places_hz)
        here = segment.level_at(places_hz[is_held]) - gains_of(reading, segment).least_db
        allowed[is_held] = np.minimum(allowed[is_held], here)
    return allowed


def _levels_at(reading: Reading, places_hz: Floats) -> Floats:
    cells = reading.cells
    indices = np.searchsorted(cells.right_hz, places_hz).clip(max=cells.right_hz.size - 1)
    is_covered = (cells.left_hz[indices] <= places_hz) & (places_hz <= cells.right_hz[indices])
    return np.where(is_covered, reading.levels[indices], np.nan)
