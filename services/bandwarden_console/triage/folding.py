"""Choosing among open alerts, counting them, and folding those that are alike. No I/O."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Literal, NamedTuple

from pydantic import ConfigDict, Field, model_validator

from bandwarden.models import Model
from bandwarden_archive.store.search_texts import squeezed
from bandwarden_console.triage.board import OpenAlert, OpenAlerts
from bandwarden_console.triage.handling import QUIET_STATES, State

Severity = Literal["critical", "warning", "info"]
SEVERITIES: tuple[Severity, ...] = ("critical", "warning", "info")

_squeezed = lru_cache(maxsize=65_536)(squeezed)


class AlertFilters(Model):
    """All that are given must hold."""

    model_config = ConfigDict(extra="forbid", defer_build=False)

    severity: Severity | None = None
    name: str | None = Field(None, description="The kind, such as UnlicensedSignal")
    state: State | Literal["any"] | None = Field(None, description="By default, new and acknowledged ones")
    assignee: str | None = None
    origin: str | None = None
    search: str | None = Field(None, max_length=300, description="A part of its summary, source, place or equipment")
    group: str | None = Field(None, description="The alerts of one folded line")

    @model_validator(mode="before")
    @classmethod
    def _drop_empty_fields(cls, given: Any) -> Any:
        """A form sends those too."""
        return {name: value for name, value in given.items() if value != ""} if isinstance(given, dict) else given

    def given(self) -> dict[str, str]:
        return {name: value for name in AlertFilters.model_fields if (value := getattr(self, name))}

    def admit(self, alert: OpenAlert) -> bool:
        event, handling = alert.event, alert.handling
        names = (event.summary, alert.origin, event.place or "", event.equipment or "") if self.search else ()
        return (
            (self.state in ("any", handling.state) if self.state else handling.state not in QUIET_STATES)
            and self.severity in (None, event.severity)
            and self.name in (None, event.name)
            and self.origin in (None, alert.origin)
            and self.group in (None, alert.group)
            and (not self.assignee or _squeezed(self.assignee) == _squeezed(handling.assignee or ""))
            and (not self.search or any(_squeezed(self.search) in _squeezed(name) for name in names))
        )


class Counts(Model):
    """Of all open alerts. The three severities leave out those that are silenced or known."""

    critical: int = 0
    warning: int = 0
    info: int = 0
    new: int = 0
    acknowledged: int = 0
    silenced: int = 0
    known: int = 0


@dataclass(frozen=True)
class Line:
    """Alike alerts, the newest first."""

    alerts: Sequence[OpenAlert]

    @property
    def newest(self) -> OpenAlert:
        return self.alerts[0]

    @cached_property
    def states(self) -> Counter[State]:
        return Counter(alert.handling.state for alert in self.alerts)

    @cached_property
    def assignees(self) -> list[str]:
        return sorted({alert.handling.assignee for alert in self.alerts if alert.handling.assignee})


class View(NamedTuple):
    counts: Counts
    kinds: set[str]
    """These two are of all open alerts, and the rest of those that the filters admit."""
    total: int
    lines: list[Line]


@lru_cache(maxsize=8)
def view_of(board: OpenAlerts, filters: AlertFilters) -> View:
    admitted = list(filter(filters.admit, board.alerts))
    kinds = {alert.event.name for alert in board.alerts}
    return View(_counts(board.alerts), kinds, len(admitted), _lines(admitted, folded=filters.group is None))


def _counts(alerts: Sequence[OpenAlert]) -> Counts:
    counts: Counter[str] = Counter(alert.handling.state for alert in alerts)
    counts.update(alert.event.severity for alert in alerts if alert.handling.state not in QUIET_STATES)
    return Counts(**counts)


def _lines(alerts: Iterable[OpenAlert], *, folded: bool) -> list[Line]:
    """The worst first: by severity, then what nobody has acknowledged, then the most alerts, then the newest."""
    groups: dict[str, list[OpenAlert]] = defaultdict(list)
    for alert in sorted(alerts, key=lambda alert: (alert.time, alert.seq), reverse=True):
        groups[alert.group if folded else alert.id].append(alert)
    return sorted(map(Line, groups.values()), key=_rank)


def _rank(line: Line) -> tuple[int, bool, int]:
    has_new = any(alert.handling.state == "new" for alert in line.alerts)
    return SEVERITIES.index(line.newest.event.severity), not has_new, -len(line.alerts)
