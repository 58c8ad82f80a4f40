"""Each table holds the levels -60.5, -30.25, -61.75, -59 and -62 at 100 to 104 MHz, and something else."""

import numpy as np
import pytest

from bandwarden.errors import BadInputError
from tests.acquisition.readers.samples import anything_in, traces_of

LEVELS = [-60.5, -30.25, -61.75, -59.0, -62.0]
AXIS_HZ = [100e6, 101e6, 102e6, 103e6, 104e6]


def table(header, row):
    rows = (row.format(i=i, f=100 + i, v=v, low=v - 9, high=v + 4, x=3.5 + i % 2) for i, v in enumerate(LEVELS))
    return "\n".join([header, *rows]) + "\n"


ONE_TRACE = {
    "a deviation": table("Frequency (MHz),Mean (dBm),Std dev (dBm)", "{f},{v},{x}"),
    "a deviation in Russian": table("Частота, МГц;СКО, дБм;Уровень, дБм", "{f};{x};{v}"),
    "a row number under any name": table("band,slot,freq (MHz),dB", "a,{i},{f},{v},,"),
    "a row number after the frequency": table("MHz,k,y", "{f},2{i},{v}"),
    "an unheaded row number": table("", "{f}e6,{i},{v}"),
    "zeros": table("Frequency (MHz),Trace 1 (dBm),Trace 2 (dBm)", "{f},0.0,{v}"),
    "unheaded zeros": table("", "{f}e6,{v},0.0"),
    "a percentage": table("Frequency (MHz),Level (%),Level", "{f},{x},{v}"),
    "an occupancy": table("Frequency (MHz),Occupancy,Value", "{f},{x},{v}"),
    "a phase": table("Frequency (MHz),Amplitude (dBm),Trace 2 (deg)", "{f},{v},{x}"),
    "a frequency error": table("Frequency (MHz),Frequency error (Hz),Level (dBm)", "{f},{x},{v}"),
    "a reference level": table("Frequency (MHz),Ref level (dBm),Level (dBm)", "{f},-10,{v}"),
    "the time of each point": table("Time (s),Frequency (MHz),Level (dBm)", "0.{i},{f},{v}"),
    "an antenna factor": table("Frequency (MHz),AF (dBuV/m),Field incl. AF (dBuV/m)", "{f},{x},{v}"),
    "an antenna factor beside a level with no unit": table("Frequency (MHz),Measured,AF (dB/m)", "{f},{v},{x}"),
    "a phase beside an axis with no name": table("Kanalmitte,Pegel,Phase", "{f}e6,{v},{x}"),
    "a level at a height": table("Frequency (MHz),Height 2 m (dBuV/m),Height (m)", "{f},{v},2"),
    "an x axis in hertz": table('"Point","X-Axis (Hz)","B (dB)"', "{i},{f}e6,{v}"),
    "a scope's FFT": table("x-axis,FFT\nHertz,dBm", "{f}e6,{v}"),
    "WSM": table(
        "Receiver;EM\nRFUnit;dBm\n\nFrequency Range [kHz];100000;104000;1000\n"
        "Frequency;RF level (%);RF level;Memory (%);Memory;Squelch (%);Squelch",
        "{f}000;;{v};0;0;12;5",
    )
    + "\nMarker;1\nScales;2\n0;0\n100;40\n",
}


@pytest.mark.parametrize("beside", ONE_TRACE)
def test_only_the_level_is_a_trace(beside):
    (trace,) = traces_of(ONE_TRACE[beside])
    assert (trace.frequencies_hz.tolist(), trace.levels.tolist(), trace.is_spectrum) == (AXIS_HZ, LEVELS, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("Frequency (MHz),Occupancy (%)", "{f},{x}"), "no column of levels.*Occupancy"),
        (table("Frequency (MHz),Limit (dBuV)", "{f},{x}"), "no column of levels.*Limit"),
        (table("", "{f}e6,0.0"), "only zeros"),
        (table("Type;RS_LimitLineDefinition;\nNoOfPoints;5;", "{f}e6;{v}"), "a limit line"),
        (table("Frequency (MHz),VSWR", "{f},{x}"), "network analyser"),
        ("Start,30,MHz\nStop,50,MHz\nPoints,3\n30,-50\n50,-52\n40,-51\n", "no column runs in order"),
        (table("", "{v}"), "does not give its frequencies"),
        (table("Start,100e6,Stop,104e6,Points,6", "{v},{low}"), "declares 6 points"),
        (table("Start,100e6,Stop,104e6,Points,5", "{v},{v},{v},{v},{v}"), "Each column is a sweep"),
    ],
)
def test_a_table_with_no_sure_level_is_refused_with_its_cure(text, message):
    with pytest.raises(BadInputError, match=message):
        traces_of(text)


def test_a_compressed_argus_result_gives_its_mean_and_its_maximum():
    levels = ",".join(f'"Level{suffix} (dBm)"' for suffix in ("", "_1", "_2", "_3"))
    row = '"2026-05-04  08:00:00,000","{f}000000","{v}","{x}","{low}","{high}","{i}","IF Bandwidth: 120 kHz"'
    mean, highest = traces_of(table(f'"Time","Frequency (Hz)",{levels},"Value Count","File Info"', row))
    np.testing.assert_equal(mean.levels, [np.nan, *LEVELS[1:]])  # The first row counts no values.
    np.testing.assert_equal(highest.levels, mean.levels + 4)
    assert (mean.rbw_hz, mean.max_hold, highest.max_hold) == (120e3, False, True)


