"""The page of a predicted map, and that of a fixed station's expected levels."""

from __future__ import annotations

from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response

from bandwarden.inputs.names import name_key
from bandwarden_console.context import ConsoleDep
from bandwarden_console.prediction.asking import SubjectDep, levels_at, predicted_map
from bandwarden_console.register.revisions import read_revision
from bandwarden_console.rendering import page

router = APIRouter()

_MOST_ROWS = 200


@router.get("/prediction")
def prediction_page(request: Request, console: ConsoleDep, subject: SubjectDep, name: str = "") -> Response:
    if not (subject.record or subject.station):
        found = [each for each in read_revision(console).stations.stations if name_key(name) in name_key(each.name)]
        return page(request, "prediction_list", name=name, stations=found[:_MOST_ROWS], is_cut=len(found) > _MOST_ROWS)
    made = predicted_map(console, subject)
    query = urlencode({key: value for key, value in subject._asdict().items() if value})
    return page(request, "prediction", shown=made.document, query=query, record=subject.record, most_rows=_MOST_ROWS)


@router.get("/stations/{origin}/expected")
def expected_page(request: Request, console: ConsoleDep, origin: str, site: str | None = None) -> Response:
    return page(request, "expected_levels", origin=origin, expected=levels_at(console, origin, site))
