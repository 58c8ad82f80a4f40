"""Alerts. Any service raises them; the interference service delivers them."""

from __future__ import annotations

from datetime import datetime
from operator import not_
from typing import ClassVar, Literal

from pydantic import Field

from bandwarden.events.base import Event, Facts


class Alert(Event):
    STREAM = "result"
    STATE: ClassVar[str]

    alert_key: str
    """From `key_for`: the same for every raising and clearing of one condition."""
    revision: int = 0
    """Grows with each change of that condition, so that events may arrive in any order."""
    name: str
    """The kind of alert, from a small fixed set, such as "ComplianceFailed"."""
    severity: Literal["info", "warning", "critical"]
    summary: str
    time: datetime | None = None
    equipment: str | None = None
    place: str | None = None
    frequency_hz: float | None = None
    cites: tuple[str, ...] = ()
    late: bool = Field(default=False, exclude_if=not_)
    """Found in a backlog, so it may be long over. It pages nobody. False is left out: old alerts keep their ids."""

    def facts(self) -> Facts:
        return Facts(
            title=self.summary,
            topic=self.alert_key,
            revision=self.revision,
            time=self.time,
            equipment=self.equipment,
            place=self.place,
            frequency_hz=self.frequency_hz,
            outcome=self.STATE,
            cites=self.cites,
        )


class AlertRaised(Alert):
    TYPE = "alert-raised"
    STATE = "firing"


class AlertCleared(Alert):
    TYPE = "alert-cleared"
    STATE = "cleared"
