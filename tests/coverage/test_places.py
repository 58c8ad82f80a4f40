import math
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.errors import BadInputError
from bandwarden.radio.spectrum import channel_power_db
from bandwarden_coverage.places import channel_type
from tests.coverage.surveys import (
    EMED_DBUV_M,
    K_DB,
    OFFSETS_MHZ,
    SLOPE,
    THRESHOLD_DBUV_M,
    Draft,
    flat_levels,
    says,
    sweep_file,
)

# A flat spectrum has σ = 0, so normalising adds three times the slope.
JUST_COVERED = EMED_DBUV_M - 3 * SLOPE


def test_a_flat_spectrum_gives_its_channel_power_plus_k():
    place = Draft().add(70).place()
    assert (place.field_dbuv_m, place.sigma_db) == pytest.approx((70, 0), abs=1e-3)
    assert place.normalised_dbuv_m == pytest.approx(70 + 3 * SLOPE, abs=1e-3)
    assert (place.status, place.channel_type, place.notes) == ("covered", "gauss", ())


@pytest.mark.parametrize(("offset", "status"), [(0.01, "covered"), (-0.01, "not-covered")])
def test_a_place_is_covered_from_emed_up(offset, status):
    assert Draft().add(JUST_COVERED + offset).place().status == status


def test_sigma_is_the_sample_deviation_and_its_correction_is_not_clamped():
    levels = flat_levels(70, 40) + 6 * (-1) ** np.arange(161)
    place = Draft().add(sweeps=sweep_file([levels] * 30)).place()
    # 77 of the 153 points within ±3.8 MHz are 6 dB up and 76 are 6 dB down.
    sigma = 12 * math.sqrt(77 * 76 / 153 / 152)
    assert place.sigma_db == pytest.approx(sigma, abs=1e-3)
    assert place.normalised_dbuv_m == pytest.approx(place.field_dbuv_m - SLOPE * (sigma - 3), abs=1e-3)


def test_channel_types_change_at_1_and_3_db():
    assert [channel_type(sigma) for sigma in (1, 1.01, 2.99, 3)] == ["gauss", "rice", "rice", "rayleigh"]


def test_the_field_is_the_median_of_the_sweeps():
    sweeps = [flat_levels(field) for field in [60] * 15 + [62] * 10 + [100] * 5]
    assert Draft().add(sweeps=sweep_file(sweeps)).place().field_dbuv_m == pytest.approx(61, abs=1e-3)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(points=st.integers(60, 900), half_span=st.floats(4, 5), seed=st.integers(0, 99))
def test_any_spectrum_has_the_channel_power_that_a_verdict_would_use(points, half_span, seed):
    offsets = np.linspace(-half_span, half_span, points).round(4)
    levels = np.random.default_rng(seed).normal(30, 5, points).round(4)
    place = Draft().add(sweeps=sweep_file([levels] * 2, offsets)).place()
    expected = channel_power_db((500 + offsets) * 1e6, levels, 496.195e6, 503.805e6, 106.5e3) + K_DB
    assert place.field_dbuv_m == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("unit", "added", "kit"),
    [("dBm", -106.99, {}), ("dBm", -108.75, {"impedance": "75 ohm"}), ("dBuV/m", 18, {"corrections": ["2 dB"]}),
     (None, 0, {"unit": "dBµV"})],
)  # fmt: skip
def test_every_unit_gives_the_same_field(unit, added, kit):
    place = Draft(kit=kit).add(sweeps=sweep_file([flat_levels(70) + added] * 30, unit=unit)).place()
    assert place.field_dbuv_m == pytest.approx(70, abs=0.01)


@pytest.mark.parametrize(
    ("kit", "unit", "words"),
    [
        ({"rbw": None}, "dBuV", "`rbw`"),
        ({}, None, "`unit`"),
        ({"corrections": ["20 dB"]}, "dBuV", "no antenna factor"),
        ({}, "dBuV/m", "already a field"),
        ({"corrections": ["9 dB/m", "9 dB/m"]}, "dBuV", "2 antenna factors"),
        ({"corrections": ["short.csv"]}, "dBuV", "never extrapolated"),
        ({"noise_floor": "10 dBuV/m"}, "dBuV", "`noise_floor`"),
        ({"noise_floor": "elsewhere.csv"}, "dBuV", "does not cover the channel"),
    ],
)
def test_a_kit_that_cannot_give_a_field_is_refused(kit, unit, words):
    draft = Draft(kit=kit).add(sweeps=sweep_file([flat_levels(70)] * 30, unit=unit))
    draft.files["elsewhere.csv"] = sweep_file([flat_levels(30)], centre_mhz=600)
    draft.files["short.csv"] = b"Frequency (MHz),Antenna factor (dB/m)\n600,16\n800,20\n"
    with pytest.raises(BadInputError, match=words):
        draft.result()


