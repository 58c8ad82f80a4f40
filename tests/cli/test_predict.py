"""`bandwarden predict` as a user runs it."""

import io
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from pypdf import PdfReader

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile
from bandwarden.geography.line_files import read_lines
from bandwarden.terrain.simulated import write_simulated_terrain
from bandwarden_acquisition.surveys.simulated import write_border_survey, write_border_terrain
from bandwarden_coverage.prediction.options import MapOptions
from bandwarden_workflows.predicting.comparing import compare
from bandwarden_workflows.predicting.paths import predict_paths
from bandwarden_workflows.surveys import survey
from tests.coverage.prediction.samples import MAST, free_space_dbuv_m

PATHS = "case,tx_lat,tx_lon,rx_lat,rx_lon,frequency_mhz,tx_height_m,erp_kw\n"
REGISTER = "name,lat,lon,channel,erp (kW),antenna height (m)\n../<b>Đồi,21.5,105.5,43,1,900\nFar,10.5,106.5,30,1,50\n"


@pytest.fixture
def folder(tmp_path):
    write_simulated_terrain(tmp_path / "terrain", MAST, 12e3, {MAST: 190}, relief_m=1)
    (tmp_path / "stations.csv").write_text(REGISTER)
    return tmp_path


def test_paths_get_fields_and_plots_and_one_off_the_terrain_gets_neither(cli, folder):
    (folder / "paths.csv").write_text(
        PATHS + "near,21.5,105.5,21.55,105.5,650,900,1\nfar,21.5,105.5,22.1,105.5,650,50,1"
    )
    done = cli("predict", "paths", "paths.csv", "--terrain", "terrain", "--plots", "plots", "--json", cwd=folder)
    result = json.loads(done.stdout)
    near, far = result["paths"]
    assert (done.returncode, result["kind"], result["model"]) == (3, "prediction", "ITU-R P.1812-8")
    assert near["field_dbuv_m"] == pytest.approx(free_space_dbuv_m(1, np.hypot(5.536, 0.89)), abs=0.1)
    assert far["field_dbuv_m"] is None and "N22E105" in far["notes"][0]
    assert "The terrain is simulated." in result["assumptions"]
    (plot,) = (folder / "plots").iterdir()
    assert "First Fresnel zone" in plot.read_text()


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("a,21,105,21.1,105,0.65,100,1", "line 2.*frequency_mhz.*30"),
        ("a,21,105,21.1,105,650,,1", "line 2.*tx_height_m.*empty"),
        ("a,21,105,21.1,105,650,100,0", "line 2.*erp_kw"),
        ("a,105,21,21.1,105,650,100,1", "line 2.*tx_lat"),
        ("a,85,21,21.1,105,650,100,1", "line 2.*tx_lat.*80"),
    ],
)
def test_a_bad_path_is_refused_by_its_line_and_column(tmp_path, row, cause):
    (tmp_path / "paths.csv").write_text(PATHS + row)
    with pytest.raises(BadInputError, match=cause):
        predict_paths(tmp_path / "paths.csv")


def test_a_register_gives_files_that_agree_and_names_the_station_that_it_cannot_map(cli, folder):
    (folder / "border.csv").write_text("lat,lon\n21.55,105.45\n21.55,105.55\n")
    flags = ["--terrain", "terrain", "--radius", "10 km", "--radials", "36", "--emed", "90 dBuV/m", "--out", "maps"]
    more = ["--border", "border.csv", "--report", "map.pdf", "--language", "ru", "--json"]
    done = cli("predict", "coverage", "stations.csv", *flags, *more, cwd=folder)
    result = json.loads(done.stdout)
    assert done.returncode == 3 and "Far" in result["skipped"][0] and "N10E106" in result["skipped"][0]

    with Image.open(folder / "maps/b-doi-650mhz.tif") as picture:
        (across_deg, down_deg, _), (*_, west_deg, north_deg, _) = picture.tag_v2[33550], picture.tag_v2[33922]
        field = picture.getpixel((int((105.5 - west_deg) / across_deg), int((north_deg - 21.55) / down_deg)))
    assert field == pytest.approx(free_space_dbuv_m(1, np.hypot(5.536, 0.89)), abs=0.2)

    features = json.loads((folder / "maps/coverage.geojson").read_text())["features"]
    assert [each["properties"]["kind"] for each in features] == ["station", "predicted-coverage", "border-stretch"]
    x, y = np.array(features[1]["geometry"]["coordinates"][0][0]).T
    anticlockwise_km2 = (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2 * 110.72 * 103.62
    assert anticlockwise_km2 == pytest.approx(np.pi * (7.01**2 - 0.89**2), rel=0.02)
    assert result["stations"][0]["covered_km2"] == pytest.approx(anticlockwise_km2, rel=0.02)

    kml = ElementTree.parse(folder / "maps/coverage.kml")
    assert len(kml.findall(".//{*}outerBoundaryIs")) == 1 and "<b>" not in kml.findtext(".//{*}Placemark/{*}name")
    text = "".join(page.extract_text() for page in PdfReader(io.BytesIO((folder / "map.pdf").read_bytes())).pages)
    assert "а не измерение" in text and "N10E106" in text and " the " not in text


def compared(folder, log, **choices):
    (folder / "log.csv").write_text(log)
    options = MapOptions(radius_m=2e3, radials=8)
    return compare(folder / "log.csv", None, options, register=folder / "stations.csv", **choices)


def test_a_drive_log_is_read_as_a_spreadsheet_saves_it_and_its_names_stay_text(folder):
    log = "Точка;Широта;Долгота;Напряжённость поля, дБмкВ/м\n=1+1;10,51;106,5;96,5\nb;0;0;50\nc;10,52;106,5;\n"
    done = compared(folder, log, station="far")
    assert [(place.name, place.measured_dbuv_m) for place in done.comparisons[0].places] == [("=1+1", 96.5)]
    done.write(folder / "out")
    assert "'=1+1" in (folder / "out/comparison.csv").read_text()


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        ("lat,lon,level (dBm),station\n10.51,106.5,-50,Far", "no field strength"),
        ("lat,lon,field (dBuV/m)\n10.51,106.5,50", "--station"),
        ("lat,lon,field (dBuV/m),station\n10.51,106.5,50,Fra", "no station named 'Fra'"),
    ],
)
def test_a_log_that_leaves_a_doubt_is_refused(folder, log, cause):
    with pytest.raises(BadInputError, match=cause):
        compared(folder, log)


