"""Occupancy as heat maps."""

from __future__ import annotations

from datetime import timedelta
from typing import Annotated, Literal
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from bandwarden.documents.occupancy_wording import method_notes
from bandwarden.errors import BadInputError
from bandwarden.occupancy import Period, percent_text
from bandwarden_archive.hourly.occupancy import counting_stations
from bandwarden_archive.occupancy_products import Selection
from bandwarden_console.api.occupancy import OccupancyQuery
from bandwarden_console.context import ConsoleDep
from bandwarden_console.language import VIEWER, sentence, translator
from bandwarden_console.rendering import page

router = APIRouter()

_ROWS_A_PAGE = 100


class PageQuery(OccupancyQuery):
    zone: str = ""
    station: str = ""
    """The origin, a slash and the name."""
    show: Literal["percent", "samples"] = "percent"
    channels_from: int = Field(0, ge=0)
    stations_from: int = Field(0, ge=0)


@router.get("/occupancy")
def occupancy_page(request: Request, console: ConsoleDep, query: Annotated[PageQuery, Query()]) -> Response:
    origin, _, site = query.station.partition("/")
    chosen = {"zone": query.zone or VIEWER.get().zone, "origin": origin or query.origin, "site": site or query.site}
    selection, occupancy, problem = Selection(**query.model_dump() | chosen), None, None
    with console.database.reading() as connection:
        stations = counting_stations(connection)
        try:
            occupancy = selection.read(connection)
        except BadInputError as error:
            problem = sentence(str(error))
    given = selection.model_dump(mode="json", exclude_none=True)
    paging = {"channels_from": query.channels_from, "stations_from": query.stations_from}

    def address(**changes: object) -> str:
        values = (
            given
            | {"zone": query.zone, "show": query.show}
            | (paging if changes.keys() <= {"show", *paging} else {})
            | changes
        )
        return "/occupancy?" + urlencode({name: value for name, value in values.items() if value})

    this_month = Period.of(None, None, None, VIEWER.get().zone).since
    return page(
        request,
        "occupancy",
        200 if occupancy else 400,
        query=query,
        selection=selection,
        times=occupancy.period if occupancy else selection,
        occupancy=occupancy,
        notes=method_notes(translator(), occupancy) if occupancy else [],
        problem=problem,
        stations=stations,
        given=given,
        address=address,
        rows_a_page=_ROWS_A_PAGE,
        percent_text=percent_text,
        this_month=f"{this_month:%Y-%m}",
        last_month=f"{this_month - timedelta(days=1):%Y-%m}",
    )
