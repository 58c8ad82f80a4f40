"""From values on a grid to the polygons in which they reach a level."""

from __future__ import annotations

from typing import Any

import numpy as np
from contourpy import contour_generator
from numpy.typing import NDArray

from bandwarden.geography.grid import Grid
from bandwarden.predictions import Area, Ring

_LEAST_CELLS = 25
"""Real terrain gives thousands of smaller islands and holes. They count in the areas, and are not drawn."""
_FAR_BELOW_DB = -1e3


def area_over(grid: Grid, margins_db: NDArray[Any]) -> Area:
    """Where the margin is over zero. NaN is outside."""
    known = np.nan_to_num(margins_db, nan=_FAR_BELOW_DB)[::-1]
    south_deg = grid.north_deg - (grid.rows - 1) * grid.row_deg
    contours: Any = contour_generator(z=known, fill_type="OuterOffset").filled(0, np.inf)
    area = []
    for points, offsets in zip(*contours, strict=True):
        if len(points) >= _LEAST_CELLS**0.5 * 2:
            outline, *holes = np.split(points, offsets[1:-1])
            if _is_large(outline):
                rings = (outline, *filter(_is_large, holes))
                area.append([ring * (grid.column_deg, grid.row_deg) + (grid.west_deg, south_deg) for ring in rings])
    return area


def _is_large(ring: Ring) -> bool:
    if len(ring) < _LEAST_CELLS**0.5 * 2:
        return False
    x, y = ring.T
    return bool(abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2 >= _LEAST_CELLS)
