"""The model against the reference program's answers, and against physics."""

import csv
import math

import numpy as np
import pytest

from bandwarden.geography.geodesy import destination
from bandwarden.predictions import Conditions, Profile
from bandwarden.terrain.ground import Terrain
from bandwarden_coverage.prediction.paths import predict_paths
from bandwarden_coverage.prediction.radials import radials_of
from bandwarden_coverage.prediction.transmitters import predict_at, transmitter_of
from bandwarden_workflows.predicting import paths as workflow
from tests.coverage.prediction.samples import (
    MAST,
    free_space_dbuv_m,
    hills,
    outside_data,
    over,
    path,
    station,
    terrain_of,
)


@pytest.mark.parametrize(("table", "count", "tolerance_db"), [("cases", 63, 0.001), ("tile-cases", 150, 0.02)])
def test_it_agrees_with_the_reference_program(table, count, tolerance_db):
    file = outside_data("p1812") / f"{table}.csv"
    expected = [float(row["field_dbuv_m"]) for row in csv.DictReader(file.read_text().splitlines())]
    found = [each.field_dbuv_m for each in workflow.predict_paths(file, file.parent).paths]
    assert len(found) == count
    assert found == pytest.approx(expected, abs=tolerance_db)


@pytest.mark.parametrize("frequency_mhz", [200, 650, 3000])
def test_between_two_high_masts_the_field_is_that_of_free_space(frequency_mhz):
    found = over([0] * 51, 5, frequency_mhz=frequency_mhz, tx_height_m=300, rx_height_m=300, erp_kw=7)
    assert found.field_dbuv_m == pytest.approx(free_space_dbuv_m(7, 5), abs=0.1)
    assert found.line_of_sight


@pytest.mark.parametrize("fresnel_parameter", [0, 1, 3])
def test_a_lone_ridge_costs_the_knife_edges_loss_and_the_models_own_allowance(fresnel_parameter):
    steps = np.linspace(0, fresnel_parameter, 2001)
    integral = np.trapezoid(np.exp(-0.5j * math.pi * steps**2), steps)
    knife_db = -20 * math.log10(abs(0.5 - (1 + 1j) / 2 * integral))
    bulge_m = 1000**2 / (2 * 6371e3 * 157 / 112)
    ridge_m = 200 - bulge_m + fresnel_parameter * math.sqrt(299.8 / 650 * 1000 / 4)
    found = over([0] * 10 + [ridge_m] + [0] * 10, 2, tx_height_m=200, rx_height_m=200)
    assert found.diffraction_loss_db == pytest.approx(knife_db + (1 - math.exp(-knife_db / 6)) * 10.04, abs=0.25)


def test_line_of_sight_ends_at_the_radio_horizon():
    horizon_km = math.sqrt(2 * 6371e3 * 157 / 112) * (math.sqrt(100) + math.sqrt(10)) / 1e3
    near, far = predict_paths([path(horizon_km - 0.2), path(horizon_km + 0.2)], Terrain())
    assert (near.line_of_sight, far.line_of_sight) == (True, False)
    assert near.fresnel_clearance == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("seed", range(20))
def test_the_loss_is_the_same_both_ways_and_rises_with_the_share_of_time(seed):
    random = np.random.default_rng(seed)
    ground_m = np.cumsum(random.normal(0, random.choice([1, 10, 80]), 120))
    length_km, (one_m, other_m) = random.uniform(1, 300), random.uniform(2, 300, 2)
    losses = []
    for percent in (1, 10, 50):
        forth = over(ground_m, length_km, tx_height_m=one_m, rx_height_m=other_m, time_percent=percent)
        back = over(ground_m[::-1], length_km, tx_height_m=other_m, rx_height_m=one_m, time_percent=percent)
        assert forth.loss_db == pytest.approx(back.loss_db, abs=1e-6)
        losses.append(forth.loss_db)
    assert losses == sorted(losses)
    assert losses[2] >= forth.free_space_loss_db - 1e-9


def test_95_percent_of_locations_cost_1_645_standard_deviations_but_not_at_sea():
    sea = np.ones(81, dtype=np.int8)
    for zones, expected_db in ((None, 1.645 * 5.5), (sea, 0)):
        median, most = (over([0] * 81, 80, zones, location_percent=share, sigma_db=5.5) for share in (50, 95))
        assert median.field_dbuv_m - most.field_dbuv_m == pytest.approx(expected_db, abs=0.01)


def test_a_low_mast_on_the_shore_gains_up_to_6_db_in_a_duct_over_the_sea():
    zones = np.array([3, *[1] * 199, 3], dtype=np.int8)
    shore, inland = (over([0] * 201, 200, zones, tx_height_m=10, tx_coast_km=km) for km in (0, 500))
    assert inland.ducting_loss_db - shore.ducting_loss_db == pytest.approx(6, abs=0.03)


def test_the_longest_path_over_the_highest_mountains_has_a_finite_loss():
    found = over(8000 * (np.arange(301) % 2), 2999, time_percent=1, frequency_mhz=6000)
    assert found.free_space_loss_db < found.loss_db <= found.scatter_loss_db < math.inf


@pytest.mark.parametrize(
    "conditions", [Conditions(), Conditions(time_percent=1, rx_height_m=1.5, delta_n=60, clutter_m=8)]
)
def test_a_radial_gives_what_single_paths_give(conditions):
    terrain = terrain_of(hills)
    patterns = {"horizontal_pattern": ((0, 0), (120, 9)), "vertical_pattern": ((0, 2), (1, 0), (5, 10))}
    transmitter = transmitter_of(station(polarisation="vertical", ground_height_m=230, **patterns))
    radials = radials_of(transmitter, terrain, conditions, 25e3, 100, 8)
    points = [(radial, step) for radial in range(8) for step in (4, 5, 37, 111, 250)]
    # A little short, so that each path has the radial's number of steps.
    places = [destination(MAST, 45 * radial, 100 * step - 1e-4) for radial, step in points]
    singly = [each.field_dbuv_m for each in predict_at(transmitter, places, terrain, conditions)]
    assert [radials.field_dbuv_m[point] for point in points] == pytest.approx(singly, abs=0.001)


def test_more_samples_on_smooth_ground_change_nothing_however_unevenly_they_lie():
    uneven_km = np.sort(np.concatenate(([0, 70], np.random.default_rng(1).uniform(0, 70, 3000))))
    (even,), (uneven,) = (
        predict_paths([path(70)], Terrain(), [each]) for each in (None, Profile(uneven_km, np.zeros(3002)))
    )
    assert uneven.field_dbuv_m == pytest.approx(even.field_dbuv_m, abs=0.01)
