"""The workbench's pages and forms over HTTP, with no browser."""

import html
import re
import shlex
import shutil
import time
from contextvars import copy_context
from types import SimpleNamespace

import httpx
import pytest
from fastapi.testclient import TestClient

from bandwarden.sentences.simulated import verdict_is_simulated
from bandwarden_console.language import VIEWER, Viewer
from bandwarden_console.web import WORKBENCH_API, WebSettings
from bandwarden_console.workbench.app import create_lab_app
from bandwarden_console.workbench.run_wording import prompt_of
from bandwarden_workflows.jobs.job import Job, mark_of
from bandwarden_workflows.rig.land_mobile.hands import OperatorHands
from bandwarden_workflows.rig.land_mobile.steps import Setting
from tests.console.workbench_steps import EXAMPLES, bare_scan, pdf_text
from tests.support.processes import Daemon, eventually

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
    assert 'value="160,025 M' in client.get(f"/workbench/jobs/{job.name}/details").text.replace("МГц", "M")
    before = job.plan_file()
    client.post(f"{WORKBENCH_API}/jobs/{job.name}/details", data={"equipment.frequency": typed}).raise_for_status()
    assert job.plan_file() == before


def test_the_time_zone_can_be_chosen_in_the_lab(client):
    assert "Asia/Ho_Chi_Minh" in client.get("/preferences").text


