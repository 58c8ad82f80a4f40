"""Two stations on one bearing, which only their predicted fields can tell apart."""

import numpy as np
import pytest

from bandwarden.cases import Finding
from bandwarden.geography.geodesy import destination
from bandwarden.stations import Register
from bandwarden.terrain.ground import Terrain
from bandwarden_coverage.prediction.levels import field_predictor
from bandwarden_interference.cases.building import build_cases
from tests.coverage.prediction.samples import MAST, free_space_dbuv_m, station, terrain_of

NEAR = station("Near", destination(MAST, 90, 10e3), antenna_height_m=50)
FAR = station("Far", destination(MAST, 90, 20e3), antenna_height_m=2000)
RIDGE = terrain_of(lambda east, north: 300 * (np.abs(east - 8) < 0.3))


def candidates(field_dbuv_m, terrain, stations=(NEAR, FAR), **changes):
    heard = {"field_dbuv_m": field_dbuv_m, "bearing_deg": 90, "bearing_sigma_deg": 2, **MAST._asdict(), **changes}
    finding = Finding(key="a", zone="A", status="confirmed", frequency_hz=650e6, **heard)
    (case,) = build_cases([finding], Register(stations=stations), predictor=terrain and field_predictor(terrain))
    return case.candidates


def test_a_near_station_behind_a_ridge_gives_way_to_a_far_one_in_sight():
    measured = free_space_dbuv_m(1, 20)
    assert [each.name for each in candidates(measured, None)] == ["Near", "Far"]
    far, near = candidates(measured, RIDGE)
    assert (far.name, far.field_error_db) == ("Far", pytest.approx(0, abs=0.2))
    assert near.field_error_db > 20 and "not a measurement" in far.prediction_notes[0]


def test_a_weak_field_points_to_the_hidden_station_and_not_to_the_strongest():
    assert [each.name for each in candidates(47, RIDGE)] == ["Near", "Far"]


def test_the_bearing_still_comes_first():
    aside = FAR.model_copy(update=destination(MAST, 200, 20e3)._asdict())
    assert [each.name for each in candidates(free_space_dbuv_m(1, 20), RIDGE, (NEAR, aside))] == ["Near", "Far"]


def test_a_station_beyond_the_tiles_stays_a_candidate_and_the_square_is_named():
    (beyond,) = candidates(50, RIDGE, [station("Beyond", destination(MAST, 90, 90e3))])
    assert beyond.fields[0].predicted_dbuv_m is None and "N21E106" in beyond.prediction_notes[-1]


def test_an_upper_bound_gives_no_difference_and_smooth_ground_is_said_aloud():
    for each in candidates(50, Terrain(), upper_bound_only=True):
        assert each.field_error_db is None and "smooth ground" in each.prediction_notes[1]
