"""What the EMC service publishes about a plan."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime

from bandwarden.events.base import Event, Facts
from bandwarden.files import OriginalFile
from bandwarden.verdicts import Plot, Verdict


class PlanJudged(Event):
    """A verdict with all that its test report needs."""

    TYPE = "plan-judged"
    STREAM = "result"

    input_id: str = ""
    """The id of the PlanMeasured. Empty for a plan that was judged with no server."""
    verdict: Verdict
    plots: tuple[Plot, ...] = ()
    pack: OriginalFile
    logo: OriginalFile | None = None
    time: datetime | None = None
    """When its latest trace was taken, if the files say."""
    frequency_hz: float | None = None
    """The equipment's operating frequency."""

    def key(self) -> str | None:
        return self.input_id or None

    def facts(self) -> Facts:
        equipment = self.verdict.equipment.get("name")
        return Facts(
            title=f"{equipment or self.verdict.plan.name}: {self.verdict.regulation.id}",
            time=self.time,
            equipment=equipment,
            frequency_hz=self.frequency_hz,
            outcome=self.verdict.outcome,
            cites=(self.input_id,) if self.input_id else (),
        )

    def originals(self) -> Iterable[OriginalFile]:
        return (self.pack, self.logo) if self.logo else (self.pack,)
