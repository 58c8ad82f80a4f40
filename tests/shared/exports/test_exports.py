import csv
import io
import itertools
import json
from datetime import UTC, datetime, timedelta

import numpy as np
import openpyxl
import pytest
from defusedxml import ElementTree

from bandwarden.errors import BadInputError
from bandwarden.events.monitoring import Site, SweepMeasured
from bandwarden.exports.geography import to_geojson, to_kml
from bandwarden.exports.results import survey_csv, survey_xlsx, verdict_csv, verdict_xlsx
from bandwarden.exports.sm1809 import to_sm1809
from bandwarden.files import OriginalFile
from bandwarden.geography.geodesy import Position
from bandwarden.geography.map_features import case_features, survey_features
from bandwarden.traces import Trace
from bandwarden_acquisition.readers import read_traces
from tests.shared.documents.samples import (
    SPUR_MARGIN_DB,
    case,
    judged,
    plan_files,
    survey_draft,
    survey_outcome,
    text_of,
    written,
)

KML = "{http://www.opengis.net/kml/2.2}"
LATE = datetime(2026, 3, 2, 23, 59, 58, tzinfo=UTC)
SITE = Site(name="Đồi\nFreqStart 1", latitude_deg=-21.5125, longitude_deg=105.85)


def csv_rows(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def sweep(seconds=0, site=SITE, **keys):
    values = {"levels": [30.25, np.nan, -1.5, np.nan], "unit": "dBuV/m", "rbw_hz": 30e3, "detector": "rms"} | keys
    trace = Trace(**{"frequencies_hz": np.linspace(470e6, 470.0375e6, 4)} | values)
    return SweepMeasured.of(site, trace, LATE + timedelta(seconds=seconds))


def test_a_verdicts_csv_has_numbers_and_shows_what_is_missing():
    passed, missing = csv_rows(verdict_csv(judged(plan_files(tests=("hum", "buzz"))).verdict))
    assert (passed["outcome"], float(passed["limit"])) == ("pass", -36)
    assert float(passed["margin"]) == pytest.approx(SPUR_MARGIN_DB, abs=0.01)
    assert (missing["test"], missing["outcome"], passed["conformant"]) == ("buzz", "missing", "false")


@pytest.mark.parametrize("name", ["=1+1", "+1+1", "-1+1", "@SUM(1)", "\t=1+1", " =1+1"])
def test_a_formula_stays_text_in_spreadsheets(name):
    verdict = judged(plan_files(name=name)).verdict
    assert csv_rows(verdict_csv(verdict))[0]["equipment"] == "'" + name.replace("\t", " ")
    workbook = openpyxl.load_workbook(io.BytesIO(verdict_xlsx(verdict)))
    cells = [cell for sheet in workbook for row in sheet.iter_rows() for cell in row]
    assert [cell.data_type for cell in cells if cell.value == name.replace("\t", " ")] == ["s"]
    assert all(cell.data_type != "f" for cell in cells)


def test_a_surveys_spreadsheets_hold_every_place_and_finding():
    outcome = survey_outcome(zone="=Зона")
    rows = csv_rows(survey_csv(outcome.result))
    assert len(rows) == 31 and rows[0]["zone"] == "'=Зона" and rows[0]["simulated"] == "true"
    assert [row["name"] for row in rows if row["status"] == "rejected" and "1 m over" in row["reasons"]] == ["21"]
    workbook = openpyxl.load_workbook(io.BytesIO(survey_xlsx(outcome.result, outcome.findings)))
    zones = [row[:3] for row in workbook["Zones"].iter_rows(min_row=2, values_only=True)]
    assert zones == [("=Зона", "covered", pytest.approx(70, abs=0.1)), ("B", "not-covered", pytest.approx(35, abs=0.1))]
    assert workbook["Interference"].max_row == 2


def test_geojson_puts_longitude_first_and_closes_the_ellipse_anticlockwise():
    features = json.loads(to_geojson(case_features(case())))["features"]
    by_kind = {feature["properties"]["kind"]: feature["geometry"] for feature in features}
    assert by_kind["crossing"]["coordinates"] == pytest.approx([32, 55], abs=1e-3)
    assert by_kind["bearing"]["type"] == "LineString" and set(by_kind) >= {"finding", "candidate"}
    (ring,) = by_kind["ellipse"]["coordinates"]
    assert ring[0] == ring[-1] and sum(a[0] * b[1] - b[0] * a[1] for a, b in itertools.pairwise(ring)) > 0


def test_geojson_cuts_shapes_at_the_date_line():
    features = json.loads(to_geojson(case_features(case(source=Position(66, 179.99)))))["features"]
    (ellipse,) = (feature["geometry"] for feature in features if feature["properties"]["kind"] == "ellipse")
    assert ellipse["type"] == "MultiPolygon"
    for (ring,) in ellipse["coordinates"]:
        assert ring[0] == ring[-1] and np.ptp([longitude for longitude, _ in ring]) < 1


def test_kml_names_each_zones_status_and_holds_no_markup_from_names():
    features = survey_features(survey_outcome(zone="<script>x</script>]]>").result)
    root = ElementTree.fromstring(to_kml(features, "<b>\x00"))
    assert not any("<" in (element.text or "") for element in root.iter())
    marks = {mark.findtext(f"{KML}name"): mark for mark in root.iter(f"{KML}Placemark")}
    assert marks["B (not-covered, simulated)"].findtext(f"{KML}styleUrl") == "#not-covered"
    assert marks["Hill (simulated)"].findtext(f".//{KML}coordinates") == "105.8000000,21.3000000"


def test_the_reader_reads_sm1809_back_across_midnight_with_its_gaps():
    content = to_sm1809([sweep(4), sweep(0), sweep(2, overloaded=True)])
    assert b"FreqStart 470000\r\n" in content and b"Latitude 21.30.45S\r\n" in content
    first, second = read_traces(OriginalFile.of("x.cef", content))
    assert (first.time, second.time) == (LATE, LATE + timedelta(seconds=4))
    assert (first.unit, first.rbw_hz, first.detector) == ("dBuV/m", 30e3, "rms")
    assert (first.latitude_deg, first.longitude_deg) == pytest.approx((-21.5125, 105.85))
    np.testing.assert_array_equal(first.levels, [30.25, np.nan, -1.5, np.nan])
    np.testing.assert_allclose(first.frequencies_hz, [470e6, 470.0125e6, 470.025e6, 470.0375e6], rtol=0, atol=0.01)


@pytest.mark.parametrize(
    ("sweeps", "says"),
    [
        ([], "no sweep"),
        ([sweep(), sweep(2, rbw_hz=100e3)], "one set of settings"),
        ([sweep(), sweep(2, site=Site(name="Other"))], "one station"),
        ([sweep(), sweep(86_410)], "long pause"),
        ([sweep(frequencies_hz=[1e6, 2e6, 4e6, 8e6])], "evenly spaced"),
    ],
)
def test_sweeps_that_sm1809_would_misstate_are_refused(sweeps, says):
    with pytest.raises(BadInputError, match=says):
        to_sm1809(sweeps)


def test_export_takes_its_format_from_the_extension_and_exits_0_for_a_failing_plan(cli, tmp_path):
    done = cli("export", written(tmp_path, plan_files(-30)), "--out", tmp_path / "out.CSV", "--json")
    assert (done.returncode, done.json["format"]) == (0, "csv")
    assert csv_rows((tmp_path / "out.CSV").read_bytes())[0]["outcome"] == "fail"


def test_export_writes_a_surveys_interference_report(cli, tmp_path):
    options = ("--format", "interference-report", "--language", "ru", "--lab", "North Lab")
    assert cli("export", survey_draft().write(tmp_path), "--out", tmp_path / "r.pdf", *options).returncode == 0
    assert "North Lab Донесение о помехах" in text_of((tmp_path / "r.pdf").read_bytes())


def test_export_dates_a_files_sweeps_only_when_told_how(cli, tmp_path):
    written(tmp_path, plan_files())
    command = ("export", tmp_path / "trace.csv", "--out", tmp_path / "out.cef")
    assert "--start" in cli(*command).stderr
    assert "has no trace 2" in cli(*command, "--trace", 2).stderr
    assert cli(*command, "--trace", 1, "--start", "2026-10-05T15:00:00+07:00").returncode == 0
    (trace,) = read_traces(OriginalFile.of("out.cef", (tmp_path / "out.cef").read_bytes()))
    assert (trace.time, trace.levels.max()) == (datetime(2026, 10, 5, 8, tzinfo=UTC), -50)


@pytest.mark.parametrize(("out", "says"), [("trace.csv", "one of the input files"), ("x.kml", "pdf, docx, xlsx, csv")])
def test_export_refuses_to_replace_a_measurement_or_to_guess_a_format(cli, tmp_path, out, says):
    files = plan_files()
    done = cli("export", written(tmp_path, files), "--out", tmp_path / out)
    assert done.returncode == 2 and says in done.stderr
    assert (tmp_path / "trace.csv").read_bytes() == files["trace.csv"]
