"""Each format that a plan or a survey can be written in."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from bandwarden.cases import Case
from bandwarden.errors import BadInputError
from bandwarden.events.verdicts import PlanJudged
from bandwarden.exports import results
from bandwarden.exports.geography import to_geojson, to_kml
from bandwarden.files import write_atomically
from bandwarden.geography.map_features import case_features, survey_features
from bandwarden.letters import Grounds, Letter
from bandwarden_workflows.operator import UNATTENDED, Operator
from bandwarden_workflows.surveys import SurveyOutcome


class Letterhead(NamedTuple):
    language: str = "en"
    lab_name: str | None = None
    logo: bytes | None = None


def report_format(path: Path) -> str:
    """Of a test report that is to be written there."""
    return "docx" if path.suffix.lower() == ".docx" else "pdf"


def write_pdf(path: Path, pdf: bytes) -> None:
    if report_format(path) != "pdf":
        raise BadInputError("only a test report can be a Word file", cure=f"Name it {path.with_suffix('.pdf').name}.")
    write_atomically(path, pdf)


def plan_as(format_name: str, judged: PlanJudged, letterhead: Letterhead) -> bytes:
    if format_name in ("pdf", "docx"):
        from bandwarden.documents.test_report import render_test_report, render_test_report_docx

        return (render_test_report if format_name == "pdf" else render_test_report_docx)(judged, *letterhead)
    return results.verdict_xlsx(judged.verdict) if format_name == "xlsx" else results.verdict_csv(judged.verdict)


def survey_as(
    format_name: str,
    outcome: SurveyOutcome,
    letterhead: Letterhead,
    case: str | None = None,
    operator: Operator = UNATTENDED,
    letter: Letter | None = None,
) -> bytes:
    result = outcome.result
    if format_name == "pdf":
        return outcome.protocol(*letterhead, operator)
    if format_name == "interference-report":
        return _interference_report(outcome, _chosen(outcome.cases, case), letterhead, letter)
    if format_name == "xlsx":
        return results.survey_xlsx(result, outcome.findings)
    if format_name == "csv":
        return results.survey_csv(result)
    cases = outcome.cases if case is None else [_chosen(outcome.cases, case)]
    features = [*survey_features(result), *(feature for one in cases for feature in case_features(one))]
    return to_geojson(features) if format_name == "geojson" else to_kml(features, result.survey.name)


def _interference_report(outcome: SurveyOutcome, case: Case, letterhead: Letterhead, letter: Letter | None) -> bytes:
    from bandwarden.documents.interference_report import render_interference_report

    result = outcome.result
    in_zone = {zone.name: (*zone.places, *zone.interferer_places) for zone in result.zones_with_interferer()}
    grounds = {finding.key: Grounds(result.survey, in_zone[finding.zone]) for finding in case.findings}
    places = [place for each in grounds.values() for place in each.places]
    files = [*result.survey.files, *result.files, *(file for place in places for file in place.files)]
    return render_interference_report(case, *letterhead, files=files, letter=letter, grounds=grounds)


def _chosen(cases: Sequence[Case], wanted: str | None) -> Case:
    """By its id, or by the name of one of its zones."""
    if not cases:
        raise BadInputError("the survey finds no interference, so there is no case to report")
    matching = [case for case in cases if wanted in (None, case.id, *(finding.zone for finding in case.findings))]
    if len(matching) == 1:
        return matching[0]
    listed = "; ".join(f"{case.id} ({case.status}, at {case.items.zone})" for case in cases)
    cause = "the survey has several cases" if wanted is None else f"'{wanted}' names no single case of this survey"
    raise BadInputError(cause, cure=f"Choose with --case, by id or by zone: {listed}.")
