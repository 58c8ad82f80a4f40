"""A van that still runs the release works with today's hub."""

import asyncio
import io
import json
import os
import subprocess
import sys
import tarfile
from collections import Counter
from pathlib import Path

import nats
import pytest

from tests.released.interface import ask
from tests.released.system import event_of, records, wait_until
from tests.support.processes import Daemon, environment, free_port, run_cli
from tests.tasks.stations import simulated_analyser, station_file

RELEASE = "6141e35"
OF_A_DAY = {
    "plan-measured": 1, "plan-judged": 1, "place-measured": 20, "place-evaluated": 20, "survey-logged": 1,
    "survey-evaluated": 1,
}  # fmt: skip


def arrived(origin, expected):
    """The origin's records, once the hub has given each of its measurements one result."""

    def counts():
        return Counter(record["type"] for record in records("--origin", origin))

    wait_until(lambda: Counter(expected) <= counts())
    assert {kind: count for kind, count in counts().items() if kind in expected} == expected
    return {record["type"]: record for record in records("--origin", origin)}


def test_the_messages_that_a_van_sent_are_all_understood(hub):
    async def replay():
        client = await nats.connect(hub.nats)
        for number, message in enumerate(json.loads(Path("wire/index.json").read_text())):
            data = Path(f"wire/{number}").read_bytes()
            await client.jetstream().publish(message["subject"], data, timeout=60, headers=message["headers"])
        await client.close()

    asyncio.run(replay())
    found = arrived("van-2", OF_A_DAY | {"sweep-measured": 5, "file-measured": 1})
    assert event_of(found["plan-judged"]["id"])["verdict"]["outcome"] == "fail"
    (zone,) = event_of(found["survey-evaluated"]["id"])["result"]["zones"]
    assert (zone["status"], zone["valid_places"]) == ("covered", 10)
    assert records("--type", "message-set-aside") == []


@pytest.fixture(scope="module")
def released_code(tmp_path_factory):
    """The variables under which Python finds the release's packages before today's."""
    try:
        archive = ["git", "archive", RELEASE, "shared", "services"]
        content = subprocess.run(archive, cwd=Path(__file__).parents[2], capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"this copy has no history with commit {RELEASE}")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(content)) as files:
        files.extractall(folder, filter="data")
    return {"PYTHONPATH": os.pathsep.join(str(folder / name) for name in ("shared", "services"))}


def run_old(variables, *arguments):
    command = [sys.executable, "-m", "bandwarden_cli", *arguments]
    done = subprocess.run(command, env=environment() | variables, capture_output=True, encoding="utf-8", timeout=300)
    assert done.returncode in (0, 1, 3) and "Traceback" not in done.stderr, done.stderr
    return done.stdout


def test_the_released_van_forwards_its_work(hub, released_code, tmp_path):
    assert run_old(released_code, "--version") == "0.1.0\n"
    port = free_port()
    flags = ("--profile", "van", "--data", tmp_path / "data", "--port", port, "--hub", hub.nats, "--origin", "van-3")
    van = Daemon(tmp_path / "log", "up", *flags)
    van.variables = released_code
    try:
        van.start()
        for entry in ("plans/failing.toml", "survey/survey.toml"):
            run_old(released_code, "submit", entry, "--nats", f"nats://127.0.0.1:{port}")
        found = arrived("van-3", OF_A_DAY)
    finally:
        van.stop()
    assert event_of(found["plan-measured"]["id"])["product_version"] == "0.1.0"


@pytest.mark.parametrize("plan", ["plans/coupler-forgotten.toml", "plans/own-pack/plan.toml"])
def test_the_released_command_reads_todays_verdict(hub, released_code, plan):
    flags = ("--wait", "--json", "--nats", hub.nats, "--origin", "van-4")
    verdict, today = json.loads(run_old(released_code, "submit", plan, *flags)), ask("check", plan)
    assert [each["outcome"] for each in verdict["results"]] == [each["outcome"] for each in today["results"]]


def test_the_released_command_reads_todays_survey_result(hub, released_code):
    flags = ("--wait", "--json", "--nats", hub.nats, "--origin", "van-4")
    (zone,) = json.loads(run_old(released_code, "submit", "survey/survey.toml", *flags))["zones"]
    assert (zone["name"], zone["status"]) == ("River bend", "covered")


def test_a_released_station_is_watched_and_shows_that_it_takes_no_tasks(hub, released_code, tmp_path):
    with simulated_analyser() as address:
        (tmp_path / "old.toml").write_text(station_file(address, "Old").replace('groups = ["North"]', ""))
        run_old(released_code, "station", tmp_path / "old.toml", "--sweeps", "3", "--nats", hub.nats, "--origin", "old")
    wait_until(lambda: records("--origin", "old", "--type", "alert-raised"))
    span = ("--start", "99 MHz", "--stop", "101 MHz", "--rbw", "10 kHz")
    refused = run_cli("task", "add", "old", *span, "--wait", "--json", "--nats", hub.nats)
    assert (refused.returncode, refused.json["reason"]) == (1, "This station takes no tasks.")
