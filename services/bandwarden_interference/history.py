"""A case's states, replayed from operators' decisions and measurements in the order in which they happened."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from datetime import datetime

from bandwarden.cases import Finding, Period, StateChange
from bandwarden.events.cases import CaseChangeRequested
from bandwarden.messages import Catalogue

say = Catalogue("interference")


def history_of(findings: Iterable[Finding], decisions: Iterable[CaseChangeRequested]) -> tuple[StateChange, ...]:
    exceeded = sorted(
        ((period, finding.zone) for finding in findings if finding.is_interference for period in finding.exceeded),
        key=lambda item: (item[0].start, item[1]),
    )
    history = [StateChange(state="open", time=exceeded[0][0].start if exceeded else None)]
    for decision in sorted(decisions, key=lambda each: (each.time, each.state, each.by, each.comment or "")):
        history += _reopening(history[-1], exceeded, until=decision.time)
        history.append(StateChange(state=decision.state, time=decision.time, by=decision.by, comment=decision.comment))
    return (*history, *_reopening(history[-1], exceeded, until=None))


def _reopening(last: StateChange, exceeded: Sequence[tuple[Period, str]], until: datetime | None) -> list[StateChange]:
    """A van that comes back late with older measurements does not reopen a case."""
    if last.state != "resolved" or last.time is None:
        return []
    for period, zone in exceeded:
        time = max(period.start, last.time)
        if period.end > last.time and (until is None or time <= until):
            return [StateChange(state="open", time=time, comment=say("reopened", zone=zone))]
    return []
