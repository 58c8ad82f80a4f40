"""The pages of stations and tasks."""

from __future__ import annotations

from collections import Counter
from datetime import timedelta
from typing import Annotated, Any, get_args
from urllib.parse import urlencode

from anyio import to_thread
from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse

from bandwarden.errors import BadInputError
from bandwarden.events.alerts import AlertRaised
from bandwarden.events.tasks import FOLLOWED_ALERTS
from bandwarden.tasks import giving
from bandwarden.tasks.model import State, closer_look
from bandwarden.tasks.typed import typed_order
from bandwarden.units import format_frequency
from bandwarden_archive.store import records
from bandwarden_console.api.roster import all_stations
from bandwarden_console.api.tasks import archived_tasks, get_task, list_rules, once_archived
from bandwarden_console.authors import author_of
from bandwarden_console.context import Console, ConsoleDep
from bandwarden_console.language import VIEWER, _, sentence
from bandwarden_console.rendering import page
from bandwarden_console.tasking.roster import WORST_FIRST, StationSearch, found_by, matching

router = APIRouter()

_MOST_PLOTS = 3
_TASKS_OF_A_STATION = 3


@router.get("/stations")
def station_list(request: Request, console: ConsoleDep, wish: Annotated[StationSearch, Query()]) -> Response:
    stations = all_stations(console)
    found, counts = (
        found_by(stations, wish),
        Counter(f for each in matching(stations, wish.search) for f in each.faults),
    )

    def url(**changes: object) -> str:
        values = wish.model_dump(exclude_defaults=True, exclude={"offset"}) | changes
        return f"/stations?{urlencode({name: value for name, value in values.items() if value})}"

    return page(
        request,
        "stations",
        wish=wish,
        stations=found[wish.offset : wish.offset + wish.limit],
        total=len(found),
        counts={fault: counts[fault] for fault in WORST_FIRST if counts[fault] or fault == wish.health},
        url=url,
    )


@router.get("/add-station")
def station_form(request: Request, console: ConsoleDep) -> Response:
    bus = console.bus.settings
    # Under logins the service knows the servers only by their inner names.
    return page(
        request, "station_form", hub_url=f"tls://{request.url.hostname}:4222" if bus.nats_user else bus.public_url
    )


@router.get("/tasks")
def task_list(
    request: Request,
    console: ConsoleDep,
    origin: str | None = None,
    state: State | None = None,
    cursor: str | None = None,
    stored: bool = False,
) -> Response:
    found = archived_tasks(console, cursor=cursor, origin=origin, outcome=state)

    def url(**changes: object) -> str:
        values = {"origin": origin, "state": state} | changes
        return f"/tasks?{urlencode({name: value for name, value in values.items() if value})}"

    rules = {"rules": list_rules(console).rules, "alerts": FOLLOWED_ALERTS}
    return page(
        request,
        "tasks",
        200,
        found=found,
        origin=origin,
        state=state,
        states=get_args(State),
        url=url,
        stored=stored,
        **rules,
    )


@router.get("/tasks/new")
def task_form(request: Request, console: ConsoleDep, origin: str = "", site: str = "", alert: str = "") -> Response:
    typed = _around_alert(console, alert) if alert else {"target": f"{origin}/{site}"}
    return _form(request, console, typed)


@router.post("/tasks/new")
async def give_task(request: Request, console: ConsoleDep) -> Response:
    typed = {name: str(value).strip() for name, value in (await request.form()).items()}
    origin, _slash, name = typed.get("target", "").partition("/")
    fields = {key: value for key, value in typed.items() if key not in ("target", "by")}
    fields |= {"origin": origin, "site": name} if origin else {"group": name}
    try:
        order = typed_order(fields, lambda key: _labels().get(key, key), VIEWER.get().time_zone)
        tasks = await giving.give(console.bus, order, author_of(request, typed.get("by"))["by"])
    except BadInputError as error:
        return await to_thread.run_sync(_form, request, console, typed, sentence(str(error)))
    if not await once_archived(console, tasks[-1].id):
        return RedirectResponse("/tasks?stored=true", 303)
    return RedirectResponse(f"/tasks/{tasks[0].id}" if len(tasks) == 1 else "/tasks", 303)


@router.get("/tasks/{task_id}")
def task_page(request: Request, console: ConsoleDep, task_id: str) -> Response:
    status = get_task(console, task_id)
    with console.database.reading() as connection:
        sweeps = sorted(records.with_ids(connection, status.sweep_ids), key=lambda record: record.time)
    is_settled = not status.is_open and len(sweeps) == len(status.sweep_ids)
    plotted = sweeps[-_MOST_PLOTS:]
    waterfall = sweeps and {
        "site": sweeps[0].place,
        "since": sweeps[0].time,
        "until": sweeps[-1].time + timedelta(milliseconds=1),
        "start_hz": status.task.start_hz,
        "stop_hz": status.task.stop_hz,
    }
    return page(
        request, "task", progress=status, sweeps=sweeps, plotted=plotted, waterfall=waterfall, is_settled=is_settled
    )


def tasks_of_station(console: Console, origin: str, site: str | None) -> dict[str, Any]:
    """What station_tasks.html shows."""
    own = (each for each in all_stations(console) if each.origin == origin and site in (None, each.health.site.name))
    return {"listed": next(own, None), "tasks": archived_tasks(console, _TASKS_OF_A_STATION, origin=origin)}


def _labels() -> dict[str, str]:
    return {
        "start": _("Start frequency"),
        "stop": _("Stop frequency"),
        "rbw": _("Resolution bandwidth"),
        "sweeps": _("Number of sweeps"),
        "around": _("Also stations within"),
        "scan_for": _("Scan for"),
        "at": _("Start at"),
        "every": _("Repeat every"),
        "runs": _("Number of runs"),
        "expires_after": _("Expires after"),
    }


def _form(request: Request, console: Console, typed: dict[str, str], problem: str | None = None) -> Response:
    stations = found_by(all_stations(console), StationSearch(sort="name"))
    groups = sorted({group for each in stations for group in each.health.site.groups})
    values = {"typed": typed, "problem": problem, "labels": _labels(), "stations": stations, "groups": groups}
    return page(request, "task_form", 400 if problem else 200, every_station=giving.EVERY_STATION, **values)


def _around_alert(console: Console, record_id: str) -> dict[str, str]:
    with console.database.reading() as connection:
        record = records.find(connection, record_id)
    for station in all_stations(console):
        site = station.health.site
        if (
            record.type == AlertRaised.TYPE
            and record.frequency_hz
            and (station.origin, site.name) == (record.origin, record.place)
        ):
            work = closer_look(site, record.frequency_hz)
            sweep = {"start": work.start_hz, "stop": work.stop_hz, "rbw": work.rbw_hz}
            when = {
                "sweeps": str(work.sweeps),
                "priority": work.priority,
                "expires_after": f"{work.expires_after_s / 60:g} min",
            }
            where = {"target": f"{station.origin}/{site.name}", "around": "50 km"}
            return {name: format_frequency(value) for name, value in sweep.items()} | when | where
    raise BadInputError("This record is no alert of a fixed station on a frequency.")
