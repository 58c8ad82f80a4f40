"""Points and directions as unit vectors. Good to about 0.2°: enough to sort bearings, and to start an exact fit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.cases import Bearing

EARTH_RADIUS_M = 6_371_000.0
Vectors = NDArray[np.float64]


class Rays(NamedTuple):
    """One row for each bearing: where it starts, the way it points, and the way to its right."""

    origins: Vectors
    ahead: Vectors
    right: Vectors


def unit_vectors(latitudes_deg: Sequence[float], longitudes_deg: Sequence[float]) -> Vectors:
    latitudes, longitudes = np.radians(latitudes_deg), np.radians(longitudes_deg)
    return np.column_stack(
        [np.cos(latitudes) * np.cos(longitudes), np.cos(latitudes) * np.sin(longitudes), np.sin(latitudes)]
    )


def coordinates_deg(vector: Vectors) -> tuple[float, float]:
    x, y, z = vector.tolist()
    return math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))


def distances_m(points: Vectors, point: Vectors) -> Vectors:
    return np.asarray(EARTH_RADIUS_M * np.arccos(np.clip(points @ point, -1, 1)))


def rays_of(bearings: Sequence[Bearing]) -> Rays:
    longitudes_deg = [bearing.longitude_deg for bearing in bearings]
    origins = unit_vectors([bearing.latitude_deg for bearing in bearings], longitudes_deg)
    east = unit_vectors([0.0] * len(bearings), [longitude + 90 for longitude in longitudes_deg])
    azimuths = np.radians([[bearing.bearing_deg] for bearing in bearings])
    ahead = np.cross(origins, east) * np.cos(azimuths) + east * np.sin(azimuths)
    return Rays(origins, ahead, np.cross(ahead, origins))


def errors_deg(rays: Rays, points: Vectors) -> Vectors:
    """How far each point (row) lies to the right of each ray (column), as seen from the ray's origin."""
    return np.asarray(np.degrees(np.arctan2(points @ rays.right.T, points @ rays.ahead.T)))
