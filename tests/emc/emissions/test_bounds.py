from math import log10

import numpy as np
import pytest
from pytest import approx

from tests.emc.bench import MHZ, against, causes, pack, result, sweep, trace

LIMIT = -36


def flat(level, rbw_hz=100e3, detector="rms", points=201, **settings):
    return sweep(99, 111, points * 6 // 5 + 1, level, rbw_hz, detector, **settings)


@pytest.mark.parametrize(
    ("needed", "used", "when_under", "when_over"),
    [
        *((own, own, "pass", "fail") for own in ("peak", "quasi-peak", "rms", "average")),
        *((lower, "peak", "pass", "inconclusive") for lower in ("quasi-peak", "rms", "average")),
        *(("average", higher, "pass", "inconclusive") for higher in ("quasi-peak", "rms")),
        *(("peak", lower, "inconclusive", "fail") for lower in ("quasi-peak", "rms", "average")),
        *((higher, "average", "inconclusive", "fail") for higher in ("quasi-peak", "rms")),
        ("rms", "quasi-peak", "inconclusive", "inconclusive"),
        ("quasi-peak", "rms", "inconclusive", "inconclusive"),
        ("rms", "sample", "inconclusive", "inconclusive"),
    ],
)
def test_a_detector_gives_only_the_bounds_that_its_rank_allows(needed, used, when_under, when_over):
    assert against(pack(needed), flat(LIMIT - 1, detector=used)).outcome == when_under
    assert against(pack(needed), flat(LIMIT + 1, detector=used)).outcome == when_over


def test_a_reading_at_the_limit_passes():
    judged = against(pack(), flat(-66.1), corrections=["30.1 dB"])
    assert (judged.outcome, judged.margin) == ("pass", 0)


def test_an_averaged_sample_or_fft_counts_as_rms_and_averaging_in_db_bounds_only_noise():
    assert against(pack(), flat(-40, detector="sample", averaging="power")).margin == approx(4)
    assert against(pack(noise_like=True), flat(-40, detector="sample", averaging="log")).margin == approx(4 - 2.51)
    assert causes(against(pack(), flat(-80, averaging="log"))) == {"log-averaging"}
    fft = sweep(99, 111, 1201, -50, None, None, sweep_kind="fft", averaging="power")
    assert against(pack(), fft).margin == approx(4, abs=1e-3)


@pytest.mark.parametrize("points", [1201, 2401, 12_001])
def test_a_narrow_rms_trace_is_summed_whatever_its_number_of_points(points):
    judged = against(pack(), sweep(99, 111, points, -50, 10e3, "rms"))
    assert judged.margin == approx(LIMIT + 50 - 10 * log10(100 / 10.65), abs=1e-4)


@pytest.mark.parametrize(
    ("keys", "nbw_khz"), [({}, 0.753 * 9), ({"rbw_shape": "3 dB"}, 1.065 * 9), ({"nbw": "8 kHz"}, 8)]
)
def test_the_noise_bandwidth_follows_the_filter(keys, nbw_khz):
    judged = against(pack(), sweep(99, 111, 2401, -60, 9e3, "rms"), **keys)
    assert judged.margin == approx(24 - 10 * log10(100 / nbw_khz), abs=1e-4)


def test_a_weak_spur_is_summed_exactly_beside_a_carrier_170_db_above_it():
    spectrum = sweep(99, 111, 120_001, -170, 1e3, "rms", {101: 90, 108: -70})
    judged = against(
        pack(bandwidth="4 kHz", level="-82 dBm", exclude="2 MHz"), spectrum, equipment={"frequency": "101 MHz"}
    )
    assert judged.measured == approx(-70 + 10 * log10(100 / 1065), abs=1e-3)


def test_a_narrow_peak_trace_may_be_noise():
    assert against(pack(), flat(-50, 10e3, "peak")).margin == approx(14 - 10 * log10(100 / 10.65))


def test_a_wide_reading_lies_between_noise_and_one_line():
    as_noise_db = 10 * log10(10.65)
    assert against(pack(), flat(-37, 1e6)).margin == approx(1)
    assert causes(against(pack(), flat(-30, 1e6))) == {"bandwidth"}
    assert against(pack(), flat(-20, 1e6)).margin == approx(LIMIT + 20 + as_noise_db, abs=1e-3)


def test_filters_of_two_shapes_are_compared_by_their_noise_bandwidths():
    assert against(pack(), flat(-40, 120e3)).margin == approx(4 - 10 * log10(100 / (0.753 * 120)), abs=1e-3)
    wider_db = 10 * log10(10.65 / (0.753 * 9))
    three_db_filter = sweep(99, 111, 4801, -30, 10e3, "average")
    assert against(pack("average", "9 kHz"), three_db_filter).margin == approx(wider_db - 6, abs=1e-3)


def test_impulses_scale_with_20_log_against_a_peak_limit():
    assert against(pack("peak"), flat(-60, 10e3, "peak")).margin == approx(4)
    assert against(pack("peak"), flat(-10, 1e6, "peak")).margin == approx(-6, abs=1e-3)


def test_a_wide_rms_bin_shows_only_half_of_a_line_on_its_edge():
    coarse = pack(bandwidth="10 kHz")
    assert against(coarse, sweep(100, 110, 101, -50, 10e3, "rms")).margin == approx(14 - 10 * log10(2 * 100 / 10.65))
    assert causes(against(coarse, sweep(100, 110, 101, -40, 10e3, "rms"))) == {"step"}


def test_noise_like_domains_scale_both_ways_but_keep_a_line():
    noise = pack(bandwidth="4 kHz", noise_like=True)
    assert against(noise, sweep(99, 111, 1201, -30, 30e3, "rms")).margin == approx(-6 - 10 * log10(4 / 31.95))
    assert causes(against(noise, sweep(99, 111, 1201, -30, 30e3, "rms", {105: -29}))) == {"possible-line"}
    assert causes(against(noise, sweep(99, 111, 1201, -30, 300e3, "rms"))) == {"bandwidth"}


def test_the_noise_floor_removes_or_lowers_the_lower_bound():
    keys = {"corrections": ["40 dB"], "noise_floor": "-76 dBm"}
    assert causes(against(pack(), flat(-70.1), **keys)) == {"noise-floor"}
    assert against(pack(), flat(-70), **keys).measured == approx(40 + 10 * log10(10**-7 - 10**-7.6))
    assert against(pack(), flat(-77), **keys).margin == approx(1)
    assert causes(against(pack(), flat(-30), noise_floor=flat(-33))) == {"noise-floor"}


def test_the_analysers_own_oscillator_proves_nothing_and_a_narrower_rbw_is_asked_for():
    limits = pack(limit=[{"from": "9 kHz", "to": "10 MHz", "level": "-36 dBm"}])
    judged = against(limits, sweep(0, 10, 201, -70, 100e3, "rms", {0.25: 0}))
    (stretch,) = judged.open_stretches
    assert stretch.cause == "oscillator"
    assert stretch.settings.rbw_hz <= stretch.start_hz / 3
    assert against(limits, sweep(0, 10, 201, -70, 100e3, "rms", {0.3: 0})).outcome == "fail"


def test_only_a_swept_peak_or_rms_trace_covers_between_its_points():
    def outcome(points=101, detector="peak", **keys):
        return against(pack("average", "10 kHz"), sweep(100, 110, points, -70, 10e3, detector), **keys).outcome

    assert outcome() == "pass"
    assert outcome(points=100) == outcome(detector="average") == outcome(sweep="stepped") == "inconclusive"


def test_a_sweep_covers_half_a_step_beyond_its_ends_in_f_or_log_f():
    assert against(pack(), sweep(100.04, 109.96, 101, -70, 100e3, "peak")).outcome == "pass"
    assert causes(against(pack(), sweep(100.06, 110, 101, -70, 100e3, "peak"))) == {"not-covered"}
    assert against(pack(), trace(np.geomspace(1, 1000, 301), -70, 100e3, "peak")).outcome == "pass"


@pytest.mark.parametrize("filler", [np.nan, np.inf, -np.inf, -893.0103, 9.91e37])
@pytest.mark.parametrize("rbw_hz", [100e3, 50e3])
def test_a_filler_is_a_gap(filler, rbw_hz):
    judged = against(pack(), sweep(99, 111, 241, -70, rbw_hz, "rms", {105: filler}))
    (stretch,) = judged.open_stretches
    assert (stretch.cause, stretch.start_hz, stretch.stop_hz) == ("gap", 104.975 * MHZ, 105.025 * MHZ)


def test_skipped_rows_leave_only_their_own_stretch_open():
    judged = against(pack(bandwidth="10 kHz"), trace(np.delete(np.linspace(100, 110, 201), 100), -70, 10e3, "peak"))
    assert [(one.start_hz, one.stop_hz) for one in judged.open_stretches] == [(104.975 * MHZ, 105.025 * MHZ)]


def test_an_overloaded_sweep_proves_nothing():
    assert causes(against(pack(), flat(0, overloaded=True))) == {"overloaded"}


def test_a_failure_stands_whatever_the_gaps():
    assert against(pack(), trace(105, -30, 100e3, "rms")).margin == approx(-6)


STEP = [
    {"from": "100 MHz", "to": "105 MHz", "level": "-50 dBm"},
    {"over": "105 MHz", "to": "110 MHz", "level": "-30 dBm"},
]


@pytest.mark.parametrize(("level", "outcome"), [(-51, "pass"), (-40, "inconclusive"), (-29, "fail")])
def test_a_wide_bin_across_a_step_must_pass_or_fail_on_both_sides(level, outcome):
    spectrum = sweep(99.02, 111.02, 121, -70, 10e3, "peak", {105.02: level})
    assert against(pack("peak", "10 kHz", limit=STEP), spectrum).outcome == outcome


def test_a_wide_bin_that_reaches_into_the_excluded_band_cannot_fail():
    spectrum = sweep(99.02, 111.02, 121, -70, 10e3, "peak", {106.02: 0})
    judged = against(pack("peak", "10 kHz", exclude="1 MHz"), spectrum, equipment={"frequency": "105 MHz"})
    assert causes(judged) == {"limit-edge"}


def test_a_wide_bin_under_a_slope_meets_its_strictest_end():
    slope = [{"from": "100 MHz", "to": "110 MHz", "level": ["0 dBm", "-100 dBm"]}]
    spectrum = sweep(100, 110, 101, -150, 10e3, "peak", {105: -52})
    assert against(pack("peak", "10 kHz", limit=slope), spectrum).margin == approx(1.5)


def test_the_tightest_bound_wins_and_contradictions_are_reported():
    assert against(pack(), flat(-30, detector="peak"), flat(-40)).margin == approx(4)
    judged = against(pack(), flat(-50, detector="peak"), trace(105, -30, 100e3, "rms"))
    assert judged.outcome == "fail"
    assert any("contradict" in note and "105 MHz" in note for note in judged.notes)


def test_a_repeat_does_not_clear_what_the_first_reading_saw():
    first, repeat = flat(-70, detector="peak", spurs={105: -20}), flat(-70, detector="peak")
    judged = against(pack(), first, repeat)
    assert (judged.outcome, judged.open_stretches[0].peak_hz) == ("inconclusive", approx(105 * MHZ, abs=25e3))
    assert any("come and go" in note for note in judged.notes)
    assert against(pack(), flat(-70, spurs={105: -40}), flat(-70)).margin == approx(4)
    assert against(pack(), first, repeat, flat(-50)).outcome == "pass"


@pytest.mark.parametrize(
    ("level", "outcome"), [(-38, "pass"), (-37.9, "inconclusive"), (-34, "inconclusive"), (-33.9, "fail")]
)
def test_a_guard_band_leaves_both_sides_of_the_limit_open(level, outcome):
    judged = against(pack(), flat(level), head={"decision_rule": "guard-band"}, uncertainty="2 dB")
    assert judged.outcome == outcome
    assert causes(judged) <= {"guard-band"}


def test_the_mask_stands_on_the_measured_channel_power_and_a_forgotten_coupler_is_noted():
    mhz = np.linspace(638, 662, 2401)
    spectrum = trace(mhz, np.where(np.abs(mhz - 650) < 3.795, -20, -125), 30e3, "rms")
    judged = result("out-of-band", [spectrum], equipment={"frequency": "650 MHz", "power": "1 kW"})
    assert (judged.level_unit, judged.limit) == ("dBc", -110)
    assert judged.measured == approx(-105 + 10 * log10(4 / 7590), abs=0.01)
    assert [fault.kind for fault in judged.faults] == ["power-off"]
