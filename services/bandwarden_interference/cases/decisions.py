"""An operator's decision on a case, as the command and the console both make it."""

from __future__ import annotations

from datetime import datetime, timedelta

from bandwarden.cases import WORKING_STATES, Case, WorkingState
from bandwarden.errors import BadInputError
from bandwarden.events.cases import CaseChangeRequested
from bandwarden_interference.cases.building import site_of


def decide(
    case: Case, state: WorkingState, now: datetime, login: str | None, name: str | None, comment: str | None
) -> CaseChangeRequested:
    """`login` is the one that a server has checked. It goes before any `name` that the operator gives."""
    if case.state not in WORKING_STATES:
        cure = case.merged_into and f"Change case {case.merged_into}."
        raise BadInputError(f"the case is {case.state}, and its state cannot be set", cure=cure)
    # The last operator's clock may have been ahead of this one's.
    time = max([now, *(each.time + timedelta(microseconds=1) for each in case.history if each.by and each.time)])
    ahead = {period.end for finding in case.findings for period in finding.exceeded if period.end > time}
    return CaseChangeRequested(
        case_id=case.id,
        state=state,
        by=login or name or "",
        time=time,
        comment=comment or None,
        authenticated=login is not None,
        stated_by=name if login and name and name != login else None,
        site=site_of(case),
        dated_ahead=tuple(sorted(ahead)),
    )
