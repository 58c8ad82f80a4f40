"""Positions on the WGS84 ellipsoid, and coordinates as people type them."""

from __future__ import annotations

import math
import re
import statistics
from collections.abc import Sequence
from typing import Annotated, NamedTuple

from geographiclib.geodesic import Geodesic
from pydantic import BeforeValidator

from bandwarden.geography.packed_coordinates import LIMIT_DEG, CoordinateForm, unpacked
from bandwarden.geography.packed_coordinates import Axis as Axis
from bandwarden.units import MINUS_SIGNS

AXES: tuple[Axis, Axis] = ("latitude", "longitude")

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
# The ITU's lists put the hemisphere where the degree sign would stand: 105E1500, 21N30, 16E54'20".
_HEMISPHERE_WITHIN = re.compile(r"(\d{1,3})\s*°?\s*([nsew])\s*(\d\d)(\d\d(?:[.,]\d+)?|(?!\d).*)", re.IGNORECASE)


class UnclearOrderError(ValueError):
    """A cell holds two numbers, and either may be the latitude."""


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


def parse_coordinate(
    written: object, axis: Axis, form: CoordinateForm | None = None, form_shown: CoordinateForm | None = None
) -> float:
    """Decimal degrees from `54.5`, `54°30'15"N`, `N 54 30.25`, `54°30′ с.ш.`, `543015N` or `54N3015`; else ValueError.

    `form` is the one stated for numbers with no separators, and `form_shown` the one that their table's cells show.
    """
    if isinstance(written, bool) or not isinstance(written, int | float | str):
        raise ValueError(f"{written!r:.40} is not a {axis}")
    text = str(written).translate(MINUS_SIGNS).strip()
    if within := _HEMISPHERE_WITHIN.fullmatch(text):
        text = f"{within[1]} {within[3]}{' ' if within[4][:1].isdigit() else ''}{within[4]} {within[2]}"
    text = re.sub(r"^(\D*\d{1,3})\.(\d\d)\.(\d\d)(?!\d)", r"\1 \2 \3", text)
    text = unpacked(text, axis, form, form_shown)
    try:
        degrees = float(text)
    except ValueError:
        degrees = _from_sexagesimal(text, axis, f"{written!r:.50} is not a {axis}")
    if not abs(degrees) <= LIMIT_DEG[axis]:
        raise ValueError(f"{written!r:.40} is not a {axis}: it lies within ±{LIMIT_DEG[axis]:g}°")
    return degrees


def hemisphere_sign(word: str, axis: Axis) -> int:
    """1 for north or east, -1 for south or west, and 0 for a word that is no hemisphere of this axis."""
    return _HEMISPHERES[axis].get(re.sub(r"[.\s]", "", word.lower()), 0)


def split_position(text: str, order: Sequence[Axis] | None = None) -> tuple[str, str]:
    """The latitude and the longitude in one cell, as written. `order` is needed where no hemispheres tell it."""
    text = text.translate(MINUS_SIGNS).strip(" ()/")[:100]
    for pattern in (r"\s*[;/]\s*|,\s+", r"\s+|,|(?<=\d)(?=[-+])", r"(?<=[NSEW])(?=\d)|(?<=\d)(?=[NSEW])"):
        halves = [(text[: gap.start()], text[gap.end() :]) for gap in re.finditer(pattern, text)]
        # Both halves are written alike, which tells the gap between them from the gaps within them.
        alike = [(one, other) for one, other in halves if _shape(one) == _shape(other)]
        if len(alike) == 1 or (len(halves) == 1 and ";" in pattern):
            one, other = (alike or halves)[0]
            words = [re.sub(r"[\W\d_º]", "", half) for half in (one, other)]
            if hemisphere_sign(words[0], "latitude") or hemisphere_sign(words[1], "longitude"):
                return one, other
            if hemisphere_sign(words[0], "longitude") or hemisphere_sign(words[1], "latitude"):
                return other, one
            if order is None:
                raise UnclearOrderError(f"{text!r:.60} may have its latitude or its longitude first")
            return (one, other) if order[0] == "latitude" else (other, one)
    raise ValueError(f"{text!r:.60} is not a latitude and a longitude: put a semicolon between the two")


def _shape(half: str) -> str:
    return re.sub(r"\d+(?:[.,]\d+)?", "0", re.sub(r"[^\W\d]+", "a", half.strip().lstrip("+-")))


def _from_sexagesimal(text: str, axis: Axis, problem: str) -> float:
    match = _COORDINATE.fullmatch(text.lower()) if len(text) < 50 else None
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
