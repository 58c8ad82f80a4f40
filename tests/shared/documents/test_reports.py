import hashlib
import io
import re
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pypdf
import pytest
from PIL import Image

from bandwarden.documents.interference_report import render_interference_report
from bandwarden.documents.survey_protocol import render_survey_protocol
from bandwarden.documents.test_report import render_test_report
from bandwarden.errors import BadInputError
from tests.shared.documents.samples import (
    HOSTILE,
    SPUR_MARGIN_DB,
    case,
    judged,
    pages_of,
    plan_files,
    survey_outcome,
    text_of,
)


def report(language="en", **options):
    return text_of(render_test_report(judged(plan_files(**options)), language))


def picture(format_name="PNG"):
    content = io.BytesIO()
    Image.new("RGB", (90, 30), "navy").save(content, format_name)
    return content.getvalue()


def test_a_complete_passing_plan_conforms_and_its_report_holds_the_record():
    files = plan_files(
        lab={"name": "North Lab", "report_number": "R-17", "engineer": "Engineer One"},
        declarations={"encoder": "built in"},
        conditions={"humidity": "45 %", "date": "2026-10-05"},
        instrument=[{"name": "Analyser", "serial": "S-9", "calibrated_until": "2030-01-31"}],
    )
    text = text_of(render_test_report(judged(files)))
    expected = [
        "Conforms",
        f"≥ +{SPUR_MARGIN_DB:.2f} dB",
        "104 MHz",
        "2.50 dB",
        "simple acceptance",
        "North Lab",
        "R-17",
        "Engineer One",
    ]
    expected += ["built in", "45 %", "S-9", "2030-01-31", "user's own pack", "Date and signature"]
    expected += [hashlib.sha256(content).hexdigest() for content in files.values()]
    assert [words for words in expected if words not in text] == []
    assert "SIMULATED" not in text


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"spur_dbm": -30}, ["Does not conform", "−6.00 dB"]),
        ({"stop_mhz": 106}, ["Inconclusive: conformity is not established", "No trace covers it", "110 MHz"]),
        ({"tests": ("hum", "buzz")}, ["Incomplete: conformity is not established", "buzz"]),
        ({"spur_dbm": -37, "decision_rule": "guard-band"}, ["not established", "ILAC-G8"]),
        ({"measurement": []}, ["not established", "holds no measurements"]),
    ],
)
def test_no_other_report_says_that_the_equipment_conforms(options, says):
    text = report(**options)
    assert [words for words in says if words not in text] == []
    assert "Conforms" not in text


def test_a_verdict_that_claims_conformity_with_something_missing_is_not_believed():
    event = judged(plan_files(tests=("hum", "buzz")))
    event = event.model_copy(update={"verdict": event.verdict.model_copy(update={"conformant": True})})
    assert "Conforms" not in text_of(render_test_report(event))


def test_simulated_data_is_marked_on_every_page_of_every_document():
    pdfs = [
        render_test_report(judged(plan_files(instrument=[{"name": "Bandwarden simulated analyser"}]))),
        render_survey_protocol(survey_outcome().result),
        render_interference_report(case(simulated=True)),
    ]
    assert all("SIMULATED DATA" in page for pdf in pdfs for page in pages_of(pdf))


@pytest.mark.parametrize(
    ("language", "says"),
    [("vi", ["Báo cáo kết quả đo kiểm", "Không có vết phổ nào", "mô hình"]), ("ru", ["не охвачен", "моделью"])],
)
def test_a_report_is_translated_with_its_reasons_and_says_that_a_model_did_it(language, says):
    text = report(language, stop_mhz=106)
    assert [words for words in says if words not in text] == []
    assert not re.search(r"\b(the|and|of|with)\b", text)


def test_a_land_mobile_report_gives_times_and_frequencies_in_their_units_and_the_conditions_used():
    plan = b"""regulation = "qcvn-44"
    equipment = { frequency = "160 MHz", channel_spacing = "25 kHz", power = "5 W", supply = "lithium", supply_voltage = "10 V" }
    measurement = [{ test = "frequency-error", measured = "160000500 Hz", temperature = "55 C", supply = "low", uncertainty = "10 Hz" }]
    """  # noqa: E501
    text = text_of(render_test_report(judged({"plan.toml": plan})))
    assert "+1500.0 Hz" in text
    assert "Temperatures used 55 °C Supplies used 8.5 V" in text