@pytest.mark.parametrize(
    "text",
    [
        '{"type": "Feature", "geometry": {"type": "MultiLineString", "coordinates": [[[105, 21, 0], [106, 22, 0]]]}}',
        "<kml><Placemark><LineString><coordinates>105,21,0\n106,22</coordinates></LineString></Placemark></kml>",
        '<gpx xmlns="g"><trk><trkseg><trkpt lat="21" lon="105"/><trkpt lat="22" lon="106"/></trkseg></trk></gpx>',
        "Kinh độ;Vĩ độ\n105°E;21°N\n106°E;22°N",
    ],
)
def test_a_border_is_read_in_four_forms(text):
    assert read_lines(OriginalFile.of("line", text.encode())) == [("line", ((21, 105), (22, 106)))]


@pytest.mark.parametrize("text", ['{"type": "LineString", "coordinates": [[5e5, 2e6], [6e5, 2e6]]}', "{}", "<kml", "{"])
def test_a_border_in_metres_or_with_no_line_is_refused(text):
    with pytest.raises(BadInputError, match="WGS84"):
        read_lines(OriginalFile.of("line", text.encode()))


@pytest.fixture(scope="module")
def survey_path(tmp_path_factory):
    return write_border_survey(tmp_path_factory.mktemp("survey"))


def test_terrain_adds_the_prediction_to_a_survey_and_changes_no_measured_result(survey_path):
    plain = survey(survey_path)
    predicted = survey(survey_path, terrain=write_border_terrain(survey_path.parent))
    assert (predicted.result.document(), predicted.findings) == (plain.result.document(), plain.findings)
    assert "prediction" not in plain.document()

    zones, agreement = predicted.comparison.zones, predicted.comparison.agreement
    assert [(each.name, each.measured_dbuv_m) for each in zones] == [
        (z.name, z.field_dbuv_m) for z in plain.result.zones
    ]
    assert len(predicted.comparison.places) == 50, "the rejected place is left out"
    assert zones[0].predicted_dbuv_m == pytest.approx(free_space_dbuv_m(5, zones[0].distance_km), abs=1)
    assert (agreement.over, agreement.count) == ("zones", 5)
    assert predicted.cases[0].candidates[0].name.startswith("Border ridge")


def test_terrain_of_another_land_costs_a_survey_only_its_prediction(survey_path, folder):
    outcome = survey(survey_path, terrain=folder / "terrain")
    assert len(outcome.result.zones) == 5 and "N54E032" in outcome.document()["prediction"]["error"]


def test_a_fixed_station_gets_the_level_of_each_station_on_its_channels_and_within_reach(cli, folder):
    analyser = '[analyser]\naddress = "unused"\nstart = "470 MHz"\nstop = "790 MHz"\nrbw = "100 kHz"\n'
    (folder / "site.toml").write_text(f'[station]\nname = "Roof"\nlatitude = 21.55\nlongitude = 105.5\n{analyser}')
    (folder / "stations.csv").write_text(REGISTER + "Band III,21.5,105.5,9,1,900\n")
    done = cli("predict", "levels", "site.toml", "--register", "stations.csv", "--json", cwd=folder)
    (level,) = json.loads(done.stdout)["levels"]
    assert (level["channel"], level["bearing_deg"]) == (43, 180)
    assert level["expected_dbuv_m"] == pytest.approx(free_space_dbuv_m(1, np.hypot(5.536, 0.89)), abs=0.1)
