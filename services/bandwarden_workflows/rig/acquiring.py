"""From a plan with no files to a folder of traces and its verdict."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from bandwarden.errors import UnavailableError
from bandwarden.events.plans import PlanMeasured
from bandwarden.verdicts import Verdict
from bandwarden_acquisition.instruments.analyser import DEFAULT_TIMEOUT_S
from bandwarden_emc.judge import judge_plan
from bandwarden_workflows.operator import UNATTENDED, Operator, StoppedError, with_advice
from bandwarden_workflows.rig.campaign import Campaign, Choices
from bandwarden_workflows.rig.instruments import Instruments, addresses_given, addresses_in
from bandwarden_workflows.rig.simulated_bench import Rehearsal, SimulatedBench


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
    instrument: str | Sequence[str] | None,
    out: str | Path,
    *,
    choices: Choices | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    operator: Operator = UNATTENDED,
    simulated: bool | Rehearsal = False,
    open_plan_addresses: bool = False,
) -> Acquired:
    """Takes each measurement that has no file. The same `out` resumes.

    `instrument` is the analyser's VISA address, or several texts of the form `ROLE=ADDRESS`. The addresses that the
    plan names are opened only with `open_plan_addresses`: never set it for a plan that came from the bus or over HTTP.
    With `simulated`, no address is opened but those of a simulated bench.
    """
    rehearsal = Rehearsal() if simulated is True else simulated or None
    given = addresses_given(instrument)
    campaign = Campaign(Path(plan), Path(out), choices or Choices(), operator, rehearsal)
    addresses = (addresses_in(campaign.plan) if open_plan_addresses else {}) | given
    try:
        with ExitStack() as servers, ExitStack() as links:
            bench = SimulatedBench(rehearsal, servers) if rehearsal else None
            campaign.measure(Instruments(addresses, timeout_s, operator, links, bench))
    except (UnavailableError, KeyboardInterrupt) as caught:
        error = caught if isinstance(caught, UnavailableError) else StoppedError()
        if campaign.has_finished_work():
            campaign.save()
            kept = f"All finished traces are kept in {campaign.folder.path}: run the same command again to resume."
            error = with_advice(error, kept)
        raise error from None
    campaign.save()
    measured = campaign.measured()
    verdict = judge_plan(measured).verdict
    return Acquired(verdict, measured, campaign.folder.plan_path, campaign.reused, campaign.obstacles)
