import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.geography.geodesy import Position, destination
from bandwarden.survey_results import ZoneResult
from bandwarden_coverage.spacing import with_spacings
from tests.coverage.surveys import Draft, flat_levels, says, sweep_file


@pytest.mark.parametrize(
    ("strong", "weak", "status", "needed"),
    [(6, 4, "covered", 0), (4, 6, "not-covered", 0), (5, 5, "undetermined", 1), (9, 0, "undetermined", 1)],
)
def test_the_majority_of_ten_valid_places_decides(strong, weak, status, needed):
    zone = Draft().add_many([70] * strong + [40] * weak).add(90, compass=90).zone()
    assert (zone.status, zone.places_needed, zone.valid_places) == (status, needed, strong + weak)


def test_a_zones_field_is_the_median_of_its_valid_places():
    zone = Draft().add_many([50, 60, 62, 90]).add(95, compass=90).zone()
    assert zone.field_dbuv_m == pytest.approx(61, abs=0.01)


@pytest.mark.parametrize(("others", "is_bound"), [([60, 61], False), ([30, 60], True)])
def test_a_median_that_rests_on_noise_is_an_upper_bound(others, is_bound):
    assert (
        Draft().add(sweeps=sweep_file([flat_levels(40, 0)] * 30)).add_many(others).zone().upper_bound_only is is_bound
    )


def test_a_place_listed_twice_has_one_vote_and_the_latest_valid_one_counts():
    draft = Draft().add_many([70] * 9).add(40, place=1).add(70, place=1, compass=90)
    zone = draft.zone()
    assert (zone.status, zone.valid_places, zone.covered_places) == ("undetermined", 9, 8)
    assert says(zone.places[0].reasons, "listed again")


def test_one_sweep_file_named_for_ten_places_is_one_place():
    zone = Draft().add_many([70] * 10, file="A-1.csv").zone()
    assert (zone.status, zone.valid_places) == ("undetermined", 1)
    assert says(zone.places[9].reasons, "already counted for place 1")


def test_the_wanted_signals_files_do_not_count_again_for_an_interferer():
    zone = Draft().add().add(file="A-1.csv", signal="interferer", wanted_transmitter="off").zone()
    assert [place.status for place in (*zone.places, *zone.interferer_places)] == ["covered", "rejected"]


def test_a_file_counts_for_the_place_that_is_valid():
    assert Draft().add(compass=90).add(file="A-1.csv").zone().valid_places == 1


def test_zones_and_places_keep_the_logs_order():
    draft = Draft().add(zone="X", signal="interferer").add(zone="B", place=9).add(zone="A").add(zone="B", place=1)
    result = draft.result()
    assert [(zone.name, [place.name for place in zone.places]) for zone in result.zones] == [
        ("B", ["9", "1"]),
        ("A", ["3"]),
    ]
    assert [zone.name for zone in result.zones_with_interferer()] == ["X"]


@pytest.mark.parametrize(("spread", "is_noted"), [(140, False), (160, True)])
def test_a_large_zone_is_noted(spread, is_noted):
    assert says(Draft().add().add(distance_m=20_000 + spread).zone().notes, "spread over") is is_noted


@settings(derandomize=True, deadline=None)
@given(
    latitude=st.floats(-85, 85),
    longitude=st.floats(-180, 180) | st.just(179.999),
    bearing=st.floats(0, 360),
    distance=st.sampled_from([1, 499, 501]),
)
def test_zones_under_500_m_apart_are_noted_anywhere_on_earth(latitude, longitude, bearing, distance):
    centres = [Position(latitude, longitude), destination(Position(latitude, longitude), bearing, distance)]
    zones = [
        ZoneResult(name=name, status="covered", **centre._asdict()) for name, centre in zip("AB", centres, strict=True)
    ]
    assert [says(zone.notes, f"{distance} m from zone") for zone in with_spacings(zones)] == [distance < 500] * 2


@pytest.mark.parametrize(
    ("difference", "cells", "is_noted"),
    [(5.9, {}, False), (6.1, {}, True), (-5.9, {}, False), (-6.1, {}, True), (-20, {"line_of_sight": "no"}, False)],
)
def test_a_radiated_power_6_db_from_the_licence_is_noted_on_an_open_path(difference, cells, is_noted):
    # 1 kW ERP gives 106.9 dBµV/m at 1 km in free space.
    field = 106.92 - 20 * math.log10(20) + difference
    assert says(Draft(station={"erp": "1 kW"}).add(field, **cells).zone().notes, "radiated power") is is_noted


@pytest.mark.parametrize(("distance", "is_noted"), [(2280, True), (2290, False)])
def test_a_zone_under_the_main_beam_is_noted(distance, is_noted):
    # 200 m / tan(2° + 3°) = 2286 m.
    draft = Draft(station={"antenna_height": "200 m", "tilt": "2 deg", "beamwidth": "6 deg"})
    assert says(draft.add(distance_m=distance).zone().notes, "under the main beam") is is_noted


def test_zones_are_marked_as_agreed_points_or_not():
    listed = Draft(interference={"agreed_zones": ["A"]}).add(zone="A").add(zone="B")
    logged = Draft().add(zone="A").add(zone="B", agreed_point="yes").add(zone="B", agreed_point="no")
    assert [zone.agreed_point for draft in (listed, logged) for zone in draft.result().zones] == [
        True,
        False,
        None,
        False,
    ]
