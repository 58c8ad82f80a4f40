"""A short dwell scatters, and the highest of many noisy points must not count as a failure."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from bandwarden.models import Floats
from bandwarden.radio.spectrum import to_power
from bandwarden_emc.emissions.bounds.level_bounds import is_summed
from bandwarden_emc.emissions.limits.lines import Segment
from bandwarden_emc.emissions.readings.corrected import Reading

_NEIGHBOURS = 61
_FEWEST_POINTS = 12
# The median size of a third difference of independent normal values, in their σ.
_MEDIAN_THIRD_DIFFERENCE = 0.6745 * math.sqrt(20)
_ONE_SAMPLE_DB = 5.6
# Files round their levels to 0.01 dB.
_ROUNDING_DB = 0.01


def scatter_db(reading: Reading, segment: Segment, indices: NDArray[np.intp], count: int) -> Floats:
    """σ · √(2 ln N) at some points, of N that meet the limit. σ comes from the neighbours of each.

    Third differences are blind to slopes and to the parabola that a line draws. A point that stands above its
    neighbours holds less noise, and scatters that much less.
    """
    levels, size = reading.levels, min(_NEIGHBOURS, reading.levels.size)
    if size < _FEWEST_POINTS or segment.as_read or reading.step_hz(slice(0, levels.size)) == math.inf:
        return np.zeros(indices.size)
    around = levels[np.clip(indices - size // 2, 0, levels.size - size)[:, None] + np.arange(size)]
    around = np.where(np.isnan(around), np.fmin.reduce(around, axis=1, keepdims=True), around)
    sigma_db = np.median(np.abs(np.diff(around, 3)), axis=1) / _MEDIAN_THIRD_DIFFERENCE
    sigma_db = np.where(sigma_db > _ROUNDING_DB, np.minimum(sigma_db, _ONE_SAMPLE_DB), 0.0)
    noise_share = to_power(np.minimum(np.median(around, axis=1) - levels[indices], 0.0))
    if is_summed(reading, segment):
        sigma_db /= math.sqrt(max(segment.bandwidth_hz / reading.step_hz(slice(0, levels.size)), 1.0))
    return np.asarray(sigma_db * np.sqrt(noise_share * (2 - noise_share) * 2 * math.log(max(count, 2))))
