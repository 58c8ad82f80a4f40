"""What the search box finds: stations, registered transmitters and records."""

from __future__ import annotations

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from bandwarden.events.cases import CaseRevised
from bandwarden.events.surveys import SurveyEvaluated
from bandwarden.events.verdicts import PlanJudged
from bandwarden_archive.store.listing import Filters, count_by_type, list_records
from bandwarden_archive.store.search import stations_named
from bandwarden_archive.store.search_texts import ROUTINE_TYPES, squeezed
from bandwarden_console.context import ConsoleDep
from bandwarden_console.register.pages import ROW_HELPERS, rows_found
from bandwarden_console.register.revisions import read_revision
from bandwarden_console.rendering import page

router = APIRouter()

_ROWS = 20
_RESULT_TYPES = (PlanJudged.TYPE, SurveyEvaluated.TYPE, CaseRevised.TYPE)


@router.get("/search")
def search_page(request: Request, console: ConsoleDep, q: Annotated[str, Query(max_length=300)] = "") -> Response:
    """Each kind has a list of its own, so that a station's many sweeps and alerts hide no verdict."""
    if not squeezed(q):
        return page(request, "search", sought=q, stations=[], transmitters=[], lists=[])
    transmitters = rows_found(read_revision(console).stations, q)
    with console.database.reading() as connection:
        others = tuple(sorted(count_by_type(connection).keys() - {*_RESULT_TYPES, *ROUTINE_TYPES}))
        kinds = [
            (name, Filters(type=types, search=q))
            for name, types in (("results", _RESULT_TYPES), ("others", others))
            if types
        ]
        lists = [(name, filters, list_records(connection, filters, _ROWS)) for name, filters in kinds]
        stations = stations_named(connection, q, _ROWS + 1)
    found: dict[str, Any] = {
        "stations": stations,
        "transmitters": transmitters,
        "lists": [each for each in lists if each[2].records],
    }
    return page(request, "search", sought=q, most=_ROWS, **found, **ROW_HELPERS)
