"""The whole product, as a user starts it."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

import pytest

from bandwarden_acquisition.surveys.simulated import write_border_survey
from tests.support.processes import Daemon, environment, free_port

EXAMPLES = Path(__file__).parents[2] / "examples"
EXTRA_MODULES = ("alembic", "bcrypt", "cryptography", "fastapi", "jinja2", "psycopg", "sqlalchemy", "uvicorn")


def start_system(folder, *arguments, variables=None):
    ports = ["--port", free_port(), "--http-port", free_port()]
    system = Daemon(folder / "up.log", "up", "--data", folder / "data", *ports, "--json", *arguments)
    system.variables = variables or {}
    system.ready = json.loads(system.start().ready_line())
    system.nats = ["--nats", system.ready["nats"]]
    return system


def process_ids(system):
    return [system.ready["nats_pid"], *(service["pid"] for service in system.ready["services"].values())]


def wait_until_gone(pids):
    def is_running(pid):
        state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
        return state.strip()[:1] not in ("", "Z")

    deadline = time.monotonic() + 90
    while any(map(is_running, pids)):
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """The lab profile, in which nothing from the extras can be imported."""
    folder = tmp_path_factory.mktemp("lab")
    (folder / "sitecustomize.py").write_text(f"import sys\nsys.modules.update(dict.fromkeys({EXTRA_MODULES}))\n")
    system = start_system(folder, "--profile", "lab", variables={"PYTHONPATH": str(folder)})
    system.folder = folder
    yield system
    assert system.stop() == 0
    wait_until_gone(process_ids(system))


def test_the_lab_profile_runs_four_healthy_processes_and_no_archive(lab):
    assert lab.ready["services"].keys() == {"acquisition", "emc", "coverage", "interference"}
    assert len(set(process_ids(lab))) == 5
    for service in lab.ready["services"].values():
        assert json.load(urllib.request.urlopen(service["metrics"].replace("metrics", "health")))["healthy"]
    assert not list((lab.folder / "data").glob("archive*"))


@pytest.mark.parametrize(("name", "status"), [("passing", 0), ("failing", 1), ("inconclusive", 3)])
@pytest.mark.parametrize("form", [["--json"], []])
def test_submit_and_wait_prints_what_check_prints(lab, cli, name, status, form):
    plan = EXAMPLES / "transmitters" / name / "plan.toml"
    sent, checked = cli("submit", plan, "--wait", *lab.nats, *form), cli("check", plan, *form)
    assert (sent.returncode, sent.stdout) == (status, checked.stdout)


def test_submit_and_wait_prints_what_survey_prints(lab, cli, tmp_path):
    survey = write_border_survey(tmp_path)
    sent = cli("submit", survey, "--wait", *lab.nats, "--json")
    assert (sent.returncode, sent.json) == (0, cli("survey", survey, "--json").json)


def write_plan(folder, equipment, measurement):
    text = f'regulation = "vn-dvbt"\n[equipment]\nname = "Test"\nfrequency = "650 MHz"\n{equipment}\n'
    (folder / "plan.toml").write_text(f"{text}[[measurement]]\n{measurement}\n")
    return folder / "plan.toml"


def test_a_real_receiver_scan_passes_over_the_bus(lab, cli, corpus, tmp_path):
    scan = f'test = "conducted"\nport = "ac"\nline = "L1"\nfile = "{corpus / "traces/esrp7_scan.DAT"}"'
    plan = write_plan(tmp_path, 'power = "20 W"\nac_power = "150 VA"', scan)
    (result,) = cli("submit", plan, "--wait", *lab.nats, "--json").json["results"]
    assert (result["outcome"], result["frequency_hz"]) == ("pass", pytest.approx(4_989_750))
    # The average reads 50.85 dB under the limit. Its 0.11 dB over the floor may be a line between points: 0.01 dB more.
    assert result["margin"] == pytest.approx(50.84, abs=0.01)


def test_a_trace_of_many_messages_is_judged(lab, cli, tmp_path):
    rows = "".join(f"{1_001_000_000 + 10_000 * n},{-10 if n == 123_456 else -70}\n" for n in range(200_000))
    (tmp_path / "wide.csv").write_text("Frequency (Hz),Level (dBm)\n" + rows)
    plan = write_plan(
        tmp_path, 'power = "1 kW"', 'test = "spurious"\nfile = "wide.csv"\nrbw = "100 kHz"\ndetector = "rms"'
    )
    (result,) = cli("submit", plan, "--wait", *lab.nats, "--json").json["results"]
    assert (result["outcome"], result["margin"], result["frequency_hz"]) == ("fail", -20, 2_235_560_000)


@pytest.mark.parametrize("wait", [["--wait"], []])
def test_a_plan_that_cannot_be_judged_gives_the_message_that_check_gives(lab, cli, tmp_path, wait):
    (tmp_path / "a.csv").write_text("Frequency (MHz),Level (dBm)\n100,-80\n101,-81\n")
    plan = write_plan(tmp_path, 'power = "1 kW"', 'test = "spurious"\nfile = "a.csv"\ndetector = "rms"')
    sent = cli("submit", plan, *wait, *lab.nats)
    assert (sent.returncode, sent.stderr) == (2, cli("check", plan).stderr)
    assert "rbw" in sent.stderr


def test_a_service_that_is_killed_is_restarted(lab, cli, tmp_path):
    os.kill(lab.ready["services"]["emc"]["pid"], signal.SIGKILL)
    plan = EXAMPLES / "transmitters/failing/plan.toml"
    assert cli("submit", plan, "--wait", "--origin", "after-the-kill", *lab.nats).returncode == 1
    assert "emc ended with status -9 and is restarted" in lab.log()


def test_a_second_system_on_the_same_folder_or_port_is_refused(lab, cli, tmp_path):
    same_folder = cli("up", "--profile", "lab", "--data", lab.folder / "data", "--port", free_port())
    assert (same_folder.returncode, "another `bandwarden up`" in same_folder.stderr) == (2, True)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        same_port = cli("up", "--profile", "lab", "--data", tmp_path, "--port", taken.getsockname()[1])
    assert (same_port.returncode, "--port" in same_port.stderr) == (2, True)


@pytest.mark.parametrize("command", [["submit", EXAMPLES / "transmitters/passing/plan.toml"], ["serve", "emc"]])
def test_an_unreachable_server_gives_one_message(cli, command):
    result = cli(*command, "--nats", f"nats://127.0.0.1:{free_port()}")
    assert result.returncode == 2
    assert [line[:40] for line in result.stderr.splitlines()] == ["bandwarden: cannot reach the NATS server"]


def test_waiting_with_no_service_says_that_the_plan_is_stored(nats_server, cli):
    plan = EXAMPLES / "transmitters/passing/plan.toml"
    result = cli("submit", plan, "--wait", "--timeout", 0.2, "--nats", nats_server.url)
    assert (result.returncode, "has stored the input" in result.stderr) == (2, True)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ties a child to its parent")
def test_no_process_outlives_a_killed_supervisor(tmp_path):
    system = start_system(tmp_path, "--profile", "van", "--hub", f"nats://127.0.0.1:{free_port()}")
    system.kill()
    try:
        wait_until_gone(process_ids(system))
    except AssertionError:
        for pid in process_ids(system):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        raise


@pytest.mark.campaign
def test_the_demo_ends_with_an_open_case_four_documents_and_a_whole_archive(tmp_path, cli):
    demo = subprocess.run(
        [sys.executable, EXAMPLES / "demo.py", tmp_path], env=environment(), capture_output=True, encoding="utf-8"
    )
    assert demo.returncode == 0, demo.stderr
    assert [path.read_bytes()[:5] for path in tmp_path.glob("*.pdf")] == [b"%PDF-"] * 4
    assert "redrawn-coverage" in (tmp_path / "predicted-maps" / "coverage.geojson").read_text()

    def archived(*filters):
        return cli("archive", "list", "--data", tmp_path / "data", "--limit", 1000, *filters, "--json").json["records"]

    assert sorted(each["outcome"] for each in archived("--type", "plan-judged")) == ["fail", "inconclusive", "pass"]
    assert [each["outcome"] for each in archived("--type", "case-revised", "--current")] == ["open"]
    assert sorted(each["origin"] for each in archived("--type", "alert-raised", "--channel", 37)) == [
        "ferry",
        "ridge",
    ]
    assert {"alert-raised", "place-measured", "place-evaluated", "zone-revised"} <= {
        each["type"] for each in archived()
    }
