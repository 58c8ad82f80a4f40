"""Chromium walks the console of a whole running system, in which everything has a name that looks like code."""

import io
import json
import re
import tomllib

import numpy as np
import openpyxl
import pypdf
import pytest
import tomli_w
from playwright.sync_api import expect

from bandwarden.events.plans import FileMeasured, MeasuredFile
from bandwarden.files import OriginalFile
from bandwarden.traces import Trace
from bandwarden_acquisition.surveys.simulated import write_border_survey
from tests.console.system import TRANSMITTERS, System, files_in, simulated_sweeps, until
from tests.support.processes import free_port, run_cli

pytestmark = pytest.mark.campaign

NAME = "<script>alert(1)</script><img src=x onerror=alert(2)>#panic()"
BORDER = {"type": "LineString", "coordinates": [[31.4, 54.2], [31.7, 54.8]]}
DROPPED_PLAN = """(text) => {
  const dropped = new DataTransfer();
  dropped.items.add(new File([text], "plan.toml"));
  return dropped;
}"""
BLUE_PIXELS_IN_THE_UPPER_HALF = """() => {
  const canvas = document.querySelector(".chart canvas");
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height / 2);
  return data.filter((blue, i) => i % 4 === 2 && blue - data[i - 2] > 80).length;
}"""


def failing_plan():
    files = files_in(TRANSMITTERS / "failing")
    plan = tomllib.loads(files["plan.toml"].decode())
    plan["equipment"]["name"] = f"=1+1 {NAME}"
    plan["measurement"][0]["file"] = "<img src=x onerror=alert(3)>.csv"
    files[plan["measurement"][0]["file"]] = files.pop("spurious-0-174mhz.csv")
    return files | {"plan.toml": tomli_w.dumps(plan).encode()}


