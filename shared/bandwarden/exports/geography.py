"""Map features as GeoJSON (RFC 7946) and KML 2.2."""

from __future__ import annotations

import html
import itertools
import math
from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import pydantic_core

from bandwarden.documents.blocks import plain
from bandwarden.geography.geodesy import Position, turn_deg
from bandwarden.geography.map_features import Feature

_Point = tuple[float, float]

# KML writes a colour as alpha, blue, green, red.
_KML_COLOURS = {
    "covered": "ff3b7f1b", "not-covered": "ff222ac2", "confirmed": "ff222ac2", "suspected": "ff007ab9",
    "undetermined": "ff007ab9", "rejected": "ff888888", "other": "ffa85f1f",
}  # fmt: skip


def to_geojson(features: Iterable[Feature]) -> bytes:
    collection = [
        {
            "type": "Feature",
            "geometry": _geometry(feature),
            "properties": {"kind": feature.kind, "name": plain(feature.name), **feature.properties},
        }
        for feature in features
    ]
    return pydantic_core.to_json({"type": "FeatureCollection", "features": collection}, inf_nan_mode="null") + b"\n"


def _geometry(feature: Feature) -> dict[str, object]:
    if len(feature.positions) == 1:
        return {"type": "Point", "coordinates": _points(feature.positions)[0]}
    parts = _cut_at_the_date_line(_points(feature.positions))
    if feature.kind == "ellipse":
        rings = [[part if part[0] == part[-1] else [*part, part[0]]] for part in parts]
        return _one_or_several("Polygon", rings)
    return _one_or_several("LineString", parts)


def _one_or_several(kind: str, parts: Sequence[object]) -> dict[str, object]:
    return (
        {"type": kind, "coordinates": parts[0]} if len(parts) == 1 else {"type": f"Multi{kind}", "coordinates": parts}
    )


def _points(positions: Iterable[Position]) -> list[_Point]:
    return [(round(position.longitude_deg, 7), round(position.latitude_deg, 7)) for position in positions]


def _cut_at_the_date_line(points: list[_Point]) -> list[list[_Point]]:
    """One part for each side, as RFC 7946 asks. Uncut, a map draws the shape round the globe."""
    if all(abs(start[0] - end[0]) <= 180 for start, end in itertools.pairwise(points)):
        return [points]
    sides: dict[bool, list[_Point]] = {False: [], True: []}
    for (longitude, latitude), end in itertools.pairwise(points):
        sides[longitude > 0].append((longitude, latitude))
        if abs(longitude - end[0]) > 180:
            edge = math.copysign(180, longitude)
            share = (edge - longitude) / (turn_deg(longitude, end[0]) or 1)
            crossed = latitude + share * (end[1] - latitude)
            sides[longitude > 0].append((edge, crossed))
            sides[longitude <= 0].append((-edge, crossed))
    sides[points[-1][0] > 0].append(points[-1])
    return list(sides.values())


def to_kml(features: Iterable[Feature], title: str) -> bytes:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    SubElement(document, "name").text = inert_in_kml(title)
    for name, colour in _KML_COLOURS.items():
        style = SubElement(document, "Style", id=name)
        for part, shade in (("IconStyle", colour), ("LineStyle", colour), ("PolyStyle", "40" + colour[2:])):
            SubElement(SubElement(style, part), "color").text = shade
    folders: dict[str, Element] = {}
    for feature in features:
        if feature.kind not in folders:
            folders[feature.kind] = SubElement(document, "Folder")
            SubElement(folders[feature.kind], "name").text = f"{feature.kind}s"
        folders[feature.kind].append(_placemark(feature))
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))


def inert_in_kml(text: str) -> str:
    """Viewers put names and values into a balloon as HTML, so markup is escaped for that as well as for XML."""
    return html.escape(plain(text), quote=False) if "<" in text else plain(text)


def _placemark(feature: Feature) -> Element:
    placemark, status = Element("Placemark"), feature.properties.get("status")
    remarks = [str(status)] * bool(status) + ["simulated"] * bool(feature.properties.get("simulated"))
    SubElement(placemark, "name").text = inert_in_kml(feature.name) + (f" ({', '.join(remarks)})" if remarks else "")
    SubElement(placemark, "styleUrl").text = f"#{status if status in _KML_COLOURS else 'other'}"
    extended = SubElement(placemark, "ExtendedData")
    for key, value in feature.properties.items():
        if value is not None:
            text = inert_in_kml(value) if isinstance(value, str) else pydantic_core.to_json(value).decode()
            SubElement(SubElement(extended, "Data", name=key), "value").text = text
    if feature.kind == "ellipse":
        shape = SubElement(SubElement(SubElement(placemark, "Polygon"), "outerBoundaryIs"), "LinearRing")
    elif feature.kind == "bearing":
        shape = SubElement(placemark, "LineString")
        SubElement(shape, "tessellate").text = "1"
    else:
        shape = SubElement(placemark, "Point")
    SubElement(shape, "coordinates").text = " ".join(f"{x:.7f},{y:.7f}" for x, y in _points(feature.positions))
    return placemark
