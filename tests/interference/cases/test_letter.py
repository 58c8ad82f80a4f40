"""The interference report as a letter."""

import re
from datetime import UTC, date, datetime, timedelta
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from bandwarden.cases import Period
from bandwarden.documents.interference_report import render_interference_report
from bandwarden.events.monitoring import Site, SweepMeasured
from bandwarden.letters import Grounds, Letter
from bandwarden.traces import Trace
from bandwarden_workflows import survey
from bandwarden_workflows.exporting.formats import Letterhead, survey_as
from tests.shared.documents.samples import case, pages_of, text_of

EXAMPLE = Path(__file__).parents[3] / "examples/survey/survey.toml"
LETTER = Letter(to="#box[Агентство] $x$", reference="14/2", reply_by=date(2026, 11, 12), signer="Ана")


@cache
def outcome():
    return survey(EXAMPLE)


@pytest.mark.parametrize(
    ("language", "request_", "spectrum"),
    [
        ("en", "down to the threshold", "Spectrum"),
        ("vi", "không quá ngưỡng", "Phổ"),
        ("ru", "Просим снизить", "Спектр"),
    ],
)
def test_the_first_page_is_a_whole_letter_and_the_evidence_follows(language, request_, spectrum):
    first, *rest = pages_of(survey_as("interference-report", outcome(), Letterhead(language), letter=LETTER))
    # The log has River bend's interferer from 06:55 to 07:40, and South crossing's from 08:35 to 09:20.
    said = (LETTER.to, "Eastland", "Hilltop (simulated)", "14/2", "2026-11-12", "Ана", "2026-10-05 06:55 – 07:40 UTC")
    assert [text for text in (*said, request_) if text not in first] == []
    assert [text for text in ("08:35 – 09:20 UTC", "64-QAM 3/4", spectrum) if text not in " ".join(rest)] == []


def test_a_letter_claims_and_asks_no_more_than_its_case_proves():
    suspected = text_of(render_interference_report(case(status="suspected")))
    assert "We suspect" in suspected and "further measurements" in suspected
    assert "down to the threshold" not in suspected
    assert re.search(r"Addressee[ …]+Complaining administration[ …]+", suspected)
    for state in ("withdrawn", "resolved"):
        assert "Please" not in text_of(render_interference_report(case().model_copy(update={"state": state})))
    own = text_of(render_interference_report(case(), letter=Letter(action="Lower it by 8 dB.", sender="Ours")))
    assert "Lower it by 8 dB." in own and "administration Ours" in own and "Please" not in own


def test_a_fixed_station_gives_its_sweep_and_its_latest_periods():
    start = datetime(2026, 10, 1, 23, 30, tzinfo=UTC)
    periods = tuple(Period(start=start + timedelta(day), end=start + timedelta(day, 3600)) for day in range(25))
    heard = case()
    finding = heard.findings[0].model_copy(update={"source": "station", "exceeded": periods})
    trace = Trace(frequencies_hz=np.linspace(470e6, 790e6, 641), levels=np.full(641, 40.0), unit="dBuV/m", rbw_hz=1e6)
    grounds = {finding.key: Grounds(sweep=SweepMeasured.of(Site(name="Mast", administration="Eastland"), trace, start))}
    text = text_of(render_interference_report(heard.model_copy(update={"findings": (finding,)}), grounds=grounds))
    said = ("Eastland", "Earlier periods: 5", "2026-10-25 23:30 – 2026-10-26 00:30 UTC", "sweep of 2026-10-01 23:30")
    assert [each for each in said if each not in text] == []
