"""Heights at any position and along any line, with all that the tiles lack named."""

from __future__ import annotations

import os
import threading
from collections import OrderedDict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.errors import BadInputError
from bandwarden.geography.geodesy import Position, format_position
from bandwarden.geography.grid import bilinear
from bandwarden.models import Floats
from bandwarden.sentences.messages import Catalogue
from bandwarden.terrain.tiles import HGT_ENDINGS, Tile, open_hgt, square_name

say = Catalogue("prediction")

LONGEST_BRIDGE_M = 2000.0
_MOST_BYTES_HELD = 200 * 2**20
_MOST_NAMED = 12


class Ground(NamedTuple):
    heights_m: Floats
    """NaN where the height is not known."""
    notes: tuple[str, ...] = ()
    """They name the voids and the missing tiles."""


class Terrain:
    """With no tiles, it is smooth ground. `missing_is_sea` is for SRTM, which has no tiles over the open sea."""

    def __init__(self, tiles: Sequence[Tile] = (), *, missing_is_sea: bool = False) -> None:
        self._tiles = sorted(tiles, key=lambda tile: (round(tile.grid.row_deg, 9), tile.name))
        self._missing_is_sea = missing_is_sea
        self._bounds_deg = np.array([tile.grid.bounds_deg for tile in self._tiles]).reshape(-1, 4).T
        self._held: OrderedDict[int, NDArray[Any]] = OrderedDict()
        self._lock = threading.Lock()

    @property
    def is_smooth(self) -> bool:
        return not self._tiles

    @property
    def is_simulated(self) -> bool:
        return any(tile.simulated for tile in self._tiles)

    @property
    def assumption(self) -> str:
        return say("smooth_ground" if self.is_smooth else "simulated_terrain" if self.is_simulated else "terrain")

    def heights_m(self, latitudes_deg: Floats, longitudes_deg: Floats) -> Floats:
        """Bilinear, from the finest tile that knows each position; else NaN. The arrays broadcast."""
        return self._sampled(*np.broadcast_arrays(latitudes_deg, longitudes_deg))[0]

    def along(self, latitudes_deg: Floats, longitudes_deg: Floats, step_m: float) -> Ground:
        """Each row is a line at even steps. A short void is bridged by a straight line between its two sides."""
        heights_m, void_tiles = self._sampled(latitudes_deg, longitudes_deg)
        if not np.isnan(heights_m).any():
            return Ground(heights_m)
        is_void = np.isnan(heights_m) & (void_tiles >= 0)
        is_missing, notes = np.isnan(heights_m) & ~is_void, []
        if is_missing.any():
            squares = np.unique(np.floor(latitudes_deg[is_missing]) + 1j * np.floor(longitudes_deg[is_missing]))
            names = _listed([square_name(square.real, square.imag) for square in squares.tolist()])
            notes.append(say("missing_as_sea" if self._missing_is_sea else "missing_tiles", files=names))
            if self._missing_is_sea:
                heights_m[is_missing] = 0
        for row in np.flatnonzero(is_void.any(axis=1)).tolist():
            _bridge(heights_m[row], is_void[row], int(LONGEST_BRIDGE_M / step_m))
        for key, is_so in (("voids_bridged", ~np.isnan(heights_m)), ("voids_too_long", np.isnan(heights_m))):
            if (found := is_void & is_so).any():
                names = _listed([self._tiles[index].name for index in np.unique(void_tiles[found]).tolist()])
                first = format_position(Position(float(latitudes_deg[found][0]), float(longitudes_deg[found][0])))
                notes.append(say(key, count=int(found.sum()), files=names, position=first))
        return Ground(heights_m, tuple(notes))

    def _sampled(self, latitudes_deg: Floats, longitudes_deg: Floats) -> tuple[Floats, NDArray[np.intp]]:
        """The heights, and the number of the tile that each position was last looked up in, or -1."""
        shape, latitudes_deg, longitudes_deg = latitudes_deg.shape, latitudes_deg.ravel(), longitudes_deg.ravel()
        heights_m, tiles = (
            np.full(latitudes_deg.size, 0.0 if self.is_smooth else np.nan),
            np.full(latitudes_deg.size, -1),
        )
        near, unknown = self._tiles_near(latitudes_deg, longitudes_deg), np.arange(heights_m.size)
        # Some products leave up to one step between the last points of a tile and the first of the next.
        for reach in (1e-6, 0.501):
            for index in near:
                grid = self._tiles[index].grid
                rows, columns = grid.indices_of(latitudes_deg[unknown], longitudes_deg[unknown])
                inside = (np.minimum(rows, grid.rows - 1 - rows) >= -reach) & (
                    np.minimum(columns, grid.columns - 1 - columns) >= -reach
                )
                if inside.any():
                    found_m = bilinear(self._values(index), rows[inside], columns[inside], self._tiles[index].void)
                    heights_m[unknown[inside]], tiles[unknown[inside]] = found_m, index
                    unknown = unknown[np.isnan(heights_m[unknown])]
        return heights_m.reshape(shape), tiles.reshape(shape)

    def _tiles_near(self, latitudes_deg: Floats, longitudes_deg: Floats) -> list[int]:
        west, east, south, north = self._bounds_deg
        turns_deg = (longitudes_deg - longitudes_deg[0] + 180) % 360 - 180
        middle_deg, half_deg = longitudes_deg[0] + (turns_deg.max() + turns_deg.min()) / 2, np.ptp(turns_deg) / 2
        apart_deg = np.abs(((west + east) / 2 - middle_deg + 180) % 360 - 180) - half_deg - (east - west) / 2
        is_near = np.maximum(apart_deg, np.maximum(south - latitudes_deg.max(), latitudes_deg.min() - north)) < 1e-5
        return [int(index) for index in np.flatnonzero(is_near)]

    def _values(self, index: int) -> NDArray[Any]:
        with self._lock:
            if index not in self._held:
                self._held[index] = self._tiles[index].read()
            self._held.move_to_end(index)
            while len(self._held) > 1 and sum(each.nbytes for each in self._held.values()) > _MOST_BYTES_HELD:
                self._held.popitem(last=False)
            return self._held[index]


