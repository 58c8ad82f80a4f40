"""A case's states, replayed from operators' decisions and measurements in the order in which they happened."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from datetime import datetime

from bandwarden.cases import Finding, Period, StateChange
from bandwarden.events.cases import CaseChangeRequested
from bandwarden.sentences.messages import Catalogue

say = Catalogue("interference")


def history_of(findings: Sequence[Finding], decisions: Iterable[CaseChangeRequested]) -> tuple[StateChange, ...]:
    ordered = sorted(decisions, key=lambda each: (each.time, each.state, each.by, each.comment or ""))
    exceeded = sorted(
        ((period, finding.zone) for finding in findings if finding.is_interference for period in finding.exceeded),
        key=lambda item: (item[0].start, item[1]),
    )
    opened = exceeded[0][0].start if exceeded else None
    if ordered and (opened is None or opened > ordered[0].time):
        # The zone that opened the case has been measured again, and is now under the threshold.
        opened = min((period.start for finding in findings for period in finding.exceeded), default=None)
    misdated = {time for decision in ordered for time in decision.dated_ahead}
    if misdated and opened:
        opened = min(opened, ordered[0].time)
    exceeded = [(period, zone) for period, zone in exceeded if period.end not in misdated]
    history = [StateChange(state="open", time=opened)]
    for decision in ordered:
        history += _reopening(history[-1], exceeded, until=decision.time)
        history.append(decision.in_history())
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
