"""What a reading can hide or feign. Each trace is drawn here from the filter's curve, with a known true level."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.emc.bench import MHZ, against, causes, pack, trace

SEEDED = settings(derandomize=True, deadline=None, max_examples=60, database=None)
LIMIT = -36
SHAPES = {
    "3 dB": lambda u: 0.5 ** (4 * u * u),
    "6 dB": lambda u: 0.25 ** (4 * u * u),
    "five poles": lambda u: (1 + 4 * (2**0.2 - 1) * u * u) ** -5.0,
}


def limit(bandwidth="100 kHz", **keys):
    return pack(bandwidth=bandwidth, limit=[{"from": "100 MHz", "to": "101 MHz", "level": f"{LIMIT} dBm"}], **keys)


def line_seen(at_mhz, level, rbw_hz, step_hz, shape="3 dB", sweep="stepped", floor=-90.0):
    mhz = 100.5 + np.arange(-(reach := max(int(0.7 * MHZ / step_hz), 50)), reach + 1) * step_hz / MHZ
    within_bin_hz = np.linspace(-0.5, 0.5, 201)[1::2] * step_hz if sweep == "swept" else np.zeros(1)
    passed = SHAPES[shape](((mhz[:, None] - at_mhz) * MHZ + within_bin_hz) / rbw_hz).mean(axis=1)
    levels = 10 * np.log10(10 ** (level / 10) * passed + 10 ** (floor / 10))
    return trace(mhz, levels, rbw_hz, "rms"), {"sweep": sweep, "rbw_shape": "6 dB" if shape == "6 dB" else "3 dB"}


@SEEDED
@given(
    st.floats(100.4, 100.6),
    st.sampled_from([10e3, 30e3, 100e3]),
    st.sampled_from([0.25, 0.5, 1.0, 3.0]),
    st.sampled_from(["3 dB", "6 dB"]),
    st.sampled_from(["swept", "stepped"]),
)
def test_a_line_anywhere_between_points_gets_no_false_verdict(at_mhz, rbw_hz, steps, shape, sweep):
    for excess_db, false in ((0.1, "pass"), (-0.3, "fail")):
        seen = line_seen(at_mhz, LIMIT + excess_db, rbw_hz, steps * rbw_hz, shape, sweep)
        assert against(limit(), seen).outcome != false


@SEEDED
@given(st.floats(100.4, 100.6), st.sampled_from([10e3, 30e3, 100e3]), st.sampled_from([0.25, 0.5, 1.0, 3.0]))
def test_a_line_under_noise_is_not_scaled_down_with_it(at_mhz, rbw_hz, steps):
    noise = LIMIT - 3 + 10 * np.log10(1.065 * rbw_hz / 4e3)
    seen = line_seen(at_mhz, LIMIT - 2.8, rbw_hz, steps * rbw_hz, sweep="swept", floor=noise)
    assert against(limit("4 kHz", noise_like=True), seen).outcome == "inconclusive"


def test_a_line_in_a_narrow_rbw_is_not_scaled_up_as_noise():
    judged = against(limit("4 kHz", noise_like=True), line_seen(100.5, LIMIT - 1, 1e3, 250, sweep="swept"))
    assert (judged.outcome, judged.margin) == ("pass", approx(1, abs=0.05))


def test_the_advised_step_costs_under_half_a_decibel():
    (stretch,) = against(limit(), trace(90, -90, 100e3, "rms")).open_stretches
    step_hz = stretch.settings.max_step_hz
    assert step_hz <= 25e3
    assert against(limit(), line_seen(100.5, LIMIT - 0.5, 100e3, step_hz, sweep="swept")).outcome == "pass"


@pytest.mark.parametrize("seed", range(5))
def test_the_highest_of_many_noisy_points_is_no_failure(seed):
    def noisy(level):
        powers = np.random.default_rng(seed).gamma(30, 1 / 30, 1001)
        return trace(np.linspace(99.5, 101.5, 1001), level + 10 * np.log10(powers), 4e3, "rms")

    judged = against(limit("4 kHz"), noisy(LIMIT - 1))
    assert judged.outcome == "inconclusive"
    assert any(stretch.settings.longer_dwell for stretch in judged.open_stretches)
    assert against(limit("4 kHz"), noisy(LIMIT + 2)).outcome == "fail"


@pytest.mark.parametrize("away_mhz", [0.05, 0.2, 0.4])
def test_the_skirt_of_a_carrier_outside_the_range_is_no_failure(away_mhz):
    seen = line_seen(100 - away_mhz, 30, 100e3, 25e3, "five poles")
    assert causes(against(limit("4 kHz"), seen)) <= {"limit-edge", "bandwidth"}
    assert against(limit("4 kHz"), seen).outcome == "inconclusive"


def test_under_the_peak_detector_noise_adds_in_voltage():
    line, floor = LIMIT - 1, LIMIT - 9
    read = 20 * np.log10(10 ** (line / 20) + 10 ** (floor / 20))
    judged = against(limit(detector="peak"), trace(100.5, read, 100e3, "peak"), noise_floor=f"{floor} dBm")
    assert judged.outcome == "inconclusive"


def test_an_fft_with_a_window_has_the_noise_bandwidth_of_its_rbw():
    fft = trace(np.linspace(99, 102, 1201), -50, 10e3, "rms", sweep_kind="fft")
    assert against(limit(), fft).measured == approx(-50 + 10 * np.log10(100 / 10.65), abs=0.01)


def test_a_bound_is_marked_as_one_and_carries_its_reading():
    mhz = np.linspace(99, 102, 1201)
    exact, prescan = (
        against(limit(), trace(mhz, -50, rbw, detector)) for rbw, detector in [(1e5, "rms"), (1e4, "peak")]
    )
    assert (exact.bound, exact.reading) == (None, None)
    assert (prescan.bound, prescan.reading) == ("upper", -50)
    wide = against(limit(), trace(mhz, -20, 300e3, "rms"))
    assert (wide.outcome, wide.bound, wide.reading) == ("fail", "lower", -20)
