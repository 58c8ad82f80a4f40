"""The user's own map: an MBTiles file of raster tiles in Web Mercator."""

from __future__ import annotations

import html
import io
import math
import re
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from bandwarden.background.window import Window
from bandwarden.errors import BadInputError
from bandwarden.settings import MapSettings

MOST_ZOOM = 22
_TILE_PX = 256
_FORMATS = ("PNG", "JPEG", "WEBP")
_LARGEST_TILE_PX = 4096
_MOST_ENLARGING_STEPS = 5
_MOST_REDUCING_STEPS = 2
_CURE = "BANDWARDEN_TILE_FILE must name an MBTiles file of PNG, JPEG or WebP tiles."


class TileFile:
    def __init__(self, path: Path, credit: str = "") -> None:
        self._path = path
        if not path.is_file():
            raise self._refusal("there is no such file")
        about = dict(self._rows("SELECT name, value FROM metadata"))
        if about.get("format") in ("pbf", "mvt"):
            raise self._refusal("holds vector tiles, which cannot be drawn")
        if not (first := self._rows("SELECT zoom_level, tile_data FROM tiles ORDER BY zoom_level LIMIT 1")):
            raise self._refusal("holds no tiles")
        self._least_zoom, content = first[0]
        if not isinstance(self._least_zoom, int):
            raise self._refusal("has a zoom level that is not a whole number")
        self._decoded(content)
        own_credit = html.unescape(re.sub(r"<[^<>]*>", "", str(about.get("attribution") or "")[:2000]))
        self.credit = " ".join((credit or own_credit or str(about.get("name") or path.name)).split())[:300]
        """As plain text."""

    @classmethod
    def of(cls, settings: MapSettings) -> TileFile | None:
        return cls(settings.tile_file, settings.tile_attribution) if settings.tile_file else None

    def tile(self, zoom: int, column: int, row: int) -> Image.Image | None:
        """Row 0 is the northernmost. Where the file has no tile, a part of a coarser one is enlarged."""
        query = "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?"
        for up in range(min(zoom - self._least_zoom, _MOST_ENLARGING_STEPS) + 1):
            # The file counts its rows from the south.
            for (content,) in self._rows(query, zoom - up, column >> up, (2**zoom - 1 - row) >> up):
                whole = self._decoded(content)
                part = np.array([column, row, column, row]) % 2**up + (0, 0, 1, 1)
                return whole.resize(whole.size, box=tuple(part * (whole.size * 2) / 2**up))
        return None

    def picture(self, window: Window, height_px: int) -> Image.Image:
        """With even steps of latitude from row to row. It is clear where the file has nothing."""
        zoom = min(max(math.ceil(math.log2(360 / _TILE_PX / window.pixel_deg)), 0), MOST_ZOOM)
        zoom = max(zoom, min(self._least_zoom, zoom + _MOST_REDUCING_STEPS))
        world_px = _TILE_PX * 2**zoom
        width_px = math.ceil((window.east_deg - window.west_deg) / 360 * world_px)
        height_px = math.ceil(height_px * width_px / window.width_px)
        longitudes_deg = np.linspace(window.west_deg, window.east_deg, 2 * width_px + 1)[1::2]
        latitudes_deg = np.linspace(window.north_deg, window.south_deg, 2 * height_px + 1)[1::2].clip(-89, 89)
        x = np.floor((longitudes_deg + 180) / 360 * world_px).astype(int) % world_px
        y = np.floor((1 - np.arcsinh(np.tan(np.radians(latitudes_deg))) / np.pi) / 2 * world_px).astype(int)
        pixels = np.zeros((height_px, width_px, 4), np.uint8)
        for row in np.unique(y[(y >= 0) & (y < world_px)] // _TILE_PX).tolist():
            for column in np.unique(x // _TILE_PX).tolist():
                if tile := self.tile(zoom, column, row):
                    in_row, in_column = y // _TILE_PX == row, x // _TILE_PX == column
                    source = np.asarray(tile.resize((_TILE_PX, _TILE_PX)))
                    pixels[np.ix_(in_row, in_column)] = source[np.ix_(y[in_row] % _TILE_PX, x[in_column] % _TILE_PX)]
        return Image.fromarray(pixels)

    def _rows(self, query: str, *values: int) -> list[Any]:
        try:
            with closing(sqlite3.connect(f"{self._path.resolve().as_uri()}?mode=ro", uri=True)) as connection:
                return connection.execute(query, values).fetchall()
        except sqlite3.Error as error:
            raise self._refusal(f"cannot be read as MBTiles ({error})") from None

    def _decoded(self, content: bytes) -> Image.Image:
        try:
            picture = Image.open(io.BytesIO(content), formats=_FORMATS)
            if max(picture.size) <= _LARGEST_TILE_PX:
                return picture.convert("RGBA")
        except (OSError, TypeError, ValueError, SyntaxError, Image.DecompressionBombError):
            raise self._refusal("holds a tile that is not a picture") from None
        raise self._refusal(f"holds a tile of more than {_LARGEST_TILE_PX} pixels a side")

    def _refusal(self, cause: str) -> BadInputError:
        return BadInputError(cause, file=self._path.name, cure=_CURE)
