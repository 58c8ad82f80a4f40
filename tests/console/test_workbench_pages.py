"""The workbench's pages and forms over HTTP, with no browser."""

import html
import re
import shutil

import pytest
from fastapi.testclient import TestClient

from bandwarden_console.web import WORKBENCH_API, WebSettings
from bandwarden_console.workbench.app import create_lab_app
from tests.console.workbench_steps import EXAMPLES

EQUIPMENT = {
    "cispr-32": {"class": "B"},
    "fcc-15b": {"class": "A", "highest_frequency": "1 GHz"},
    "vn-dvbt": {"channel": "43", "power": "1 kW"},
    "tcn-68-246": {"frequency": "650 MHz", "power": "1 kW"},
    "qcvn-44": {"frequency": "160 MHz", "channel_spacing": "12.5 kHz", "power": "5 W"},
}


@pytest.fixture
def client(tmp_path):
    return TestClient(create_lab_app(WebSettings(data_dir=tmp_path)), base_url="http://127.0.0.1")


def start(client, regulation, **equipment):
    values = {
        f"equipment.{key}": value for key, value in ({"name": "<i>X"} | EQUIPMENT[regulation] | equipment).items()
    }
    return client.post(f"{WORKBENCH_API}/jobs", data={"regulation": regulation, **values})


def every_page(client, first):
    """Follows each link, and fetches each plot."""
    pages, to_visit = {}, [first]
    while to_visit:
        if (url := to_visit.pop()) not in pages:
            response = client.get(url)
            assert response.status_code == 200, url
            pages[url] = response.text
            links = re.findall(r'(?:href|data-plot)="((?:/api)?/workbench[^"#]*)', response.text)
            to_visit += [html.unescape(link) for link in links if "/new" not in link or url == first]
    return pages


@pytest.mark.parametrize(
    "regulation", ["cispr-32", *(pytest.param(name, marks=pytest.mark.campaign) for name in list(EQUIPMENT)[1:])]
)
def test_every_page_of_a_new_job_opens_and_keeps_a_name_as_text(client, regulation):
    client.cookies["bandwarden_language"] = "ru"
    url = start(client, regulation).json()["go"]
    pages = every_page(client, "/workbench")
    assert {f"{url}{tab}" for tab in ("", "/details", "/measure", "/compare", "/report")} <= pages.keys()
    assert "&lt;i&gt;X" in pages[url] and not any("<i>X" in text for text in pages.values())


@pytest.mark.campaign
@pytest.mark.parametrize("example", ["complete/vn-dvbt", "complete/qcvn-44", "transmitters/failing", "own-pack"])
def test_every_page_of_a_plan_by_hand_opens_and_leaves_it_as_it_was(client, tmp_path, example):
    folder = shutil.copytree(EXAMPLES / example, tmp_path / "jobs" / "mine")
    assert "/workbench/jobs/mine/measurements/1" in every_page(client, "/workbench/jobs/mine")
    assert (folder / "plan.toml").read_bytes() == (EXAMPLES / example / "plan.toml").read_bytes()


@pytest.mark.parametrize(("language", "typed"), [("vi", "160,025 MHz"), ("ru", "160,025 МГц")])
def test_a_comma_is_the_decimal_sign_where_the_page_writes_it_so(client, language, typed):
    assert "may mark thousands" in start(client, "qcvn-44", frequency=typed).json()["error"]
    client.cookies["bandwarden_language"] = language
    assert start(client, "qcvn-44", frequency=typed, serial="12,345").status_code == 200
    (job,) = client.app.state.workbench.shelf.jobs()
    assert (job.plan().equipment.frequency_hz, job.document()["equipment"]["serial"]) == (160_025_000, "12,345")


def test_the_lab_has_the_consoles_guards(client):
    assert client.get("/workbench", headers={"Host": "lab.example"}).status_code == 400
    assert client.post(f"{WORKBENCH_API}/lab", headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403
    assert "default-src 'none'" in client.get("/workbench").headers["Content-Security-Policy"]
