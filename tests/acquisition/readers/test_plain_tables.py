import unicodedata

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.errors import BadInputError
from bandwarden_acquisition.readers import read_traces
from tests.acquisition.readers.samples import FREQUENCIES_HZ, LEVELS, original, rows, traces_of, workbook

HEADER = "Frequency (MHz),Level (dBuV)\n"
BODY = rows("{f:g},{level}", 1e6)
SEMICOLONS = rows("{f:.3f};{level}", 1e6).replace(".", ",")
RUSSIAN = "Частота, МГц;Уровень, дБмкВ\n" + SEMICOLONS

SAVED_AS = {
    "UTF-8 with a BOM": (HEADER + BODY).encode("utf-8-sig"),
    "UTF-16": RUSSIAN.encode("utf-16"),
    "UTF-16 LE with no BOM": RUSSIAN.encode("utf-16-le"),
    "UTF-16 BE with no BOM": RUSSIAN.encode("utf-16-be"),
    "Windows-1251": RUSSIAN.encode("cp1251"),
    "Windows-1252": ("Fréquence (MHz),Niveau (dBµV)\n" + BODY).encode("cp1252"),
    "Windows-1258": ("Mư\u0301c (dBµV),Tâ\u0300n sô\u0301 (MHz)\n" + rows("{level},{f:g}", 1e6)).encode("cp1258"),
    "decomposed accents": unicodedata.normalize("NFD", "Tần số (MHz),Mức (dBμV)\n") + BODY,
    "commas in an unquoted header": "Частота, МГц,Уровень, дБмкВ\n" + BODY,
    "tabs with decimal commas": RUSSIAN.replace(";", "\t"),
    "spaces": "Frequency (MHz) Level (dBuV)\n" + BODY.replace(",", "   "),
    "quoted decimal commas": HEADER + "".join('"' + line.replace(";", '","') + '"\n' for line in SEMICOLONS.split()),
    "thousands groups": "f [Hz];L [dB(µV)]\n" + rows("{f:,.0f};{level}").replace(",", "\xa0").replace(".", ","),
    "a typographic minus": HEADER + BODY.replace("-", "−"),
    "titles and empty rows": "Frequency scan, site 4\n\n,\n" + HEADER + "\n" + BODY.replace("\n", "\n,\n"),
    "rows descending": HEADER + "".join(reversed(BODY.splitlines(keepends=True))),
    "upper case": HEADER.upper() + BODY,
    "snake case": "frequency_mhz,level_dbuv\n" + BODY,
    "a row of units": "Frequency,Level\nMHz,dBuV\n" + BODY,
    "units in the cells": "100 MHz,-60.5 dBuV\n101000 kHz,-30.25 dBuV\n0.102 GHz,-61.75 dBuV\n",
    "labelled rows": "Marker," + HEADER + rows("M{i},{f:g},{level}", 1e6),
    "a comment and a repeated header": HEADER + BODY.replace("101,", f"# moved\n{HEADER}101,"),
    "rows with clock times": "Time," + HEADER + rows("12:00:0{i},{f:g},{level}", 1e6),
    "labelled rows under a title": "Scan 4\nLine," + HEADER + rows("L1,{f:g},{level}", 1e6),
    "a label between the numbers": "Frequency (MHz),Line,Level (dBuV)\n" + rows("{f:g},L1,{level}", 1e6),
    "wrapped headings": '"Frequency\n(MHz)","Level\n(dBuV)"\n' + BODY,
    "a heading that names no level": "Frequency (MHz),Neutral (dBuV),Over (dB)\n" + rows("{f:g},{level},3", 1e6),
    "limits beside the levels": "F, МГц;Измерено, дБмкВ;Допустимое значение, дБмкВ\n" + rows("{f:g};{level};56", 1e6),
    "a non-breaking hyphen": "Level (dBuV),Frequency (MHz)\n" + rows("{level},{f:g}", 1e6).replace("-", "‑"),
    "an R&S export with no header": "x-Unit;Hz;\ny-Unit;dBµV;\nValues;3;\n" + rows("{f:.0f};{level};"),
    "a title of numbers": "2026,10\n" + HEADER + BODY,
    "camel case": "FreqMHz,LeveldBuV\n" + BODY,
    "old Mac line ends": (HEADER + BODY).replace("\n", "\r"),
    "no last line end": (HEADER + BODY).rstrip(),
    "xlsx": workbook([["Scan"], [], ["Tần số (Hz)", "Mức (dBµV)"], *zip(FREQUENCIES_HZ, LEVELS, strict=True)], 2, 2),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_reads_the_same_however_it_is_saved(form):
    (trace,) = traces_of(SAVED_AS[form])
    assert (trace.frequencies_hz.tolist(), trace.levels.tolist(), trace.unit) == (FREQUENCIES_HZ, LEVELS, "dBuV")
    assert trace.guessed_frequency_unit is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Frequency (mHz),Level (dBm)\n" + BODY, "10⁹"),
        ("Frequency (MHz),Level (MW)\n100,1\n", "10⁹"),
        ("Частота, мГц;Уровень, дБм\n" + SEMICOLONS, "10⁹"),
        ("Frequency (MHz),Level (dBuA)\n" + BODY, "unknown unit 'dBuA'"),
        ("Frequency (MHz),Level (dBm/Hz)\n" + BODY, "unknown unit 'dBm/Hz'"),
        ("Frequency (furlongs),Level (dBm)\n" + BODY, "unknown unit"),
        (HEADER + SEMICOLONS.replace(";", ","), "line 2: this row has 4 cells"),
        (SEMICOLONS.replace(";", ","), "columns or decimals"),
        (HEADER + '"100,000",-60.5\n"101,000",-61.5\n', "thousands or decimals"),
        ("Frequency (kHz);Level (dBm)\n900;-60,5\n1.000;-61,5\n", "line 3: .*thousands or decimals"),
        (HEADER + "100,-60\n101,high\n102,-60\n", "line 3: 'high' is not a number"),
        (HEADER + "100,-60\noops,-10\n102,-60\n", "line 3: .*not a row of numbers"),
        (HEADER + "oops,-10\n101,-60\n102,-60\n", "line 2: .*not a row of numbers"),
        (HEADER + "100,-60\n101,-60\noops,-10\n", "line 4: .*not a row of numbers"),
        (HEADER + "100,-60\n101,-60,5\n102,-60\n", "line 3: this row has 3 cells"),
        (HEADER + "100,-60\n101,-60\n10", "line 4: the last row is cut off"),
        (HEADER + "".join(f"{f},-60.25\n" for f in range(100, 120)) + "120,-6", "the last row is cut off"),
        (HEADER + "".join(f"1.42E+03,{-n}\n" for n in range(20)), "one frequency"),
        (HEADER + "100,-60.25\n101,-6" + "\0" * 512 + "0.25\n", "not a number"),
        ("Frequency (MHz),Antenna factor (dB/m)\n100,10\n", "a correction table"),
        (HEADER + "100,-60\n#DIV/0!,-10\n102,-60\n", "line 3: .*not a row of numbers"),
        (HEADER + "100,-60\n,-10\n102,-60\n", "frequency of point 2 is missing"),
        (HEADER + "100,60-\n", "line 2: .*not a row of numbers"),
        ("Frequency (kHz);Level (dBm)\n900;-60\n1.000;-61\n1.100;-62\n", "may stand for thousands"),
        (HEADER + "800.5,-60\n900.5,-60\n1.0005,-61\n1.1005,-62\n", "fall a thousandfold at point 3"),
        ("dBm,Hz\n" + "".join(f"-60.5,{f}000000\n" for f in range(100, 120)) + "-60.5,1200", "last row is cut off"),
        (HEADER + "".join(f"{f},{-60 - f % 2 / 4:g}\n" for f in range(100, 120)) + "120,-6", "last row is cut off"),
        (HEADER + "30,-60\n300,-60\n2.000,-50\n4.500,-60\n", "may stand for thousands"),
        ("Frequency (MHz),Reading (dBuV),Factor (dB),Result (dBuV)\n1,50,10,60\n", "either 'Reading .*' or 'Result"),
        ("Frequency (MHz),Level (dBuV),Detector\n0.3,57,QP\n0.6,40,AV\n", "rows differ in 'Detector'"),
        ('"Frequency\n(MHz)","Level\n(dBuV)"\n100,-60\n101,high\n', "line 5: 'high'"),
        (HEADER + "100,-60.5\n101,-60.", "last row is cut off"),
        (HEADER + '"100","-60,5"\n"101","-6', "last row is cut off"),
        ("".join(f"{f};{f / 8};\n" for f in range(100, 120)) + "121;15.12", "last row is cut off"),
        (HEADER, "no rows"),
    ],
)
def test_a_table_that_could_be_misread_is_refused_with_the_cause(text, message):
    with pytest.raises(BadInputError, match=message):
        traces_of(text)


