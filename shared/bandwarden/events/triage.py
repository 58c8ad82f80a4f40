"""What operators do about alerts."""

from __future__ import annotations

from typing import Literal, Self

from pydantic import AwareDatetime, Field, model_validator

from bandwarden.events.base import Event, Facts
from bandwarden.models import Model

Act = Literal["acknowledge", "assign", "comment", "silence", "mark-known", "reopen"]

QUIETING_ACTS: tuple[Act, ...] = ("silence", "mark-known", "reopen")
"""The latest of these decides whether an alert is quiet, however often it clears and is raised again."""
_DONE: dict[Act, str] = {
    "acknowledge": "acknowledged",
    "assign": "assigned",
    "comment": "commented on",
    "silence": "silenced",
    "mark-known": "marked as known",
    "reopen": "reopened",
}


class SeenAlert(Model):
    """An alert as the operator saw it."""

    alert_key: str
    revision: int
    id: str


class AlertsTriaged(Event):
    """One act on one or more alerts, under the network's origin. It is a result, so no source can forge it."""

    TYPE = "alerts-triaged"
    STREAM = "result"

    act: Act
    by: str = Field(min_length=1, max_length=200)
    authenticated: bool = False
    """Whether `by` is a login that the console checked."""
    time: AwareDatetime
    assignee: str | None = Field(default=None, max_length=200)
    """To assign to nobody takes the assignment back."""
    until: AwareDatetime | None = None
    """The end of a silence."""
    comment: str | None = Field(default=None, max_length=2000)
    alerts: tuple[SeenAlert, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _only_a_silence_ends(self) -> Self:
        if (self.act == "silence") != (self.until is not None):
            raise ValueError("a silence needs `until`, and no other act takes it")
        return self

    def facts(self) -> Facts:
        count = "1 alert" if len(self.alerts) == 1 else f"{len(self.alerts)} alerts"
        whom = f" to {self.assignee or 'nobody'}" if self.act == "assign" else ""
        return Facts(
            title=f"{count} {_DONE[self.act]}{whom} by {self.by}",
            time=self.time,
            cites=tuple(alert.id for alert in self.alerts),
        )
