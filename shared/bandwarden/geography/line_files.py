"""A border or an allotment's outline, from GeoJSON, KML, GPX or a table of points."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ParseError

from defusedxml import ElementTree

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile
from bandwarden.geography.geodesy import AXES, Position, parse_coordinate
from bandwarden.inputs.size_limits import refuse_above
from bandwarden.tables import read_table
from bandwarden.tables.coordinates import AXIS_HEADINGS, Coordinates, find_axis
from bandwarden.tables.source import is_workbook, text_of

_MOST_POINTS = 500_000
_DEPTHS = {"LineString": 0, "MultiLineString": 1, "Polygon": 1, "MultiPolygon": 2}
_CURE = "Give lines or polygons in degrees on WGS84: GeoJSON, KML, GPX, or a table of latitude and longitude."


class Line(NamedTuple):
    name: str
    positions: tuple[Position, ...]


def read_lines(file: OriginalFile) -> list[Line]:
    """A polygon gives its rings. Lines with no name, or with the same one, are numbered."""
    text = "" if is_workbook(file) else text_of(file).lstrip()
    try:
        if text.startswith("{"):
            found = list(_in_geojson(json.loads(text), ""))
        elif text.startswith("<"):
            found = list(_in_xml(ElementTree.fromstring(file.content.lstrip())))
        else:
            found = [_in_table(file)]
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError, ParseError) as error:
        raise BadInputError(f"cannot be read as lines ({error})", file=file.name, cure=_CURE) from None
    lines = [line for line in found if len(set(line.positions)) > 1]
    if not lines:
        raise BadInputError("holds no line", file=file.name, cure=_CURE)
    refuse_above(sum(len(line.positions) for line in lines), _MOST_POINTS, "points a border", file.name)
    is_ambiguous = len({line.name for line in lines}) < len(lines)
    return [
        line._replace(name=f"{line.name[:200] or file.name}{f' {number}' * is_ambiguous}")
        for number, line in enumerate(lines, 1)
    ]


def _line(name: str, points: Iterable[Any]) -> Line:
    """From points that hold the longitude first."""
    return Line(name, tuple(Position(parse_coordinate(p[1], AXES[0]), parse_coordinate(p[0], AXES[1])) for p in points))


def _in_geojson(node: dict[str, Any], name: str) -> Iterator[Line]:
    name = str((node.get("properties") or {}).get("name") or name)
    for child in filter(None, (*node.get("features", ()), *node.get("geometries", ()), node.get("geometry"))):
        yield from _in_geojson(child, name)
    if node.get("type") in _DEPTHS:
        parts = [node["coordinates"]]
        for _ in range(_DEPTHS[node["type"]]):
            parts = list(chain(*parts))
        yield from (_line(name, part) for part in parts)


def _in_xml(root: Element) -> Iterator[Line]:
    for holder in chain(*(root.iterfind(f".//{{*}}{tag}") for tag in ("Placemark", "trk", "rte"))):
        name = (holder.findtext("{*}name") or "").strip()
        for listed in holder.iterfind(".//{*}coordinates"):
            yield _line(name, (point.split(",") for point in (listed.text or "").replace(", ", ",").split()))
        for part in (holder, *holder.iterfind("{*}trkseg")):
            points = (*part.iterfind("{*}trkpt"), *part.iterfind("{*}rtept"))
            yield _line(name, ((point.get("lon"), point.get("lat")) for point in points))


def _in_table(file: OriginalFile) -> Line:
    table = read_table(file, chain(*AXIS_HEADINGS.values()))
    columns = {axis: find_axis(table, axis) or table.require(axis) for axis in AXES}
    coordinates = Coordinates(columns, "Write decimal degrees.")
    return Line("", tuple(coordinates.position(row) for row in range(len(table))))
