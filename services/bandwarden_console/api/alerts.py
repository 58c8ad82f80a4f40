"""Listing open alerts, and acting on them."""

from __future__ import annotations

from datetime import UTC, datetime, timedelta
from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Query, Request
from pydantic import ConfigDict, Field
from sqlalchemy import Connection

from bandwarden.bus.subjects import NETWORK_ORIGIN
from bandwarden.errors import BadInputError, suggest
from bandwarden.events.triage import Act, AlertsTriaged, SeenAlert
from bandwarden.models import Model
from bandwarden_archive import accounts
from bandwarden_console.api.records import Limit
from bandwarden_console.authors import Comment, TypedName, author_of, is_archived_soon
from bandwarden_console.context import Console, ConsoleDep
from bandwarden_console.triage.board import OpenAlert, OpenAlerts
from bandwarden_console.triage.folding import AlertFilters, Counts, Severity, view_of
from bandwarden_console.triage.handling import State

router = APIRouter(tags=["alerts"])

UNLICENSED = "UnlicensedSignal"
_LONGEST_SILENCE_S = 366 * 86_400


class AlertQuery(AlertFilters):
    limit: Limit = 50
    offset: int = Field(0, ge=0)


class ListedAlert(Model):
    id: str
    alert_key: str
    group: str
    name: str
    severity: Severity
    summary: str
    origin: str
    place: str | None
    equipment: str | None
    frequency_hz: float | None
    time: datetime
    state: State
    by: str | None
    silenced_until: datetime | None
    assignee: str | None
    comment: str | None


class AlertList(Model):
    counts: Counts
    total: int
    """Of those that the filters admit."""
    seen: int
    """Goes in an act's `seen`."""
    alerts: list[ListedAlert]


class ActRequest(Model):
    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True, defer_build=False)

    act: Act
    alert_keys: tuple[str, ...] = ()
    groups: tuple[str, ...] = Field((), description="Folded lines, as far as `filters` admits their alerts")
    all: bool = Field(False, description="Every alert that `filters` admits")
    filters: AlertFilters = AlertFilters()
    seen: int | None = Field(None, description="From a list. `groups` and `all` then leave out what came after it.")
    assignee: str | None = Field(None, max_length=200, description="To assign. None takes an assignment back.")
    duration_s: float | None = Field(None, gt=0, le=_LONGEST_SILENCE_S, description="To silence")
    comment: Comment = None
    by: TypedName = None


class ActDone(Model):
    id: str
    alerts: int
    archived: bool
    """If not, lists do not show it yet. It is stored on the bus either way."""


def open_alerts(console: Console) -> OpenAlerts:
    with console.database.reading() as connection:
        return console.board.open_alerts(connection)


def operator_names(connection: Connection) -> list[str]:
    return [user.name for user in accounts.list_users(connection) if user.role == "operator"]


@router.get("/alerts")
def list_alerts(console: ConsoleDep, query: Annotated[AlertQuery, Query()]) -> AlertList:
    """Open alerts, the worst first, with alike ones together."""
    board = open_alerts(console)
    view = view_of(board, query)
    admitted = [alert for line in view.lines for alert in line.alerts]
    listed = [
        ListedAlert(**dict(each.event) | each.handling._asdict() | _filed(each))
        for each in admitted[query.offset : query.offset + query.limit]
    ]
    return AlertList(counts=view.counts, total=view.total, seen=board.last_seq, alerts=listed)


@router.post("/alerts/acts", status_code=202)
async def act_on_alerts(request: Request, console: ConsoleDep, wish: ActRequest) -> ActDone:
    """Archives one `alerts-triaged` event for all the chosen alerts."""
    author, now = author_of(request, wish.by), datetime.now(UTC)
    if (wish.act == "silence") != (wish.duration_s is not None):
        raise BadInputError("a silence needs `duration_s`, and no other act takes it")
    if wish.act == "comment" and not wish.comment:
        raise BadInputError("the comment is empty", cure="Write one.")
    if wish.assignee and wish.act != "assign":
        raise BadInputError("only the act `assign` takes `assignee`")
    assignee = wish.assignee or None
    if assignee and author["authenticated"]:
        assignee = await to_thread.run_sync(_operator_named, console, assignee)
    chosen = _chosen(await to_thread.run_sync(open_alerts, console), wish)
    event = AlertsTriaged(
        **author,
        act=wish.act,
        time=now,
        assignee=assignee,
        until=now + timedelta(seconds=wish.duration_s) if wish.duration_s else None,
        comment=wish.comment or None,
        alerts=tuple(
            SeenAlert(alert_key=one.event.alert_key, revision=one.event.revision, id=one.id) for one in chosen
        ),
    )
    record_id = await console.bus.publish(event, NETWORK_ORIGIN)
    return ActDone(id=record_id, alerts=len(chosen), archived=await is_archived_soon(console, record_id))


def _filed(alert: OpenAlert) -> dict[str, object]:
    return {"id": alert.id, "group": alert.group, "origin": alert.origin, "time": alert.time}


def _operator_named(console: Console, name: str) -> str:
    with console.database.reading() as connection:
        names = operator_names(connection)
    if name not in names:
        raise BadInputError(f"there is no operator {name!r:.60}", cure=suggest(name, names))
    return name


def _chosen(board: OpenAlerts, wish: ActRequest) -> list[OpenAlert]:
    if not (wish.alert_keys or wish.groups or wish.all):
        raise BadInputError("no alert is chosen", cure="Choose one or more.")
    keys, groups = set(wish.alert_keys), set(wish.groups)

    def is_in_a_chosen_line(alert: OpenAlert) -> bool:
        was_seen = wish.seen is None or alert.seq <= wish.seen
        return (wish.all or alert.group in groups) and was_seen and wish.filters.admit(alert)

    chosen = [alert for alert in board.alerts if alert.event.alert_key in keys or is_in_a_chosen_line(alert)]
    if not chosen:
        raise BadInputError("none of the chosen alerts is open any more", cure="List them again.")
    if wish.act == "mark-known" and (others := {alert.event.name for alert in chosen} - {UNLICENSED}):
        cause = f"only an unlicensed signal can be marked as known, and {min(others):.60} is chosen"
        raise BadInputError(cause, cure="Silence that one for a time.")
    return chosen
