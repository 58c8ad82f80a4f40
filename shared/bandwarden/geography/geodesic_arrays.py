"""Geodesics on WGS84 from one position to many. geographiclib takes them one by one, too slowly for a map."""

from __future__ import annotations

import math

import numpy as np

from bandwarden.geography.geodesy import Position
from bandwarden.models import Floats

_MAJOR_M, _FLATTENING = 6378137.0, 1 / 298.257223563
_MINOR_M = _MAJOR_M * (1 - _FLATTENING)
_SECOND_ECCENTRICITY_SQUARED = (_MAJOR_M / _MINOR_M) ** 2 - 1


def metres_a_degree(latitudes_deg: Floats | float) -> tuple[Floats, Floats]:
    """Eastwards and northwards."""
    eccentricity_squared = _FLATTENING * (2 - _FLATTENING)
    scale = 1 - eccentricity_squared * np.sin(np.radians(latitudes_deg)) ** 2
    across_m = np.radians(_MAJOR_M) / np.sqrt(scale)
    return across_m * np.cos(np.radians(latitudes_deg)), across_m * (1 - eccentricity_squared) / scale


def destinations(start: Position, bearings_deg: Floats | float, distances_m: Floats) -> tuple[Floats, Floats]:
    """Latitudes and longitudes by Vincenty's series, to a millimetre. The two arrays broadcast."""
    reduced = math.atan((1 - _FLATTENING) * math.tan(math.radians(start.latitude_deg)))
    sin_start, cos_start = math.sin(reduced), math.cos(reduced)
    east, north = np.sin(np.radians(bearings_deg)), np.cos(np.radians(bearings_deg))
    start_arc, sin_azimuth = np.arctan2(sin_start, cos_start * north), cos_start * east
    cos2_azimuth = 1 - sin_azimuth**2
    u2 = cos2_azimuth * _SECOND_ECCENTRICITY_SQUARED
    a = 1 + u2 / 16384 * (4096 + u2 * (-768 + u2 * (320 - 175 * u2)))
    b = u2 / 1024 * (256 + u2 * (-128 + u2 * (74 - 47 * u2)))
    arc = first_arc = distances_m / (_MINOR_M * a)
    # Each turn gains a factor of 600.
    for _ in range(3):
        sin_arc, middle = np.sin(arc), np.cos(2 * start_arc + arc)
        third = b / 6 * middle * (4 * sin_arc**2 - 3) * (4 * middle**2 - 3)
        arc = first_arc + b * sin_arc * (middle + b / 4 * (np.cos(arc) * (2 * middle**2 - 1) - third))
    sin_arc, cos_arc, middle = np.sin(arc), np.cos(arc), np.cos(2 * start_arc + arc)
    across = np.hypot(sin_azimuth, sin_start * sin_arc - cos_start * cos_arc * north)
    latitudes = np.arctan2(sin_start * cos_arc + cos_start * sin_arc * north, (1 - _FLATTENING) * across)
    c = _FLATTENING / 16 * cos2_azimuth * (4 + _FLATTENING * (4 - 3 * cos2_azimuth))
    turn = np.arctan2(sin_arc * east, cos_start * cos_arc - sin_start * sin_arc * north)
    turn -= (1 - c) * _FLATTENING * sin_azimuth * (arc + c * sin_arc * (middle + c * cos_arc * (2 * middle**2 - 1)))
    return np.degrees(latitudes), (start.longitude_deg + np.degrees(turn) + 180) % 360 - 180


def courses(start: Position, latitudes_deg: Floats, longitudes_deg: Floats) -> tuple[Floats, Floats]:
    """Distances in metres and true bearings by Bowring's formulas, to a metre within 500 km. The arrays broadcast."""
    latitude, e2 = math.radians(start.latitude_deg), _SECOND_ECCENTRICITY_SQUARED
    sine, cosine = math.sin(latitude), math.cos(latitude)
    a, b = math.sqrt(1 + e2 * cosine**4), math.sqrt(1 + e2 * cosine**2)
    half_east = a * np.radians((longitudes_deg - start.longitude_deg + 180) % 360 - 180) / 2
    rise = np.radians(latitudes_deg) - latitude
    half_north = rise / (2 * b) * (1 + 3 * e2 / (4 * b**2) * rise * np.sin(2 * latitude + 2 / 3 * rise))
    north = np.sin(half_north) * np.cos(half_east)
    east = np.sin(half_east) * ((b * cosine * np.cos(half_north) - sine * np.sin(half_north)) / a)
    convergence = np.arctan((sine + b * cosine * np.tan(half_north)) / a * np.tan(half_east))
    arc = 2 * np.arcsin(np.minimum(np.sqrt(north**2 + east**2), 1))
    return _MAJOR_M * math.sqrt(1 + e2) / b**2 * arc, np.degrees(np.arctan2(east, north) - convergence) % 360
