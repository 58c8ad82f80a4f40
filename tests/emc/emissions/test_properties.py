import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from bandwarden.radio.spectrum import channel_power_db, thin_keeping_peaks, window_sums
from tests.emc.bench import MHZ, against, pack, trace

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SEEDED = settings(derandomize=True, deadline=None, max_examples=120, database=None)
ROWS = [
    {"from": "100 MHz", "to": "104 MHz", "level": ["-30 dBm", "-40 dBm"]},
    {"over": "104 MHz", "to": "110 MHz", "level": "-34 dBm", "bandwidth": "30 kHz"},
]
DETECTORS = st.sampled_from(["peak", "quasi-peak", "rms", "average"])
PACKS = st.builds(lambda detector, noise: pack(detector, limit=ROWS, noise_like=noise), DETECTORS, st.booleans())


@st.composite
def traces(draw, whole=False):
    start, span = (99.5, 11) if whole or draw(st.booleans()) else (draw(st.floats(99, 110)), draw(st.floats(0.1, 3)))
    points = draw(st.sampled_from([101, 401, 1501] if whole else [1, 2, 30, 101, 401, 1501]))
    noise = np.random.default_rng(draw(st.integers(0, 99))).normal(draw(st.integers(-75, -35)), 0.5, points)
    noise[draw(st.integers(0, points - 1))] += draw(st.integers(0, 30))
    rbw_hz = draw(st.sampled_from([10e3, 30e3, 100e3, 300e3]))
    return trace(np.linspace(start, start + span, points), noise, rbw_hz, draw(DETECTORS))


def changed(spectrum, **update):
    return spectrum.model_copy(update=update)


@settings(SEEDED, max_examples=300)
@given(
    PACKS,
    st.tuples(traces(whole=True), st.lists(traces(), max_size=3)),
    st.floats(100, 110),
    st.floats(-70, 0),
    st.sampled_from([0, 0, 50e3, 1e6]),
    st.booleans(),
)
def test_raising_an_emission_never_turns_a_result_into_a_pass(limits, scans, at_mhz, level, width_hz, strict):
    def with_emission(spectrum):
        seen_hz = np.hypot(width_hz, spectrum.rbw_hz)
        added = 10 ** (level / 10) * 0.5 ** ((2 * (spectrum.frequencies_hz - at_mhz * MHZ) / seen_hz) ** 2)
        return changed(spectrum, levels=10 * np.log10(10 ** (spectrum.levels / 10) + added))

    spectra, head = [scans[0], *scans[1]], {"strict": strict}
    before, after = against(limits, *spectra, head=head), against(limits, *map(with_emission, spectra), head=head)
    assert before.outcome == "pass" or after.outcome != "pass" or after.assumes
    assert not (strict and after.assumes)


@SEEDED
@given(PACKS, traces(whole=True), st.floats(0, 1), st.floats(0.1, 50))
def test_nor_does_raising_any_one_point(limits, spectrum, place, gain_db):
    levels, index = spectrum.levels.copy(), int(place * (spectrum.levels.size - 1))
    levels[index] += gain_db
    before, after = against(limits, spectrum), against(limits, changed(spectrum, levels=levels))
    assert before.outcome == "pass" or after.outcome != "pass"


@SEEDED
@given(PACKS, st.lists(traces(), min_size=2, max_size=4), st.floats(0.1, 30))
def test_raising_one_of_several_readings_never_improves_a_failure(limits, spectra, gain_db):
    raised = changed(spectra[0], levels=spectra[0].levels + gain_db)
    assert against(limits, *spectra).outcome != "fail" or against(limits, raised, *spectra[1:]).outcome == "fail"


@SEEDED
@given(
    st.sampled_from([201, 401, 1501]),
    st.sampled_from(["peak", "rms"]),
    st.floats(100, 109),
    st.floats(0.2, 1),
    st.booleans(),
)
def test_cutting_a_stretch_out_of_a_passing_scan_makes_it_inconclusive(points, detector, start, width, as_nan):
    mhz = np.linspace(99.5, 110.5, points)
    is_cut = (mhz > start) & (mhz < start + width)
    cut = (
        trace(mhz, np.where(is_cut, np.nan, -80), 30e3, detector)
        if as_nan
        else trace(mhz[~is_cut], -80, 30e3, detector)
    )
    assert against(pack(limit=ROWS), trace(mhz, -80, 30e3, detector)).outcome == "pass"
    judged = against(pack(limit=ROWS), cut)
    assert judged.outcome == "inconclusive"
    assert any(one.start_hz <= (start + width / 2) * MHZ <= one.stop_hz for one in judged.open_stretches)


@SEEDED
@given(PACKS, st.lists(traces(), min_size=2, max_size=4))
def test_the_order_of_measurements_does_not_matter(limits, spectra):
    one, other = against(limits, *spectra), against(limits, *reversed(spectra))
    assert (one.outcome, one.margin) == (other.outcome, other.margin)
    assert (one.outcome == "inconclusive") == bool(one.open_stretches)


@SEEDED
@given(st.integers(1300, 20_000), st.floats(101, 109))
def test_a_line_sums_to_its_own_power_at_any_number_of_points(points, at_mhz):
    mhz = np.linspace(99.5, 110.5, points)
    through_gaussian_filter = np.maximum(-40 - 12.041 * ((mhz - at_mhz) / 0.01) ** 2, -150)
    assert against(pack(), trace(mhz, through_gaussian_filter, 10e3, "rms")).measured == approx(-40, abs=0.1)


@SEEDED
@given(st.integers(0, 999), st.floats(0.3, 30))
def test_window_sums_equal_the_direct_sum_over_any_dynamic_range(seed, width):
    random = np.random.default_rng(seed)
    edges, amounts = np.cumsum(random.uniform(0.5, 2, 101)), 10 ** random.uniform(-20, 5, 100)
    centres = (edges[:-1] + edges[1:]) / 2
    shares = [np.diff(np.clip(edges, centre - width / 2, centre + width / 2)) / np.diff(edges) for centre in centres]
    assert window_sums(edges, amounts, centres, width) == approx(np.array(shares) @ amounts, rel=1e-4, abs=0)


def test_channel_power_needs_the_whole_channel():
    axis, levels = np.arange(0.0, 101), np.zeros(101)
    assert channel_power_db(axis, levels, 10.2, 60.2, 0.5) == approx(20)
    assert np.isnan(channel_power_db(axis, levels, 50, 101, 0.5))
    assert np.isnan(channel_power_db(np.delete(axis, 30), levels[1:], 10, 60, 0.5))
    assert np.isnan(channel_power_db(axis, np.where(axis == 30, np.nan, 0), 10, 60, 0.5))


def test_thinning_keeps_a_peak_and_a_gap():
    values = np.zeros(100_003)
    values[[77, 100_002]], values[5000] = (9, 7), np.nan
    axis, thinned = thin_keeping_peaks(np.arange(100_003.0), values, 300)
    assert thinned.size <= 300
    assert {77, 5000, 100_002} <= set(axis)
