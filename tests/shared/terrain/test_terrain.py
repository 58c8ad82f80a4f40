"""Tiles as their makers write them. The heights are a plane, which bilinear interpolation must give back exactly."""

import gzip
import struct
import zipfile
import zlib

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic

from bandwarden.errors import BadInputError
from bandwarden.geography.geodesic_arrays import courses, destinations
from bandwarden.geography.geodesy import Position, turn_deg
from bandwarden.terrain.ground import open_terrain


def height_at(terrain, latitude_deg, longitude_deg):
    return terrain.heights_m(np.array([latitude_deg], float), np.array([longitude_deg], float))[0]


def eastwards(terrain, latitude_deg, start_deg, stop_deg, count):
    return terrain.along(np.full((1, count), latitude_deg), np.linspace(start_deg, stop_deg, count)[None], 100)


def hgt(void=None):
    heights = np.arange(1201)[:, None] + 2 * np.arange(1201) - 50
    if void:
        heights[void] = -32768
    return heights.astype(">i2").tobytes()


def geotiff(heights, *, west=10.0, point=False, model=2, deflate=False, no_data=None):
    """Written byte by byte from the TIFF and GeoTIFF specifications. Its steps are 0.1°, from 50° N."""
    order = ">" if heights.dtype.byteorder == ">" else "<"
    data = zlib.compress(heights.tobytes()) if deflate else heights.tobytes()
    rows, columns = heights.shape
    tags = [
        (256, "H", [columns]), (257, "H", [rows]), (258, "H", [8 * heights.itemsize]),
        (259, "H", [8 if deflate else 1]), (262, "H", [1]), (273, "I", [8]), (277, "H", [1]),
        (278, "H", [rows]), (279, "I", [len(data)]),
        (339, "H", [{"u": 1, "i": 2, "f": 3}[heights.dtype.kind]]), (33550, "d", [0.1, 0.1, 0]),
        (33922, "d", [0, 0, 0, west, 50, 0]), (34735, "H", [1, 1, 0, 2, 1024, 0, 1, model, 1025, 0, 1, 1 + point]),
        *([(42113, "B", list(f"{no_data}\0".encode()))] if no_data else []),
    ]  # fmt: skip
    body, entries = data + b"\0" * (len(data) % 2), b""
    for tag, code, values in tags:
        packed = struct.pack(f"{order}{len(values)}{code}", *values)
        if len(packed) > 4:
            packed, body = struct.pack(f"{order}I", 8 + len(body)), body + packed + b"\0" * (len(packed) % 2)
        kind = {"B": 2, "H": 3, "I": 4, "d": 12}[code]
        entries += struct.pack(f"{order}HHI", tag, kind, len(values)) + packed.ljust(4, b"\0")
    head = (b"MM" if order == ">" else b"II") + struct.pack(f"{order}HI", 42, 8 + len(body))
    return head + body + struct.pack(f"{order}H", len(tags)) + entries + bytes(4)


PLANE = 100 * np.arange(10)[:, None] + np.arange(10)


@pytest.mark.parametrize(
    ("name", "north", "west"),
    [
        ("N21E105.hgt", 22, 105),
        ("s34w071.HGT", -33, -71),
        ("N65W180.SRTMGL3.hgt.zip", 66, -180),
        ("S01E000.hgt.gz", 0, 0),
    ],
)
def test_an_hgt_tile_lies_where_its_name_says(tmp_path, name, north, west):
    (tmp_path / "srtm").mkdir()
    if name.endswith(".zip"):
        with zipfile.ZipFile(tmp_path / "srtm" / name, "w") as archive:
            archive.writestr("N65W180.hgt", hgt())
    else:
        (tmp_path / "srtm" / name).write_bytes(gzip.compress(hgt(), 1) if name.endswith(".gz") else hgt())
    terrain = open_terrain(tmp_path)
    places = [(0, 0), (1200, 1200), (300.25, 7.5)]
    found = [height_at(terrain, north - row / 1200, west + column / 1200) for row, column in places]
    assert found == pytest.approx([row + 2 * column - 50 for row, column in places], abs=1e-6)


