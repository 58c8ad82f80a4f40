"""Where to measure: small zones along the predicted edge and along the border (Annex Г of the RCC method)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from bandwarden.geography.geodesic_arrays import courses, destinations
from bandwarden.geography.geodesy import Position, destination
from bandwarden.geography.grid import bilinear
from bandwarden.geography.line_files import Line
from bandwarden.geography.routes import short_route
from bandwarden.models import Floats
from bandwarden.predictions import CoverageMap
from bandwarden.terrain.ground import Terrain
from bandwarden_coverage.prediction.borders import border_of
from bandwarden_coverage.spacing import LEAST_SPACING_M, spacing_m

Purpose = Literal["power", "edge", "border"]

ZONE_SIZE_M = 100.0
_BETWEEN_CENTRES_M = LEAST_SPACING_M + ZONE_SIZE_M
_INSIDE_THE_BORDER_M = 300.0
_LEAST_POWER_RANGE_M = 1000.0
_TRIES_A_SECTOR = 25


class ProposedZone(NamedTuple):
    purpose: Purpose
    position: Position


class ZonePlanner:
    """Keeps out of the near zone, off the sea, and on the station's side of the border."""

    def __init__(self, coverage: CoverageMap, terrain: Terrain, border: Sequence[Line], near_zone_m: float) -> None:
        self._coverage, self._terrain = coverage, terrain
        self._mast = coverage.summary.station.position
        self._least_range_m = near_zone_m + ZONE_SIZE_M
        self._lines = [border_of(line) for line in border]
        self._lines_m = [self._offsets_m(line.latitudes_deg, line.longitudes_deg) for line in self._lines]

    def propose(self, edge_zones: int, border_zones: int) -> list[ProposedZone]:
        """At most so many, in the order of a short drive that starts nearest to the mast."""
        zones: list[ProposedZone] = []
        wishes: dict[Purpose, Iterator[list[Position]]] = {
            "border": self._along_the_border(border_zones),
            "edge": self._along_the_edge(edge_zones),
            "power": self._near_the_mast(),
        }
        for purpose, choices in wishes.items():
            for positions in choices:
                if found := next((each for each in positions if self._suits(each, zones)), None):
                    zones.append(ProposedZone(purpose, found))
        if not zones:
            return []
        points_m = self._offsets_m(*np.array([zone.position for zone in zones]).T)
        return [zones[index] for index in short_route(points_m, int(np.abs(points_m).argmin()))]

    def _near_the_mast(self) -> Iterator[list[Position]]:
        """Annex Г.2 checks the radiated power first, on an open path. The strongest field is the likeliest one."""
        ranges_m = np.full(36, max(1.5 * self._least_range_m, _LEAST_POWER_RANGE_M))
        ring = destinations(self._mast, np.arange(0.0, 360, 10), ranges_m)
        fields = self._field_dbuv_m(*ring)
        strongest = [index for index in np.argsort(-fields.round(), kind="stable") if np.isfinite(fields[index])]
        yield _positions(*ring, strongest)

    def _along_the_edge(self, count: int) -> Iterator[list[Position]]:
        """One choice a sector. In hills the edge is ragged, so the crossing at the median range comes first."""
        rings = [ring for polygon in self._coverage.covered for ring in polygon]
        if not (rings and count):
            return
        longitudes_deg, latitudes_deg = np.concatenate(rings).T
        # An outline also runs along the map's rim and round missing terrain, and neither is an edge.
        is_edge = np.isfinite(self._field_dbuv_m(latitudes_deg, longitudes_deg))
        ranges_m, bearings_deg = courses(self._mast, latitudes_deg, longitudes_deg)
        width_deg = 360 / count
        off_deg = (bearings_deg + width_deg / 2) % width_deg - width_deg / 2
        sectors = np.round((bearings_deg - off_deg) / width_deg) % count
        for sector in range(count):
            if (own := np.flatnonzero(is_edge & (sectors == sector))).size:
                across_m = np.radians(off_deg[own]) * ranges_m[own]
                best = own[np.argsort(np.hypot(across_m, 3 * (ranges_m[own] - np.median(ranges_m[own]))))]
                yield _positions(latitudes_deg, longitudes_deg, best[:: math.ceil(best.size / _TRIES_A_SECTOR)])

    def _along_the_border(self, count: int) -> Iterator[list[Position]]:
        """At even steps on the part of it that lies within the map, a little towards the station."""
        if not (self._lines and count):
            return
        points_m = np.concatenate(self._lines_m)
        points_m = points_m[np.abs(points_m) <= self._coverage.summary.radius_km * 1e3]
        for part_m in np.array_split(points_m, count):
            from_the_middle = np.argsort(np.abs(np.arange(part_m.size) - (part_m.size - 1) / 2))
            yield [
                destination(self._mast, 90 - math.degrees(np.angle(point_m)), abs(point_m) - _INSIDE_THE_BORDER_M)
                for point_m in part_m[from_the_middle[:: part_m.size // _TRIES_A_SECTOR + 1]]
            ]

    def _suits(self, position: Position, zones: Sequence[ProposedZone]) -> bool:
        where = np.array([position.latitude_deg]), np.array([position.longitude_deg])
        point_m = complex(self._offsets_m(*where)[0])
        return (
            abs(point_m) >= self._least_range_m
            and all(spacing_m(position, zone.position) >= _BETWEEN_CENTRES_M for zone in zones)
            and sum(_crossings(point_m, line_m) for line_m in self._lines_m) % 2 == 0
            # Tiles give the sea a height of exactly 0.
            and (self._terrain.is_smooth or self._terrain.heights_m(*where)[0] != 0)
        )

    def _field_dbuv_m(self, latitudes_deg: Floats, longitudes_deg: Floats) -> Floats:
        """The NaN of any cell round the place spreads to it."""
        rows, columns = self._coverage.grid.indices_of(latitudes_deg, longitudes_deg)
        steps = ((-0.5, -0.5), (-0.5, 0.5), (0.5, -0.5), (0.5, 0.5))
        return np.asarray(np.mean([bilinear(self._coverage.field_dbuv_m, rows + a, columns + b) for a, b in steps], 0))

    def _offsets_m(self, latitudes_deg: Floats, longitudes_deg: Floats) -> np.ndarray:
        """From the mast, as east + j north."""
        ranges_m, bearings_deg = courses(self._mast, latitudes_deg, longitudes_deg)
        return np.asarray(ranges_m * np.exp(1j * np.radians(90 - bearings_deg)))


def _positions(latitudes_deg: Floats, longitudes_deg: Floats, indices: Sequence[int] | np.ndarray) -> list[Position]:
    return [Position(float(latitudes_deg[i]), math.remainder(longitudes_deg[i], 360)) for i in indices]


def _crossings(point_m: complex, line_m: np.ndarray) -> int:
    """How often the line crosses the way from the mast to the point."""
    turned = line_m / point_m
    is_crossing = (turned[:-1].imag > 0) != (turned[1:].imag > 0)
    start, end = turned[:-1][is_crossing], turned[1:][is_crossing]
    shares = start.real + (end.real - start.real) * start.imag / (start.imag - end.imag)
    return int(((shares > 0) & (shares <= 1)).sum())