def test_unlike_columns_with_no_headings_need_the_key_trace(cli, tmp_path):
    (tmp_path / "scan.csv").write_text(table("Frequency (MHz),Level (dBm),Level_1 (dBm)", "{f},{low},{x}"))
    flags = ["--test", "spurious", "--frequency", "650MHz", "--power", "1kW", "--rbw", "100kHz", "--detector", "rms"]
    result = cli("check", tmp_path / "scan.csv", *flags)
    assert result.returncode == 2
    assert "--trace 1" in result.stderr
    assert not any(trace.may_be_no_level for trace in traces_of(table("", "{f}e6,{v},{low}")))


@pytest.mark.parametrize(
    ("header", "row", "names"),
    [
        ('"# Channel 2"\n"# Trace 3"\nFrequency, Formatted Data, Formatted Data', "{f}e6, {v}, 0", ["Formatted Data"]),
        ("FREQUENCY, FORMATTED DATA, FORMATTED DATA", "{f}e6, {v}, {x}", ["FORMATTED DATA"]),
        (
            "!CSV A.01.01\nBEGIN CH1_DATA\nFreq(Hz),S11(DB),S11(DEG),S21(DB),S21(DEG)",
            "{f}e6,-9,4,{v},7",
            ["S21", "S11"],
        ),
        ("freq[Hz];db:Trc1_S21;ang:Trc1_S21;", "{f}e6;{v};{x};", ["S21"]),
        ("Stimulus (MHz),S11 Log Mag", "{f},{v}", ["S11"]),
        ("Frequency (MHz),Return Loss (dB)", "{f},{v}", ["Return Loss (dB)"]),
        ("Frequency (MHz),Magnitude (dB),Phase (deg)", "{f},{v},{x}", ["Magnitude (dB)"]),
        ("Measurement,S21\nFrequency (MHz),Trace 1 (dB)", "{f},{v}", ["Trace 1 (dB)"]),
    ],
)
def test_a_network_analysers_table_is_no_spectrum(header, row, names):
    traces = traces_of(table(header, row))
    assert [(trace.name, trace.is_spectrum) for trace in traces] == [(name, False) for name in names]
    assert (traces[0].frequencies_hz.tolist(), traces[0].levels.tolist()) == (AXIS_HZ, LEVELS)


@pytest.mark.parametrize(
    "text", ["freq[Hz];re:Trc1_S21;im:Trc1_S21\n1e8;0.06;-0.08\n", "Freq(Hz),S21(MAG),S21(DEG)\n1e8,0.1,45\n"]
)
def test_a_transmission_of_a_tenth_adds_20_db(text):
    assert anything_in(text).correction.added_db(np.array([1e8])) == pytest.approx([20])


ACROSS = ",".join(map(str, LEVELS))
NO_FREQUENCY_COLUMN = {
    "keys on one line": table("site 4,Start,100000000,Stop,104000000,Points,5,RBW,100", "{v},{low}"),
    "one column": table("# Start = 100 MHz\n# Stop = 104 MHz\n# Points = 5\nLevel (dBm)", "{v}"),
    "centre and span": table("Center;102;MHz\nSpan;4;MHz\nPoints;5", "{v};{low}"),
    "a step": table("Start Frequency: 100 MHz\nStop Frequency: 104 MHz\nStep: 1000 kHz", "{v}"),
    "numbered rows": table("Start,100 MHz\nStop,104 MHz\nPoints,5\nPoint,Level", "{i},{v}"),
    "a sweep in each row": f"start=100e6,stop=104e6,points=5\n{ACROSS}\n{ACROSS}\n",
    "frequencies as headings": f"Date,Time,100.0,101.0,102.0,103.0,104.0\n2026-05-04,08:00:00,{ACROSS}\n",
    "RF Explorer": "Start Frequency: 100.000MHZ\nTotal data entries: 1\nSweep\tDate\tTime\tMilliseconds\t100.000"
    + f"\t101.000\t102.000\t103.000\t104.000\n0,5/4/2026,08:00:00,.120,{ACROSS}\n".replace(",", "\t"),
}


@pytest.mark.parametrize("form", NO_FREQUENCY_COLUMN)
def test_sweeps_need_no_frequency_column(form):
    trace = traces_of(NO_FREQUENCY_COLUMN[form])[0]
    assert (trace.frequencies_hz.tolist(), trace.levels.tolist(), trace.rbw_hz) == (AXIS_HZ, LEVELS, None)


def fftw(*hops):
    head = "# rtl-power-fftw output\n# Acquisition start: 2026-05-04 08:00:00 UTC\n#\n"
    head += "# frequency [Hz] power spectral density [dB/Hz]\n"
    return "".join(head + "".join(f"{mhz + i}e6 {v}\n" for i, v in enumerate(values)) + "\n" for mhz, values in hops)


def test_rtl_power_fftw_joins_its_hops_into_sweeps():
    first, second = traces_of(fftw((100, [-1, -2]), (102, [-3, -4]), (100, [-5, -6])))
    assert (first.frequencies_hz.tolist(), first.levels.tolist()) == (AXIS_HZ[:4], [-1, -2, -3, -4])
    assert (first.unit, first.nbw_hz, first.time.hour) == ("dB", 1e6, 8)
    np.testing.assert_equal(second.levels, [-5, -6, np.nan, np.nan])
    with pytest.raises(BadInputError, match="cut off"):
        traces_of(fftw((100, [-1, -2, -3]), (103, [-3, -4])))


def test_linear_powers_under_a_heading_in_db_are_converted_with_a_note():
    (trace,) = traces_of(fftw((100, [1e-5, 1e-4])))
    assert trace.levels == pytest.approx([-50, -40])
    assert "linear" in trace.notes[-1]
