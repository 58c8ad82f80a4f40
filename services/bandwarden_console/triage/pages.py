"""The list of open alerts, and what the overview and an alert's page show of them."""

from __future__ import annotations

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Connection

from bandwarden.events.alerts import Alert
from bandwarden_console.api.alerts import UNLICENSED, AlertQuery, operator_names
from bandwarden_console.context import Console, ConsoleDep
from bandwarden_console.rendering import page
from bandwarden_console.triage.folding import Line, view_of

router = APIRouter()

_MOST_ACTS = 100


@router.get("/alerts")
def alert_list(request: Request, console: ConsoleDep, query: Annotated[AlertQuery, Query()]) -> Response:
    with console.database.reading() as connection:
        values = board_values(console, connection, query)
    return page(request, "alerts", **values)


def board_values(console: Console, connection: Connection, query: AlertQuery) -> dict[str, Any]:
    board = console.board.open_alerts(connection)
    counts, kinds, total, lines = view_of(board, query)
    return {
        "query": query,
        "counts": counts,
        "kinds": sorted(kinds | ({query.name} if query.name else set())),
        "total": total,
        "lines": lines[query.offset : query.offset + query.limit],
        "further_lines": max(len(lines) - query.offset - query.limit, 0),
        "seen": board.last_seq,
        "operators": operator_names(connection),
        "unlicensed": UNLICENSED,
    }


def alert_values(console: Console, connection: Connection, event: Alert) -> dict[str, Any]:
    alerts = console.board.open_alerts(connection).alerts
    still_open = [alert for alert in alerts if alert.event.alert_key == event.alert_key]
    return {
        "query": AlertQuery(),
        "lines": [Line([alert]) for alert in still_open],
        "acts": console.board.acts_on(connection, event.alert_key)[-_MOST_ACTS:],
        "operators": operator_names(connection),
        "unlicensed": UNLICENSED,
    }
