"""`bandwarden lab` in a real browser, with clicks and dropped files alone."""

import io
import json
import re

import docx
import pytest
from playwright.sync_api import expect

from tests.console.workbench_steps import (
    EXAMPLES,
    bare_scan,
    card,
    checked,
    download,
    drop,
    fill,
    go,
    pdf_text,
    press,
    running_lab,
)

pytestmark = pytest.mark.campaign
LAB = "Phòng đo <b>Hà Nội</b>"
ANTENNA = b"Frequency (MHz),Antenna factor (dB/m)\n20,14\n1100,14\n"
PAINTED = """(canvas) => canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data
  .some((red, i, all) => i % 4 === 0 && red > 150 && all[i + 1] < 60 && all[i + 3] > 200)"""


@pytest.fixture
def lab(tmp_path):
    with running_lab(tmp_path) as running:
        yield running


def shows_its_limit(page, place):
    expect(place.locator(".legend").first).to_contain_text("Limit")
    page.wait_for_function(PAINTED, arg=place.locator(".chart canvas").first.element_handle())


def add_path(page, name, constants, table=None):
    form = page.locator("[data-new-path]")
    fill(form, {"Name": name, "Constants": constants, "Uncertainty": "3"})
    if table:
        form.locator("[type=file]").set_input_files({"name": "antenna.csv", "mimeType": "text/csv", "buffer": table})
    press(page, "Save the path", form)


def start_job(page, regulation, values):
    go(page, regulation)
    fill(page, values)
    for tick in page.get_by_role("checkbox").all():
        tick.check()
    press(page, "Start the job")


def vietnamese_report(page):
    with page.expect_event("load"):
        page.get_by_label("Interface in").select_option("vi")
    expect(page.locator("[data-verdict]")).to_contain_text("Phù hợp quy chuẩn")
    go(page, "Báo cáo")
    return pdf_text(download(page, "Tải PDF"))


def test_from_an_empty_workbench_to_a_vietnamese_report_on_a_dvbt_transmitter(lab, page):
    page.goto(lab.url)
    go(page, "Enter your lab's details once")
    fill(page, {"Laboratory": LAB})
    press(page, "Save the lab's details")
    fill(page.locator("#instruments"), {"Name": "FSV 7", "Serial": "1042"})
    page.get_by_label("Calibrated until").fill("2099-01-31")
    press(page, "Save the instruments")
    add_path(page, "Coupler", "30")
    add_path(page, "Mast", "2 dB", ANTENNA.replace(b"1100", b"5000"))
    go(page, "All jobs")
    equipment = {"Name": "TX-1000", "Channel": "43 · 650 MHz", "Channel range: From": "43 · 650 MHz"}
    start_job(page, "DVB-T", equipment | {"Power": "1 kW", "AC power": "4 kVA"})
    expect(page.locator(".checklist")).to_contain_text("0 of 11 settled")

    drop(
        page,
        {
            path.name: path.read_bytes()
            for path in sorted((EXAMPLES / "complete" / "vn-dvbt").glob("*.csv"))
            if path.stem != "immunity"
        },
    )
    shows_its_limit(page, card(page, "mask.csv"))
    expect(card(page, "mask.csv").get_by_role("combobox", name="Test")).to_have_value("out-of-band")
    expect(card(page, "mask.csv").get_by_role("textbox", name="RBW")).to_have_count(0)
    for name, answers in {
        "spurious-1.csv": {"Path": "Coupler"},
        "mask.csv": {"Path": "Coupler"},
        "enclosure-horizontal-1.csv": {"Path": "Mast", "Distance": "10"},
        "conducted-l1-1.csv": {"Add to it": "10 dB"},
    }.items():
        fill(card(page, name), answers)
        press(page, "Add and judge", card(page, name))
    expect(page.locator("[data-waiting]")).to_have_count(0)
    expect(page.locator(".checklist")).to_contain_text("6 of 11 settled")
    expect(page.locator("[data-verdict]")).to_contain_text("not complete")

    go(page, "Immunity")
    page.get_by_role("button", name="Tick all the rest as met").click()
    press(page, "Save and judge")
    go(page, "Fill in")
    texts = (
        "Configuration",
        "Mode",
        "Signal",
        "Functions assessed",
        "Monitoring",
        "Ancillary equipment",
        "Environment",
    )
    fill(page, dict.fromkeys(texts, "Như công bố") | {"Temperature": "23", "Humidity": "55", "Report number": "17/BC"})
    page.get_by_label("Day of the measurements").fill("2026-05-03")
    press(page, "Save")

    text = vietnamese_report(page)
    assert all(words in text for words in ("Báo cáo kết quả đo kiểm", "Phù hợp quy chuẩn", LAB, "17/BC", "FSV 7"))
    verdict = checked(lab, page)
    assert (verdict["conformant"], len(verdict["results"])) == (True, 11)


