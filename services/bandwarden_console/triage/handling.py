"""What the acts on an alert add up to. No I/O."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime
from typing import Literal, NamedTuple

from bandwarden.events.triage import AlertsTriaged

State = Literal["new", "acknowledged", "silenced", "known"]
QUIET_STATES = ("silenced", "known")


class ActOnAlert(NamedTuple):
    record_id: str
    event: AlertsTriaged
    revision: int
    """Of the alert, as the operator saw it."""


class Handling(NamedTuple):
    state: State = "new"
    by: str | None = None
    """Who brought it into that state."""
    silenced_until: datetime | None = None
    assignee: str | None = None
    comment: str | None = None
    """The latest."""


def in_order(acts: Iterable[ActOnAlert]) -> list[ActOnAlert]:
    """By their own time, as the webhook's side orders them."""
    return sorted(acts, key=lambda act: (act.event.time, act.record_id))


def handling_of(acts: Iterable[ActOnAlert], cleared_revision: int | None, now: datetime) -> Handling:
    """An alert that cleared and came back is new trouble, unless it is still silenced or known."""
    working, quieting = Handling(), None
    for _, event, revision in in_order(acts):
        if event.act in ("silence", "mark-known", "reopen"):
            quieting = event
        if cleared_revision is not None and revision <= cleared_revision:
            continue
        if event.act == "acknowledge":
            working = working._replace(state="acknowledged", by=event.by)
        elif event.act == "reopen":
            working = working._replace(state="new", by=None)
        elif event.act == "assign":
            working = working._replace(assignee=event.assignee)
        working = working._replace(comment=event.comment or working.comment)
    if quieting and (quieting.act == "mark-known" or (quieting.until and quieting.until > now)):
        state: State = "silenced" if quieting.until else "known"
        comment = working.comment or quieting.comment
        return working._replace(state=state, by=quieting.by, silenced_until=quieting.until, comment=comment)
    return working
