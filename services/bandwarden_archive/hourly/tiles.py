"""A summary as it is stored: in tiles, at full detail and at coarser strides, so that any zoom reads only a few."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import get_args

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.events.packing import on_grid, pack_levels, unpack_levels
from bandwarden_archive.hourly.statistics import Levels, Statistic, Totals, coarser
from bandwarden_archive.store.database import DamagedError
from bandwarden_archive.store.entries import Row

# Both are part of the stored format.
TILE_POINTS = 4096
_STRIDE_FACTOR = 8


def strides(points: int) -> list[int]:
    """How many points of the sweep make one stored point. The last stride fits the whole sweep in one tile."""
    found = [1]
    while points > found[-1] * TILE_POINTS:
        found.append(found[-1] * _STRIDE_FACTOR)
    return found


def tiles_of(key: str, totals: Totals) -> Iterator[Row]:
    full = {"maximum": totals.maximum, "mean": totals.mean(), "minimum": totals.minimum}
    for stride in strides(totals.maximum.size):
        if stride == 1:
            arrays = full | {"readings": totals.readings.astype(np.float32)}
        else:
            arrays = {name: on_grid(coarser(full[name], stride, name)) for name in get_args(Statistic)}
        for tile, start in enumerate(range(0, arrays["mean"].size, TILE_POINTS)):
            packed = {name: pack_levels(values[start : start + TILE_POINTS]) for name, values in arrays.items()}
            yield {"key": key, "stride": stride, "tile": tile, "readings": None} | packed


def joined(tiles: Iterable[bytes], points: int) -> Levels:
    try:
        levels = np.concatenate([unpack_levels(tile) for tile in tiles])
        if levels.size == points:
            return levels
    except (BadInputError, ValueError):
        pass
    raise damaged()


def damaged() -> DamagedError:
    return DamagedError("an hourly summary of sweeps is damaged. Restore the archive from a backup.")
