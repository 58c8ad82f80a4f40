"""One bearing, with its uncertainty, from the azimuths of a zone's places."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence

import numpy as np

from bandwarden.geography.geodesy import turn_deg

ZONE_SIGMA_DEG = 3.0
"""What all places of a zone share, and no averaging removes: the compass, the declination and the terrain."""
_LEAST_SCATTER_DEG = 2.0
_SIGMA_PER_MEDIAN_DEVIATION = 1.4826
_MAX_PIVOTS = 360


def circular_median_deg(azimuths_deg: Sequence[float]) -> float:
    """The direction with the least sum of arcs to all others; for an even count, midway between the middle two."""
    ordered = np.sort(np.asarray(azimuths_deg) % 360)
    pivots = ordered[:: math.ceil(ordered.size / _MAX_PIVOTS)].tolist()
    pivot_deg = min(pivots, key=lambda pivot: float(np.abs((ordered - pivot + 180) % 360 - 180).sum()))
    # A tiny negative angle modulo 360 is 360 itself, hence the second modulo.
    return float(pivot_deg + statistics.median(turn_deg(pivot_deg, azimuth) for azimuth in azimuths_deg)) % 360 % 360


def bearing_sigma_deg(azimuths_deg: Sequence[float], median_deg: float) -> float:
    """The zone's shared error, with the standard error of a median: σ √(π / 2n)."""
    deviation_deg = statistics.median(abs(turn_deg(median_deg, azimuth)) for azimuth in azimuths_deg)
    scatter_deg = max(_SIGMA_PER_MEDIAN_DEVIATION * deviation_deg, _LEAST_SCATTER_DEG)
    return math.hypot(ZONE_SIGMA_DEG, scatter_deg * math.sqrt(math.pi / (2 * len(azimuths_deg))))
