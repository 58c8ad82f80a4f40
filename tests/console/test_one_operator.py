"""One operator runs a network of 200 simulated stations in Chromium, and a reader looks on."""

import io
import json
import os
import re
from contextlib import closing
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

from bandwarden.events.monitoring import Site, SweepMeasured
from bandwarden.traces import Trace
from bandwarden_acquisition.simulator import Line, Scene
from bandwarden_archive import accounts
from bandwarden_archive.store.database import Database, sqlite_url
from tests.console.system import TRANSMITTERS, System, files_in, until
from tests.support.processes import Daemon, run_cli
from tests.tasks.stations import simulated_analyser, station_file

pytestmark = pytest.mark.campaign

STATIONS = 200
PASSWORD = "a long enough password"
DESK, PHONE = {"width": 1280, "height": 720}, {"width": 390, "height": 740}
MARKUP = "<img src=x onerror=alert(1)>"
# The register has Tam Đảo on channel 43 by mistake. Only the first station is near it, and hears it on 44.
REGISTER = "name,latitude,longitude,channel,ERP (kW)\nTam Đảo,21.46,105.64,43,10\nОрёл,52.97,36.07,26,2\n"
TAM_DAO_HZ, PIRATE_HZ = 658e6, 602e6
HEAR_THE_PIRATE = range(160, 200)
# Each of the others hears one of ten more channels.
OPEN_WARNINGS = STATIONS + len(HEAR_THE_PIRATE)


def sweeps(number, count):
    on_air = [682e6 + 8e6 * (number % 10) if number else TAM_DAO_HZ]
    on_air += [PIRATE_HZ] if number in HEAR_THE_PIRATE else []
    latitude_deg, longitude_deg = (21.4, 105.6) if number == 0 else (19.5 - number / 25, 106.0)
    site = Site(
        name=f"Trạm {number:03}",
        latitude_deg=latitude_deg,
        longitude_deg=longitude_deg,
        simulated=True,
        interval_s=3600,
    )
    frequencies_hz, now = np.linspace(470e6, 790e6, 641), datetime.now(UTC)
    for step in range(count):
        levels = np.random.default_rng([number, step]).normal(-100, 0.5, frequencies_hz.size)
        levels[np.abs(frequencies_hz[:, None] - on_air).min(axis=1) < 3.8e6] += 12
        trace = Trace(frequencies_hz=frequencies_hz, levels=levels, unit="dBm", rbw_hz=1e6, detector="rms")
        yield SweepMeasured.of(site, trace, now + timedelta(milliseconds=step))


def send_sweeps(system, numbers):
    system.publish_from({f"station-{number}": sweeps(number, 4) for number in numbers})


def counts(system):
    return system.api.get("/alerts").json()["counts"]


