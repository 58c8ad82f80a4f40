import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.geography.geodesy import turn_deg
from bandwarden_interference.cases.azimuths import circular_median_deg
from bandwarden_interference.cases.criteria import discrimination_db, usable_field_dbuv_m
from bandwarden_interference.cases.findings import assess_zone
from tests.interference.cases.samples import places, survey, zone


@pytest.mark.parametrize(
    ("field_dbuv_m", "count", "status"),
    [
        (47.01, 10, "confirmed"),
        (47.0, 10, "below-threshold"),
        (47.01, 9, "suspected"),
        (47.0, 9, "undetermined"),
        (60, 0, "undetermined"),
    ],
)
def test_the_threshold_and_ten_places_decide_the_status(field_dbuv_m, count, status):
    rejected = places([90] * 3, status="rejected")
    assert assess_zone(zone(places([field_dbuv_m] * count) + rejected), survey()).status == status


def test_the_median_measured_field_is_compared_and_not_the_mean_or_the_normalised_one():
    finding = assess_zone(zone(places([40] * 6 + [90] * 5, normalised_dbuv_m=70)), survey())
    assert (finding.field_dbuv_m, finding.status) == (40, "below-threshold")


def test_a_median_that_leans_on_an_upper_bound_confirms_nothing():
    assert assess_zone(zone(places([46] * 5, upper_bound_only=True) + places([60] * 5)), survey()).status == "suspected"


@pytest.mark.parametrize(("field_dbuv_m", "status"), [(55, "suspected"), (40, "below-threshold")])
def test_a_point_that_is_not_agreed_is_never_more_than_suspected(field_dbuv_m, status):
    assert assess_zone(zone(places([field_dbuv_m] * 10), agreed_point=False), survey()).status == status


@pytest.mark.parametrize(
    ("transmitter_on", "wanted_dbuv_m", "azimuth_deg", "status"),
    [
        (False, None, 0, "confirmed"),
        (True, None, 180, "suspected"),
        (None, None, 180, "suspected"),
        (True, 49.0, 0, "suspected"),
        (True, 48.9, 0, "confirmed"),
        (True, 65.0, 180, "suspected"),
        (True, 64.9, 180, "confirmed"),
        (True, 90.0, 180, "suspected"),
    ],
)
def test_a_reading_within_6_db_of_the_wanted_signal_may_be_it(transmitter_on, wanted_dbuv_m, azimuth_deg, status):
    measured = places([55] * 10, [azimuth_deg], wanted_transmitter_on=transmitter_on)
    assert assess_zone(zone(measured, wanted_dbuv_m), survey()).status == status


def test_a_bearing_that_may_be_the_wanted_stations_is_given_and_not_crossed():
    finding = assess_zone(zone(places([55] * 10, [358], wanted_transmitter_on=True)), survey())
    assert (finding.bearing_deg, finding.bearing_sigma_deg) == (358, None)


@pytest.mark.parametrize(
    ("frequency_hz", "angle_deg", "expected_db"),
    [(200e6, 27, 0), (200e6, 43.5, -6), (200e6, 60, -12), (714e6, 20, 0), (714e6, -40, -8), (714e6, 180, -16)],
)
def test_discrimination_follows_bt_419(frequency_hz, angle_deg, expected_db):
    assert discrimination_db(frequency_hz, angle_deg) == pytest.approx(expected_db)
    assert discrimination_db(frequency_hz, angle_deg, cross_polarised=True) == -16


def test_the_nuisance_field_adds_the_rice_ratio_and_the_discrimination():
    effect = assess_zone(zone(places([56] * 10, [90])), survey()).effect
    assert effect.nuisance_dbuv_m == 56 + 20 - 16
    assert effect.usable_dbuv_m == pytest.approx(63.01, abs=0.01)
    assert usable_field_dbuv_m(60, 60, 60, 60) == pytest.approx(66.02, abs=0.01)
    assert assess_zone(zone(places([56] * 10, [90])), survey("portable-outdoor")).effect.nuisance_dbuv_m == 76


def test_another_channel_has_no_effect_until_its_protection_ratio_is_given():
    measured = zone(places([80] * 10, [0]))
    without = assess_zone(measured, survey(frequency_hz=722e6))
    assert without.effect is None
    assert "needs a protection ratio" in without.notes[0]
    assert assess_zone(measured, survey(frequency_hz=722e6, protection_ratio_db=-30)).effect.nuisance_dbuv_m == 50


def test_the_circular_median_crosses_north_and_ignores_a_stray():
    assert circular_median_deg([358, 359, 1, 2]) == 0
    assert circular_median_deg([350, 355, 2, 5, 170]) == 2


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.floats(-40, 40), min_size=1, max_size=12), st.floats(0, 360))
def test_turning_every_azimuth_turns_the_median(azimuths_deg, turned_deg):
    turned = circular_median_deg([(azimuth + turned_deg) % 360 for azimuth in azimuths_deg])
    assert 0 <= turned < 360
    assert turn_deg(circular_median_deg(azimuths_deg) + turned_deg, turned) == pytest.approx(0, abs=1e-6)
