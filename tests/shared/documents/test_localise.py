import re
from pathlib import Path

import pytest

from bandwarden.documents.interference_report import render_interference_report
from bandwarden.documents.localise import localise
from bandwarden.documents.result_plot import plot_svg
from bandwarden.documents.test_report import render_test_report
from bandwarden.documents.translation import Translator
from tests.shared.documents.samples import case, judged, plan_files, survey_outcome, text_of


@pytest.mark.parametrize(
    ("english", "vietnamese", "russian"),
    [
        ("6.160 ms", "6,160 ms", "6,160 мс"),
        ("≤ −40.5 dBµV/m", "≤ −40,5 dBµV/m", "≤ −40,5 дБ(мкВ/м)"),
        ("from 0.15 MHz to 30 MHz.", "from 0,15 MHz to 30 MHz.", "from 0,15 МГц to 30 МГц."),
        ("1.5, 2.5 kW", "1,5; 2,5 kW", "1,5; 2,5 кВт"),
        ("−12.25", "−12,25", "−12,25"),
        ("Antenna\nm", "Antenna\nm", "Antenna\nм"),
        ("21.5°N", "21,5°N", "21,5°N"),
    ],
)
def test_figures_are_written_as_each_language_writes_them(english, vietnamese, russian):
    assert [localise(english, language) for language in ("en", "vi", "ru")] == [english, vietnamese, russian]


@pytest.mark.parametrize("text", ["§2.2.1 and 5.2", "ITU-R P.1812", "0.2.0", 'rbw = "0.5 MHz"', "`1.5 dB`", "5 mains"])
def test_a_clause_a_version_and_what_is_to_be_typed_stay(text):
    assert localise(text, "ru") == text


def test_a_sentence_has_its_figures_changed_and_its_references_kept():
    t = Translator("ru")
    assert "1,75" in t.sentence("The VSWR of 1.75 is over the 1.5 of Table 1.")
    assert "1,75 дБ" in t.sentence("The cable's loss of 1.75 dB is over the 1.5 dB of Table 1.")
    assert t.sentence("Table 2.1") == "таблица 2.1"


def test_a_report_changes_no_name_that_looks_like_a_figure():
    equipment = {"name": "Sender 1.5 kW", "serial": "2.50"}
    files = plan_files(file="scan 0.1 MHz.csv", equipment=equipment, declarations={"feed": "by 3.5 m of cable"})
    text = text_of(render_test_report(judged(files), "ru"))
    assert [name for name in (*equipment.values(), "scan 0.1 MHz.csv", "3.5 m", "2,50 дБ") if name not in text] == []


@pytest.mark.parametrize("document", ["report", "protocol", "case"])
def test_no_russian_document_keeps_a_decimal_point_or_an_english_unit(document):
    pdf = {
        "report": lambda: render_test_report(judged(plan_files(stop_mhz=106.5)), "ru"),
        "protocol": lambda: survey_outcome().protocol("ru", None, None),
        "case": lambda: render_interference_report(case(), "ru"),
    }[document]()
    text = re.sub(r"CC BY 4\.0|\d+\.\d+\.\d+|\b\d\.\d+ (?=[А-Яa-z])|7\.1|\b[0-9a-f]{12,}", "", text_of(pdf))
    assert re.findall(r".{0,25}(?:(?<![\w.])\d+\.\d|dB|Hz|\d k?m\b).{0,15}", text) == []


def test_a_plot_has_the_languages_ticks_and_units():
    outcome = judged(plan_files(stop_mhz=101))
    svg = plot_svg(Translator("ru"), outcome.plots[0], outcome.verdict.results[0]).decode()
    labels = re.findall("<!-- (.*) -->", svg)
    assert "дБм" in labels
    assert any(re.fullmatch(r"10\d(,\d+)? МГц", label) for label in labels)
    assert not any("Hz" in label for label in labels)


def test_the_terms_are_those_of_the_regulations():
    catalogue = "".join(path.read_text() for path in Path("shared/bandwarden/documents/translations").glob("*.toml"))
    assert "антенный фактор" not in catalogue.lower()
    assert Translator("vi").term("Switching range") == "Dải chuyển mạch"
