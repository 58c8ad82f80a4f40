"""Zones under 500 m apart (§8.8), found through a grid so that the work grows only with the number of zones."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from bandwarden.geography.geodesy import Position, local_offset_m
from bandwarden.sentences.messages import Catalogue
from bandwarden.survey_results import ZoneResult

say = Catalogue("coverage")

LEAST_SPACING_M = 500.0
# A cell with more zones than this gives each of them its note anyway.
ZONES_A_CELL = 16
_CELL_DEG = 0.005

Cell = tuple[int, int]


def cell_of(position: Position) -> Cell:
    row = math.floor(position.latitude_deg / _CELL_DEG)
    return row, _column(row, position, 0)


def cells_around(position: Position) -> list[Cell]:
    """They hold everything within 500 m."""
    middle = cell_of(position)[0]
    return [(row, _column(row, position, step)) for row in range(middle - 1, middle + 2) for step in (-1, 0, 1)]


def _column(row: int, position: Position, step: int) -> int:
    columns = max(int(360 / _CELL_DEG * math.cos(math.radians(row * _CELL_DEG))), 1)
    return (math.floor((position.longitude_deg + 180) / 360 * columns) + step) % columns


def spacing_m(one: Position | None, other: Position | None) -> float:
    return math.hypot(*local_offset_m(one, other)) if one and other else math.inf


def with_spacing(zone: ZoneResult, others: Mapping[str, Position | None]) -> ZoneResult:
    distances = ((spacing_m(zone.position, centre), name) for name, centre in others.items() if name != zone.name)
    distance_m, nearest = min(distances, default=(math.inf, ""))
    if distance_m >= LEAST_SPACING_M:
        return zone
    return zone.model_copy(update={"notes": (*zone.notes, say("zone_too_close", distance=distance_m, zone=nearest))})


def with_spacings(zones: Sequence[ZoneResult]) -> Iterator[ZoneResult]:
    grid: defaultdict[Cell, dict[str, Position]] = defaultdict(dict)
    for zone in zones:
        if (centre := zone.position) and len(cell := grid[cell_of(centre)]) < ZONES_A_CELL:
            cell[zone.name] = centre
    for zone in zones:
        cells = cells_around(centre) if (centre := zone.position) else []
        yield with_spacing(zone, {name: other for around in cells for name, other in grid.get(around, {}).items()})
