"""Maps, borders and comparisons, where geometry or free space gives the answer."""

import math
import re

import numpy as np
import pytest

from bandwarden.errors import BadInputError
from bandwarden.geography.geodesy import Position, course, destination
from bandwarden.geography.line_files import Line
from bandwarden.terrain.ground import Terrain
from bandwarden_coverage.prediction.comparing import Reading, compare_readings
from bandwarden_coverage.prediction.maps import Mapper
from bandwarden_coverage.prediction.options import MapOptions
from bandwarden_workflows.predicting.comparing import compare
from tests.coverage.prediction.samples import MAST, free_space_dbuv_m, outside_data, station, terrain_of

# From so high a mast every path is free space, and 1 kW then falls to this E_med at 10 km.
HIGH = {"antenna_height_m": 500}
AT_10_KM = free_space_dbuv_m(1, 10)


def mapper(terrain=None, register=(), border=(), **options):
    values = {"radius_m": 15e3, "step_m": 250, "radials": 72, "emed_dbuv_m": AT_10_KM, "rx_height_m": 100}
    return Mapper(terrain or Terrain(), MapOptions(**values | options), register, border)


def cell(coverage, bearing_deg, distance_km):
    where = np.array(destination(coverage.summary.station.position, bearing_deg, distance_km * 1e3))
    return tuple(round(float(index)) for index in coverage.grid.indices_of(*where))


@pytest.mark.parametrize("position", [MAST, Position(-33.9, -70.7), Position(69, 179.95)])
def test_in_free_space_the_edge_is_a_circle_anywhere_on_earth(position):
    coverage = mapper().map_of(station(position=position, **HIGH))
    ((edge,),) = coverage.covered
    assert [course(position, Position(y, x)).distance_m for x, y in edge] == pytest.approx([10e3] * len(edge), rel=0.01)
    assert coverage.summary.covered_km2 == pytest.approx(math.pi * 100, rel=0.015)
    assert any("smooth ground" in sentence for sentence in coverage.summary.assumptions)


def test_a_pattern_takes_its_decibels_off_clockwise_from_north():
    coverage = mapper().map_of(station(horizontal_pattern=((0, 0), (90, 20), (180, 6), (270, 0)), **HIGH))
    found = [AT_10_KM - coverage.field_dbuv_m[cell(coverage, bearing, 10)] for bearing in (0, 90, 180, 270)]
    assert found == pytest.approx([0, 20, 6, 0], abs=0.2)


def test_a_ridge_shades_only_what_lies_behind_it():
    ridge = terrain_of(lambda east, north: 600 * (np.abs(east - 4) < 0.3) * (north > 0))
    coverage = mapper(ridge).map_of(station(**HIGH))
    is_covered = [coverage.field_dbuv_m[cell(coverage, bearing, 8)] > AT_10_KM for bearing in (60, 120, 240, 300)]
    assert is_covered == [False, True, True, True]


def test_past_the_tiles_nothing_is_predicted_and_the_square_is_named():
    small = terrain_of(lambda east, north: 0, radius_m=5e3)
    summary = mapper(small).map_of(station(**HIGH)).summary
    assert summary.covered_km2 == pytest.approx(10.4**2, rel=0.1)
    assert summary.covered_km2 + summary.unknown_km2 == pytest.approx(math.pi * 15**2, rel=0.01)
    assert any("N21E105" in note for note in summary.notes)
    with pytest.raises(BadInputError, match="N10E106"):
        mapper(small).map_of(station(position=(10.5, 106.5), ground_height_m=5))


