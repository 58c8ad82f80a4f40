import math

import numpy as np
import pytest

from bandwarden.radio.signals import measure_signal

NBW_HZ = 10e3
AXIS_HZ = np.linspace(642e6, 658e6, 3201)


def flat(centre_hz, width_hz, total_dbm):
    """In mW in the noise bandwidth."""
    share = np.clip((width_hz / 2 - np.abs(AXIS_HZ - centre_hz)) / 5e3 + 0.5, 0, 1)
    return share * 10 ** (total_dbm / 10) * NBW_HZ / width_hz


def measured(powers_mw, noise_dbm=-120, averages=None, seed=0):
    powers_mw = powers_mw + 10 ** (noise_dbm / 10) * np.ones(AXIS_HZ.size)
    if averages:
        powers_mw *= np.random.default_rng(seed).gamma(averages, 1 / averages, AXIS_HZ.size)
    return measure_signal(AXIS_HZ, 10 * np.log10(powers_mw), NBW_HZ, NBW_HZ / 1.065)


@pytest.mark.parametrize("seed", range(20))
def test_a_flat_signal_in_noise_has_its_power_and_99_percent_of_its_width(seed):
    random = np.random.default_rng(seed)
    centre_hz, width_hz, over_noise_db = random.uniform((648e6, 1e6, 10), (652e6, 7.61e6, 50))
    total_dbm = -120 + over_noise_db + 10 * math.log10(width_hz / NBW_HZ)
    signal, doubts = measured(flat(centre_hz, width_hz, total_dbm), averages=200, seed=seed)
    assert signal.centre_hz == pytest.approx(centre_hz, abs=0.01 * width_hz)
    assert signal.bandwidth_hz == pytest.approx(0.99 * width_hz, rel=0.02)
    assert (signal.total_level, signal.noise_floor) == pytest.approx((total_dbm, -120), abs=0.1)
    assert doubts == (["weak"] if signal.peak_level < -100 else [])


def test_a_carrier_shows_the_gaussian_filter_and_says_so():
    sigma_hz = NBW_HZ / math.sqrt(2 * math.pi)
    axis_hz = np.linspace(99.9e6, 100.1e6, 801)
    levels = 10 * np.log10(1e-4 * np.exp(-0.5 * ((axis_hz - 100.02e6) / sigma_hz) ** 2) + 1e-12)
    signal, doubts = measure_signal(axis_hz, levels, NBW_HZ, NBW_HZ / 1.065)
    # 99 % of a normal distribution lies within 2.576 σ.
    assert (signal.centre_hz, signal.bandwidth_hz) == pytest.approx((100.02e6, 2 * 2.576 * sigma_hz), abs=20)
    assert (signal.peak_level, signal.total_level) == pytest.approx((-40, -40), abs=0.01)
    assert doubts == ["wide-rbw"]


@pytest.mark.parametrize("averages", [1, 3, 200])
def test_noise_alone_is_no_signal(averages):
    assert [measured(0, averages=averages, seed=seed) for seed in range(50)] == [(None, ["no-signal"])] * 50


@pytest.mark.parametrize(
    ("powers_mw", "doubt", "is_measured"),
    [
        (flat(644e6, 7.61e6, -50), "cut", False),
        (flat(650e6, 7.61e6, -50) + flat(640e6, 6e6, -60) + flat(660e6, 6e6, -60), "cut", False),
        (flat(650e6, 20e6, -50), "no-signal", False),
        (np.where(AXIS_HZ == 650e6, np.nan, flat(650e6, 7.61e6, -50)), "gap", False),
        (flat(647e6, 1e6, -50) + flat(652e6, 1e6, -55), "several", True),
    ],
)
def test_a_span_that_does_not_hold_one_whole_signal_is_named(powers_mw, doubt, is_measured):
    signal, doubts = measured(powers_mw)
    assert (doubts, signal is not None) == ([doubt], is_measured)


def test_between_two_neighbours_a_signal_is_measured_from_guard_band_to_guard_band():
    powers_mw = sum(flat(centre_hz, 7.61e6, -50) for centre_hz in (642e6, 650e6, 658e6)) + 1e-12
    own = np.abs(AXIS_HZ - 650e6) <= 4e6
    signal, doubts = measure_signal(AXIS_HZ[own], 10 * np.log10(powers_mw[own]), NBW_HZ, None)
    assert (signal.bandwidth_hz / 1e6, signal.total_level) == pytest.approx((0.99 * 7.61, -50), abs=0.005)
    assert doubts == []
