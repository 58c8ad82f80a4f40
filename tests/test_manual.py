"""The manual stays true to the product."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from bandwarden.events.registry import EVENT_TYPES
from bandwarden_cli.main import COMMANDS
from tests.support.processes import environment

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_every_page_command_and_event_type_is_named():
    readme, manual = PAGES[0].read_text(), "".join(page.read_text() for page in PAGES)
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
    assert [command for command in COMMANDS if f"bandwarden {command}" not in manual] == []
    assert [name for name in EVENT_TYPES if f"`{name}`" not in (ROOT / "docs/bus.md").read_text()] == []


def test_the_commands_in_the_readme_run_word_for_word(cli, tmp_path):
    shutil.copytree(ROOT / "examples/complete/vn-dvbt", tmp_path / "examples/complete/vn-dvbt")
    rows = "".join(f"{megahertz},-90\n" for megahertz in range(1000, 1201))
    (tmp_path / "my-scan.csv").write_text("Frequency (MHz),Level (dBm)\n" + rows)
    # The workbench runs until it is stopped, and its own guide's test starts it.
    commands = re.findall(r"^bandwarden (?!lab )(.*)", PAGES[0].read_text(), re.MULTILINE)
    # A scan of 200 MHz cannot prove the whole range, so that check is inconclusive.
    assert [cli(*shlex.split(command), cwd=tmp_path).returncode for command in commands] == [0, 3, 0, 0]
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF-")


def test_the_python_example_gets_its_verdict(nats_server, daemon):
    daemon("serve", "emc", nats_url=nats_server.url)
    (program,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/bus.md").read_text(), re.DOTALL)
    variables = environment(nats_url=nats_server.url)
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, env=variables, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("pass\n", "")


def test_a_script_judges_a_plan_in_two_lines_and_loads_nothing_that_it_does_not_need():
    (program,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    program += "import sys; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    outcome, *modules = done.stdout.split()
    assert (outcome, done.stderr) == ("pass", "")
    assert not {"typer", "nats", "pyvisa", "sqlalchemy", "matplotlib", "bandwarden_coverage"} & set(modules)
