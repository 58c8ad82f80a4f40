"""Lines and noise as a Gaussian filter shows them, where traces overlap, limits step and the range starts."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.emc.bench import MHZ, against, pack, result, trace

SEEDED = settings(derandomize=True, deadline=None, max_examples=30, database=None)
LOW_RANGE = pack(limit=[{"from": "9 kHz", "to": "2 MHz", "level": "-36 dBm"}])


def seen(start_mhz, stop_mhz, rbw_hz, lines, detector="rms", points=None, noise_dbm_per_hz=-150):
    mhz = np.linspace(start_mhz, stop_mhz, points or round((stop_mhz - start_mhz) * MHZ / rbw_hz * 4) + 1)
    power = np.full(mhz.size, 10 ** (noise_dbm_per_hz / 10) * 1.065 * rbw_hz)
    for at_mhz, level in lines.items():
        power += 10 ** (level / 10) * 0.5 ** ((2 * (mhz - at_mhz) * MHZ / rbw_hz) ** 2)
    return trace(mhz, 10 * np.log10(power), rbw_hz, detector)


def contradicts(judged):
    return any("contradict" in note for note in judged.notes)


@SEEDED
@given(st.floats(104, 106), st.sampled_from([-45, -30, 0]), st.sampled_from([3e3, 10e3, 30e3, 1e6]))
def test_one_line_through_two_filters_is_no_contradiction(at_mhz, level, rbw_hz):
    line = {at_mhz: level}
    assert not contradicts(against(pack(), seen(99, 111, 100e3, line), seen(104, 106, rbw_hz, line)))


@pytest.mark.parametrize(("wide", "narrow"), [(-30, -50), (-50, -30)])
def test_a_line_that_two_filters_read_20_db_apart_is_a_contradiction(wide, narrow):
    assert contradicts(against(pack(), seen(99, 111, 100e3, {105: wide}), seen(104, 106, 10e3, {105: narrow})))


@pytest.mark.parametrize(("line_db", "expected"), [(0, False), (12, True)])
def test_the_scatter_of_a_quick_sweep_is_no_contradiction_and_a_line_in_it_is(line_db, expected):
    mhz = np.linspace(99, 111, 1201)
    levels = -50 + 10 * np.log10(np.random.default_rng(0).gamma(10, 1 / 10, mhz.size))
    levels[600] = -50 + line_db
    quick, slow = trace(mhz, levels, 10e3, "rms"), trace(mhz, -50, 10e3, "peak")
    assert contradicts(against(pack("peak", "10 kHz"), slow, quick)) == expected


def test_noise_judged_as_read_is_no_contradiction_where_two_rbws_meet():
    scans = [seen(*span, {}, "peak", noise_dbm_per_hz=-100) for span in ((99, 106, 10e3), (105, 111, 100e3))]
    assert not contradicts(against(pack(as_read=True), *scans))


@SEEDED
@given(st.sampled_from([(174, -1), (400, 1), (790, -1), (862, 1)]), st.floats(0.01, 0.3), st.floats(-60, -36.1))
def test_the_skirt_of_a_compliant_line_fails_nothing_beyond_a_step(edge, away_mhz, level):
    edge_mhz, side = edge
    line = {edge_mhz + side * away_mhz: level}
    wide, narrow = (seen(edge_mhz - 1, edge_mhz + 1, rbw_hz, line) for rbw_hz in (100e3, 1e3))
    assert result("spurious", [wide]).outcome == "inconclusive"
    both = result("spurious", [wide, narrow])
    assert {stretch.cause for stretch in both.open_stretches} == {"not-covered"}
    assert not contradicts(both)


def test_a_line_over_its_own_limit_beside_a_step_still_fails_against_that_limit():
    assert result("spurious", [seen(173, 175, 100e3, {173.95: -30})]).margin == approx(-6, abs=0.01)
    assert result("spurious", [seen(173, 175, 100e3, {174.2: -40})]).limit == -82
    assert result("spurious", [trace(174.02, -20, 100e3, "rms")]).outcome == "fail"
    assert result("spurious", [trace(174.02, -40, 100e3, "rms")]).outcome == "inconclusive"


@SEEDED
@given(st.floats(0.009, 0.45), st.sampled_from([-14, -1.5, 1.5, 10]), st.sampled_from([None, 3e3, 100e3]))
@example(0.0098, -1.5, 3e3)
def test_taking_the_suggested_sweeps_once_settles_a_line_near_the_start_of_the_range(at_mhz, excess_db, prescan_hz):
    line = {at_mhz: -36 + excess_db}
    taken = [seen(0.009, 2, prescan_hz, line, "peak") if prescan_hz else trace(1, -90, 100e3, "rms")]
    for scan in (stretch.settings for stretch in against(LOW_RANGE, *taken).open_stretches):
        taken.append(seen(scan.start_hz / MHZ, scan.stop_hz / MHZ, scan.rbw_hz, line, points=scan.points))
    assert against(LOW_RANGE, *taken).outcome == ("pass" if excess_db < 0 else "fail")


@SEEDED
@given(st.floats(0.009, 0.02), st.floats(0.005, 0.0097))
def test_a_line_whose_skirt_falls_below_the_range_is_never_read_low(at_mhz, start_mhz):
    taken = [seen(start_mhz, 2.1, 3e3, {at_mhz: -35.95})]
    assert against(LOW_RANGE, *taken).outcome != "pass"


@pytest.mark.parametrize("points", [60, 100, 101, 400])
@pytest.mark.parametrize("inside_mhz", [0, 0.0025, 0.005])
@pytest.mark.parametrize("side", [-1, 1])
def test_a_compliant_line_at_the_end_of_a_summed_trace_does_not_fail(points, inside_mhz, side):
    line = {105 + side * (0.07 - inside_mhz): -36.05}
    assert against(pack(), seen(104.93, 105.07, 10e3, line, points=points)).outcome != "fail"


@pytest.mark.parametrize("points", [38, 100, 400])
@pytest.mark.parametrize("at_mhz", [0.009, 0.0093, 0.0098, 0.011])
def test_a_short_sweep_from_the_start_of_the_range_never_reads_a_line_low(points, at_mhz):
    rest = seen(0.0132, 2.1, 1e3, {})
    for level, wrong in ((-35.95, "pass"), (-36.05, "fail")):
        assert against(LOW_RANGE, seen(0.009, 0.064, 3e3, {at_mhz: level}, points=points), rest).outcome != wrong


def test_a_window_stops_only_at_a_start_that_no_trace_could_reach_beyond():
    assert against(pack(), seen(100, 110, 10e3, {100.02: -38})).outcome == "inconclusive"
    assert against(LOW_RANGE, seen(0.001, 2.1, 1e3, {0.002: 0, 0.03: -38})).margin == approx(2, abs=0.05)
