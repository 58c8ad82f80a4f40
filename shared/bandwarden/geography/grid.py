"""Points at even steps of latitude and longitude: the frame of a terrain tile or of a predicted map."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.geography.geodesic_arrays import metres_a_degree
from bandwarden.geography.geodesy import Position
from bandwarden.models import Floats


class Grid(NamedTuple):
    """Rows run from north to south. Longitudes run on past 180°, so that the date line splits nothing."""

    north_deg: float
    west_deg: float
    """These two are of the first point itself, not of a cell's corner."""
    row_deg: float
    column_deg: float
    rows: int
    columns: int

    @classmethod
    def around(cls, centre: Position, radius_m: float, step_m: float) -> Grid:
        """A square that holds the circle."""
        east_m, north_m = map(float, metres_a_degree(centre.latitude_deg))
        # The circle is widest in longitude on the side of the pole.
        narrowest_m = float(metres_a_degree(min(abs(centre.latitude_deg) + radius_m / north_m / 2, 89))[0])
        down, across = math.ceil(radius_m / step_m) + 1, math.ceil(radius_m * east_m / narrowest_m / step_m) + 1
        row_deg, column_deg = step_m / north_m, step_m / east_m
        corner = centre.latitude_deg + down * row_deg, centre.longitude_deg - across * column_deg
        return cls(*corner, row_deg, column_deg, 2 * down + 1, 2 * across + 1)

    @property
    def latitudes_deg(self) -> Floats:
        """As a column, which broadcasts against `longitudes_deg`."""
        return np.asarray(self.north_deg - self.row_deg * np.arange(self.rows)[:, None])

    @property
    def longitudes_deg(self) -> Floats:
        return np.asarray(self.west_deg + self.column_deg * np.arange(self.columns))

    @property
    def bounds_deg(self) -> tuple[float, float, float, float]:
        """West, east, south and north, of the cells round its points."""
        west, north = self.west_deg - self.column_deg / 2, self.north_deg + self.row_deg / 2
        return west, west + self.columns * self.column_deg, north - self.rows * self.row_deg, north

    def thinned(self, every: int) -> Grid:
        """Every so many points, and enough of them to hold this grid."""
        rows, columns = (math.ceil((count - 1) / every) + 1 for count in (self.rows, self.columns))
        return Grid(self.north_deg, self.west_deg, self.row_deg * every, self.column_deg * every, rows, columns)

    def indices_of(self, latitudes_deg: Floats, longitudes_deg: Floats) -> tuple[Floats, Floats]:
        """Rows and columns, with fractions."""
        half_deg = self.column_deg * (self.columns - 1) / 2
        east_deg = (longitudes_deg - self.west_deg - half_deg + 180) % 360 - 180 + half_deg
        return (self.north_deg - latitudes_deg) / self.row_deg, east_deg / self.column_deg

    def area_km2(self, is_in: NDArray[np.bool_]) -> float:
        east_m, north_m = metres_a_degree(self.latitudes_deg[:, 0])
        return float(is_in.sum(axis=1) @ (east_m * north_m)) * self.row_deg * self.column_deg / 1e6


def bilinear(values: NDArray[Any], rows: Floats, columns: Floats, void: float | None = None) -> Floats:
    """Between the four values round each place; NaN if one is NaN or `void`. Outside the table, its rim holds."""
    height, width = values.shape
    rows, columns = np.clip(rows, 0, height - 1), np.clip(columns, 0, width - 1)
    top, left = np.minimum(rows.astype(np.intp), height - 2), np.minimum(columns.astype(np.intp), width - 2)
    first, down, across = top * width + left, rows - top, columns - left
    corners = [values.reshape(-1)[offset:].take(first).astype(np.float64) for offset in (0, 1, width, width + 1)]
    if void is not None:
        for corner in corners:
            corner[corner == void] = np.nan
    upper, lower = (near + (far - near) * across for near, far in (corners[:2], corners[2:]))
    return np.asarray(upper + (lower - upper) * down)
