"""Predicted coverage in the console of a whole running system, on simulated terrain."""

import io
import re

import numpy as np
import pypdf
import pytest
from PIL import Image
from playwright.sync_api import expect

from bandwarden_acquisition.surveys.simulated import STATION, write_border_survey, write_border_terrain
from bandwarden_workflows import verify_bundle
from tests.console.system import System, files_in, simulated_sweeps, until
from tests.support.processes import run_cli

pytestmark = pytest.mark.campaign

NAME = "<img src=x onerror=alert(1)>&#top"


@pytest.fixture(scope="module")
def system(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("system")
    survey = write_border_survey(folder / "survey").parent
    for file in ("survey.toml", "stations.csv"):
        (survey / file).write_text((survey / file).read_text().replace("Hilltop", NAME))
    with System(folder, terrain_dir=write_border_terrain(folder), borders_file=folder / "border.geojson") as running:
        assert run_cli("register", "import", survey / "stations.csv", "--nats", running.nats).returncode == 0
        running.survey = running.upload(files_in(survey))["result_id"]
        running.publish([each.model_copy(update={"nbw_hz": 300e3}) for each in simulated_sweeps("Hill", 2)], "hill-1")
        until(lambda: running.records(type="register-replaced") and running.records(type="sweep-measured"))
        yield running


def test_a_survey_leads_to_its_predicted_map_with_the_zones_on_it(system, page):
    page.goto(f"{system.url}/records/{system.survey}")
    page.get_by_role("link", name="Predicted coverage").click()
    expect(page.locator("h1")).to_contain_text(NAME)
    expect(page.locator(".map .mark.zone")).to_have_count(5)
    for line in ("predicted-coverage", "redrawn-coverage", "border-stretch"):
        expect(page.locator(f".map path.{line}").first).to_be_attached()
    expect(page.locator("img.predicted-field")).not_to_have_js_property("naturalWidth", 0)
    picture, mast = (page.locator(each).bounding_box() for each in ("img.predicted-field", ".map .mark.station"))
    assert mast["x"] + mast["width"] / 2 == pytest.approx(picture["x"] + picture["width"] / 2, abs=3)
    expect(page.locator("#prediction")).to_contain_text("The terrain is simulated.")
    expect(page.locator("#comparison table").first.locator("tr")).to_have_count(6)

    for language, heading in (("vi", "Vùng phủ sóng dự đoán"), ("ru", "Расчётное покрытие")):
        page.context.add_cookies([{"name": "bandwarden_language", "value": language, "url": system.url}])
        page.reload()
        expect(page.locator("h1")).to_contain_text(heading)
        expect(page.locator("#prediction")).not_to_contain_text(re.compile(r"\bthe\b"))


def test_the_picture_is_in_web_mercator_and_the_protocol_holds_the_map(system):
    (south, west), (north, east) = system.api.get("/prediction", params={"record": system.survey}).json()["bounds"]
    png = system.api.get("/prediction", params={"record": system.survey, "format": "png"}).content
    picture = Image.open(io.BytesIO(png))
    top, mast, bottom = np.log(np.tan(np.radians(45 + np.array([north, STATION.latitude_deg, south]) / 2)))
    x, y = (
        (STATION.longitude_deg - west) / (east - west) * picture.width,
        (top - mast) / (top - bottom) * picture.height,
    )
    red, _, blue, _ = picture.getpixel((int(x), int(y)))
    assert blue - red > 60

    pdf = pypdf.PdfReader(io.BytesIO(system.api.get(f"/records/{system.survey}/report").content))
    (mapped,) = [each for each in pdf.pages if "A prediction by" in each.extract_text()]
    assert mapped.images[0].image.width > 500


def test_the_services_case_ranks_its_candidates_on_the_same_terrain(system):
    def first_candidate():
        cases = system.records(type="case-revised", current=True, outcome="open", channel=50)
        return next((each for r in cases for each in system.api.get(f"/cases/{r['topic']}").json()["candidates"]), None)

    candidate = until(first_candidate, lambda found: found and len(found["fields"]) == 3)
    assert candidate["name"].startswith("Border ridge") and "The terrain is simulated." in candidate["prediction_notes"]


def test_such_a_cases_bundle_verifies_where_no_terrain_is_at_hand(system, tmp_path):
    def whole_cases():
        cases = system.records(type="case-revised", current=True, outcome="open", channel=50)
        return [each for each in cases if len(system.api.get(f"/cases/{each['topic']}").json()["findings"]) == 3]

    bundle = system.api.get(f"/records/{until(whole_cases)[0]['id']}/bundle").raise_for_status()
    (tmp_path / "case.zip").write_bytes(bundle.content)
    found = verify_bundle(tmp_path / "case.zip")
    assert not found.differences and not found.damage
    assert any("predicted fields are taken as recorded" in note for note in found.notes)


def test_a_fixed_station_shows_expected_levels_that_lead_to_a_stations_map(system, page):
    page.goto(f"{system.url}/stations/hill-1")
    page.get_by_role("link", name="Expected levels").click()
    page.locator("#levels").get_by_role("link", name="Old mill").click()
    expect(page.locator(".map path.predicted-coverage")).to_be_attached()
    page.goto(f"{system.url}/prediction?name=ONERROR")
    expect(page.locator("main table a")).to_have_text([f"{NAME} (simulated)"])

    levels = system.api.get("/stations/hill-1/expected").json()["levels"]
    # The channel holds noise of 10 dBµV/m in each 300 kHz.
    assert levels[0]["measured_dbuv_m"] == pytest.approx(10 + 10 * np.log10(7.6e6 / 300e3), abs=0.7)
    assert system.api.get("/prediction", params={"station": "Nowhere"}).status_code == 404