@pytest.mark.parametrize("cell", ["", "NaN", "-inf", "--", "#N/A", "-999", "-893.0103", "9.91e37"])
def test_a_missing_reading_is_a_gap(cell):
    (trace,) = traces_of(f"{HEADER}100,-60\n101,{cell}\n102,-61\n")
    np.testing.assert_equal(trace.levels, [-60, np.nan, -61])


@pytest.mark.parametrize(
    ("unit", "value", "expected"),
    [("mW", 100, (20, "dBm")), ("dBW", 0, (30, "dBm")), ("dBmV", 1, (61, "dBuV")), ("mV/m", 1, (60, "dBuV/m"))],
)
def test_other_level_units_are_converted(unit, value, expected):
    (trace,) = traces_of(f"Frequency (MHz),Level ({unit})\n100,{value}\n")
    assert (pytest.approx(trace.levels[0]), trace.unit) == expected


def test_sweeps_may_stand_side_by_side_or_one_under_another():
    beside = traces_of("Frequency (MHz),Sweep 1 (dBm),Sweep 2 (dBm)\n1,-1,-4\n2,-2,-5\n3,-3,-6\n")
    stacked = traces_of("Frequency (MHz),Level (dBm)\n1,-1\n2,-2\n3,-3\n1,-4\n2,-5\n3,-6\n")
    assert [t.levels.tolist() for t in beside] == [t.levels.tolist() for t in stacked] == [[-1, -2, -3], [-4, -5, -6]]


