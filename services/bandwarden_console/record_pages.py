"""The page of one record: a verdict, a survey or a zone, a case, or any other."""

from __future__ import annotations

from typing import Any

from fastapi import APIRouter, Request, Response
from sqlalchemy import Connection

from bandwarden.cases import WORKING_STATES
from bandwarden.events.alerts import Alert
from bandwarden.events.cases import CaseRevised
from bandwarden.events.surveys import SurveyEvaluated, ZoneRevised
from bandwarden.events.verdicts import PlanJudged
from bandwarden.sentences.simulated import survey_is_simulated, verdict_is_simulated
from bandwarden_archive.changes import changes_between
from bandwarden_archive.products import findings_of, survey_of
from bandwarden_archive.store import records
from bandwarden_archive.store.records import OWN_STREAM, Record
from bandwarden_console.api.cases import current_case
from bandwarden_console.api.plots import plots_of
from bandwarden_console.contents import contents_of
from bandwarden_console.context import ConsoleDep
from bandwarden_console.rendering import page
from bandwarden_console.triage.pages import alert_values

router = APIRouter()

_MOST_CITED = 50


@router.get("/records/{record_id}")
def record_page(request: Request, console: ConsoleDep, record_id: str) -> Response:
    with console.database.reading() as connection:
        record = records.detail(connection, records.find(connection, record_id))
        cited = records.with_ids(connection, record.cites[:_MOST_CITED])
        event = None if record.removed or record.stream == OWN_STREAM else console.events.get(connection, record)
        values: dict[str, Any]
        match event:
            case PlanJudged():
                template, values = "verdict", _verdict_values(connection, event, cited)
            case SurveyEvaluated() | ZoneRevised():
                survey = survey_of(event)
                template, values = "survey", {"result": survey, "findings": findings_of(connection, record, survey)}
                values["simulated"] = survey_is_simulated(survey.survey)
            case CaseRevised():
                template, values = "case", {"case": event.case, "states": WORKING_STATES}
            case Alert():
                template, values = "alert", alert_values(console, connection, event)
                values |= {"plots": (), "contents": list(contents_of("details", [event]))}
            case _:
                template, values = "record", {"plots": plots_of(event) if event else ()}
                values["contents"] = list(contents_of("details", [event] if event else []))
    return page(request, template, record=record, cited=cited, **values)


@router.get("/cases/{case_id}")
def case_page(request: Request, console: ConsoleDep, case_id: str) -> Response:
    return record_page(request, console, current_case(console, case_id)[0].id)


def _verdict_values(connection: Connection, judged: PlanJudged, cited: list[Record]) -> dict[str, Any]:
    plot_numbers: list[list[int]] = [[] for _ in judged.verdict.results]
    for number, plot in enumerate(judged.plots):
        plot_numbers[plot.result].append(number)
    earlier = next((record for record in cited if record.type == PlanJudged.TYPE), None)
    old = earlier and records.read_as(connection, earlier, PlanJudged).verdict
    return {
        "verdict": judged.verdict,
        "simulated": verdict_is_simulated(judged.verdict),
        # What only repeats the equipment's own data tells no result from another.
        "common": judged.verdict.equipment.items(),
        "plots": judged.plots,
        "plot_numbers": plot_numbers,
        "earlier": earlier,
        "changes": changes_between(old, judged.verdict) if old else [],
    }
