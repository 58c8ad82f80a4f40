"""The planned zones of a survey, as GPX. People move, add and rename them in their own map programs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError, SubElement, indent, tostring

from defusedxml import ElementTree

from bandwarden.documents.blocks import plain
from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile
from bandwarden.geography.geodesy import Position, parse_coordinate
from bandwarden.inputs.names import name_key
from bandwarden.inputs.size_limits import refuse_above

MOST_WAYPOINTS = 2000


class Waypoint(NamedTuple):
    name: str
    position: Position
    kind: str = ""
    description: str = ""


def to_gpx(waypoints: Sequence[Waypoint], title: str) -> bytes:
    """Each waypoint, and a route through them in their order."""
    root = Element("gpx", version="1.1", creator="Bandwarden", xmlns="http://www.topografix.com/GPX/1/1")
    for each in waypoints:
        _add_point(root, "wpt", each.position, name=each.name, desc=each.description, type=each.kind)
    route = SubElement(root, "rte")
    SubElement(route, "name").text = plain(title)
    for each in waypoints:
        _add_point(route, "rtept", each.position, name=each.name)
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))


def _add_point(holder: Element, tag: str, position: Position, **texts: str) -> None:
    point = SubElement(holder, tag, lat=f"{position.latitude_deg:.6f}", lon=f"{position.longitude_deg:.6f}")
    for key, text in texts.items():
        SubElement(point, key).text = plain(text)


def read_waypoints(file: OriginalFile) -> list[Waypoint]:
    try:
        points = ElementTree.fromstring(file.content.lstrip()).findall("{*}wpt")
        refuse_above(len(points), MOST_WAYPOINTS, "planned zones", file.name)
        waypoints = [_waypoint(point, number) for number, point in enumerate(points, 1)]
    except (ValueError, LookupError, ParseError) as error:
        raise BadInputError(f"cannot be read as GPX ({error})", file=file.name, cure="Export it again.") from None
    first_of: dict[str, Waypoint] = {}
    for each in waypoints:
        if first_of.setdefault(name_key(each.name), each) is not each:
            raise BadInputError(f"has two zones named {each.name!r}", file=file.name, cure="Rename one.")
    return waypoints


def _waypoint(point: Element, number: int) -> Waypoint:
    name, kind, text = (" ".join((point.findtext(f"{{*}}{tag}") or "").split()) for tag in ("name", "type", "desc"))
    position = Position(parse_coordinate(point.get("lat"), "latitude"), parse_coordinate(point.get("lon"), "longitude"))
    return Waypoint(name[:200] or f"Waypoint {number}", position, kind[:200], text[:1000])
