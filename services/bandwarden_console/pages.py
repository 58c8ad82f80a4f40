"""The pages that the menu leads to."""

from __future__ import annotations

from datetime import datetime, timedelta
from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response
from pydantic import BeforeValidator, Field

from bandwarden.events.alerts import AlertRaised
from bandwarden.events.cases import CaseRevised
from bandwarden.events.surveys import SurveyEvaluated
from bandwarden.events.verdicts import PlanJudged
from bandwarden_archive.store import listing
from bandwarden_archive.store.listing import Filters
from bandwarden_console.api.alerts import AlertQuery
from bandwarden_console.api.records import Search
from bandwarden_console.api.stations import last_sweeps, occupancy_of
from bandwarden_console.context import ConsoleDep
from bandwarden_console.language import VIEWER, _
from bandwarden_console.rendering import page
from bandwarden_console.tasking.pages import tasks_of_station
from bandwarden_console.triage.pages import board_values

router = APIRouter()

_ROWS_A_PANEL = 8
_BLANK_IS_NONE = BeforeValidator(lambda typed: typed or None)
_TypedTime = Annotated[datetime | None, _BLANK_IS_NONE]
_TypedHertz = Annotated[Annotated[float, Field(ge=0, lt=1e13)] | None, _BLANK_IS_NONE]


@router.get("/")
def overview(request: Request, console: ConsoleDep) -> Response:
    with console.database.reading() as connection:
        open_cases = Filters(type=(CaseRevised.TYPE,), current=True, outcome="open")
        return page(
            request,
            "overview",
            **board_values(console, connection, AlertQuery(limit=_ROWS_A_PANEL)),
            cases=listing.list_records(connection, open_cases, _ROWS_A_PANEL),
            verdicts=listing.last_archived(connection, PlanJudged.TYPE, _ROWS_A_PANEL),
            surveys=listing.last_archived(connection, SurveyEvaluated.TYPE, _ROWS_A_PANEL // 2),
            sources=listing.sources_by_silence(connection, _ROWS_A_PANEL, longest_first=False),
        )


@router.get("/records")
def record_list(request: Request, console: ConsoleDep, search: Annotated[Search, Query()]) -> Response:
    search = search.model_copy(update={"since": _in_own_zone(search.since), "until": _in_own_zone(search.until)})
    with console.database.reading() as connection:
        found = listing.list_records(connection, search, search.limit, search.cursor)
        counts = listing.count_by_type(connection)
    return page(request, "records", search=search, found=found, counts=counts, older=_older(request, found.next))


@router.get("/cases")
def case_list(request: Request, console: ConsoleDep, state: str | None = None, cursor: str | None = None) -> Response:
    filters = Filters(type=(CaseRevised.TYPE,), current=True, outcome=state)
    with console.database.reading() as connection:
        found = listing.list_records(connection, filters, cursor=cursor)
    return page(request, "cases", state=state, found=found, older=_older(request, found.next))


@router.get("/sources")
def source_list(request: Request, console: ConsoleDep, cursor: str | None = None) -> Response:
    with console.database.reading() as connection:
        found = listing.list_sources(connection, cursor=cursor)
    return page(request, "sources", found=found, older=_older(request, found.next))


@router.get("/stations/{origin}")
def station(
    request: Request,
    console: ConsoleDep,
    origin: str,
    site: str | None = None,
    since: _TypedTime = None,
    until: _TypedTime = None,
    start_hz: _TypedHertz = None,
    stop_hz: _TypedHertz = None,
) -> Response:
    since, until = _in_own_zone(since), _in_own_zone(until)
    if since and until and since > until:
        since, until = until, since
    with console.database.reading() as connection:
        newest = next(iter(last_sweeps(connection, origin, site, until, 1)), None)
        site = newest.place if newest else site
        hours = occupancy_of(connection, origin, site, until, 24)[::-1]
        alerts = listing.list_records(connection, Filters(type=(AlertRaised.TYPE,), current=True, origin=origin), 20)
    by_channel = [{channel.frequency_hz: channel for channel in hour.channels} for hour in hours]
    channels = {frequency_hz: channel for hour in by_channel for frequency_hz, channel in hour.items()}
    busy = {each for hour in by_channel for each, channel in hour.items() if channel.occupied_sweeps}
    return page(
        request,
        "station",
        **tasks_of_station(console, origin, site),
        origin=origin,
        site=site,
        until=until,
        view={"site": site, "start_hz": start_hz, "stop_hz": stop_hz}
        | {"since": since and since.isoformat(), "until": until and until.isoformat()},
        periods=newest and _periods(newest.time),
        newest=newest,
        last_hour=newest
        and {"site": site, "since": newest.time - timedelta(hours=1), "until": newest.time + timedelta(seconds=1)},
        alerts=alerts.records,
        hours=hours,
        occupancy=[(channels[each], [hour.get(each) for hour in by_channel]) for each in sorted(busy)],
        quiet=[channels[each] for each in sorted(channels.keys() - busy)],
    )


@router.get("/map")
def network_map(request: Request, channel: str = "") -> Response:
    return page(request, "map", channel=channel)


def _in_own_zone(typed: datetime | None) -> datetime | None:
    """A form gives its times in the viewer's zone."""
    return typed and typed.replace(tzinfo=typed.tzinfo or VIEWER.get().time_zone)


def _periods(newest: datetime) -> list[tuple[str, dict[str, str]]]:
    """Each ends with the newest sweep."""
    end = newest.replace(microsecond=0) + timedelta(seconds=1)
    hours = {_("An hour"): 1, _("A day"): 24, _("A week"): 7 * 24, _("A month"): 31 * 24}
    return [
        (name, {"since": (end - timedelta(hours=count)).isoformat(), "until": end.isoformat()})
        for name, count in hours.items()
    ]


def _older(request: Request, cursor: str | None) -> str | None:
    kept = [(name, value) for name, value in request.query_params.multi_items() if name != "cursor"]
    return cursor and f"?{urlencode([*kept, ('cursor', cursor)])}"
