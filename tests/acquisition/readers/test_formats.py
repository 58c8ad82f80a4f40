from datetime import UTC, datetime

import numpy as np
import pytest

from bandwarden.errors import BadInputError
from tests.acquisition.readers.samples import FORMATS, FREQUENCIES_HZ, LEVELS, traces_of

DECLARING_THEIR_END = [
    "R&S receiver", "R&S FPH", "Keysight X-series", "Keysight FieldFox", "Agilent E44xx", "Keysight N9320B",
    "Agilent N9340B", "Siglent side by side", "Tektronix", "Aim-TTi",
]  # fmt: skip
HOP = "2026-02-15, 12:00:0{}, {}000000, {}000000, 1000000.00, 1, {}\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_its_points_and_settings(name, line_end):
    text, stated = FORMATS[name]
    (trace,) = traces_of(text.replace("\n", line_end))
    assert trace.frequencies_hz.tolist() == FREQUENCIES_HZ
    assert trace.levels.tolist() == LEVELS
    assert {key: getattr(trace, key) for key in stated} == pytest.approx(stated)


@pytest.mark.parametrize("name", DECLARING_THEIR_END)
def test_a_file_that_lost_its_last_lines_is_refused(name):
    with pytest.raises(BadInputError, match="cut off"):
        traces_of("".join(FORMATS[name][0].splitlines(keepends=True)[:-2]))


@pytest.mark.parametrize(("name", "lost"), [("SM.1809", 8), ("rtl_power", 4), ("rtl_power", 17), ("Anritsu", 70)])
def test_a_file_cut_within_a_row_is_refused(name, lost):
    with pytest.raises(BadInputError, match="again"):
        traces_of(FORMATS[name][0][:-lost])


def test_a_receiver_scan_gives_one_trace_for_each_rbw():
    scans = (
        "Scan 1:\nStart;9000;Hz\nStop;150000;Hz\nRBW;200;Hz\nScan 2:\nStart;150000;Hz\nStop;200000;Hz\nRBW;9000;Hz\n"
    )
    values = "TRACE 1:\nValues;4;\n9000;1;\n150000;2;\n150000;3;\n200000;4;\n"
    low, high = traces_of(f"Type;ESR;\nMode;Receiver;\ny-Unit;dBuV;\n{scans}{values}")
    assert (low.rbw_hz, low.levels.tolist()) == (200, [1, 2])
    assert (high.rbw_hz, high.levels.tolist()) == (9000, [3, 4])


def test_a_spectrogram_gives_one_trace_for_each_frame():
    frames = "".join(f"Frame;{-n};\nTimestamp;31.Oct 2026;00:38:0{n}\n1000;-7{n}\n2000;-50\n" for n in (0, 1))
    traces = traces_of(f"Type;FSW;\nTrace 1:;;\nx-Unit;Hz;\ny-Unit;dBm;\nValues;2;\nFrames;2;\n{frames}")
    assert [(trace.levels[0], trace.time.second) for trace in traces] == [(-70, 0), (-71, 1)]


def test_a_new_sweep_starts_when_a_frequency_repeats_and_a_skipped_hop_is_a_gap():
    hops = [(0, 80, 81, "-1.00, -1.00"), (1, 81, 82, "-1.#J, -1.#J"), (2, 82, 83, "-3.00, -3.00")]
    hops += [(2, 80, 81, "-4.00, -4.00"), (2, 82, 83, "-6.00, -6.00")]
    first, second = traces_of("".join(HOP.format(*hop) for hop in hops))
    np.testing.assert_equal(first.levels, [-1, np.nan, -3])
    np.testing.assert_equal(second.levels, [-4, np.nan, -6])
    assert second.frequencies_hz.tolist() == [80e6, 81e6, 82e6]


def test_sm1809_sweeps_pass_midnight():
    _, later = traces_of(FORMATS["SM.1809"][0] + "00:00:08,1,2,3\n")
    assert later.time == datetime(2026, 6, 26, 0, 0, 8, tzinfo=UTC)


def test_a_network_measurement_says_that_it_is_no_spectrum():
    (trace,) = traces_of(FORMATS["Keysight FieldFox"][0].replace("SA Max Hold", "S11").replace("dBm", "dB"))
    assert not trace.is_spectrum
    assert "not a spectrum" in trace.notes[0]


@pytest.mark.parametrize("setting", ["Detector;MIN PEAK;", "Trace Mode;MIN HOLD;\nDetector;MAX PEAK;"])
def test_a_reading_of_minima_claims_no_detector(setting):
    (trace,) = traces_of(FORMATS["R&S receiver"][0].replace("Detector;QUASI PEAK;", setting))
    assert trace.detector is None
    assert trace.notes


def test_a_clock_whose_day_could_be_its_month_gives_no_time():
    text = FORMATS["Agilent E44xx"][0]
    assert traces_of(text)[0].time == datetime(2021, 11, 16, 10, 50, 45, tzinfo=UTC)
    assert traces_of(text.replace("11/16/21", "11/06/21"))[0].time is None


@pytest.mark.parametrize(
    "content",
    [b"", b" \n\n", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x01", b"%PDF-1.7\n1 0 obj", b"<html>", b"Dear Sir,\nHello"],
)
def test_an_empty_or_foreign_file_is_refused_by_name(content):
    with pytest.raises(BadInputError, match=r"^sample\.dat"):
        traces_of(content)


def test_an_sm1809_file_cut_within_its_last_level_is_refused():
    text = "FreqStart 100\nFreqStop 200\nDataPoints 12\n\n10:00:00" + ",-60.5" * 12
    assert traces_of(text)[0].levels.tolist() == [-60.5] * 12
    with pytest.raises(BadInputError, match="cut off"):
        traces_of(text[:-3])


def test_an_esw_names_a_scan_detector_for_each_trace():
    block = "Trace {}:\nScan Detector;{};\nX-Unit;Hz;\nY-Unit;dBµV;\nValues;2;\n150000.0;3.5;\n154500.0;5.7;\n"
    traces = traces_of("Type;ESW-8;\nMode;Receiver;\n" + block.format(1, "MAX PEAK") + block.format(2, "AVERAGE"))
    assert [(trace.detector, trace.unit) for trace in traces] == [("peak", "dBuV"), ("average", "dBuV")]


def test_a_list_of_final_results_is_named_as_such():
    with pytest.raises(BadInputError, match="line 2: is a list of final results"):
        traces_of("Type;ESU;\nTRACE 1 FINAL:\nx-Unit;Hz;\nValues;1;\n1;158000.0;86.5;7.5;N;GND\n")
