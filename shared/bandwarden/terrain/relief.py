"""Pictures of shaded relief and of a predicted field, as documents and the console both show them."""

from __future__ import annotations

import io
import math

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from bandwarden.geography.grid import Grid
from bandwarden.predictions import CoverageMap
from bandwarden.terrain.ground import Terrain

Pixels = NDArray[np.uint8]

MARGIN_COLOURS = {0: "#a6d2f5", 10: "#5aa0e0", 20: "#1f5fa8"}
"""From so many dB over E_med."""
LOST_COLOUR, UNKNOWN_COLOUR = "#f08a24", "#e9c8ee"
OPACITY = 0.62

_METRES_A_DEGREE = 111.2e3
_LOWEST_LIGHT, _FLAT_LIGHT = 0.45, 0.93


def relief_pixels(terrain: Terrain, grid: Grid) -> Pixels:
    """RGBA, lit from the north-west. Low hills are heightened so that they show. Unknown ground is clear."""
    heights_m = terrain.heights_m(grid.latitudes_deg, grid.longitudes_deg)
    squeeze = math.cos(math.radians(float(grid.latitudes_deg.mean())))
    southwards, eastwards = np.gradient(heights_m, grid.row_deg, grid.column_deg * squeeze)
    facing_light = np.nan_to_num(southwards + eastwards) / _METRES_A_DEGREE
    steep = max(float(np.quantile(np.abs(facing_light), 0.98)), 0.03)
    shade = np.tanh(facing_light / steep)
    light = _FLAT_LIGHT + shade * np.where(shade > 0, 1 - _FLAT_LIGHT, _FLAT_LIGHT - _LOWEST_LIGHT)
    return np.asarray(255 * np.dstack((light, light, light * 0.97, ~np.isnan(heights_m))), dtype=np.uint8)


def coverage_pixels(coverage: CoverageMap) -> Pixels:
    """RGBA on the map's own grid."""
    pixels = np.zeros((*coverage.field_dbuv_m.shape, 4), np.uint8)
    emed_dbuv_m = coverage.summary.emed_dbuv_m
    classes = [(coverage.field_dbuv_m >= emed_dbuv_m + over_db, colour) for over_db, colour in MARGIN_COLOURS.items()]
    for is_in, colour in (*classes, (coverage.is_lost, LOST_COLOUR), (coverage.is_unknown, UNKNOWN_COLOUR)):
        pixels[is_in] = (*bytes.fromhex(colour[1:]), round(255 * OPACITY))
    return pixels


def web_map_png(coverage: CoverageMap, terrain: Terrain) -> bytes:
    """The field over the relief, with its rows moved to where Web Mercator has them."""
    grid, picture = coverage.grid, Image.fromarray(coverage_pixels(coverage))
    if not terrain.is_smooth:
        picture = Image.alpha_composite(Image.fromarray(relief_pixels(terrain, grid)), picture)
    _, _, south_deg, north_deg = grid.bounds_deg
    top, bottom = np.arcsinh(np.tan(np.radians((north_deg, south_deg))))
    latitudes_deg = np.degrees(np.arctan(np.sinh(top + (bottom - top) * (np.arange(grid.rows) + 0.5) / grid.rows)))
    rows = np.clip(np.rint((grid.north_deg - latitudes_deg) / grid.row_deg).astype(np.intp), 0, grid.rows - 1)
    png = io.BytesIO()
    Image.fromarray(np.asarray(picture)[rows]).save(png, "PNG", compress_level=3)
    return png.getvalue()
