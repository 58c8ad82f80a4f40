import numpy as np
import pytest
from pytest import approx

from tests.emc.bench import MHZ, against, pack, sweep, trace

QUASI_PEAK = pack("quasi-peak")
NARROW = pack(bandwidth="10 kHz")


def prescan(*humps):
    """Triangles of 20 dB a megahertz, in steps of 50 kHz."""
    mhz = np.linspace(100, 110, 201)
    levels = np.max([np.full(201, -70.0), *(top - 20 * np.abs(mhz - at) for at, top in humps)], axis=0)
    return trace(mhz, levels, 100e3, "peak")


def final(mhz, level=-40):
    return trace(mhz, level, 100e3, "quasi-peak")


@pytest.mark.parametrize(("mhz", "outcome"), [(105, "pass"), (105.05, "pass"), (105.06, "inconclusive")])
def test_a_final_within_half_an_rbw_of_the_maximum_stands_for_the_hump(mhz, outcome):
    assert against(QUASI_PEAK, prescan((105, -20)), final(mhz)).outcome == outcome


def test_a_final_over_the_limit_fails():
    assert against(QUASI_PEAK, prescan((105, -20)), final(105, -35)).margin == approx(-1)


def test_a_second_maximum_3_db_over_the_dip_needs_its_own_final():
    assert against(QUASI_PEAK, prescan((105, -20), (105.4, -22.1)), final(105)).outcome == "pass"
    two = prescan((105, -20), (105.4, -22))
    (stretch,) = against(QUASI_PEAK, two, final(105)).open_stretches
    assert (stretch.peak_hz, stretch.settings.detector) == (105.4 * MHZ, "quasi-peak")
    assert against(QUASI_PEAK, two, final(105), final(105.4)).outcome == "pass"


def test_a_final_by_a_lower_detector_settles_nothing():
    assert against(QUASI_PEAK, prescan((105, -20)), trace(105, -60, 100e3, "average")).outcome == "inconclusive"


def test_a_final_stands_against_the_strictest_limit_of_its_stretch():
    step = [
        {"from": "100 MHz", "to": "105.3 MHz", "level": "-36 dBm"},
        {"over": "105.3 MHz", "to": "110 MHz", "level": "-45 dBm"},
    ]
    assert against(pack("quasi-peak", limit=step), prescan((105, -20)), final(105, -40)).outcome == "inconclusive"
    assert against(pack("quasi-peak", limit=step), prescan((105, -20)), final(105, -46)).outcome == "pass"


def test_the_pass_says_what_it_assumes_and_what_would_remove_that():
    judged = against(QUASI_PEAK, prescan((105, -20)), final(105, -38))
    assert (judged.assumes, judged.margin) == (("final-stands-for-emission",), approx(2))
    scans = [stretch.settings for stretch in judged.open_stretches]
    again = [sweep(one.start_hz / MHZ, one.stop_hz / MHZ, one.points, -45, one.rbw_hz, one.detector) for one in scans]
    proved = against(QUASI_PEAK, prescan((105, -20)), trace(105, -45, 100e3, "quasi-peak"), *again)
    assert (proved.outcome, proved.assumes, proved.open_stretches) == ("pass", (), ())


def test_a_strict_plan_assumes_nothing():
    judged = against(QUASI_PEAK, prescan((105, -20)), final(105), head={"strict": True})
    assert (judged.outcome, judged.assumes) == ("inconclusive", ())


def test_against_a_limit_on_mean_power_a_final_settles_only_what_it_covers():
    assert against(pack(), prescan((105, -20)), trace(105, -60, 100e3, "rms")).outcome == "inconclusive"


@pytest.mark.parametrize("floor_mhz", [(100, 110), (101, 109.5)])
@pytest.mark.parametrize("bump_db", [0, 2, 10])
def test_a_final_never_stands_for_a_floor_over_the_limit(floor_mhz, bump_db):
    mhz = np.linspace(100, 110, 201)
    levels = np.where((mhz >= floor_mhz[0]) & (mhz <= floor_mhz[1]), -30.0, -70.0)
    levels[100] += bump_db
    assert against(QUASI_PEAK, trace(mhz, levels, 100e3, "peak"), final(105)).outcome == "inconclusive"


def test_against_an_average_limit_a_final_stands_for_a_line_and_not_for_a_hump():
    mhz, average = np.linspace(100, 110, 201), trace(105, -40, 100e3, "average")
    line = trace(mhz, np.maximum(-20 - 12.04 * ((mhz - 105) / 0.1) ** 2, -70), 100e3, "peak")
    assert against(pack("average"), line, average).outcome == "pass"
    assert against(pack("average"), prescan((105, -20)), average).outcome == "inconclusive"


COARSE = sweep(100, 110, 101, -70, 10e3, "peak", {105: -20, 105.1: -30})
NARROW_QUASI_PEAK = pack("quasi-peak", "10 kHz")


@pytest.mark.parametrize(("stop_mhz", "outcome"), [(105.05, "pass"), (105.03, "inconclusive")])
def test_after_a_coarse_prescan_the_final_must_span_the_bin(stop_mhz, outcome):
    assert against(NARROW_QUASI_PEAK, COARSE, sweep(104.95, stop_mhz, 21, -45, 10e3, "quasi-peak")).outcome == outcome


@pytest.mark.parametrize(("peak_mhz", "peak", "margin"), [(105.02, -20, 9), (105.02, -26, 3), (104.97, -20, None)])
def test_or_come_with_a_peak_reading_whose_shortfall_is_added(peak_mhz, peak, margin):
    finals = trace(105.02, -45, 10e3, "quasi-peak"), trace(peak_mhz, peak, 10e3, "peak")
    assert against(NARROW_QUASI_PEAK, COARSE, *finals).margin == margin


@pytest.mark.parametrize(
    "first", [COARSE, sweep(100, 104, 101, -70, 10e3, "peak"), sweep(100, 110, 101, -33, 30e3, "rms")]
)
def test_the_settings_of_the_open_stretches_settle_them(first):
    scans = [stretch.settings for stretch in against(NARROW, first).open_stretches]
    again = [sweep(one.start_hz / MHZ, one.stop_hz / MHZ, one.points, -45, one.rbw_hz, one.detector) for one in scans]
    assert scans
    assert against(NARROW, first, *again).outcome == "pass"
