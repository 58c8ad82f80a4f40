"""The recordings are built carrier by carrier in the frequency domain, and share nothing with the reader."""

import json
import math
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from bandwarden.errors import BadInputError
from bandwarden_workflows.plans import check
from bandwarden_workflows.surveys import survey

PLAN = """regulation = "vn-dvbt"
equipment = { frequency = "650 MHz", power = "1 kW", mask = "non-critical" }
measurement = [{ test = "out-of-band", file = "iq.sigmf-meta", calibration = "80 dBm" }]
"""
SURVEY = """survey = { name = "IQ", places = "places.csv" }
kit = { corrections = ["-30 dB", "20 dB/m"], unit = "dBm" }
[station]
name = "Hilltop"
latitude = 54.8
longitude = 32.0
frequency = "650 MHz"
system = "dvb-t"
modulation = "64-QAM"
code_rate = "2/3"
"""


def dvbt(rate_hz, count, shoulder_db=-100.0):
    """At −20 dB of full scale, with a flat shoulder out to 5 MHz."""
    random, offsets_hz = np.random.default_rng(3), np.abs(np.fft.fftfreq(count, 1 / rate_hz))
    levels_db = np.select([offsets_hz <= 3.805e6, offsets_hz <= 5e6], [0.0, shoulder_db], -100.0)
    samples = np.fft.ifft(10 ** (levels_db / 20) * np.exp(2j * np.pi * random.random(count)))
    return samples * 0.1 / np.sqrt(np.mean(np.abs(samples) ** 2))


def record(folder, samples, rate_hz, captures=({"core:frequency": 650e6},), datatype="cf32_le"):
    metadata = {"global": {"core:datatype": datatype, "core:sample_rate": rate_hz}, "captures": captures}
    (folder / "iq.sigmf-meta").write_text(json.dumps(metadata))
    (folder / "iq.sigmf-data").write_bytes(samples.astype("<c8" if datatype == "cf32_le" else "<i2").tobytes())


def mask_result(folder):
    (folder / "plan.toml").write_text(PLAN)
    return check(folder / "plan.toml").verdict.results[0]


@pytest.mark.parametrize(("line_dbc", "outcome"), [(-87.0, "pass"), (-83.0, "fail")])
def test_a_line_is_read_against_the_mask_and_the_channel_has_its_true_power(tmp_path, line_dbc, outcome):
    line = 0.1 * 10 ** (line_dbc / 20) * np.exp(2j * np.pi * 6.0003e6 / 32e6 * np.arange(2**18))
    record(tmp_path, dvbt(32e6, 2**18) + line, 32e6)
    result = mask_result(tmp_path)
    # The mask is at −85 dBc there.
    assert (result.outcome, result.margin) == (outcome, pytest.approx(-85 - line_dbc, abs=0.3))
    assert any("measured channel power, 60.0" in note for note in result.notes)


def test_a_shoulder_reads_as_noise_in_4_khz(tmp_path):
    record(tmp_path, dvbt(32e6, 2**20, shoulder_db=-40.0), 32e6)
    result = mask_result(tmp_path)
    # It is at −40 + 10 log(4 kHz / 7.61 MHz) = −72.8 dBc, and the mask at 5 MHz at −78.3. Scatter raises the worst.
    assert result.outcome == "fail" and -5.5 - 1.2 < result.margin < -5.5 + 0.3


def test_a_recording_that_is_too_narrow_or_clipped_is_no_pass(tmp_path):
    record(tmp_path, dvbt(25e6, 2**18), 25e6)
    assert mask_result(tmp_path).outcome == "inconclusive"
    record(tmp_path, np.clip(dvbt(32e6, 2**18).view(float) * 1e4, -2048, 2047), 32e6, datatype="ci16_le")
    result = mask_result(tmp_path)
    assert (result.outcome, {stretch.cause for stretch in result.open_stretches}) == ("inconclusive", {"overloaded"})


@pytest.mark.parametrize(
    ("samples", "captures", "words"),
    [
        (np.ones(1000), [{"core:frequency": 650e6}], "Record at least 5 ms"),
        (np.ones(1000), [{}], "core:frequency"),
        (np.zeros(2**18), [{"core:frequency": 650e6}], "no signal"),
        (np.full(2**18, np.nan), [{"core:frequency": 650e6}], "not numbers"),
    ],
)
def test_a_recording_that_gives_no_spectrum_says_why(tmp_path, samples, captures, words):
    record(tmp_path, samples, 32e6, captures)
    with pytest.raises(BadInputError, match=words):
        mask_result(tmp_path)


@pytest.mark.parametrize("rate_hz", [64e6 / 7, 12.5e6])
def test_each_capture_is_one_sweep_of_a_place(tmp_path, rate_hz):
    start, size = datetime(2024, 5, 1, tzinfo=UTC), 2**15
    times = ((start + timedelta(seconds=2 * index)).isoformat() for index in range(32))
    captures = [
        {"core:sample_start": index * size, "core:frequency": 650e6, "core:datetime": time}
        for index, time in enumerate(times)
    ]
    record(tmp_path, dvbt(rate_hz, 32 * size, -40.0), rate_hz, captures)
    (tmp_path / "places.csv").write_text("zone,place,file,latitude,longitude,height\nA,1,iq.sigmf-meta,54.6,32,10\n")
    (tmp_path / "survey.toml").write_text(SURVEY)
    (place,) = survey(tmp_path / "survey.toml").result.zones[0].places
    assert (place.status, place.channel_type) == ("covered", "gauss")
    assert place.field_dbuv_m == pytest.approx(-20 - 30 + 90 + 10 * math.log10(50) + 20, abs=0.1)
