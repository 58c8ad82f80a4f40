"""Magnetic declination from the World Magnetic Model."""

from __future__ import annotations

from datetime import date
from functools import cache, lru_cache
from typing import Any

from bandwarden.geography.geodesy import Position


def declination_deg(position: Position, day: date) -> float | None:
    """East positive. None for a year that no edition covers, and near the poles, where a compass is useless."""
    # It changes by far less than a compass shows over a kilometre, so a zone's places share one computation.
    return _declination_deg(round(position.latitude_deg, 2), round(position.longitude_deg, 2), day)


@lru_cache(maxsize=1024)
def _declination_deg(latitude_deg: float, longitude_deg: float, day: date) -> float | None:
    year = day.year + (day.timetuple().tm_yday - 1) / 366
    try:
        field = _edition(day.year // 5 * 5).calculate(latitude_deg, longitude_deg, 0, year)
    except ValueError:
        return None
    return None if field.in_blackout_zone else float(field.d)


@cache
def _edition(first_year: int) -> Any:
    from pygeomag import GeoMag

    return GeoMag(base_year=first_year)
