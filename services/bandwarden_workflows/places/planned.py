"""The files that a survey's plan keeps beside its TOML."""

from __future__ import annotations

from pathlib import Path

from bandwarden.files import read_original
from bandwarden.geography.waypoints import Waypoint, read_waypoints

ZONES_GPX, ZONES_KML, PLANNED_MAP = "zones.gpx", "zones.kml", "planned-map.geojson"
BORDER = "border"
"""The kind of a zone in which the interferer is measured too."""


def planned_zones(folder: Path) -> list[Waypoint]:
    path = folder / ZONES_GPX
    return read_waypoints(read_original(path)) if path.exists() else []