@pytest.mark.parametrize(
    ("changes", "is_lost"),
    [
        ({}, [False, True]),
        ({"polarisation": "vertical"}, [False, False]),
        ({"sfn": "north"}, [False, False]),
        ({"frequency_hz": 658e6}, [False, False]),
    ],
)
def test_a_co_channel_station_takes_the_viewers_whose_antennas_face_it(changes, is_lost):
    """At 7 km the wanted field is 11 dB over the other's on the far side, and 5 dB on the near side."""
    wanted = station(sfn="North", **HIGH)
    other = station("Other", destination(MAST, 90, 19e3), **HIGH | changes)
    options = {"protection_ratio_db": 15, "interference_time_percent": 50, "emed_dbuv_m": AT_10_KM - 3}
    coverage = mapper(register=[wanted, other], **options).map_of(wanted)
    assert [coverage.is_lost[cell(coverage, bearing, 7)] for bearing in (90, 270)] == is_lost


def test_only_the_squares_between_an_interferer_and_the_map_are_asked_for():
    wanted, other = station(**HIGH), station("Other", (21.5, 106.2), **HIGH)
    notes = mapper(terrain_of(lambda east, north: 0), [wanted, other]).map_of(wanted).summary.notes
    assert re.findall(r"N\d+E\d+", " ".join(notes)) == ["N21E105", "N21E106"]


def test_a_straight_border_is_over_the_threshold_along_the_chord_of_the_circle():
    nearest = destination(MAST, 0, 6e3)
    line = Line("North", (destination(nearest, 270, 20e3), nearest, destination(nearest, 90, 20e3)))
    options = {"threshold_dbuv_m": AT_10_KM, "interference_time_percent": 50, "radials": 8}
    border = mapper(border=[line], **options).map_of(station(antenna_height_m=600)).summary.border
    (stretch,) = border.stretches
    assert (stretch.start_km, stretch.end_km, border.checked_km) == pytest.approx((12, 28, 40), abs=0.3)
    assert stretch.highest_dbuv_m == pytest.approx(free_space_dbuv_m(1, 6), abs=0.1)


def test_what_the_register_lacks_is_assumed_aloud():
    bare = station(erp_dbm=None, antenna_height_m=None, mode=None, polarisation=None)
    summary = Mapper(Terrain(), MapOptions(radials=8, step_m=500)).map_of(bare).summary
    said = " ".join((*summary.assumptions, *summary.notes))
    assert [
        word for word in ("1 kW", "100 m is", "64-QAM", "pattern", "polarisation", "ΔN = 45") if word not in said
    ] == []
    assert summary.farthest_km < summary.radius_km < 1.5 * summary.farthest_km


def test_readings_6_db_low_halve_the_redrawn_edge_and_an_upper_bound_does_not_count():
    readings = [
        Reading(str(km), destination(MAST, 40 * km, km * 1e3), free_space_dbuv_m(1, km) - 6.02 + error_db)
        for km, error_db in ((6, -2), (8, 0), (9, 2))
    ]
    readings.append(Reading("noise", destination(MAST, 0, 7e3), 20, upper_bound_only=True))
    found = compare_readings(station(**HIGH), readings, mapper())
    assert (found.agreement.count, found.agreement.bias_db, found.agreement.spread_db) == pytest.approx(
        (3, -6, 2), abs=0.1
    )
    areas_km2 = [math.pi * 25 * 10 ** (shift_db / 10) for shift_db in (-2, 0, 2)]
    assert [found.redrawn.inner_km2, found.redrawn.area_km2, found.redrawn.outer_km2] == pytest.approx(
        areas_km2, rel=0.04
    )
    assert compare_readings(station(**HIGH), readings[:2], mapper()).redrawn is None


def test_the_real_drive_test_lies_far_under_the_prediction_and_the_result_says_so():
    folder = outside_data("field-data")
    options = MapOptions(radius_m=5e3, radials=8)
    done = compare(folder / "benin-places.csv", None, options, register=folder / "benin-transmitters.csv")
    assert sum(len(each.places) for each in done.comparisons) == 352
    for each in done.comparisons:
        assert each.agreement.bias_db < -13
        assert any("proves no coverage" in note for note in each.notes)
