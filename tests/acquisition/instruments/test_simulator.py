import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden_acquisition.simulator import Line, Scene, SweepSettings, dvbt_spectrum, simulate_sweep
from tests.acquisition.instruments.benches import channel_power_dbm, simulator, transmitter

QUICK = settings(derandomize=True, deadline=None, max_examples=40)


def sweep(scene, *arguments, seed=0, **keywords):
    return simulate_sweep(scene, SweepSettings(*arguments, **keywords), np.random.default_rng(seed))


def test_the_same_seed_gives_the_same_trace_and_it_is_labelled_simulated():
    first, again, other = (sweep(transmitter(), 600e6, 700e6, 100e3, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.levels, again.levels)
    assert not np.array_equal(first.levels, other.levels)
    assert "simulated" in first.instrument


@pytest.mark.parametrize(("emi_filter", "drop_db"), [(False, 3.01), (True, 6.02)])
def test_the_filter_is_three_or_six_decibels_down_at_half_its_width(emi_filter, drop_db):
    trace = sweep(Scene(lines=(Line(1e6, 0.0),)), 0.991e6, 1.009e6, 9e3, "sample", 5, emi_filter=emi_filter)
    assert trace.levels[1:4] == pytest.approx([-drop_db, 0.0, -drop_db], abs=0.02)


@QUICK
@given(st.floats(1.01e9, 1.99e9), st.sampled_from([3e3, 100e3, 1e6]), st.integers(101, 5001))
def test_the_peak_detector_misses_no_line_however_coarse_the_step(frequency_hz, rbw_hz, points):
    trace = sweep(Scene(lines=(Line(frequency_hz, -20.0),)), 1e9, 2e9, rbw_hz, "peak", points)
    assert trace.levels.max() == pytest.approx(-20.0, abs=0.05)
    assert abs(trace.frequencies_hz[trace.levels.argmax()] - frequency_hz) <= 1e9 / (points - 1) + rbw_hz


@QUICK
@given(st.sampled_from([3e3, 30e3, 300e3]), st.integers(101, 5001), st.floats(0, 4), st.floats(-40, 60))
def test_rms_sums_to_the_power_of_the_channel_and_of_a_line_at_any_step(rbw_hz, points, ripple_db, power_dbm):
    for scene in (
        Scene((dvbt_spectrum(650e6, power_dbm, ripple_db=ripple_db),)),
        Scene(lines=(Line(651.2345e6, power_dbm),)),
    ):
        trace = sweep(scene, 644e6, 656e6, rbw_hz, "rms", points, dwell_s=1.0)
        assert channel_power_dbm(trace) == pytest.approx(power_dbm, abs=0.1)


def test_the_detectors_read_gaussian_noise_as_theory_says():
    names = ("peak", "quasi-peak", "rms", "average", "sample")
    levels = {name: sweep(Scene(), 1e9, 2e9, 100e3, name, 20001, dwell_s=0.01).levels for name in names}
    power_dbm = -150 + 10 * math.log10(106.5e3)
    assert levels["rms"].mean() == pytest.approx(power_dbm, abs=0.05)
    assert levels["average"].mean() == pytest.approx(power_dbm - 1.05, abs=0.05)
    assert levels["sample"].mean() == pytest.approx(power_dbm - 2.51, abs=0.15)
    assert levels["sample"].std() == pytest.approx(5.57, abs=0.15)
    # The largest of N exponential samples has the mean ln N + 0.577.
    assert levels["peak"].mean() == pytest.approx(power_dbm + 10 * math.log10(math.log(1065) + 0.577), abs=0.15)
    assert levels["rms"].mean() < levels["quasi-peak"].mean() < levels["peak"].mean()


def test_long_and_short_headers_and_unit_suffixes_are_understood():
    answer = simulator(transmitter())
    assert answer(":SENSe:FREQuency:CENTer 650 MHz;:sens:freq:span 8e6;:SENSe:BANDwidth:RESolution 28kHz") is None
    assert answer("FREQ:STAR?;FREQ:STOP?;BAND?;SYSTem:ERRor?") == b'646000000;654000000;30000;0,"No error"\n'


@pytest.mark.parametrize(("command", "code"), [("BOGUS", b"-113"), ("FREQ:STOP 1e12", b"-222"), ("DET XYZ", b"-224")])
def test_a_wrong_command_goes_to_the_error_queue(command, code):
    answer = simulator(transmitter())
    answer(command)
    assert answer("SYST:ERR?").startswith(code)


@QUICK
@given(
    st.sampled_from(["FREQ:STAR", "FREQ:SPAN", "FREQ:CENT", "BAND", "SWE:POIN", "SWE:TIME", "DET", "", ":"]),
    st.text() | st.floats(-10, 1e10).map(str),
)
def test_no_command_stops_the_simulator(header, argument):
    answer = simulator(transmitter(Line(1e9, 0.0)))
    answer(f"{header} {argument}")
    assert answer("INIT;*OPC?") == b"1\n"
