"""docs/operator-guide.md, word for word. Only the ports are changed."""

import re
import shlex
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.console.test_one_operator import follow, picture, press
from tests.support.processes import Daemon, free_port, run_cli

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.campaign
def test_a_newcomer_gets_from_nothing_to_a_cleared_alert_and_a_task(page, tmp_path, request):
    bus_port, http_port, analyser_port = free_port(), free_port(), free_port()
    guide = (DOCS / "operator-guide.md").read_text().replace("::5025::", f"::{analyser_port}::")
    for name, content in re.findall(r"Save this as `(.*?)`.*?```\w+\n(.*?)```", guide, re.DOTALL):
        (tmp_path / name).write_text(content)
    commands = iter([shlex.split(line) for line in re.findall(r"^bandwarden (.*)", guide, re.MULTILINE)])
    bus = {"nats_url": f"nats://127.0.0.1:{bus_port}"}

    def leave_running(*ports, wait=True):
        command = next(commands)
        daemon = Daemon(tmp_path / f"{command[0]}.log", *command, *ports, **bus)
        daemon.cwd = tmp_path
        request.addfinalizer(daemon.stop)
        daemon.start(wait)

    def run():
        done = run_cli(*next(commands), cwd=tmp_path, **bus)
        assert done.returncode == 0, done.stderr
        return done.stdout

    leave_running("--port", bus_port, "--http-port", http_port)
    run()
    leave_running("--port", analyser_port)
    leave_running(wait=False)

    page.set_viewport_size({"width": 1100, "height": 620})
    page.goto(f"http://127.0.0.1:{http_port}")
    main = page.locator("main")
    expect(main).to_contain_text("City tower")
    expect(main).to_contain_text("650 MHz")
    picture(page, "guide-alerts")

    follow(page, "Alerts")
    line = page.locator("#alerts tr").first
    line.get_by_role("checkbox").check()
    page.get_by_label("Your name").fill("Lan")
    press(page.locator("main form").last, "Acknowledge")
    expect(line).to_contain_text("Acknowledged: Lan")

    follow(page, "Register")
    follow(page, "City tower")
    page.get_by_label("Channel or frequency").fill("43")
    page.get_by_label("Your name").fill("Lan")
    press(page, "Save the row")
    expect(main).to_contain_text("41 → 43")
    follow(page, "Overview")
    for severity in ("critical", "warning"):
        expect(page.locator(f"[data-count={severity}] b")).to_have_text("0")

    assert "done" in run()
    follow(page, "Stations")
    follow(page, "Roof")
    expect(page.locator("canvas").first).to_be_visible()
    page.wait_for_load_state("networkidle")
    picture(page, "guide-waterfall")

    assert "Roof" in run()
    run()
    assert list(commands) == []
