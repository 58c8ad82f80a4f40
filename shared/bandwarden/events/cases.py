"""Interference findings, cases, and what operators ask of them."""

from __future__ import annotations

from pydantic import AwareDatetime, Field

from bandwarden.cases import CASE_ID_PATTERN, Case, Finding, StateChange, WorkingState
from bandwarden.events.base import Event, Facts, key_for
from bandwarden.units import format_frequency


class FindingRevised(Event):
    """Published under the origin of the zone event, or of the fixed station, that it comes from."""

    TYPE = "finding-revised"
    STREAM = "result"

    finding: Finding
    input_id: str | None = None
    """The id of the zone event that it was made from. None for a fixed station's."""

    def key(self) -> str | None:
        return self.input_id

    def facts(self) -> Facts:
        finding = self.finding
        return Facts(
            title=f"Interference on {format_frequency(finding.frequency_hz)} at {finding.zone}",
            topic=finding.key,
            revision=finding.revision,
            time=finding.measured.end if finding.measured else None,
            place=finding.zone,
            frequency_hz=finding.frequency_hz,
            outcome=finding.status,
            latitude_deg=finding.latitude_deg,
            longitude_deg=finding.longitude_deg,
            cites=finding.cites,
        )


class CaseRevised(Event):
    """Published under the network's origin. Its topic in the archive is the case's id."""

    TYPE = "case-revised"
    STREAM = "result"

    case: Case

    @staticmethod
    def key_of(case_id: str, revision: int) -> str:
        return key_for("case", case_id, revision)

    def key(self) -> str:
        return self.key_of(self.case.id, self.case.revision)

    def facts(self) -> Facts:
        case = self.case
        where = case.position or case.items
        times = [change.time for change in case.history if change.time]
        times += [finding.measured.end for finding in case.findings if finding.measured]
        return Facts(
            title=f"Interference on {format_frequency(case.frequency_hz)} at {case.items.zone}",
            topic=case.id,
            revision=case.revision,
            time=max(times, default=None),
            place=case.items.zone,
            frequency_hz=case.frequency_hz,
            outcome=case.state,
            latitude_deg=where.latitude_deg,
            longitude_deg=where.longitude_deg,
            cites=tuple(dict.fromkeys(cited for finding in case.findings for cited in finding.cites)),
        )


class CaseChangeRequested(Event):
    """An operator's decision, published under the network's origin. It is a result, so no source can forge it."""

    TYPE = "case-change-requested"
    STREAM = "result"

    case_id: str = Field(pattern=CASE_ID_PATTERN)
    state: WorkingState
    by: str = Field(min_length=1, max_length=200)
    time: AwareDatetime
    """When the operator decided. Only interference measured after it reopens a resolved case."""
    comment: str | None = Field(default=None, max_length=2000)
    authenticated: bool = False
    """Whether `by` is a login that the server or the console checked."""
    stated_by: str | None = Field(default=None, max_length=200)
    """The name that the operator gave beside that login."""
    site: tuple[float, float] | None = None
    """The latitude and longitude of the case's zone. The decision stays there, however the zone is renamed."""
    dated_ahead: tuple[AwareDatetime, ...] = ()
    """Times after `time` that the case's measurements already bore. Their clock was wrong, so they reopen nothing."""

    def in_history(self) -> StateChange:
        return StateChange(**self.model_dump(include=set(StateChange.model_fields)))

    def facts(self) -> Facts:
        return Facts(title=f"Case {self.case_id} set to {self.state} by {self.by}", time=self.time, outcome=self.state)
