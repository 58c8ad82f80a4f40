"""The list of open alerts, and what the overview and an alert's page show of them."""

from __future__ import annotations

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Connection

from bandwarden.events.alerts import Alert
from bandwarden_console.api.alerts import UNLICENSED, AlertQuery, last_seen, operator_names
from bandwarden_console.context import Console, ConsoleDep
from bandwarden_console.rendering import page
from bandwarden_console.triage.folding import Line, counts_of, lines_of

router = APIRouter()

_MOST_ACTS = 100


@router.get("/alerts")
def alert_list(request: Request, console: ConsoleDep, query: Annotated[AlertQuery, Query()]) -> Response:
    with console.database.reading() as connection:
        values = board_values(console, connection, query)
    return page(request, "alerts", **values)


def board_values(console: Console, connection: Connection, query: AlertQuery) -> dict[str, Any]:
    alerts = console.board.open_alerts(connection)
    admitted = list(filter(query.admit, alerts))
    lines = lines_of(admitted, folded=query.group is None)
    return {
        "query": query,
        "counts": counts_of(alerts),
        "kinds": sorted({alert.event.name for alert in alerts} | ({query.name} if query.name else set())),
        "total": len(admitted),
        "lines": lines[query.offset : query.offset + query.limit],
        "further_lines": max(len(lines) - query.offset - query.limit, 0),
        "seen": last_seen(alerts),
        "operators": operator_names(connection),
        "unlicensed": UNLICENSED,
    }


def alert_values(console: Console, connection: Connection, event: Alert) -> dict[str, Any]:
    still_open = [alert for alert in console.board.open_alerts(connection) if alert.event.alert_key == event.alert_key]
    return {
        "query": AlertQuery(),
        "lines": [Line([alert]) for alert in still_open],
        "acts": console.board.acts_on(connection, event.alert_key)[-_MOST_ACTS:],
        "operators": operator_names(connection),
        "unlicensed": UNLICENSED,
    }
