"""Positions on the WGS84 ellipsoid, and coordinates as people type them."""

from __future__ import annotations

import math
import re
import statistics
from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple

from geographiclib.geodesic import Geodesic
from pydantic import BeforeValidator

from bandwarden.units import MINUS_SIGNS

Axis = Literal["latitude", "longitude"]

_LIMIT_DEG = {"latitude": 90.0, "longitude": 180.0}
# English, Russian and Vietnamese. A lone N is north, as on every receiver: the Vietnamese south is written "Nam".
_HEMISPHERES: dict[Axis, dict[str, int]] = {
    "latitude": dict.fromkeys(("n", "north", "с", "сш", "b", "bắc"), 1)
    | dict.fromkeys(("s", "south", "ю", "юш", "nam"), -1),
    "longitude": dict.fromkeys(("e", "east", "е", "в", "вд", "đ", "đông"), 1)
    | dict.fromkeys(("w", "west", "з", "зд", "t", "tây"), -1),
}
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_WORD = r"((?:[^\W\d_º][.\s]*)*)"
_COORDINATE = re.compile(
    rf"{_WORD}([-+]?)\s*{_NUMBER}\s*(?:°|º|˚|deg|độ|d(?=\s*\d))?"
    rf"(?:[\s:-]*(?<![\d.,]){_NUMBER}\s*(?:['′’´]|m(?=\s*\d))?"
    rf"""(?:[\s:-]*(?<![\d.,]){_NUMBER}\s*(?:["″”]|['′’´]{{2}}|s(?=\s*[nsew]))?)?)?\s*{_WORD}"""
)


class Position(NamedTuple):
    latitude_deg: float
    longitude_deg: float


class Course(NamedTuple):
    distance_m: float
    bearing_deg: float
    """True, at the start, from 0 up to 360."""


def course(start: Position, end: Position) -> Course:
    """The geodesic from one position to another."""
    line = Geodesic.WGS84.Inverse(*start, *end)
    return Course(line["s12"], line["azi1"] % 360)


def destination(start: Position, bearing_deg: float, distance_m: float) -> Position:
    line = Geodesic.WGS84.Direct(*start, bearing_deg, distance_m)
    return Position(line["lat2"], line["lon2"])


def turn_deg(from_deg: float, to_deg: float) -> float:
    """The shorter turn from one direction to another, clockwise positive, from -180 up to 180."""
    return (to_deg - from_deg + 180) % 360 - 180


def local_offset_m(origin: Position, other: Position) -> tuple[float, float]:
    """East and north on the tangent plane. Within a few kilometres it agrees with the geodesic to centimetres."""
    latitude_rad = math.radians((origin.latitude_deg + other.latitude_deg) / 2)
    eccentricity_squared = Geodesic.WGS84.f * (2 - Geodesic.WGS84.f)
    scale = 1 - eccentricity_squared * math.sin(latitude_rad) ** 2
    normal_m = Geodesic.WGS84.a / math.sqrt(scale)
    east_m = math.radians(turn_deg(origin.longitude_deg, other.longitude_deg)) * normal_m * math.cos(latitude_rad)
    north_m = math.radians(other.latitude_deg - origin.latitude_deg) * normal_m * (1 - eccentricity_squared) / scale
    return east_m, north_m


def median_position(positions: Sequence[Position]) -> Position:
    """The middle of a cluster, which one mistyped position does not move. It may straddle the date line."""
    longitudes_deg = [position.longitude_deg for position in positions]
    if max(longitudes_deg) - min(longitudes_deg) > 180:
        longitudes_deg = [longitude_deg % 360 for longitude_deg in longitudes_deg]
    middle_deg = statistics.median(longitudes_deg)
    latitude_deg = statistics.median(position.latitude_deg for position in positions)
    return Position(latitude_deg, middle_deg - 360 if middle_deg > 180 else middle_deg)


def parse_coordinate(written: object, axis: Axis) -> float:
    """Decimal degrees from `54.5`, `54,5`, `54°30'15"N`, `N 54 30.25` or `54°30′ с.ш.`; else ValueError."""
    if isinstance(written, bool) or not isinstance(written, int | float | str):
        raise ValueError(f"{written!r:.40} is not a {axis}")
    try:
        degrees = float(written)
    except (ValueError, OverflowError):
        degrees = _from_sexagesimal(str(written), axis)
    if not abs(degrees) <= _LIMIT_DEG[axis]:
        raise ValueError(f"{written!r:.40} is not a {axis}: it lies within ±{_LIMIT_DEG[axis]:g}°")
    return degrees


def _from_sexagesimal(text: str, axis: Axis) -> float:
    match = _COORDINATE.fullmatch(text.translate(MINUS_SIGNS).strip().lower()) if len(text) < 50 else None
    problem = f"{text!r:.50} is not a {axis}"
    if match is None:
        raise ValueError(f"{problem}: write it like 54.5042 or 54°30'15\"{'N' if axis == 'latitude' else 'E'}")
    parts = [float(part.replace(",", ".")) for part in match.group(3, 4, 5) if part]
    if any(part >= 60 for part in parts[1:]) or not all(part.is_integer() for part in parts[:-1]):
        raise ValueError(f"{problem}: minutes and seconds are under 60, and only the last part has decimals")
    word = re.sub(r"[.\s]", "", match[1] + match[6])
    if word and word not in _HEMISPHERES[axis]:
        raise ValueError(f"{problem}: '{word}' is not one of its hemispheres")
    if re.search(r"\dm\s*[\d.,]+s$", match[0]):
        raise ValueError(f"{problem}: its last 's' may mean seconds or south")
    if word and match[2] == "-":
        raise ValueError(f"{problem}: it has both a minus and a hemisphere")
    sign = _HEMISPHERES[axis][word] if word else -1 if match[2] == "-" else 1
    return sign * math.fsum(part / 60**place for place, part in enumerate(parts))


def format_position(position: Position) -> str:
    """Degrees, minutes and seconds to about 3 m; `parse_coordinate` reads each half back."""
    halves = []
    for degrees, hemispheres in zip(position, ("NS", "EW"), strict=True):
        minutes, tenths = divmod(round(abs(degrees) * 36_000), 600)
        halves.append(f"{minutes // 60}°{minutes % 60:02}'{tenths / 10:04.1f}\"{hemispheres[degrees < 0]}")
    return " ".join(halves)


LatitudeDeg = Annotated[float, BeforeValidator(lambda written: parse_coordinate(written, "latitude"))]
LongitudeDeg = Annotated[float, BeforeValidator(lambda written: parse_coordinate(written, "longitude"))]