@pytest.fixture(scope="module")
def system(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("system")
    (folder / "borders.geojson").write_text(json.dumps(BORDER))
    survey = write_border_survey(folder / "survey").parent
    for file, name in (("places.csv", "River bend"), ("stations.csv", "Border ridge")):
        (survey / file).write_text((survey / file).read_text("utf-8").replace(name, NAME), "utf-8")
    with System(folder, borders_file=folder / "borders.geojson") as running:
        assert run_cli("register", "import", survey / "stations.csv", "--nats", running.nats).returncode == 0
        running.verdict = running.upload(failing_plan())["result_id"]
        running.survey = running.upload(files_in(survey))["result_id"]
        running.publish(simulated_sweeps(NAME, 70, step_s=60), "hill-1")

        def cases():
            listed = running.records(type="case-revised", current=True, outcome="open", channel=50)
            return [running.api.get(f"/cases/{record['topic']}").json() for record in listed]

        running.case = until(cases, lambda found: len(found) == 1 and len(found[0]["findings"]) == 3)[0]["id"]
        until(lambda: running.records(type="occupancy-counted"))
        yield running


def downloaded(page, link):
    with page.expect_download() as download:
        page.get_by_role("link", name=link, exact=True).click()
    return download.value.path()


def text_of_pdf(path):
    return " ".join(" ".join(page.extract_text().split()) for page in pypdf.PdfReader(path).pages)


def test_the_overview_shows_alerts_verdicts_and_sources_and_follows_new_ones(system, page):
    page.goto(system.url)
    for panel in ("#alerts", "#verdicts", "#sources"):
        expect(page.locator(panel)).to_contain_text(NAME)
    expect(page.locator("#verdicts tr", has_text=NAME).locator(".badge")).to_have_text("Fail")
    system.publish(simulated_sweeps("Newcomer", 1), "late-1")
    expect(page.locator("#sources")).to_contain_text("late-1")


def test_records_are_searched_and_every_type_has_a_page(system, page):
    page.goto(f"{system.url}/records")
    page.get_by_label("Equipment").fill(f"=1+1 {NAME}")
    page.get_by_label("Outcome").fill("fail")
    page.get_by_role("button", name="Search").click()
    expect(page.locator("tbody tr")).to_have_count(1)
    types = [option.get_attribute("value") for option in page.locator("main select option").all()][1:]
    assert len(types) >= 14
    for record_type in types:
        record = system.records(type=record_type, limit=1)[0]
        assert page.goto(f"{system.url}/records/{record['id']}").ok, record_type
        expect(page.locator("h1")).to_contain_text(record["title"])


def test_a_verdict_zooms_to_its_worst_emission_and_downloads(system, page):
    page.goto(f"{system.url}/records/{system.verdict}")
    expect(page.locator("h1")).to_contain_text(f"Fail =1+1 {NAME}")
    spurious = page.locator("#result-1")
    expect(spurious.locator(".hint")).to_contain_text("from 9 kHz to 4.5 GHz")
    expect(spurious.locator(".legend")).to_contain_text("<img src=x onerror=alert(3)>.csv")
    # The second harmonic of 650 MHz.
    spurious.get_by_role("button", name="1.3 GHz").click()
    expect(spurious.locator(".hint")).to_contain_text(re.compile(r"from 1\.29\d* GHz to 1\.30\d* GHz"))
    for link, heading in (("English", "Test report"), ("Tiếng Việt", "thử nghiệm|đo kiểm"), ("Русский", "испытани")):
        text = text_of_pdf(downloaded(page, link))
        assert re.search(heading, text, re.IGNORECASE) and "#panic()" in text
    workbook = openpyxl.load_workbook(io.BytesIO(downloaded(page, "XLSX").read_bytes()))
    assert {c.data_type for sheet in workbook for row in sheet for c in row if str(c.value).startswith("=1+1")} == {"s"}
    assert run_cli("bundle", "verify", downloaded(page, "Evidence bundle"), "--json").json["verified"]


def test_one_high_point_in_a_million_is_drawn_and_dragging_zooms_in_on_it(system, page):
    levels = np.random.default_rng(1).normal(-90, 1, 1_000_001)
    levels[500_000] = -20
    trace = Trace(frequencies_hz=np.linspace(100e6, 1100e6, levels.size), levels=levels, unit="dBm")
    event = FileMeasured(file=MeasuredFile(original=OriginalFile.of("simulated.dat", b""), traces=(trace,)))
    (record_id,) = system.publish([event], "lab")
    until(lambda: system.api.get(f"/records/{record_id}").is_success)
    with page.expect_response("**/plots/0*") as answer:
        page.goto(f"{system.url}/records/{record_id}")
    assert len(answer.value.json()["curves"][0]["x"]) < 4000
    expect(page.locator(".plot .hint")).to_contain_text("1,000,001 points")
    box = page.locator(".chart-area").bounding_box()
    middle, height = box["x"] + box["width"] / 2, box["y"] + 100
    assert page.evaluate(BLUE_PIXELS_IN_THE_UPPER_HALF) > 50
    page.mouse.move(middle, height)
    expect(page.locator("output")).to_have_text("600 MHz, −20 dBm")
    page.mouse.move(middle - 12, height)
    page.mouse.down()
    page.mouse.move(middle + 12, height, steps=3)
    page.mouse.up()
    expect(page.locator(".plot .hint")).to_contain_text(re.compile(r"^2\d,\d{3} points from 58\d.* to 61\d"))
    assert page.evaluate(BLUE_PIXELS_IN_THE_UPPER_HALF) > 50
    page.get_by_role("button", name="Show all").click()
    expect(page.locator(".plot .hint")).to_contain_text("1,000,001 points")


def test_the_map_shows_zones_stations_bearings_and_the_ellipse_with_no_tiles(system, page):
    page.goto(f"{system.url}/map")
    for selector, count in (
        (".zone.covered", 3),
        (".zone.not-covered", 2),
        ("path.bearing", 3),
        ("path.ellipse", 1),
        ("path.border", 1),
    ):
        expect(page.locator(f".map {selector}")).to_have_count(count)
    expect(page.locator(".leaflet-control-scale")).to_contain_text("km")
    expect(page.locator(".graticule", has_text="°N").first).to_be_visible()
    page.get_by_title(f"zone, {NAME}, covered").click()
    expect(page.locator(".leaflet-popup")).to_contain_text(NAME)
    page.get_by_role("link", name="Open its page").click()
    expect(page.locator("#zones")).to_contain_text(NAME)
    assert "#panic()" in text_of_pdf(downloaded(page, "English"))


def test_a_survey_shows_its_zones_and_findings_and_downloads(system, page):
    page.goto(f"{system.url}/records/{system.survey}")
    expect(page.locator("#zones .badge")).to_have_text(["Covered"] * 3 + ["Not covered"] * 2)
    expect(page.locator(".badge", has_text="Confirmed")).to_have_count(3)
    expect(page.locator("#departures li").first).to_contain_text("1 rejected in Town")
    assert "#panic()" in text_of_pdf(downloaded(page, "English"))
    assert b"<script>" not in downloaded(page, "KML").read_bytes()
    assert run_cli("bundle", "verify", downloaded(page, "Evidence bundle"), "--json").json["verified"]


def test_a_station_shows_its_waterfall_and_occupancy(system, page):
    page.goto(f"{system.url}/sources")
    page.get_by_role("link", name="hill-1").click()
    expect(page.locator("h1")).to_have_text(NAME)
    expect(page.locator(".plot .hint")).to_contain_text("70 sweeps")
    waterfall = page.locator(".chart-area").last
    waterfall.hover(position={"x": waterfall.bounding_box()["width"] * (650 - 470) / 320, "y": 100})
    expect(page.locator("output")).to_contain_text(re.compile(r"6(49|50)[.\d]* MHz, (5[5-9]|60)[.\d]* dBµV/m"))
    expect(page.locator("#occupancy")).to_contain_text("650\u00a0MHz")
    expect(page.locator("#occupancy td[class^=shade]").first).to_have_text("100")
    assert b"Common exchange format" in downloaded(page, "Last hour as SM.1809").read_bytes()


def test_an_upload_shows_its_refusal_and_then_its_verdict_without_leaving_the_page(system, page):
    page.goto(f"{system.url}/upload")
    dropped = page.evaluate_handle(DROPPED_PLAN, (TRANSMITTERS / "passing" / "plan.toml").read_text("utf-8"))
    page.locator("#upload .picker").dispatch_event("drop", {"dataTransfer": dropped})
    page.get_by_role("button", name="Send and judge").click()
    expect(page.locator("[data-status]")).to_contain_text("was not among the files sent")
    page.locator("#upload").get_by_label("Choose a folder").set_input_files(TRANSMITTERS / "passing")
    page.get_by_role("button", name="Send and judge").click()
    expect(page.locator("[data-result] h1")).to_contain_text("Pass Simulated transmitter, passing")
    expect(page.locator("[data-result]")).to_contain_text("no statement of conformity")
    assert page.url == f"{system.url}/upload"


def test_a_case_changes_state_under_a_typed_name_and_then_under_the_signed_in_one(system, page):
    page.goto(f"{system.url}/cases?state=open")
    page.locator(f"a[href='/cases/{system.case}']").click()
    expect(page.locator("#candidates")).to_contain_text(NAME)
    page.get_by_label("Your name").fill("<b>typed</b>")
    page.get_by_label("Comment").fill(NAME)
    page.get_by_role("button", name="Mark as reported").click()
    expect(page.locator("h1 .badge")).to_have_text("Reported")
    expect(page.locator(".history")).to_contain_text("by <b>typed</b>")
    assert "<b>typed</b>" in text_of_pdf(downloaded(page, "English"))
    password = run_cli("users", "add", "<i>op", "--role", "operator", "--data", system.data, "--json").json["password"]
    try:
        page.reload()
        page.get_by_label("Name").fill("<i>op")
        page.get_by_label("Password").fill(password)
        page.get_by_role("button", name="Sign in").click()
        page.get_by_role("button", name="Mark as resolved").click()
        expect(page.locator("h1 .badge")).to_have_text("Resolved")
        forged = {"state": "open", "by": "someone else"}
        assert (
            system.api.post(f"/cases/{system.case}/state", json=forged, auth=("<i>op", password)).json()["by"]
            == "<i>op"
        )
        expect(page.locator(".history li", has_text="Resolved")).to_contain_text("by <i>op")
        page.get_by_role("button", name="Sign out").click()
        expect(page.locator("h1")).to_have_text("Sign in")
    finally:
        run_cli("users", "remove", "<i>op", "--data", system.data)


def test_every_page_of_an_empty_archive_says_what_would_fill_it(nats_server, daemon, page, tmp_path):
    port = free_port()
    # The console's own icon stands in for a tile server.
    tiles = {"tile_url": f"http://127.0.0.1:{port}/static/icon.svg?{{z}}/{{x}}/{{y}}", "tile_attribution": NAME}
    daemon("serve", "archive", "--nats", nats_server.url, "--data", tmp_path, "--http-port", port, **tiles)
    for path, words in (
        ("/", "No verdict yet"),
        ("/records", "The archive is empty"),
        ("/cases", "No case yet"),
        ("/sources", "bandwarden station"),
        ("/stations/nobody", "No sweep from this source"),
        ("/upload", "Nothing is chosen yet"),
        ("/records/0000", "The archive has no record"),
        ("/map", "Nothing has a position yet"),
    ):
        page.goto(f"http://127.0.0.1:{port}{path}")
        expect(page.locator("main")).to_contain_text(words)
    expect(page.locator(".leaflet-tile-loaded").first).to_be_visible()
    expect(page.locator(".leaflet-control-attribution")).to_contain_text(NAME)


def test_a_place_a_finding_and_the_register_show_their_values(system, page):
    for kind, text in (("place-evaluated", "Sigma"), ("finding-revised", "47.1"), ("register-replaced", NAME)):
        page.goto(f"{system.url}/records/{system.records(type=kind)[0]['id']}")
        assert text in page.locator("main").inner_text()


def test_on_a_phone_no_page_runs_off_the_screen_and_names_keep_a_readable_column(system, page):
    page.set_viewport_size({"width": 390, "height": 800})
    for path in ("/records", "/cases", f"/records/{system.verdict}"):
        page.goto(system.url + path)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert page.locator("td:has(a)").first.bounding_box()["width"] > 150


def test_the_licence_of_the_maps_is_a_click_away(system, page):
    page.goto(system.url)
    text = page.request.get(system.url + page.get_by_role("link", name="Licences").get_attribute("href")).text()
    assert all(words in text for words in ("Leaflet", "Redistribution and use", "BSD 2-Clause"))
