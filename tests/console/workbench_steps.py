"""What an engineer does at the workbench, as steps that the browser tests share."""

import base64
import io
import json
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pypdf

from tests.support.processes import BANDWARDEN, Daemon, free_port, run_cli

EXAMPLES = Path(__file__).parents[2] / "examples"
# Stands in for the base install: any import of an extra's package, or of the bus, fails.
_WITHOUT_EXTRAS = """import sys
sys.modules.update(dict.fromkeys(["alembic", "bcrypt", "psycopg", "sqlalchemy", "js_lib_leaflet", "IPython", "nats"]))
from bandwarden_cli.main import main
main()"""
_DROPPED = """(files) => {
  const dropped = new DataTransfer();
  for (const [name, encoded] of files)
    dropped.items.add(new File([Uint8Array.from(atob(encoded), (c) => c.charCodeAt(0))], name));
  return dropped;
}"""


@contextmanager
def running_lab(folder):
    arguments = ("lab", "--data", folder / "data", "--port", free_port(), "--json")
    lab = Daemon(folder / "lab.log", *arguments, program=[BANDWARDEN[0], "-c", _WITHOUT_EXTRAS]).start()
    try:
        lab.url, lab.jobs = json.loads(lab.ready_line())["url"], folder / "data" / "jobs"
        yield lab
    finally:
        status = lab.stop()
    assert status == 0 and "Traceback" not in lab.log(), lab.log()


def press(page, name, within=None):
    """A button that saves, and so loads a page."""
    with page.expect_event("load"):
        (within or page).get_by_role("button", name=name, exact=True).first.click()


def go(page, name):
    with page.expect_event("load"):
        page.get_by_role("link", name=name).first.click()


def fill(place, values):
    for label, value in values.items():
        field = (
            place.get_by_role("textbox", name=label, exact=True)
            .or_(place.get_by_role("combobox", name=label, exact=True))
            .first
        )
        if field.evaluate("(field) => field.tagName") == "SELECT":
            field.select_option(label=value)
        else:
            field.fill(value)


def drop(page, files):
    encoded = [(name, base64.b64encode(content).decode()) for name, content in files.items()]
    with page.expect_event("load"):
        page.locator("[data-drop]").dispatch_event("drop", {"dataTransfer": page.evaluate_handle(_DROPPED, encoded)})


def card(page, name):
    return page.locator(f"[data-waiting='{name}']")


def download(page, button):
    with page.expect_download() as started:
        page.get_by_role("button", name=button).click()
    return Path(started.value.path()).read_bytes()


def pdf_text(content):
    return " ".join(" ".join(sheet.extract_text() for sheet in pypdf.PdfReader(io.BytesIO(content)).pages).split())


def checked(lab, page):
    """What `check` says of the job that the page shows."""
    return run_cli("check", lab.jobs / unquote(page.url.split("/")[5]) / "plan.toml", "--json").json


def bare_scan(start_mhz, stop_mhz, step_mhz, floor_dbuv, line_mhz, line_dbuv):
    """Two columns with no settings, as many receivers export them: a floor, and one line on a point."""
    frequencies = np.round(np.arange(start_mhz, stop_mhz + step_mhz, step_mhz), 4)
    levels = floor_dbuv + np.random.default_rng(1).uniform(-2, 0, frequencies.size)
    levels[np.argmin(abs(frequencies - line_mhz))] = line_dbuv
    rows = "".join(f"{frequency},{level:.2f}\n" for frequency, level in zip(frequencies, levels, strict=True))
    return f"Frequency (MHz),Level (dBuV)\n{rows}".encode()
