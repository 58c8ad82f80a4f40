"""Seeded hills for demonstrations and benchmarks. The file, and each result made with it, says that it is simulated."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from bandwarden.files import write_atomically
from bandwarden.geography.geodesy import Position
from bandwarden.geography.grid import Grid, bilinear
from bandwarden.terrain.geotiff import SIMULATED_MARK, to_geotiff

_WIDEST_HILL_M = 25e3
_ANCHOR_WIDTH_M = 2500.0


def write_simulated_terrain(
    folder: Path,
    centre: Position,
    radius_m: float,
    anchors_m: Mapping[Position, float] | None = None,
    *,
    step_m: float = 200.0,
    relief_m: float = 28.0,
    seed: int = 1,
) -> Path:
    """One GeoTIFF. The ground lies about 190 m high, give or take `relief_m`, and is bent to the `anchors_m`."""
    grid = Grid.around(centre, radius_m, step_m)
    side = 2 ** math.ceil(math.log2(max(grid.rows, grid.columns)))
    waves = np.hypot(np.fft.fftfreq(side, step_m)[:, None], np.fft.rfftfreq(side, step_m))
    noise = np.fft.rfft2(np.random.default_rng(seed).standard_normal((side, side)))
    hills = np.fft.irfft2(noise * (waves**2 + _WIDEST_HILL_M**-2) ** -1.05)[: grid.rows, : grid.columns]
    heights_m = 190 + relief_m * (hills - hills.mean()) / hills.std()
    for position, height_m in (anchors_m or {}).items():
        row, column = grid.indices_of(np.array([position.latitude_deg]), np.array([position.longitude_deg]))
        away_m = step_m * np.hypot(np.arange(grid.rows)[:, None] - row, np.arange(grid.columns) - column)
        heights_m += (height_m - bilinear(heights_m, row, column)) * np.exp(-((away_m / _ANCHOR_WIDTH_M) ** 2))
    write_atomically(folder / "simulated-terrain.tif", to_geotiff(grid, heights_m, f"{SIMULATED_MARK}: no real land."))
    return folder
