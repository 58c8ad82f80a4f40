import math

import numpy as np
import pytest

from bandwarden.cases import Bearing
from bandwarden.geography import geodesy
from bandwarden_interference.cases.building import build_cases
from bandwarden_interference.cases.crossing import cross, is_inside
from bandwarden_interference.cases.findings import assess_zone
from bandwarden_interference.cases.grouping import bearings_of
from tests.interference.cases.samples import SOURCE, finding, places, survey, zone


def crossing_of(*findings):
    return cross(bearings_of(findings))


@pytest.mark.parametrize("source", [SOURCE, geodesy.Position(-17, 179.9), geodesy.Position(78, -20)])
def test_exact_bearings_cross_at_the_source_anywhere_on_earth(source):
    position = crossing_of(
        *(finding(str(side), side, range_m=150e3, source=source) for side in (80, 130, 200))
    ).position
    assert geodesy.course(source, geodesy.Position(position.latitude_deg, position.longitude_deg)).distance_m < 1


def test_bearings_at_right_angles_give_axes_of_2_45_sigma_times_each_range():
    position = crossing_of(finding("south", 180, range_m=40e3), finding("west", 270, range_m=20e3)).position
    assert position.semi_major_m == pytest.approx(2.448 * math.radians(3) * 40e3, rel=0.04)
    assert position.semi_minor_m == pytest.approx(2.448 * math.radians(3) * 20e3, rel=0.08)
    assert position.major_azimuth_deg == pytest.approx(90, abs=0.1)
    assert position.outline[0] == position.outline[-1]
    assert geodesy.course(SOURCE, geodesy.Position(*position.outline[0])).distance_m == pytest.approx(
        position.semi_major_m, abs=5
    )


@pytest.mark.parametrize(
    ("findings", "reason"),
    [
        ([finding("A", 180)], "too-few-bearings"),
        ([finding("A", 180), finding("B", 185)], "near-parallel"),
        ([finding("A", 180), finding("B", 180, range_m=20e3)], "near-parallel"),
        ([finding("A", 180), finding("B", 1)], "near-parallel"),
        ([finding("A", 170, turned_deg=40), finding("B", 190, turned_deg=-40)], "diverging"),
        ([finding("A", 180), finding("B", 270, turned_deg=180)], "diverging"),
    ],
)
def test_bearings_that_give_no_position_say_why(findings, reason):
    assert crossing_of(*findings)[:2] == (None, reason)


def test_bearings_that_disagree_widen_the_ellipse():
    agreeing = crossing_of(*(finding(str(side), side) for side in (0, 120, 240)))
    twisted = crossing_of(*(finding(str(side), side, turned_deg=9) for side in (0, 120, 240)))
    assert twisted.widened_by == pytest.approx(math.sqrt(3 * 3**2), rel=0.01)
    assert twisted.position.semi_major_m > 5 * agreeing.position.semi_major_m


def share_inside(sides_deg, trials, seed=1, ranges_m=(25e3, 60e3)):
    """From each place's azimuth on: a zone errs by 3° as a whole, and each of its places by 3° more."""
    random, inside = np.random.default_rng(seed), []
    for _ in range(trials):
        findings = []
        for side_deg in sides_deg:
            position = geodesy.destination(SOURCE, side_deg, random.uniform(*ranges_m))
            azimuths_deg = geodesy.course(position, SOURCE).bearing_deg + random.normal(0, 3) + random.normal(0, 3, 10)
            measured = zone(places([55] * 10, azimuths_deg % 360), name=str(side_deg), **position._asdict())
            findings.append(assess_zone(measured, survey()))
        inside += [is_inside(case.position, *SOURCE) for case in build_cases(findings) if case.position]
    return np.mean(inside), len(inside) / trials


@pytest.mark.parametrize("sides_deg", [(168, 192), (140, 220), (130, 180, 230), (100, 140, 180, 220, 260)])
@pytest.mark.campaign
def test_a_simulated_interferer_is_inside_its_ellipse_95_times_in_100(sides_deg):
    share, share_with_a_position = share_inside(sides_deg, trials=400)
    # Three standard deviations of 400 trials.
    assert share == pytest.approx(0.95, abs=0.033)
    assert share_with_a_position > 0.95


@pytest.mark.parametrize("sides_and_ranges", [[(0, 10e3), (90, 120e3)], [(0, 100e3), (10, 30e3), (20, 100e3)]])
def test_the_ellipse_still_holds_the_source_when_one_zone_is_much_nearer(sides_and_ranges):
    random, zones = np.random.default_rng(3), [geodesy.destination(SOURCE, *each) for each in sides_and_ranges]

    def measured_at(at):
        bearing_deg = geodesy.course(at, SOURCE).bearing_deg + random.normal(0, 3)
        return Bearing(zone="A", **at._asdict(), bearing_deg=bearing_deg, sigma_deg=3)

    positions = [cross([*map(measured_at, zones)]).position for _ in range(300)]
    assert np.mean([is_inside(position, *SOURCE) for position in positions if position]) > 0.92