def test_from_an_empty_workbench_to_a_vietnamese_report_on_a_cispr_32_product(lab, page):
    page.goto(lab.url)
    start_job(page, "CISPR 32", {"Name": "Đầu thu số", "Class": "B", "Highest frequency": "100 MHz"})
    mains, field = [(0.15, 30, 0.004, 20, 2.002, level) for level in (30, 28)], (30, 1000, 0.05, 5, 500, 25)
    files = {"mains L.csv": bare_scan(*mains[0]), "scan 2.csv": bare_scan(*mains[1]), "antenna.csv": ANTENNA}
    drop(page, files | {"3m_H.csv": bare_scan(*field), "3m_V.csv": bare_scan(*field[:5], 24), "notes.bin": b"\0\1"})
    expect(page.locator("[data-notes]")).to_contain_text(re.compile("notes.bin.*correction table.*antenna.csv"))

    first = card(page, "mains L.csv")
    shows_its_limit(page, first)
    fill(first, {"RBW": "9", "Detector": "peak", "Add to it": "10"})
    first.get_by_role("button", name="Add and judge").click()
    expect(first.get_by_role("alert")).to_contain_text("RBW: '9' is not a number with a unit")
    fill(first, {"RBW": "9 kHz"})
    press(page, "Add and judge", first)
    fill(card(page, "scan 2.csv"), {"Condition": "port: AC, line: N", "RBW": "9 kHz", "Detector": "peak"})
    press(page, "Add and judge", card(page, "scan 2.csv"))
    card(page, "3m_H.csv").get_by_role("checkbox", name="antenna.csv").check()
    for name, more in (("3m_H.csv", {"Distance": "3 m"}), ("3m_V.csv", {})):
        fill(card(page, name), {"RBW": "120 kHz", "Detector": "peak", **more})
        press(page, "Add and judge", card(page, name))

    go(page, "Details")
    fill(page, {"Mode": "Đang thu"})
    # What is typed and not saved outlasts the page, and what is saved outlasts the process.
    lab.kill()
    lab.start()
    page.reload()
    expect(page.get_by_role("textbox", name="Mode", exact=True)).to_have_value("Đang thu")
    press(page, "Save")

    text = vietnamese_report(page)
    assert all(words in text for words in ("Phù hợp quy chuẩn", "Đầu thu số", "CISPR 32"))
    word = docx.Document(io.BytesIO(download(page, "Word")))
    assert "Đầu thu số" in word.element.xml and "Phù hợp quy chuẩn" in word.element.xml
    # Class B: 46 dBµV average at 2 MHz, less the reading and 10 dB; 47 dBµV/m at 3 m, less the reading and 14 dB/m.
    margins = [result["margin"] for result in checked(lab, page)["results"]]
    assert margins == pytest.approx([6, 8, 8, 9], abs=1.5)


def test_a_rehearsal_is_measured_on_the_simulator_and_laid_under_a_typed_reading(lab, page):
    page.goto(lab.url)
    start_job(page, "CISPR 32", {"Name": "Router", "Class": "B", "Highest frequency": "100 MHz"})
    go(page, "Measure")
    for tick in page.locator("[data-test=radiated]").get_by_role("checkbox").all():
        tick.uncheck()
    press(page, "Start measuring")
    expect(page.get_by_text("Measuring is finished.")).to_be_visible()
    shows_its_limit(page, page.locator("[data-live]"))
    go(page, "See the results")
    expect(page.locator("main")).to_contain_text("Simulated data")
    rehearsed = checked(lab, page)["results"]
    assert [(one["condition"]["line"], one["outcome"]) for one in rehearsed] == [("L1", "pass"), ("N", "pass")]

    go(page, "Compare")
    press(page, "Repeat this job")
    go(page, "Type in")
    fill(
        page,
        {
            "Path": "No correction (0 dB)",
            "Unit": "dBµV",
            "Frequency, MHz": "1,5",
            "Level": "58,5",
            "Detector": "quasi-peak",
        },
    )
    press(page, "Save and judge")
    expect(page.locator("#result-1")).to_contain_text(re.compile(r"Fail.*Margin\W+2.50\sdB", re.DOTALL))
    go(page, "Compare")
    page.get_by_label("Before").select_option(index=1)
    expect(page.locator("[data-pair]").first).to_contain_text(f"−{rehearsed[0]['margin'] + 2.5:.2f}\u00a0dB")
    expect(page.locator("[data-pair] .legend")).to_contain_text("BeforeAfter")


def test_measuring_prompts_stops_survives_a_kill_and_resumes(lab, page, daemon):
    analyser = json.loads(daemon("simulate", "--port", 0, "--loss", "200 dB", "--json").ready_line())["instrument"]
    page.goto(f"{lab.url}/workbench/lab")
    fill(page.locator("#instruments"), {"Name": "Bench analyser", "VISA address": analyser})
    press(page, "Save the instruments")
    go(page, "All jobs")
    start_job(page, "CISPR 32", {"Name": "Router", "Class": "A", "Highest frequency": "100 MHz"})
    go(page, "Measure")
    for tick in page.locator("[data-test=radiated]").get_by_role("checkbox").all():
        tick.uncheck()
    page.get_by_role("button", name="Start measuring").click()
    expect(page.get_by_role("alert")).to_contain_text("Choose a path")
    fill(page.locator("[data-test=conducted]"), {"Add to it": "10 dB"})
    fill(page, {"DC coupling": "Yes"})
    press(page, "Start measuring")
    prompt = page.locator("[data-question]")
    expect(prompt).to_contain_text("line: L1")
    prompt.get_by_role("button").click()
    expect(prompt).to_contain_text("line: N")
    shows_its_limit(page, page.locator("[data-live]"))
    page.get_by_role("button", name="Stop").click()
    expect(page.get_by_text("Every finished sweep is kept.")).to_be_visible()
    assert [one["condition"]["line"] for one in checked(lab, page)["results"]] == ["L1"]

    press(page, "Resume")
    expect(prompt).to_contain_text("line: N")
    lab.kill()
    lab.start()
    press(page, "Resume")
    expect(prompt).to_contain_text("line: N")
    prompt.get_by_role("button").click()
    expect(page.get_by_text("Measuring is finished.")).to_be_visible()
    verdict = checked(lab, page)
    assert [(one["condition"]["line"], one["outcome"]) for one in verdict["results"]] == [("L1", "pass"), ("N", "pass")]
    files = [one["settings"]["file"] for one in verdict["measurements"]]
    assert len(set(files)) == len(files)
