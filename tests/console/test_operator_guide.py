"""docs/operator-guide.md, word for word. Only the ports are changed."""

import os
import re
import shlex
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.processes import Daemon, free_port, run_cli

DOCS = Path(__file__).parents[2] / "docs"


def picture(page, name):
    if os.environ.get("RENEW_PICTURES"):
        page.screenshot(path=DOCS / "images" / name, clip={"x": 0, "y": 0, "width": 1280, "height": 620})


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

    page.goto(f"http://127.0.0.1:{http_port}")
    main = page.locator("main")
    expect(main).to_contain_text("City tower")
    expect(main).to_contain_text("650 MHz")
    picture(page, "guide-alerts.png")
    STEPS
