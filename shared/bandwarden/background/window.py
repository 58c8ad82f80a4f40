"""The part of the earth that a map shows."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]
"""Rows of longitude and latitude, in degrees."""


class Window(NamedTuple):
    """Longitudes count on past the date line, so `east_deg` is always the larger."""

    west_deg: float
    east_deg: float
    south_deg: float
    north_deg: float
    width_px: int

    @property
    def pixel_deg(self) -> float:
        """Of longitude."""
        return (self.east_deg - self.west_deg) / self.width_px

    def shifts_deg(self) -> range:
        """What to add to longitudes of ±180°, for each copy of the earth that is in view."""
        first, last = (math.floor((edge_deg + 180) / 360) for edge_deg in (self.west_deg, self.east_deg))
        return range(360 * first, 360 * last + 1, 360)

    def padded(self, pixels: float) -> Window:
        by_deg = pixels * self.pixel_deg
        edges = (self.west_deg - by_deg, self.east_deg + by_deg, self.south_deg - by_deg, self.north_deg + by_deg)
        return Window(*edges, round(self.width_px + 2 * pixels))

    def clipped(self, points: Points, *, closed: bool) -> Points:
        """By Sutherland and Hodgman. What lay outside now runs along the edge, so pad the window to hide it."""
        edges = ((0, 1, self.west_deg), (0, -1, self.east_deg), (1, 1, self.south_deg), (1, -1, self.north_deg))
        for axis, inwards, edge_deg in edges:
            depth = inwards * (points[:, axis] - edge_deg)
            is_inside = depth >= 0
            if is_inside.all():
                continue
            leaving = np.flatnonzero(is_inside != np.roll(is_inside, -1))
            leaving = leaving if closed else leaving[leaving < len(points) - 1]
            reached = (leaving + 1) % len(points)
            share = depth[leaving] / (depth[leaving] - depth[reached])
            crossings = points[leaving] + share[:, None] * (points[reached] - points[leaving])
            points = np.insert(points[is_inside], np.cumsum(is_inside)[leaving], crossings, axis=0)
        return points
