"""A station from its adding to its tasks, in Chromium."""

import pytest
from playwright.sync_api import expect

from tests.console.system import System, until
from tests.console.test_one_operator import DESK, MARKUP, PHONE, follow, picture, press
from tests.support.processes import Daemon
from tests.tasks.stations import simulated_analyser

pytestmark = pytest.mark.campaign


def add_a_station(page, address, folder):
    follow(page, "Stations")
    follow(page, "Add a station")
    typed = {
        "Station's name": MARKUP,
        "Login": "north-1",
        "Latitude": "21°02'N",
        "VISA": address,
        "Groups": "North, Hills",
    }
    for label, text in (typed | {"Your name": "chief"}).items():
        page.get_by_label(label).fill(text)
    press(page, "Add the station")
    expect(page.get_by_role("status")).to_contain_text("both latitude and longitude")
    picture(page, "add-station")
    page.get_by_label("Longitude").fill("105,85")
    press(page, "Add the station")
    for name in ("station.toml", "station.env"):
        with page.expect_download() as saving:
            follow(page, f"Save {name}")
        saving.value.save_as(folder / saving.value.suggested_filename)
    picture(page, "handover")
    follow(page, "Stations")
    expect(page.locator("#stations")).to_contain_text("Not heard yet")


def measure_from_an_alert(page, system):
    (alert,) = until(lambda: system.records(type="alert-raised", current=True))
    page.goto(f"{system.url}/records/{alert['id']}")
    follow(page, "Have the stations around measure it")
    picture(page, "task-form")
    press(page, "Give the task")
    expect(page.locator("h1")).to_have_text("Done Measure 642 MHz to 658 MHz")
    expect(page.locator("#sweeps .plot").last).to_contain_text("points from 642 MHz to 658 MHz")
    picture(page, "task-done")


def scan_with_a_group_and_cancel(page):
    follow(page, "Tasks")
    follow(page, "Give a task")
    page.get_by_label("Station or group").select_option(label="Hills")
    typed = {"Start frequency": "96 MHz", "Stop frequency": "104 MHz", "Resolution": "30 kHz", "Scan for": "2 h"}
    for label, text in typed.items():
        page.get_by_label(label).fill(text)
    press(page, "Give the task")
    expect(page.locator("h1 .badge")).to_have_text("Running")
    press(page, "Cancel the task")
    expect(page.locator("h1 .badge")).to_have_text("Cancelled")
    follow(page, "Tasks")
    press(page, "Set the rule")
    expect(page.locator("#rules li")).to_contain_text("measure it: 3, within 50 km")


def test_a_station_runs_from_the_files_that_the_console_gives_and_takes_tasks(page, tmp_path):
    with System(tmp_path) as system, simulated_analyser() as address:
        page.set_viewport_size(DESK)
        page.goto(system.url)
        add_a_station(page, address, tmp_path)
        station = Daemon(tmp_path / "station.log", "station", tmp_path / "station.toml")
        station.variables = dict(line.split("=") for line in (tmp_path / "station.env").read_text().split())
        try:
            station.start()
            expect(page.locator("#stations tbody tr")).to_contain_text(["Healthy"])
            measure_from_an_alert(page, system)
            scan_with_a_group_and_cancel(page)
        finally:
            station.stop()
        done = system.api.get("/tasks", params={"state": "done"}).json()["tasks"][0]["task"]["id"]
        paths = ("/stations", "/stations/north-1", "/add-station", "/tasks", "/tasks/new", f"/tasks/{done}")
        for language, screen in (("vi", DESK), ("ru", PHONE)):
            page.context.add_cookies([{"name": "bandwarden_language", "value": language, "url": system.url}])
            page.set_viewport_size(screen)
            for number, path in enumerate(paths):
                assert page.goto(system.url + path).ok
                picture(page, f"tasking-{language}-{number}")
                assert page.evaluate("document.documentElement.scrollWidth") <= screen["width"], path
