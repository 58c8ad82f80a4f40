"""A tile of heights, and the SRTM .hgt format."""

from __future__ import annotations

import gzip
import math
import re
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.errors import BadInputError
from bandwarden.geography.grid import Grid
from bandwarden.inputs.size_limits import MAX_FILE_BYTES, refuse_above

HGT_ENDINGS = (".hgt", ".hgt.zip", ".hgt.gz")
SRTM_VOID = -32768
_CORNER = re.compile(r"([NS])(\d\d)_?([EW])(\d\d\d)", re.IGNORECASE)
_SIDES = {2 * side**2: side for side in (1201, 3601)}
_FETCH_AGAIN = "Fetch the tile again."


class Tile(NamedTuple):
    name: str
    grid: Grid
    void: float | None
    read: Callable[[], NDArray[Any]]
    """Gives its heights in metres. Only a tile that is needed is read."""
    simulated: bool = False


def square_name(latitude_deg: float, longitude_deg: float) -> str:
    """SRTM's name of the square of one degree, such as N21E105."""
    south, west = math.floor(latitude_deg), math.floor((longitude_deg + 180) % 360 - 180)
    return f"{'NS'[south < 0]}{abs(south):02}{'EW'[west < 0]}{abs(west):03}"


def open_hgt(path: Path) -> Tile:
    if (corner := _CORNER.search(path.name)) is None:
        cure = "Name it after its south-west corner, like N21E105.hgt."
        raise BadInputError("an .hgt tile's name must say where it lies", file=str(path), cure=cure)
    south = int(corner[2]) * (-1 if corner[1] in "Ss" else 1)
    west = int(corner[4]) * (-1 if corner[3] in "Ww" else 1)
    side = _side(_unpacked(path, size_only=True)[0], path)
    grid = Grid(south + 1, west, 1 / (side - 1), 1 / (side - 1), side, side)
    return Tile(path.name, grid, SRTM_VOID, partial(_read_hgt, path, side))


def _side(size_bytes: int, path: Path) -> int:
    if size_bytes not in _SIDES:
        cause = f"has {size_bytes:,} bytes, and is no whole SRTM tile of 1201 × 1201 or 3601 × 3601 heights"
        raise BadInputError(cause, file=str(path), cure=_FETCH_AGAIN)
    return _SIDES[size_bytes]


def _read_hgt(path: Path, side: int) -> NDArray[Any]:
    content = _unpacked(path, size_only=False)[1]
    if _side(len(content), path) != side:
        raise BadInputError("has changed while it was in use", file=str(path), cure="Try again.")
    return np.frombuffer(content, ">i2").reshape(side, side)


def _unpacked(path: Path, *, size_only: bool) -> tuple[int, bytes]:
    """The size of the heights, and the heights themselves."""
    try:
        if path.suffix.lower() == ".zip":
            with zipfile.ZipFile(path) as archive:
                members = [each for each in archive.infolist() if each.filename.lower().endswith(".hgt")]
                if not members:
                    raise BadInputError("holds no .hgt file", file=str(path), cure=_FETCH_AGAIN)
                member = max(members, key=lambda each: each.file_size)
                refuse_above(member.file_size, MAX_FILE_BYTES, "bytes a file", str(path))
                return member.file_size, b"" if size_only else archive.read(member)
        if path.suffix.lower() == ".gz":
            with path.open("rb") as packed:
                packed.seek(-4, 2)  # gzip ends with the unpacked size.
                size_bytes = int.from_bytes(packed.read(), "little")
                packed.seek(0)
                return size_bytes, b"" if size_only else gzip.GzipFile(fileobj=packed).read(max(_SIDES) + 1)
        return path.stat().st_size, b"" if size_only else path.read_bytes()
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise BadInputError(f"cannot be read ({error})", file=str(path), cure=_FETCH_AGAIN) from None
