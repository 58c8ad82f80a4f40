"""GeoTIFF with one band, in degrees of latitude and longitude: terrain is read, and predicted fields are written."""

from __future__ import annotations

import io
import re
import struct
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, TiffImagePlugin, TiffTags

from bandwarden.errors import BadInputError
from bandwarden.geography.grid import Grid
from bandwarden.terrain.tiles import SRTM_VOID, Tile

SIMULATED_MARK = "Simulated terrain"
NO_DATA = -9999.0

_DESCRIPTION, _BANDS = 270, 277
_PIXEL_SCALE, _TIE_POINT, _TRANSFORMATION, _GEO_KEYS, _GDAL_METADATA, _GDAL_NO_DATA = (
    33550, 33922, 34264, 34735, 42112, 42113,
)  # fmt: skip
_MODEL_KEY, _RASTER_KEY, _DATUM_KEY, _VERTICAL_UNIT_KEY = 1024, 1025, 2048, 4099
_GEOGRAPHIC, _PIXEL_IS_AREA, _PIXEL_IS_POINT, _WGS84, _METRE = 2, 1, 2, 4326, 9001
# WGS 84 and its 3-D form, then ETRS89, NAD83, GDA94, GDA2020, SIRGAS 2000, CGCS2000, PZ-90 and GSK-2011.
_WITHIN_METRES_OF_WGS84 = (_WGS84, 4979, 4258, 4269, 4283, 7844, 4674, 4490, 4740, 7683)
_WARP = "Convert it with `gdalwarp -t_srs EPSG:4326 -r bilinear -ot Float32`."
_HEIGHTS_M = (-500, 9000)


def open_geotiff(path: Path) -> Tile:
    with _opened(path) as picture:
        tags: dict[int, Any] = dict(picture.tag_v2)
        if tags.get(_BANDS, 1) != 1 or picture.mode in ("1", "L", "P") or min(picture.size) < 2:
            raise BadInputError("is a picture, not one band of heights", cure="Take it out of the terrain folder.")
        grid = _grid(tags, *picture.size)
        void = float(tags[_GDAL_NO_DATA]) if _GDAL_NO_DATA in tags else SRTM_VOID
    is_simulated = str(tags.get(_DESCRIPTION, "")).startswith(SIMULATED_MARK)
    return Tile(path.name, grid, None, partial(_read_heights, path, void), is_simulated)


def to_geotiff(grid: Grid, values: NDArray[Any], description: str) -> bytes:
    """32-bit floats, with `NO_DATA` for NaN. The description must be ASCII."""
    west_deg, _, _, north_deg = grid.bounds_deg
    keys = ((_MODEL_KEY, _GEOGRAPHIC), (_RASTER_KEY, _PIXEL_IS_AREA), (_DATUM_KEY, _WGS84))
    tags = TiffImagePlugin.ImageFileDirectory_v2()
    for tag, kind, value in (
        (_DESCRIPTION, TiffTags.ASCII, description),
        (_PIXEL_SCALE, TiffTags.DOUBLE, (grid.column_deg, grid.row_deg, 0.0)),
        (_TIE_POINT, TiffTags.DOUBLE, (0.0, 0.0, 0.0, west_deg, north_deg, 0.0)),
        (_GEO_KEYS, TiffTags.SHORT, (1, 1, 0, len(keys), *(n for key, code in keys for n in (key, 0, 1, code)))),
        (_GDAL_NO_DATA, TiffTags.ASCII, f"{NO_DATA:g}"),
    ):
        tags.tagtype[tag], tags[tag] = kind, value
    content = io.BytesIO()
    Image.fromarray(np.nan_to_num(values, nan=NO_DATA).astype(np.float32)).save(content, "TIFF", tiffinfo=tags)
    return content.getvalue()


@contextmanager
def _opened(path: Path) -> Iterator[TiffImagePlugin.TiffImageFile]:
    try:
        with warnings.catch_warnings(action="ignore"), TiffImagePlugin.TiffImageFile(path) as picture:
            yield picture
    except BadInputError as error:
        raise error.located(str(path)) from None
    except Image.DecompressionBombError:
        raise BadInputError("has too many points", file=str(path), cure="Split it into tiles.") from None
    except (OSError, ValueError, SyntaxError, LookupError, TypeError, struct.error) as error:
        raise BadInputError(f"is no GeoTIFF that can be read ({error})", file=str(path), cure=_WARP) from None


def _grid(tags: Mapping[int, Any], columns: int, rows: int) -> Grid:
    listed = tags.get(_GEO_KEYS, ())
    keys = dict(zip(listed[4::4], listed[7::4], strict=False))
    if keys.get(_MODEL_KEY) != _GEOGRAPHIC or keys.get(_DATUM_KEY, _WGS84) not in _WITHIN_METRES_OF_WGS84:
        raise BadInputError("is not in degrees of latitude and longitude on WGS84", cure=_WARP)
    metadata = str(tags.get(_GDAL_METADATA, ""))
    scaling = {role: float(value) for role, value in re.findall(r'role="(scale|offset)"[^>]*>([^<]+)', metadata)}
    is_scaled = (scaling.get("scale", 1), scaling.get("offset", 0)) != (1, 0)
    if (
        is_scaled
        or keys.get(_VERTICAL_UNIT_KEY, _METRE) != _METRE
        or re.search(r'"unittype">[^<]*f(oo|ee)?t', metadata)
    ):
        raise BadInputError("does not hold its heights in plain metres", cure="Convert it with `gdal_translate`.")
    if _TRANSFORMATION in tags:
        column_deg, skew, _, west_deg, shear, rise_deg, _, north_deg = tags[_TRANSFORMATION][:8]
        row_deg = 0 if skew or shear else -rise_deg
    else:
        (column_deg, row_deg), (column, row, _, west_deg, north_deg) = tags[_PIXEL_SCALE][:2], tags[_TIE_POINT][:5]
        west_deg, north_deg = west_deg - column * column_deg, north_deg + row * row_deg
    if not (row_deg > 0 and column_deg > 0 and abs(north_deg) <= 91 and abs(west_deg) <= 361):
        raise BadInputError("does not have north at the top", cure=_WARP)
    inset = 0 if keys.get(_RASTER_KEY) == _PIXEL_IS_POINT else 0.5
    return Grid(north_deg - inset * row_deg, west_deg + inset * column_deg, row_deg, column_deg, rows, columns)


def _read_heights(path: Path, void: float) -> NDArray[np.float32]:
    """A height that no land has is a void too, whatever the file declares."""
    with _opened(path) as picture:
        tags = picture.tag_v2
        is_swapped = tags.prefix == b"MM" and picture.info.get("compression") != "raw" and picture.mode in ("I", "F")
        if is_swapped:
            # libtiff hands over native bytes, and Pillow would swap them once more.
            tile = picture.tile[0]
            mode, *rest = tile.args if isinstance(tile.args, tuple) else (tile.args,)
            picture.tile = [tile._replace(args=(str(mode).replace("B", "N"), *rest))]
        heights_m = np.array(picture, dtype=np.float32)
    heights_m[(heights_m == void) | (heights_m < _HEIGHTS_M[0]) | (heights_m > _HEIGHTS_M[1])] = np.nan
    return heights_m
