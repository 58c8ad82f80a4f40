"""From a plan with no files to a folder of traces and its verdict."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from bandwarden.errors import UnavailableError
from bandwarden.events.plans import PlanMeasured
from bandwarden.verdicts import Verdict
from bandwarden_acquisition.instruments.analyser import DEFAULT_TIMEOUT_S
from bandwarden_emc.judge import judge_plan
from bandwarden_workflows.analyser_link import connected
from bandwarden_workflows.operator import UNATTENDED, Operator, with_advice
from bandwarden_workflows.rig.campaign import Campaign, Choices


@dataclass(frozen=True)
class Acquired:
    verdict: Verdict
    measured: PlanMeasured
    """Ready to publish."""
    plan_path: Path
    reused: int
    """How many sweeps are from an earlier run."""
    obstacles: list[str]


def acquire(
    plan: str | Path,
    instrument: str,
    out: str | Path,
    *,
    choices: Choices | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    operator: Operator = UNATTENDED,
) -> Acquired:
    """Takes each measurement that has no file, with the analyser at a VISA address. The same `out` resumes."""
    campaign = Campaign(Path(plan), Path(out), choices or Choices(), operator)
    if campaign.setups:
        _measure(campaign, instrument, timeout_s, operator)
    campaign.save()
    measured = campaign.measured()
    verdict = judge_plan(measured).verdict
    return Acquired(verdict, measured, campaign.folder.plan_path, campaign.reused, campaign.obstacles)


def _measure(campaign: Campaign, instrument: str, timeout_s: float, operator: Operator) -> None:
    try:
        with connected(instrument, timeout_s, operator) as analyser:
            campaign.measure(analyser)
    except UnavailableError as error:
        if not campaign.has_traces():
            raise
        campaign.save()
        kept = f"All finished traces are kept in {campaign.folder.path}: run the same command again to resume."
        raise with_advice(error, kept) from None