@pytest.mark.parametrize(
    ("signal", "field", "over_noise", "status", "is_bound"),
    [
        ("wanted", 70, 3.01, "covered", False),
        ("wanted", 70, 2.99, "rejected", True),
        ("wanted", JUST_COVERED - 0.1, 0, "not-covered", True),
        ("interferer", THRESHOLD_DBUV_M - 0.1, 0, "measured", True),
        ("interferer", THRESHOLD_DBUV_M + 0.1, 0, "rejected", True),
        ("interferer", THRESHOLD_DBUV_M + 0.1, 10, "measured", False),
    ],
)
def test_noise_can_only_show_that_a_field_is_weak(signal, field, over_noise, status, is_bound):
    place = Draft().add(signal=signal, sweeps=sweep_file([flat_levels(field, over_noise)] * 30)).place()
    assert (place.status, place.upper_bound_only) == (status, is_bound)


@pytest.mark.parametrize(("under", "status"), [(3.1, "covered"), (2.9, "rejected")])
@pytest.mark.parametrize("form", ["dBuV", "dBm", "file"])
def test_the_kits_noise_floor_takes_the_place_of_the_channels_edges(under, status, form):
    floor = flat_levels(70)[80] - under
    written = {"dBuV": f"{floor} dBuV", "dBm": f"{floor - 106.99} dBm", "file": "floor.csv"}[form]
    edges_db = 0 if status == "covered" else 30
    draft = Draft(kit={"noise_floor": written}).add(sweeps=sweep_file([flat_levels(70, edges_db)] * 30))
    draft.files["floor.csv"] = sweep_file([np.full(161, floor)])
    assert draft.place().status == status


def test_sweeps_that_show_no_noise_prove_no_coverage():
    offsets = OFFSETS_MHZ[2:-2]
    place = Draft().add(sweeps=sweep_file([flat_levels(70, offsets_mhz=offsets)] * 30, offsets)).place()
    assert place.status == "rejected"
    assert says(place.notes, "do not reach 3.95 MHz")


def test_a_sweep_with_a_gap_is_left_out():
    sweeps = np.array([flat_levels(70)] * 30)
    sweeps[4, 80] = np.nan
    place = Draft().add(sweeps=sweep_file(sweeps)).place()
    assert (place.status, place.sweeps) == ("rejected", 29)


def test_sweeps_of_another_channel_give_no_field():
    place = Draft().add(sweeps=sweep_file([flat_levels(70)] * 30, centre_mhz=502)).place()
    assert (place.status, place.field_dbuv_m) == ("rejected", None)


def test_an_adjacent_interferer_is_measured_on_its_own_channel():
    draft = Draft(interference={"frequency": "508 MHz", "threshold": "50 dBuV/m", "agreement": "Treaty"})
    result = draft.add(signal="interferer", sweeps=sweep_file([flat_levels(55)] * 30, centre_mhz=508)).result()
    assert result.zones == ()
    assert result.zones_with_interferer()[0].interferer_places[0].field_dbuv_m == pytest.approx(55, abs=1e-3)
    assert (result.survey.interference.threshold_dbuv_m, result.survey.interference.threshold_source) == (50, "Treaty")


# An antenna of 10 m at 500 MHz has its far field from 2 × 10² / 0.5996 = 333.6 m.
BIG_ANTENNA = {"station": {"antenna_size": "10 m"}}