def test_the_protocol_holds_zones_rejections_findings_and_the_terms_of_emed():
    outcome = survey_outcome()
    text = text_of(render_survey_protocol(outcome.result, findings=outcome.findings))
    expected = ["Zone A: covered", "Zone B: not covered", "Place 21: The antenna is 1 m over the ground", "GE06"]
    expected += ["+23.00 dB", "+24.00 dB", "+9.00 dB", "56.00 dBµV/m", "median spectrum", "Effect on viewers"]
    assert [words for words in expected if words not in text] == []


def test_the_interference_report_opens_with_the_seven_items():
    text = text_of(render_interference_report(case()))
    order = ["1. Channel", "2. Position", "3. Height", "4. Interfering", "5. Wanted", "6. Azimuth", "7. Instruments"]
    order += ["GE06", "55.00000°N, 32.00000°E", "Semi-axes", "Culprit", "Bystander"]
    assert re.search(".*".join(map(re.escape, order)), text)
    assert "Draft" not in text and "Missing" not in text


def test_a_draft_names_its_missing_items_and_is_stamped_on_every_page():
    pages = pages_of(render_interference_report(case(altitude_m=None, instruments=None)))
    assert "are given: Height above sea level; Instruments used." in pages[0]
    assert all("DRAFT" in page for page in pages)


def test_a_suspected_case_is_not_called_confirmed():
    assert "Interference not confirmed" in text_of(render_interference_report(case(status="suspected")))


@pytest.mark.parametrize("language", ["en", "ru"])
def test_names_that_look_like_code_come_out_as_plain_text(language):
    name = " ".join(HOSTILE)
    outcome = survey_outcome(zone="$\\frac{$ #panic()", survey={"name": name})
    pdfs = [
        render_test_report(judged(plan_files(name=name, file="$\\frac{$.csv".replace("\\", "^"))), language),
        render_survey_protocol(outcome.result, language, findings=outcome.findings),
        render_interference_report(case(zone="$\\frac{$"), language, lab_name=name),
    ]
    for text in map(text_of, pdfs):
        assert [words for words in HOSTILE if words not in text] == []


def test_very_long_text_and_control_characters_lose_nothing():
    text = report(name="x" * 300 + "\x1b\u202e", declarations={"story": "word " * 3000 + "THE-END"})
    assert "x" * 300 in text.replace(" ", "") and "THE-END" in text and "\u202e" not in text


def test_every_font_is_one_of_typsts_own_and_is_embedded():
    reader = pypdf.PdfReader(io.BytesIO(render_test_report(judged(plan_files()), "vi")))
    fonts = [font.get_object() for page in reader.pages for font in page["/Resources"]["/Font"].values()]
    assert fonts
    assert all(re.match(r"/[A-Z]{6}\+(Libertinus|DejaVuSansMono|NewCM)", font["/BaseFont"]) for font in fonts)


def test_the_same_result_gives_the_same_bytes_in_any_thread_and_under_any_matplotlibrc():
    event = judged(plan_files())
    expected = render_test_report(event)
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}), ThreadPoolExecutor(2) as pool:
        assert set(pool.map(render_test_report, [event] * 2)) == {expected}


@pytest.mark.parametrize("format_name", ["PNG", "JPEG"])
def test_the_labs_name_and_logo_head_the_first_page(format_name):
    pdf = render_interference_report(case(), lab_name="Phòng đo Юг", logo=picture(format_name))
    assert pages_of(pdf)[0].startswith("Phòng đo Юг")
    assert [image.image.size for image in pypdf.PdfReader(io.BytesIO(pdf)).pages[0].images] == [(90, 30)]


@pytest.mark.parametrize("logo", [b"<svg/>", picture()[:60]])
def test_a_logo_that_is_no_whole_picture_is_refused(logo):
    with pytest.raises(BadInputError, match="PNG or JPEG"):
        render_interference_report(case(), logo=logo)


def test_an_unknown_language_is_refused():
    with pytest.raises(BadInputError, match="unknown language"):
        render_interference_report(case(), "fr")


def test_a_labs_name_too_long_for_a_line_is_wrapped():
    page = pypdf.PdfReader(io.BytesIO(render_interference_report(case(), lab_name="W" * 200))).pages[0]
    lines = [line.count("W") for line in page.extract_text().splitlines() if "WW" in line.replace("\u200b", "")]
    assert sum(lines) == 200 and max(lines) < 50
