"""The field guide's commands, word for word, and the van's page in Chromium."""

import os
import pty
import re
import shlex
import shutil
import threading
from pathlib import Path

import pytest
from playwright.sync_api import expect

from bandwarden.geography.geodesy import destination
from bandwarden.survey_measurements import LoggedPlace
from bandwarden_acquisition.surveys.simulated import write_border_survey
from bandwarden_acquisition.van.guide_position import current_fix
from bandwarden_acquisition.van.position_watch import PositionWatch
from bandwarden_workflows import measure_place
from bandwarden_workflows.places.planned import planned_zones
from bandwarden_workflows.places.progress import SurveyProgress
from tests.console.system import System, until
from tests.shared.documents.samples import text_of
from tests.support.processes import free_port
from tests.workflows.test_measure_place import nmea

ROOT = Path(__file__).parents[2]
MARKUP = "<img src=x onerror=alert(1)>"


def picture(page, name):
    if folder := os.environ.get("BANDWARDEN_SCREENSHOTS"):
        page.screenshot(path=f"{folder}/{name}.png")


@pytest.mark.campaign
def test_the_field_guide_leads_from_nothing_to_a_result(cli, daemon, page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples/survey", tmp_path / "examples/survey")
    monkeypatch.chdir(tmp_path)
    ports = str(free_port()), str(free_port())
    guide = (ROOT / "docs/van-guide.md").read_text().replace("\\\n", "").replace("5025", ports[0])
    printed = ""
    for command in map(shlex.split, re.findall(r"^bandwarden (.*)", guide, re.MULTILINE)):
        if command[0] in ("simulate", "van"):
            daemon(*command, *("--port", ports[1]) * (command[0] == "van"))
            continue
        done = cli(*command, *("--interval", "0 s") * (command[0] == "measure-place"), cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        printed += done.stdout + done.stderr
    (shown,) = re.findall(r"```text\n(.*?)```", guide, re.DOTALL)
    assert [line for line in shown.splitlines() if line not in printed] == []
    assert "Westland Radio Agency" in text_of((tmp_path / "letter.pdf").read_bytes())
    assert "Z01" in text_of((tmp_path / "protocol.pdf").read_bytes())

    survey, zones = tmp_path / "hilltop/survey.toml", planned_zones(tmp_path / "hilltop")
    page.set_viewport_size({"width": 1280, "height": 760})
    page.goto(f"http://127.0.0.1:{ports[1]}")
    expect(page.locator("#zones [aria-current]")).to_contain_text("Places of the wanted signal: 9")
    expect(page.locator(".map .mark.planned")).to_have_count(len(zones) - 1)
    expect(page.locator(".map :is(.mark.van, .mark.station, path.predicted, path.border)")).to_have_count(4)
    expect(page.locator(".map .town", has_text="Smolensk")).to_have_count(1)
    expect(page.locator("#zones tr", has_text="Border").first).to_contain_text("Places of the interferer: 10")

    def measure(zone, position, height_m=10):
        place = LoggedPlace(zone=zone, name="", height_m=height_m)
        measure_place(survey, place, f"TCPIP::127.0.0.1::{ports[0]}::SOCKET", "{}, {}".format(*position), interval_s=0)

    for step in range(1, 10):
        measure("z01", destination(zones[0].position, 137 * step, 15 + 3 * step))
    measure("Z02", zones[1].position, height_m=1)
    expect(page.locator("[data-live] h2")).to_have_text(f"Zones done: 1 of {len(zones)}")
    expect(page.locator("#zones [aria-current]")).to_contain_text("Place 1 is rejected. The antenna is 1 m")
    expect(page.locator(".map .mark.covered")).to_have_count(1)
    label = page.locator(".leaflet-tooltip", has_text="Z02")
    expect(label).to_have_count(1)
    expect(label).to_be_visible()
    picture(page, "van")
    page.get_by_role("button", name="Z01").first.click()
    measure(MARKUP, (54.7, 32.1))
    page.context.add_cookies([{"name": "bandwarden_language", "value": "ru", "url": page.url}])
    page.reload()
    expect(page.locator("#zones tr").last).to_contain_text(f"{MARKUP}Вне плана")
    picture(page, "van-ru")
    (tmp_path / "hilltop/zones.gpx").write_text("<gpx")
    expect(page.locator("[data-live-status]")).to_contain_text("Страница устарела")


@pytest.mark.campaign
def test_the_console_and_both_commands_give_the_same_letter_with_its_spectra(cli, page, tmp_path):
    with System(tmp_path) as system:
        assert cli("submit", ROOT / "examples/survey/survey.toml", "--wait", "--nats", system.nats).returncode == 0

        def whole_case():
            for record in system.records(type="case-revised", current=True):
                case = system.api.get(f"/records/{record['id']}/export?format=json").json()
                # Each finding cites its zone and the zone's 20 places.
                if [len(each["cites"]) for each in case["findings"]] == [21, 21]:
                    return record["id"], case["id"]
            return None

        record_id, case_id = until(whole_case)
        page.goto(f"{system.url}/cases/{case_id}")
        page.get_by_label("Addressee").fill(MARKUP)
        page.locator("#letter").scroll_into_view_if_needed()
        picture(page, "letter-form")
        with page.expect_download() as download:
            page.get_by_role("button", name="PDF · English").click()
        download.value.save_as(tmp_path / "console.pdf")
        cli("cases", "show", case_id, "--report", tmp_path / "bus.pdf", "--to", MARKUP, "--nats", system.nats)
        cli("archive", "report", record_id, "--out", tmp_path / "archive.pdf", "--to", MARKUP, "--data", system.data)
        assert system.api.get(f"/records/{record_id}/report?reply_by=soon").status_code == 400
    for name in ("console", "bus", "archive"):
        text = text_of((tmp_path / f"{name}.pdf").read_bytes())
        assert f"Addressee {MARKUP} Complaining administration Eastland" in text, name
        assert text.count("the median spectrum of each place") == 2, name


def test_progress_follows_a_correction_of_the_log_or_the_survey(tmp_path):
    survey = shutil.copytree(ROOT / "examples/survey", tmp_path / "survey") / "survey.toml"
    progress, log = SurveyProgress(survey), survey.with_name("places.csv")
    assert [(zone.result.status, zone.is_done) for zone in progress.now()[1]] == [
        ("covered", True),
        ("not-covered", True),
    ]
    log.write_text("".join(log.read_text().splitlines(keepends=True)[:-3]))
    assert [(zone.wanted_needed, zone.interferer_needed) for zone in progress.now()[1]] == [(0, 0), (0, 3)]
    survey.write_text(survey.read_text().replace('antenna_error = "2.5 dB"', 'antenna_error = "4 dB"'))
    assert [zone.wanted_needed for zone in progress.now()[1]] == [10, 10]


def test_a_serial_ports_position_is_passed_on_to_measure_place_only_while_it_is_watched(tmp_path):
    receiver, port = pty.openpty()
    watch, stop = PositionWatch(os.ttyname(port), 9600, tmp_path / "van.nmea"), threading.Event()

    def talk():
        while not stop.wait(0.2):
            os.write(receiver, nmea())

    threading.Thread(target=talk, daemon=True).start()
    with watch.running():
        until(lambda: watch.fix and watch.fix.altitude_m)
        assert current_fix(str(watch.relay))[1:] == (54.5, 32.0, 212.5)
    stop.set()
    assert not watch.relay.exists()


def test_the_example_survey_is_what_the_simulator_writes(tmp_path):
    write_border_survey(tmp_path, is_small=True)
    for path in tmp_path.rglob("*.*"):
        assert (ROOT / "examples/survey" / path.relative_to(tmp_path)).read_bytes() == path.read_bytes(), path.name