@pytest.mark.parametrize(
    ("tables", "good", "bad", "words"),
    [
        ({}, {"compass": 15}, {"compass": 15.1}, "off the bearing"),
        ({}, {"compass": 345}, {"compass": 344.9}, "off the bearing"),
        ({"survey": {"declination": "-10 deg"}, "kit": {"lobe_offset": "-5 deg"}},
         {"compass": 30}, {"compass": 359}, "off"),
        ({"survey": {"declination": "90 deg"}}, {"true_azimuth": 15}, {"true_azimuth": 16}, "off the bearing"),
        ({}, {"height": 2}, {"height": 1.9}, "over the ground"),
        ({}, {"height": 10}, {"height": 10.1}, "over the ground"),
        ({}, {"height": 12, "roof": "yes"}, {"height": 1.9, "roof": "yes"}, "over the roof"),
        ({}, {}, {"height": ""}, "height is not logged"),
        ({}, {}, {"height": "ten"}, "column 'height'"),
        ({}, {}, {"latitude": ""}, "no valid position"),
        ({}, {}, {"latitude": 0, "longitude": 0}, "no valid position"),
        ({}, {}, {"latitude": 91}, "no valid position"),
        (BIG_ANTENNA, {"distance_m": 334}, {"distance_m": 333}, "near field"),
        ({}, {"interference": "no"}, {"interference": "yes"}, "Interference was logged"),
        ({}, {"wanted_transmitter": "on"}, {"wanted_transmitter": "off"}, "was off"),
        ({}, {}, {"sweeps": sweep_file([flat_levels(70)] * 29)}, "Only 29"),
        ({}, {}, {"sweeps": b"%PDF-1.7"}, "A-2.csv cannot be read"),
        ({}, {}, {"file": "lost.csv"}, "lost.csv cannot be read"),
        ({}, {}, {"file": ""}, "no sweep file"),
        (
            {"kit": {"calibrated_until": [date(2027, 1, 1), date(2026, 10, 5)]}},
            {"time": "2026-10-05T23:59:00-05:00"}, {"time": "2026-10-06T00:01:00+07:00"}, "expired on 2026-10-05",
        ),
        ({"kit": {"calibrated_until": date(2027, 1, 1)}}, {}, {"time": ""}, "No date"),
    ],
)  # fmt: skip
def test_a_place_outside_the_method_is_rejected_with_its_reason_and_the_others_go_on(tables, good, bad, words):
    kept, rejected = Draft(**tables).add(**good).add(**bad).zone().places
    assert (kept.status, kept.reasons, rejected.status) == ("covered", (), "rejected")
    assert says(rejected.reasons, words)


@pytest.mark.parametrize(("antenna", "status"), [("2.4 dB", "covered"), ("2.41 dB", "rejected")])
def test_the_kits_errors_may_add_up_to_3_db(antenna, status):
    assert Draft(kit={"analyser_error": "1.8 dB", "antenna_error": antenna}).add().place().status == status


# 0.6 × √(0.5996 m × 30 m × (1 − 30 / 20 000)) = 2.54 m.
@pytest.mark.parametrize(
    ("kit", "cells", "words"),
    [
        ({}, {"height": 9.9}, "E_med assumes 10 m"),
        ({}, {"line_of_sight": "no"}, "no line of sight"),
        ({}, {"tall_buildings": "yes"}, "Tall buildings"),
        ({}, {"forest": "да"}, "forest"),
        ({}, {"compass": ""}, "No compass"),
        ({}, {"roof": "yes", "height": 2.5, "edge_distance": 30}, "Fresnel"),
        ({}, {"roof": "yes", "height": 4, "clearance": 2.5, "edge_distance": 30}, "Fresnel"),
        ({"detector": "sample"}, {}, "asks for RMS"),
        ({"rbw": "120 kHz"}, {}, "RBW is 120 kHz"),
        ({"vbw": "100 kHz"}, {}, "VBW is 100 kHz"),
    ],
)
def test_a_lesser_departure_is_noted(kit, cells, words):
    place = Draft(kit=kit).add(**cells).place()
    assert place.status == "covered"
    assert says(place.notes, words)


def test_a_roof_with_enough_clearance_has_no_note():
    assert Draft().add(roof="yes", height=2.6, edge_distance=30).place().notes == ()


@pytest.mark.parametrize(
    ("key", "within", "outside"),
    [
        ("antenna_gain", "12.15 dBi", "9.9 dBd"), ("front_to_back", "16 dB", "15 dB"), ("cable_loss", "3 dB", "3.1 dB"),
        ("vswr", 2.5, 2.6), ("antenna_beamwidth", "40 deg", "41 deg"), ("compass_step", "1 deg", "2 deg"),
        ("analyser_error", "0.5 dB", "0.6 dB"), ("antenna_error", "2.5 dB", "2.6 dB"),
        ("cable_error", "0.5 dB", "1 dB"),
    ],
)  # fmt: skip
def test_a_kit_outside_table_1_is_noted(key, within, outside):
    assert Draft(kit={key: within}).add().result().survey.notes == ()
    assert says(Draft(kit={key: outside}).add().result().survey.notes, "Table 1")


def test_declination_comes_from_the_magnetic_model():
    # In 2026 a compass points about 15° east of north in Seattle, and about 12.5° west of it in New York.
    draft = Draft(survey={"declination": None}).add(latitude=47.6, longitude=-122.3).add(latitude=40.7, longitude=-74)
    assert [place.azimuth_deg for place in draft.zone().places] == pytest.approx([15, 347.5], abs=0.4)


def test_a_year_that_the_magnetic_model_does_not_cover_gives_no_azimuth():
    place = Draft(survey={"declination": None}).add(time="2090-01-01T00:00Z").place()
    assert place.azimuth_deg is None
    assert says(place.notes, "Give the declination")