@pytest.fixture(scope="module")
def network(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("network")
    (folder / "stations.csv").write_text(REGISTER, "utf-8")
    with System(folder) as system:
        assert run_cli("register", "import", folder / "stations.csv", "--nats", system.nats).returncode == 0
        plan = files_in(TRANSMITTERS / "passing")
        plan["plan.toml"] = plan["plan.toml"].replace(b"[equipment]", b'[equipment]\nserial = "VN-2031/0457"')
        system.verdict = system.upload(plan)["result_id"]
        send_sweeps(system, range(STATIONS))
        until(lambda: counts(system), lambda seen: (seen["critical"], seen["warning"]) == (1, OPEN_WARNINGS))
        for name, role in (("hương", "operator"), ("rita", "reader")):
            add_user(system, name, role)
        system.api.auth = ("hương", PASSWORD)
        yield system


def add_user(system, name, role):
    with closing(Database(sqlite_url(system.data / "archive.sqlite"))) as database, database.writing() as connection:
        accounts.add_user(connection, accounts.User(name=name, role=role), accounts.hash_password(PASSWORD))


def sign_in(page, system, name, screen=DESK):
    page.set_viewport_size(screen)
    page.goto(system.url)
    page.locator("[name=name]").fill(name)
    page.locator("[name=password]").fill(PASSWORD)
    press(page, "Sign in")
    expect(page.locator("#alerts")).to_be_visible()


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def follow(within, name):
    within.get_by_role("link", name=name, exact=True).first.click()


def picture(page, name):
    """BANDWARDEN_SCREENSHOTS names a folder for them."""
    if folder := os.environ.get("BANDWARDEN_SCREENSHOTS"):
        page.screenshot(path=f"{folder}/{name}.png")


def find_and_acknowledge_the_critical_alert(page, system):
    assert system.records(type="alert-raised", limit=1)[0]["origin"] != "station-0"
    worst = page.locator("#alerts tr").first
    expect(worst).to_contain_text("Tam Đảo is not heard on 650")
    expect(worst).to_be_in_viewport(ratio=1)
    expect(page.locator("[data-count=critical] b")).to_have_text("1")
    expect(page.locator("[data-count=warning] b")).to_have_text(str(OPEN_WARNINGS))
    expect(page.locator("#alerts tr").nth(1)).to_contain_text("40 × Unlicensed signal · 602")
    picture(page, "overview")
    press(worst, "Acknowledge")
    expect(worst).to_contain_text("Acknowledged: hương")


def assign_and_silence_a_signal_that_many_stations_hear(page, system):
    line = page.locator("#alerts tr", has_text="40 ×")
    line.get_by_role("checkbox").check()
    page.get_by_label("Comment, with any act").fill(MARKUP)
    with page.expect_response(lambda response: response.request.resource_type == "fetch"):
        pass  # The page refreshes itself, and the tick must outlast that.
    picture(page, "acting")
    press(page, "Assign")
    expect(line).to_contain_text("Assigned to hương")
    expect(line).to_contain_text(MARKUP)
    line.get_by_role("link").first.click()
    expect(page.locator("#alerts tr")).to_have_count(40)
    picture(page, "unfolded")
    page.get_by_label("Choose all that match: 40").check()
    press(page, "Silence")
    expect(page.locator("[data-count=silenced] b")).to_have_text("40")
    page.locator("[data-count=silenced]").click()
    line.get_by_role("link").first.click()
    page.locator("#alerts .what a").first.click()
    expect(page.locator("#handling li")).to_have_count(2)
    press(page, "Mark as known")
    expect(page.locator("#handling .handling")).to_contain_text("Known signal: hương")
    picture(page, "alert")
    assert (counts(system)["known"], counts(system)["silenced"]) == (1, 39)


def task_a_station_and_see_the_new_sweep(page, system):
    with simulated_analyser(Scene(lines=(Line(100e6, -40),))) as address:
        settings = system.data.with_name("roof.toml")
        settings.write_text(station_file(address, latitude=10, interval="1 h"))
        station = Daemon(settings.with_suffix(".log"), "station", settings, "--origin", "roof", nats_url=system.nats)
        try:
            station.start()
            follow(page, "Stations")
            expect(page.locator("#stations tbody tr", has_text="Trạm 000")).to_contain_text("Takes no tasks")
            page.get_by_label("Name or group").fill("north")
            press(page, "Find stations")
            expect(page.locator("#stations tbody tr")).to_have_count(1)
            follow(page, "Give a task")
            for label, text in (("Start frequency", "99 MHz"), ("Stop frequency", "101"), ("Resolution", "10 kHz")):
                page.get_by_label(label).fill(text)
            press(page, "Give the task")
            expect(page.get_by_role("alert")).to_contain_text("Stop frequency: ")
            page.get_by_label("Stop frequency").fill("101 MHz")
            press(page, "Give the task")
            expect(page.locator("h1 .badge")).to_have_text("Done")
            expect(page.locator("#sweeps")).to_contain_text("1,001 points from 99 MHz to 101 MHz")
            expect(page.locator("dl")).to_contain_text("hương")
            picture(page, "task")
            follow(page, "Zoom and measure in the waterfall →")
            press(page, "Measure the signal in view")
            expect(page.locator("[data-signal] dl")).to_contain_text(
                re.compile("Centre frequency100 MHz.*point−40 dBm")
            )
        finally:
            station.stop()


def correct_the_register(page, system):
    follow(page, "Register")
    picture(page, "register")
    follow(page, "Tam Đảo")
    page.get_by_label("Channel or frequency").fill("444")
    press(page, "Save the row")
    expect(page.get_by_role("status")).to_contain_text("there is no channel 444")
    picture(page, "row")
    page.get_by_label("Channel or frequency").fill("44")
    press(page, "Save the row")
    expect(page.locator("main section").first).to_contain_text("Channel or frequency: 43 → 44")
    expect(page.locator("main section").first).to_contain_text("hương")
    await_clearing(system, 0)
    assert counts(system)["critical"] == 0


def await_clearing(system, number):
    """The station goes on sweeping until the interference service has taken the new register."""

    def open_alerts():
        send_sweeps(system, [number])
        return system.api.get("/alerts", params={"origin": f"station-{number}"}).json()["total"]

    until(open_alerts, lambda total: total == 0)


def enter_a_signal_in_the_register_from_its_alert(page, system):
    page.goto(f"{system.url}/alerts?origin=station-1")
    follow(page, "Enter in the register")
    expect(page.get_by_label("Channel or frequency")).to_have_value("48")
    for label, text in (("Transmitter's name", MARKUP), ("Latitude", "19°27'N"), ("Longitude", "106,0")):
        page.get_by_label(label).fill(text)
    press(page, "Save the row")
    expect(page.locator("main section").first).to_contain_text("from an alert")
    await_clearing(system, 1)


def replace_the_register_by_a_table(page, system):
    follow(page, "Register")
    follow(page, "Replace by a table")
    table = REGISTER.replace(",43,10", ",44,20") + "".join(f"Far {n},-40,{n / 10},21,1\n" for n in range(1000))
    page.locator("[name=file]").set_input_files({"name": "new.csv", "mimeType": "text/csv", "buffer": table.encode()})
    press(page, "Preview the changes")
    expect(page.locator("[data-summary]")).to_have_text("Removed: 1 · Changed: 1 · Added: 1000")
    picture(page, "preview")
    assert len(system.api.get("/register").json()["stations"]) == 3
    press(page, "Replace the register")
    expect(page.locator("main h2").first).to_have_text("Revision 4. Transmitters: 1,002.")
    picture(page, "history")


def download_a_months_occupancy(page, system):
    until(lambda: system.records(type="occupancy-counted", current=True, limit=1000), lambda all: len(all) >= STATIONS)
    month = system.records(type="occupancy-counted", limit=1)[0]["time"][:7]
    follow(page, "Occupancy")
    follow(page, month)
    picture(page, "occupancy")
    with page.expect_download() as download:
        follow(page, "Download xlsx")
    assert download.value.suggested_filename == f"occupancy-network-{month}-en.xlsx"
    rows = list(load_workbook(io.BytesIO(download.value.path().read_bytes()))["Occupancy by hour"].values)[1:]
    assert {row[0] for row in rows} - {"Roof"} == {f"Trạm {number:03}" for number in range(STATIONS)}
    assert {row[0] for row in rows if row[3] == PIRATE_HZ / 1e6 and row[5]} == {f"Trạm {n}" for n in HEAR_THE_PIRATE}


def test_an_operator_finds_the_worst_alert_and_puts_the_network_right(network, page):
    sign_in(page, network, "hương")
    for step in (
        find_and_acknowledge_the_critical_alert,
        assign_and_silence_a_signal_that_many_stations_hear,
        task_a_station_and_see_the_new_sweep,
        correct_the_register,
        enter_a_signal_in_the_register_from_its_alert,
        replace_the_register_by_a_table,
        download_a_months_occupancy,
    ):
        page.goto(network.url)
        step(page, network)


def test_a_reader_is_offered_no_change_and_is_refused_each(network, page):
    sign_in(page, network, "rita")
    alert = network.records(type="alert-raised", current=True, limit=1)[0]["id"]
    row = network.api.get("/register").json()["stations"][0]["row"]
    for path in ("/", "/alerts", f"/records/{alert}", "/register/new", f"/register/rows/{row}", "/register/table"):
        assert page.goto(network.url + path).ok
        expect(
            page.locator("main :is(#acts, [data-pick], [data-acknowledge], [data-row], [data-table])")
        ).to_have_count(0)
    for path in ("/stations", "/add-station", "/stations/station-0", "/tasks", "/tasks/new"):
        assert page.goto(network.url + path).ok
        expect(
            page.locator("main :is([method=post], [data-change], [data-add-station], [href^='/tasks/new'])")
        ).to_have_count(0)
    described = network.api.get("/openapi.json").json()["paths"]
    changes = [path.replace("{row}", row) for path, methods in described.items() if "post" in methods]
    changes.append("/tasks/new")
    assert {"/api/v1/tasks", "/api/v1/stations"} <= set(changes)
    send = "(path) => fetch(path, { method: 'POST', body: '{}' }).then((answer) => answer.status)"
    assert len(changes) >= 7
    assert {path: page.evaluate(send, path) for path in changes} == dict.fromkeys(changes, 403)


def test_the_search_box_finds_a_verdict_by_its_serial_and_a_station_by_its_name(network, page):
    sign_in(page, network, "rita")
    for text, panel, found in (
        ("2031/04", "#results", "Pass"),
        ("ОРЕЛ", "#transmitters", "Орёл"),
        ("tram 017", "#stations", "Trạm 017"),
    ):
        page.get_by_role("searchbox").fill(text)
        page.keyboard.press("Enter")
        expect(page.locator(f"{panel} tbody tr")).to_have_count(1)
        expect(page.locator(panel)).to_contain_text(found)
    picture(page, "search")
    listed = run_cli("archive", "list", "--search", "vn 2031", "--json", "--data", network.data)
    assert [record["id"] for record in json.loads(listed.stdout)["records"]] == [network.verdict]


def test_on_a_phone_each_list_keeps_its_outcome_and_time_in_sight(network, page):
    sign_in(page, network, "hương", PHONE)
    expect(page.locator("#alerts tr").first).to_be_in_viewport(ratio=1)
    for number, path in enumerate(
        ("/", "/alerts", "/records?type=alert-raised", "/search?q=2031", "/register/history", "/stations")
    ):
        page.goto(network.url + path)
        picture(page, f"phone-{number}")
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], path
        edges = page.locator("td .badge, td.number").evaluate_all(
            "(all) => all.map((one) => one.getBoundingClientRect().right)"
        )
        assert 0 < min(edges) <= max(edges) <= PHONE["width"], path
    page.goto(network.url)
    page.locator("[data-pick]").first.check()
    expect(page.get_by_role("button", name="Silence")).to_be_in_viewport(ratio=1)
    picture(page, "phone-acting")