def test_headings_name_detectors():
    traces = traces_of("Frequency (MHz),QP (dBuV),Average (dBuV)\n0.3,57,44\n")
    assert [trace.detector for trace in traces] == ["quasi-peak", "average"]


def test_no_column_of_levels_is_dropped_for_its_name():
    traces = traces_of("Frequency (MHz),Level (dBuV),Neutral (dBuV)\n0.3,44,57\n")
    assert [trace.levels.tolist() for trace in traces] == [[44], [57]]


def test_columns_may_state_the_detector_and_the_rbw():
    (trace,) = traces_of("Frequency (MHz),Level (dBuV),Detector,RBW (kHz)\n0.3,57,QP,9\n0.6,40,QP,9\n")
    assert (trace.detector, trace.rbw_hz) == ("quasi-peak", 9000)


def test_the_higher_reading_stands_where_segments_meet():
    (trace,) = traces_of(HEADER + "1,-1\n2,-9\n2,-2\n3,-3\n")
    assert trace.levels.tolist() == [-1, -2, -3]


def test_swapped_bare_columns_are_told_apart_and_the_guessed_unit_can_be_overridden():
    file = original(rows("{level},{f:g}", 1e6))
    assert read_traces(file)[0].frequencies_hz.tolist() == FREQUENCIES_HZ
    assert "MHz is a guess" in read_traces(file)[0].notes[0]
    assert read_traces(file, "kHz")[0].frequencies_hz.tolist() == [100e3, 101e3, 102e3]


def test_a_fault_deep_in_a_long_file_is_named_by_its_line():
    lines = [f"{f},-60.25" for f in range(1, 60_001)]
    lines[50_000] = "50001,-6O.25"
    with pytest.raises(BadInputError, match="line 50002: "):
        traces_of(HEADER + "\n".join(lines) + "\n")


def test_filler_starts_at_200_db_down():
    (trace,) = traces_of(HEADER + "1000,-199.99\n2000,-200\n3000,-60\n")
    assert np.array_equal(trace.levels, [-199.99, np.nan, -60], equal_nan=True)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    points=st.dictionaries(st.integers(9_000, 10**10), st.integers(-19_999, 20_000), min_size=1, max_size=12),
    dialect=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-16", "utf-16-be", "cp1251"]),
    quote=st.sampled_from(["", '"']),
    order=st.sampled_from([1, -1]),
)
def test_any_points_survive_any_dialect(points, dialect, encoding, quote, order):
    delimiter, mark = dialect
    table = [("Частота (кГц)", "Уровень (дБм)"), *((f"{f / 1e3:.3f}", f"{v / 100:.2f}") for f, v in points.items())]
    lines = (delimiter.join(quote + cell.replace(".", mark) + quote for cell in row[::order]) for row in table)
    (trace,) = traces_of(("\r\n".join(lines) + "\r\n").encode(encoding))
    assert list(zip(trace.frequencies_hz, trace.levels, strict=True)) == [(f, points[f] / 100) for f in sorted(points)]
