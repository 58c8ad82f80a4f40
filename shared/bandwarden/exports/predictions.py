"""Predicted coverage as GeoTIFF, GeoJSON and KML, and a comparison as CSV. Every file calls itself a prediction."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import pydantic_core

from bandwarden.documents.blocks import plain
from bandwarden.exports.geography import inert_in_kml
from bandwarden.exports.sheets import Sheet, to_csv
from bandwarden.geography.map_features import Properties
from bandwarden.predictions import MODEL, Area, ComparedPoint, Comparison, CoverageMap
from bandwarden.tables import fold
from bandwarden.terrain.geotiff import to_geotiff

# KML writes a colour as blue, green, red. Each kind has the colour of its line, and the opacity of its filling.
_KML_STYLES = {
    "predicted-coverage": ("a85f1f", "50"), "predicted-loss": ("222ac2", "70"), "border-stretch": ("0060ff", "00"),
    "redrawn-coverage": ("a03f7b", "30"), "redrawn-inner": ("a03f7b", "00"), "redrawn-outer": ("a03f7b", "00"),
}  # fmt: skip
_DECIMALS = 6


class Shape(NamedTuple):
    kind: str
    name: str
    geometry: Literal["Point", "LineString", "MultiPolygon"]
    coordinates: Any
    """As in GeoJSON, with arrays for the innermost lists."""
    properties: Properties


def file_stem(*parts: str) -> str:
    """Users' names with nothing that a file system would read as a path."""
    return "-".join(filter(None, (re.sub(r"\s", "-", fold(part))[:60] for part in parts)))


def field_geotiff(coverage: CoverageMap) -> bytes:
    summary = coverage.summary
    text = " ".join(("Predicted field in dBuV/m.", *summary.assumptions, *summary.notes))
    ascii_text = plain(text).replace("Δ", "Delta ").replace("µ", "u").encode("ascii", "backslashreplace").decode()
    return to_geotiff(coverage.grid, coverage.field_dbuv_m, ascii_text)


def coverage_shapes(coverage: CoverageMap) -> list[Shape]:
    summary, station = coverage.summary, coverage.summary.station
    common = _common(coverage)
    said = {"assumptions": " ".join(summary.assumptions), "notes": " ".join(summary.notes) or None}
    interferers = {"interferers": ", ".join(summary.interferers)}
    shapes = [
        Shape("station", station.name, "Point", np.array(station.position[::-1]), common | said),
        *_area("predicted-coverage", coverage, coverage.covered, summary.covered_km2, said),
        *_area("predicted-loss", coverage, coverage.lost, summary.lost_km2, interferers),
    ]
    for stretch in summary.border.stretches if summary.border else ():
        about = stretch.model_dump(exclude={"positions", "highest_at"})
        about["threshold_dbuv_m"] = summary.border and summary.border.threshold_dbuv_m
        line = np.array(stretch.positions)[:, ::-1]
        shapes.append(Shape("border-stretch", station.name, "LineString", line, common | about))
    return shapes


def comparison_shapes(comparison: Comparison) -> list[Shape]:
    coverage, shapes = comparison.coverage, []
    if (edge := comparison.redrawn) and comparison.agreement:
        about = comparison.agreement.model_dump(include={"bias_db", "spread_db", "count"})
        shapes += _area("redrawn-coverage", coverage, edge.area, edge.area_km2, about)
        shapes += _area("redrawn-inner", coverage, edge.inner, edge.inner_km2, about)
        shapes += _area("redrawn-outer", coverage, edge.outer, edge.outer_km2, about)
    for kind, points in (("compared-zone", comparison.zones), ("compared-place", comparison.places)):
        for point in points:
            about = point.model_dump(exclude={"name", "latitude_deg", "longitude_deg"})
            where = np.array([point.longitude_deg, point.latitude_deg])
            shapes.append(Shape(kind, point.name, "Point", where, _common(coverage) | about))
    return shapes


