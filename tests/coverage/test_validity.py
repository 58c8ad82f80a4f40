"""Measurements that were not made as the method asks. Fields are known from the way that the sweeps are made."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.geography.geodesy import destination
from bandwarden.sentences.survey_departures import fault_of
from bandwarden.traces import Trace
from bandwarden_acquisition.trace_writer import format_traces
from bandwarden_interference.cases.findings import assess_survey
from tests.coverage.surveys import (
    EMED_DBUV_M,
    OFFSETS_MHZ,
    SLOPE,
    STATION,
    THRESHOLD_DBUV_M,
    Draft,
    flat_levels,
    says,
    sweep_file,
)

JUST_COVERED = EMED_DBUV_M - 3 * SLOPE
INTERFERER = {"signal": "interferer", "wanted_transmitter": "off", "compass": 90}
PEAK = {"detector": "peak"}
AVERAGED = "# Trace Mode = Average\n"


def headed(field, header):
    return header.encode() + sweep_file([flat_levels(field)] * 30)


def traces(field, count=30, **settings):
    values = {"frequencies_hz": (500 + OFFSETS_MHZ) * 1e6, "unit": "dBuV", "detector": "rms"} | settings
    return [Trace(levels=flat_levels(field), **values)] * count


def kinds(judged):
    return [fault.kind for fault in judged.faults]


@pytest.mark.parametrize(
    ("kit", "header"), [(PEAK, ""), ({}, "# Detector = Auto Peak\n"), ({}, "# Trace Mode = Max Hold\n")]
)
def test_peak_and_max_hold_sweeps_prove_only_that_a_field_is_weak(kit, header):
    draft = Draft(kit=kit).add(sweeps=headed(JUST_COVERED - 0.1, header)).add(sweeps=headed(JUST_COVERED + 0.1, header))
    weak, strong = draft.zone().places
    assert (weak.status, weak.upper_bound_only, weak.bound_cause) == ("not-covered", True, "peak")
    assert (strong.status, kinds(strong)) == ("rejected", ["peak-reaches-emed"])
    assert "RMS" in strong.faults[0].cure


def test_a_max_hold_trace_beside_thirty_rms_sweeps_is_left_out():
    place = Draft().add(sweeps=format_traces(traces(70) + traces(80, 40, max_hold=True))).place()
    assert (place.status, place.sweeps, place.field_dbuv_m) == ("covered", 30, pytest.approx(70, abs=0.01))


def test_min_hold_sweeps_do_not_prove_a_weak_field():
    place = Draft().add(sweeps=headed(30, "# Trace Mode = Min Hold\n")).place()
    assert (place.status, says(place.notes, "min-hold")) == ("rejected", True)


@pytest.mark.parametrize(("offset", "status", "valid"), [(2, "suspected", 0), (-2, "below-threshold", 10)])
def test_peak_sweeps_confirm_no_interference(offset, status, valid):
    (finding,) = assess_survey(Draft(kit=PEAK).add_many([THRESHOLD_DBUV_M + offset] * 10, **INTERFERER).result())
    assert (finding.status, finding.valid_places, finding.upper_bound_only) == (status, valid, True)
    assert finding.field_dbuv_m == pytest.approx(THRESHOLD_DBUV_M + offset, abs=0.01)
    assert finding.bearing_sigma_deg is not None


def test_measuring_again_with_rms_settles_a_suspicion():
    draft = Draft()
    for number in range(10):
        draft.add(sweeps=headed(60 + number, "# Detector = peak\n"), place=number, **INTERFERER)
        draft.add(55, place=number, **INTERFERER)
    (finding,) = assess_survey(draft.result())
    assert (finding.status, finding.faults, finding.upper_bound_only) == ("confirmed", (), False)
    assert finding.field_dbuv_m == pytest.approx(55, abs=0.01)


def test_noise_over_the_threshold_is_no_ground_for_suspicion():
    draft = Draft(kit=PEAK).add(sweeps=sweep_file([flat_levels(60, 0)] * 30), **INTERFERER)
    assert assess_survey(draft.result())[0].status == "undetermined"


def test_a_wanted_signal_is_not_ruled_out_by_its_weakest_peak_readings():
    draft = Draft().add(sweeps=headed(30, "# Detector = peak\n"))
    for field in (70, 71):
        draft.add(sweeps=headed(field, "# Detector = peak\n"))
    (finding,) = assess_survey(draft.add_many([55] * 10, signal="interferer", compass=90).result())
    assert (finding.status, kinds(finding)) == ("suspected", ["wanted-close"])


@pytest.mark.parametrize(
    ("kit", "header", "added"),
    [
        ({}, AVERAGED + "# Average Type = Log\n", 2.51),
        ({}, AVERAGED + "# Average Type = Power\n", 0),
        ({}, AVERAGED, 2.51),
        ({"averaging": "power"}, AVERAGED, 0),
        ({"averaging": "log"}, "", 2.51),
        ({"averaging": "log"}, "# Detector = RMS\n# Trace Mode = Clear Write\n", 0),
    ],
)
def test_sweeps_averaged_in_db_gain_2_51_db(kit, header, added):
    place = Draft(kit=kit).add(sweeps=headed(70, header)).place()
    assert (place.status, place.field_dbuv_m) == ("covered", pytest.approx(70 + added, abs=0.01))
    assert says(place.notes, "2.51 dB is added") is bool(added)


@pytest.mark.parametrize(("offset", "status"), [(-2.6, "not-covered"), (-2.4, "rejected"), (0.1, "covered")])
def test_a_guess_at_the_scale_of_averaging_decides_nothing(offset, status):
    assert Draft().add(sweeps=headed(JUST_COVERED + offset, AVERAGED)).place().status == status


@pytest.mark.parametrize(("offset", "status"), [(-0.1, "not-covered"), (0.1, "rejected"), (6.1, "covered")])
def test_a_correction_of_unknown_sign_decides_nothing(offset, status):
    # As a loss the table makes K the 20 dB of `flat_levels`. As written it is 6 dB less.
    draft = Draft(kit={"corrections": ["17 dB/m", "cable.csv"]}).add(JUST_COVERED + offset)
    draft.files["cable.csv"] = b"Frequency (MHz),dB\n400,-3\n600,-3\n"
    assert draft.place().status == status


@pytest.mark.parametrize(("rbw_hz", "nbw_hz"), [(None, 50e3), (100e3, 106.5e3)])
def test_an_ffts_noise_bandwidth_is_its_step_unless_a_wider_rbw_is_stated(rbw_hz, nbw_hz):
    sweeps = format_traces(traces(70, sweep_kind="fft", rbw_hz=rbw_hz))
    place = Draft(kit={"rbw": None}).add(sweeps=sweeps).place()
    assert place.field_dbuv_m == pytest.approx(70 + 10 * math.log10(106.5e3 / nbw_hz), abs=0.01)


@pytest.mark.parametrize(("excess", "is_valid"), [(9.9, True), (10.1, False)])
@pytest.mark.parametrize(
    ("erp", "cells", "erp_dbkw"), [("1 kW", {}, 0), (None, {}, 30), ("1 kW", INTERFERER, 30)], ids=str
)
def test_a_field_10_db_over_free_space_is_rejected(erp, cells, erp_dbkw, excess, is_valid):
    # 1 kW ERP gives 106.92 dBµV/m at 1 km.
    place = Draft(station={"erp": erp}).add(106.92 + erp_dbkw - 20 * math.log10(20) + excess, **cells).place()
    assert (place.is_valid, says(place.reasons, "free space")) == (is_valid, not is_valid)


@pytest.mark.parametrize(("step_m", "valid"), [(0, 1), (1.9, 5), (2.1, 10)])
@pytest.mark.parametrize("bearing", [0, 45, 90])
def test_places_within_2_m_count_once(step_m, valid, bearing):
    draft, start = Draft(), destination(STATION, 180, 20_000)
    for number in range(10):
        latitude, longitude = destination(start, bearing, number * step_m)
        draft.add(latitude=latitude, longitude=longitude)
    zone = draft.zone()
    assert (zone.valid_places, zone.status) == (valid, "covered" if valid == 10 else "undetermined")


def test_one_spot_serves_both_signals_and_a_rejected_place_does_not_take_it():
    spot = {"latitude": 21.1, "longitude": 105.8}
    zone = Draft().add(height=1, **spot).add(**spot).add(**spot | INTERFERER).add(**spot | INTERFERER).zone()
    found = [kinds(place) for place in (*zone.places, *zone.interferer_places)]
    assert found == [["bad-height"], [], [], ["same-spot"]]


def test_the_same_sweeps_count_once_under_any_name_heading_or_order_and_in_any_zone():
    sweeps = [flat_levels(70 + number / 10) for number in range(30)]
    draft = Draft().add(sweeps=sweep_file(sweeps)).add(sweeps=sweep_file(sweeps))
    draft.add(sweeps=b"# Copy\n" + sweep_file(sweeps[::-1])).add(zone="B", sweeps=b"# Copy\n" + sweep_file(sweeps))
    found = [kinds(place) for zone in draft.result().zones for place in zone.places]
    assert found == [[], ["same-sweeps"], ["same-sweeps"], ["same-sweeps-elsewhere"]]


@pytest.mark.parametrize(("across_m", "is_decided"), [(499, True), (501, False)])
@pytest.mark.parametrize(
    ("field", "cells", "decided", "undecided"),
    [
        (70, {}, "covered", "undetermined"),
        (30, {}, "not-covered", "undetermined"),
        (70, INTERFERER, "confirmed", "suspected"),
        (30, INTERFERER, "below-threshold", "undetermined"),
    ],
)
def test_a_zone_over_500_m_across_decides_nothing(across_m, is_decided, field, cells, decided, undecided):
    draft, start = Draft(), destination(STATION, 180, 20_000)
    for along_m in np.linspace(0, across_m, 10):
        latitude, longitude = destination(start, 11.25, along_m)
        draft.add(field, latitude=latitude, longitude=longitude, **cells)
    result = draft.result()
    (judged,) = result.zones or assess_survey(result)
    assert (judged.status, kinds(judged)) == ((decided, []) if is_decided else (undecided, ["no-small-zone"]))


@settings(derandomize=True, deadline=None, max_examples=10)
@given(st.lists(st.floats(20, 90), min_size=10, max_size=12))
def test_no_peak_readings_ever_cover_or_confirm(fields):
    result = Draft(kit=PEAK).add_many(fields).add_many(fields, **INTERFERER).result(with_spectra=False)
    assert (result.zones[0].covered_places, assess_survey(result)[0].status == "confirmed") == (0, False)


def test_departures_are_gathered_by_kind_with_the_faults_first():
    draft = Draft(kit={"vswr": 3}).add(height=8).add(height=9, zone="B", distance_m=9000).add(compass="").add(height=1)
    found = [(each.kind, each.places, each.zones, each.varies) for each in draft.result().departures]
    assert found == [
        ("too-few-places", 0, ("A", "B"), True),
        ("bad-height", 1, ("A",), False),
        ("kit-vswr", 0, (), False),
        ("low-antenna", 2, ("A", "B"), True),
        ("no-compass", 1, ("A",), False),
    ]


def test_a_reason_that_another_release_worded_still_gets_a_cure():
    assert "measure the place again" in fault_of("The van was elsewhere.").cure
