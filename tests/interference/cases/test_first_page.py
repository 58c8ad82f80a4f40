"""Whatever bears on a survey's outcome is where a reader looks first, and a bound is shown as a bound."""

import io
import json
from functools import cache

import pytest
from openpyxl import load_workbook

from bandwarden.documents.interference_report import render_interference_report
from bandwarden.documents.translation import Translator
from bandwarden.exports.geography import to_geojson
from bandwarden.exports.results import survey_xlsx
from bandwarden.geography.map_features import case_features
from bandwarden_cli.case_output import print_case
from bandwarden_cli.survey_output import print_survey
from bandwarden_workflows.surveys import outcome_of
from tests.coverage.surveys import Draft
from tests.shared.documents.samples import pages_of

FAULTS = (
    "No compass reading is logged, so the direction of arrival is unknown.",
    "Peak or max-hold sweeps give only an upper bound, which reaches the threshold and so proves nothing.",
    "Measure again with the RMS detector and clear/write.",
    "The field is over the threshold only by readings that are upper bounds.",
)


@cache
def outcome():
    draft = Draft(kit={"detector": "peak"}).add_many([30] * 10, compass="")
    draft.add_many([60] * 10, signal="interferer", wanted_transmitter="off", compass=90)
    return outcome_of(draft.result(), *draft.opened())


def squeezed(text):
    return "".join(text.split())


@pytest.mark.parametrize("language", ["en", "vi", "ru"])
def test_both_documents_give_the_departures_on_their_first_page(language):
    protocol = pages_of(outcome().protocol(language))
    report = pages_of(render_interference_report(outcome().cases[0], language))
    for pages in (protocol, report):
        assert [
            text for text in FAULTS if squeezed(Translator(language).sentence(text)) not in squeezed(pages[0])
        ] == []
    mark, unit = {"en": (".", "dB"), "vi": (",", "dB"), "ru": (",", "дБ")}[language]
    assert f"≤60{mark}0{unit}" in squeezed(report[0]) and f"≤30{mark}0{unit}" in squeezed(report[0])
    assert f"≤60{mark}0" in squeezed("".join(protocol))


@pytest.mark.parametrize("show", [lambda: print_survey(outcome(), False), lambda: print_case(outcome().cases[0])])
def test_the_terminal_gives_faults_cures_and_bounds(show, capsys):
    show()
    printed = capsys.readouterr().out
    assert [text for text in (*FAULTS, "≤ 60.0", "≤ 30.0") if text not in printed] == []


def test_exports_give_faults_cures_and_bounds():
    book = load_workbook(io.BytesIO(survey_xlsx(outcome().result, outcome().findings)))
    assert set(FAULTS) <= {cell for row in book["Departures"].values for cell in row}
    assert dict(zip(*book["Interference"].values, strict=True))["upper_bound_only"] is True
    finding = json.loads(to_geojson(case_features(outcome().cases[0])))["features"][0]["properties"]
    assert (finding["upper_bound_only"], FAULTS[3] in finding["reasons"]) == (True, True)