@pytest.mark.parametrize("deflate", [False, True])
@pytest.mark.parametrize("kind", ["<i2", ">i2", "<u2", ">u2", "<i4", "<f4", ">f4"])
def test_a_geotiff_is_read_in_every_usual_form(tmp_path, kind, deflate):
    for point, expected in ((True, 232.5), (False, 182)):
        (tmp_path / "dem.tif").write_bytes(geotiff(PLANE.astype(kind), point=point, deflate=deflate))
        assert height_at(open_terrain(tmp_path), 49.77, 10.25) == pytest.approx(expected)


def test_two_geotiffs_leave_no_gap_and_their_voids_are_not_heights(tmp_path):
    (tmp_path / "a.tif").write_bytes(geotiff(np.where(PLANE == 505, 777, PLANE).astype("<i2"), point=True, no_data=777))
    (tmp_path / "b.tif").write_bytes(geotiff(PLANE.astype("<f4"), west=11, point=True))
    terrain = open_terrain(tmp_path)
    assert eastwards(terrain, 49.9, 10.8, 11.1, 31).notes == ()
    assert np.isnan(height_at(terrain, 49.5, 10.5))


def test_a_short_void_is_bridged_and_a_long_one_is_not_and_both_are_named(tmp_path):
    for width, expected in ((10, 550 + 2 * np.arange(90, 151)), (40, None)):
        (tmp_path / "N21E105.hgt").write_bytes(hgt(void=(slice(590, 610), slice(100, 100 + width))))
        (heights_m,), (note,) = eastwards(open_terrain(tmp_path), 21.5, 105 + 90 / 1200, 105 + 150 / 1200, 61)
        assert "N21E105.hgt" in note and "21°30'00.0\"N 105°0" in note
        assert np.isnan(heights_m).any() if expected is None else heights_m == pytest.approx(expected)


def test_a_missing_tile_is_named_and_is_sea_only_when_asked(tmp_path):
    (tmp_path / "N21E105.hgt").write_bytes(hgt())
    for as_sea, expected in ((False, np.nan), (True, 0)):
        (heights_m,), (note,) = eastwards(open_terrain(tmp_path, missing_is_sea=as_sea), 21.5, 105.9, 107.1, 13)
        assert heights_m[-1] == pytest.approx(expected, nan_ok=True)
        assert "N21E106, N21E107" in note and ("sea level" in note) == as_sea


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("N21E105.hgt", b"<html>Sign in</html>", "no whole SRTM tile"),
        ("hills.hgt", b"", "where it lies"),
        ("N21E105.hgt.zip", b"PK", "cannot be read"),
        ("utm.tif", geotiff(PLANE.astype("<i2"), model=1), "not in degrees"),
        ("shaded.tif", geotiff(PLANE.astype("u1")), "is a picture"),
        ("cut.tif", geotiff(PLANE.astype("<i2"))[:100], "no GeoTIFF"),
        ("notes.txt", b"", "holds no terrain tile"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_terrain_is_refused(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(BadInputError, match=cause):
        open_terrain(tmp_path)


@pytest.mark.parametrize("start", [Position(0, 0), Position(21.5, 105.5), Position(-55, -179.9), Position(78, 15)])
def test_geodesics_in_arrays_agree_with_geographiclib(start):
    random = np.random.default_rng(1)
    bearings_deg, distances_m = random.uniform(0, 360, 40), np.geomspace(100, 3000e3, 40)
    ends = destinations(start, bearings_deg, distances_m)
    for bearing_deg, distance_m, *end, back_m, back_deg in zip(
        bearings_deg, distances_m, *ends, *courses(start, *ends), strict=True
    ):
        true = Geodesic.WGS84.Direct(*start, bearing_deg, distance_m)
        assert Geodesic.WGS84.Inverse(true["lat2"], true["lon2"], *end)["s12"] < 0.001
        if distance_m <= 500e3:
            assert abs(back_m - distance_m) < 1 and abs(turn_deg(back_deg, bearing_deg)) < 0.001