def _common(coverage: CoverageMap) -> Properties:
    summary = coverage.summary
    about = summary.station.model_dump(include={"frequency_hz", "channel"})
    return {"prediction": MODEL, **about, "emed_dbuv_m": summary.emed_dbuv_m, "simulated": summary.simulated}


def _area(kind: str, coverage: CoverageMap, area: Area, area_km2: float, more: dict[str, Any]) -> list[Shape]:
    properties = _common(coverage) | {"area_km2": round(area_km2, 2)} | more
    return [Shape(kind, coverage.summary.station.name, "MultiPolygon", area, properties)] if area else []


def to_geojson(shapes: Iterable[Shape]) -> bytes:
    def listed(part: Any) -> Any:
        return part.round(_DECIMALS).tolist() if isinstance(part, np.ndarray) else [listed(each) for each in part]

    features = (
        {
            "type": "Feature",
            "geometry": {"type": shape.geometry, "coordinates": listed(shape.coordinates)},
            "properties": {"kind": shape.kind, "name": plain(shape.name), **shape.properties},
        }
        for shape in shapes
    )
    # One at a time: as Python lists, a whole register's corners would take gigabytes.
    encoded = b",".join(pydantic_core.to_json(feature, inf_nan_mode="null") for feature in features)
    return b'{"type":"FeatureCollection","features":[' + encoded + b"]}\n"


def to_kml(shapes: Iterable[Shape]) -> bytes:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    SubElement(document, "name").text = f"Predicted coverage ({MODEL})"
    for kind, (colour, opacity) in _KML_STYLES.items():
        style = SubElement(document, "Style", id=kind)
        line = SubElement(style, "LineStyle")
        SubElement(line, "color").text = f"ff{colour}"
        SubElement(line, "width").text = "5" if kind == "border-stretch" else "1"
        SubElement(SubElement(style, "PolyStyle"), "color").text = opacity + colour
    folders: dict[str, Element] = {}
    for shape in shapes:
        if shape.kind not in folders:
            folders[shape.kind] = SubElement(document, "Folder")
            SubElement(folders[shape.kind], "name").text = shape.kind
        _add_placemark(folders[shape.kind], shape)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))


def _add_placemark(folder: Element, shape: Shape) -> None:
    placemark = SubElement(folder, "Placemark")
    SubElement(placemark, "name").text = inert_in_kml(shape.name)
    if shape.kind in _KML_STYLES:
        SubElement(placemark, "styleUrl").text = f"#{shape.kind}"
    extended = SubElement(placemark, "ExtendedData")
    for key, value in shape.properties.items():
        if value is not None:
            text = inert_in_kml(value) if isinstance(value, str) else pydantic_core.to_json(value).decode()
            SubElement(SubElement(extended, "Data", name=key), "value").text = text
    if shape.geometry != "MultiPolygon":
        _add_points(SubElement(placemark, shape.geometry), shape.coordinates)
        return
    polygons = SubElement(placemark, "MultiGeometry")
    for rings in shape.coordinates:
        polygon = SubElement(polygons, "Polygon")
        for number, ring in enumerate(rings):
            boundary = SubElement(polygon, "innerBoundaryIs" if number else "outerBoundaryIs")
            _add_points(SubElement(boundary, "LinearRing"), ring)


def _add_points(holder: Element, points: Any) -> None:
    pairs = np.reshape(points, (-1, 2)).tolist()
    SubElement(holder, "coordinates").text = " ".join(f"{x:.{_DECIMALS}f},{y:.{_DECIMALS}f}" for x, y in pairs)


def comparison_csv(comparisons: Sequence[Comparison]) -> bytes:
    rows = [
        (kind, *point.model_dump().values(), MODEL)
        for comparison in comparisons
        for kind, points in (("zone", comparison.zones), ("place", comparison.places))
        for point in points
    ]
    return to_csv(Sheet("comparison", ("kind", *ComparedPoint.model_fields, "prediction"), rows))