def open_terrain(folder: str | Path | None, *, missing_is_sea: bool = False) -> Terrain:
    """The tiles in a folder and its subfolders, or one tile. None gives smooth ground."""
    if folder is None:
        return Terrain()
    folder = Path(folder)
    if not folder.exists():
        raise BadInputError("no such terrain folder", file=str(folder), cure="Check its name.")
    paths = [folder] if folder.is_file() else [Path(top, name) for top, _, names in os.walk(folder) for name in names]
    tiles = []
    for path in sorted(path for path in paths if not path.name.startswith(".")):
        if path.name.lower().endswith(HGT_ENDINGS):
            tiles.append(open_hgt(path))
        elif path.suffix.lower() in (".tif", ".tiff") and not path.stem.lower().endswith(("_num", "_msk", "_stk")):
            from bandwarden.terrain.geotiff import open_geotiff

            tiles.append(open_geotiff(path))
    if not tiles:
        cure = "Put SRTM .hgt or GeoTIFF tiles there, or name no terrain to assume smooth ground."
        raise BadInputError("holds no terrain tile", file=str(folder), cure=cure)
    return Terrain(tiles, missing_is_sea=missing_is_sea)


def _bridge(heights_m: Floats, is_void: NDArray[np.bool_], most_samples: int) -> None:
    known = np.flatnonzero(~np.isnan(heights_m))
    if known.size:
        for start, stop in np.flatnonzero(np.diff(is_void, prepend=False, append=False)).reshape(-1, 2).tolist():
            if stop - start <= most_samples:
                heights_m[start:stop] = np.interp(np.arange(start, stop), known, heights_m[known])


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED] + ["…"] * (len(names) > _MOST_NAMED))