def test_the_lab_has_the_consoles_guards(client):
    assert client.get("/workbench", headers={"Host": "lab.example"}).status_code == 400
    assert client.post(f"{WORKBENCH_API}/lab", headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403
    assert "default-src 'none'" in client.get("/workbench").headers["Content-Security-Policy"]


def test_a_rehearsal_leaves_the_real_job_alone_and_is_labelled_even_with_no_trace_in_its_plan(client):
    url = start(client, "qcvn-44").json()["go"]
    workbench = client.app.state.workbench
    (real,) = workbench.shelf.jobs()
    before = real.plan_file()
    order = {"analyser": "simulator", "wanted": '["frequency-error", {}]'}
    client.post(f"/api{url}/measure", data=order).raise_for_status()
    deadline = time.monotonic() + 180
    while workbench.run.state == "running" and time.monotonic() < deadline:
        time.sleep(0.05)
    assert (workbench.run.state, real.plan_file()) == ("done", before)
    with workbench.run.job.editing() as text:
        text.update("equipment", {"name": "Renamed"})
    verdict = workbench.run.job.judged().verdict
    assert [result.test for result in verdict.results] == ["frequency-error"] and verdict_is_simulated(verdict)


@pytest.mark.parametrize("language", ["en", "vi", "ru"])
def test_each_prompt_of_the_rig_suits_the_page_and_its_language(language):
    asked, answers = [], iter(["", "", "", "", "", "", "", "", "5 min", "y", "", "y", "0.0", "0"])
    operator = SimpleNamespace(is_present=lambda: True, ask=lambda text: asked.append(text) or next(answers))
    hands, plan = OperatorHands(operator), Job(EXAMPLES / "complete" / "qcvn-44").plan()
    hands.rewire(Setting("substitution"))
    hands.set_supply(Setting("substitution", supply="6.3 V"))
    hands.tune_antenna(160e6)
    hands.turn_to(45)
    hands.raise_to(1.5)
    hands.polarise("vertical")
    hands.switch("modulated", 160e6, "lowest")
    hands.soak(-20, is_hot=False)
    hands.message()
    hands.bit_error_ratio(180)
    hands.messages_lost(100)

    def on_the_page():
        VIEWER.set(Viewer(language))
        return [prompt_of(plan, 1, question) for question in asked]

    prompts = copy_context().run(on_the_page)
    assert [at for at, one in enumerate(prompts) if one["wants_text"]] == [8, 11, 12, 13]
    assert [at for at, one in enumerate(prompts) if one["is_yes_or_no"]] == [9, 11]
    left_over = r"Enter|y/n" if language == "en" else r"\b(the|to|is|was|were|or)\b"
    assert [one["text"] for one in prompts if re.search(left_over, one["text"])] == []


@pytest.mark.campaign
def test_the_commands_of_the_guide_run(tmp_path, cli):
    guide = (EXAMPLES.parent / "docs" / "workbench.md").read_text("utf-8")
    serve, check = re.findall(r"^bandwarden (.*)", guide, re.MULTILINE)
    lab = Daemon(tmp_path / "lab.log", *shlex.split(serve), "--port", 0)
    lab.cwd = tmp_path
    try:
        url = re.search(r"http://[\d.:]+", lab.start().ready_line())[0]
        with httpx.Client(base_url=url, trust_env=False, timeout=180) as client:
            job = start(client, "vn-dvbt").json()["go"]
            mask = (EXAMPLES / "complete" / "vn-dvbt" / "mask.csv").read_bytes()
            client.post(f"/api{job}/files", files={"files": ("mask.csv", mask)}).raise_for_status()
            (card,) = re.findall(r'data-post="([^"]*/waiting/\w+)"', client.get(job).text)
            client.post(card, data={"test": "out-of-band", "measurement.corrections": ["", "30"]}).raise_for_status()
    finally:
        status = lab.stop()
    done = cli(*shlex.split(check.replace("DATE-NAME", job.rpartition("/")[2])), cwd=tmp_path)
    assert (status, done.returncode) == (0, 0)
    assert "Báo cáo kết quả đo kiểm" in pdf_text((tmp_path / "report.pdf").read_bytes())


def test_a_radios_readings_are_typed_in_changed_and_withdrawn(client):
    api = "/api" + start(client, "qcvn-44").json()["go"]
    (job,) = client.app.state.workbench.shelf.jobs()
    typed = {"test": "frequency-error", "measurement.measured": "160,0016 MHz", "measurement.uncertainty": "10 Hz"}
    client.post(f"{api}/measurements", data=typed).raise_for_status()
    # At 160 MHz with 12.5 kHz channels the limit is 1.5 kHz.
    assert job.judged().verdict.results[0].margin == pytest.approx(-100)
    first = {"mark": mark_of(job.measurement(1))}
    client.post(f"{api}/measurements/1", data=first | {"measurement.measured": "160.0006 MHz"}).raise_for_status()
    assert job.judged().verdict.results[0].margin == pytest.approx(900)
    withdrawal = {"measurement.withdrawn": "Wrong radio"}
    assert "has changed" in client.post(f"{api}/measurements/1", data=first | withdrawal).json()["error"]
    client.post(f"{api}/measurements/1", data={"mark": mark_of(job.measurement(1))} | withdrawal).raise_for_status()
    assert job.judged().verdict.results == ()


def test_a_job_starts_from_a_limit_line_of_two_columns(client):
    form = {"regulation": "own", "equipment.name": "Lamp", "limit.detector": "peak", "limit.bandwidth": "9 kHz"}
    line = ("line.csv", b"Frequency (MHz),Level (dBuV)\n1,50\n2,50\n")
    url = client.post(f"{WORKBENCH_API}/jobs", data=form, files={"limits": line}).json()["go"]
    client.post(f"/api{url}/files", files={"files": ("scan.csv", bare_scan(1, 2, 0.004, 20, 1.5, 53))})
    (card,) = re.findall(r'data-post="([^"]*/waiting/\w+)"', client.get(url).text)
    (job,) = client.app.state.workbench.shelf.jobs()
    answers = {"measurement.rbw": "9 kHz", "measurement.detector": "peak", "measurement.corrections": ["", "1,5"]}
    client.post(card, data={"test": next(iter(job.plan().pack.tests)), **answers}).raise_for_status()
    (result,) = job.judged().verdict.results
    assert (result.outcome, result.margin) == ("fail", pytest.approx(-4.5, abs=0.1))
    assert f"{url}/details" in every_page(client, url)


@pytest.mark.campaign
async def test_the_full_console_has_the_same_pages_and_archives_a_job(console):
    client = await console()
    assert 'href="/workbench"' in (await client.get("/")).text
    files = [("files", (path.name, path.read_bytes())) for path in (EXAMPLES / "own-pack").iterdir()]
    url = (await client.post(f"{WORKBENCH_API}/plans", files=files)).json()["go"]
    assert "Send to the archive" in (await client.get(f"{url}/report")).text
    (await client.post(f"/api{url}/archive")).raise_for_status()

    async def is_archived():
        return "files-uploaded" in (await client.get("/api/v1/records?type=files-uploaded")).text

    await eventually(is_archived)
