"""The EMC service: each measured plan becomes a verdict, with an alert if it fails, or else a refusal."""

from __future__ import annotations

import asyncio
from functools import partial

from prometheus_client import Counter, Histogram

from bandwarden.bus.client import Bus
from bandwarden.errors import BadInputError
from bandwarden.events.alerts import AlertRaised
from bandwarden.events.base import key_for
from bandwarden.events.plans import InputRefused, PlanMeasured
from bandwarden.events.verdicts import PlanJudged
from bandwarden.messages import Catalogue
from bandwarden.runtime.service import Received, Service, Subscription
from bandwarden.verdicts import Verdict
from bandwarden_emc.judge import judge_plan

say = Catalogue("emc")
# Each plan is judged in its own thread, so a huge one takes one of these places and leaves the rest.
_PLANS_AT_ONCE = 6
_OWN = "own"

VERDICTS = Counter("bandwarden_emc_verdicts", "Plans judged", ["regulation", "outcome"])
RESULTS = Counter("bandwarden_emc_results", "Results of single tests", ["regulation", "test", "outcome"])
REFUSALS = Counter("bandwarden_emc_refusals", "Plans that were bad input")
MARGINS = Histogram(
    "bandwarden_emc_margin_db",
    "Margins of the results that have one in dB",
    ["regulation", "test"],
    buckets=(-20, -10, -6, -3, 0, 1, 3, 6, 10, 20, 40),
)


async def build(bus: Bus) -> Service:
    return Service("emc", [Subscription.each("emc-plans", [PlanMeasured], partial(_judge, bus), _PLANS_AT_ONCE)])


async def _judge(bus: Bus, received: Received[PlanMeasured]) -> None:
    try:
        judged = await asyncio.to_thread(judge_plan, received.event, received.id)
    except BadInputError as error:
        await bus.publish(InputRefused(input_id=received.id, message=str(error)), received.origin)
        REFUSALS.inc()
        return
    verdict_id = await bus.publish(judged, received.origin)
    if judged.verdict.outcome == "fail":
        await bus.publish(_alert(judged, verdict_id), received.origin)
    _count(judged.verdict)


def _alert(judged: PlanJudged, verdict_id: str) -> AlertRaised:
    verdict = judged.verdict
    failed = [result for result in verdict.results if result.outcome == "fail"]
    equipment = verdict.equipment.get("name") or verdict.plan.name
    tests = ", ".join(dict.fromkeys(result.test for result in failed))
    return AlertRaised(
        alert_key=key_for("compliance", judged.input_id),
        name="ComplianceFailed",
        severity="warning",
        summary=say("alert_failed", equipment=equipment, regulation=verdict.regulation.id, tests=tests),
        time=judged.time,
        equipment=equipment,
        frequency_hz=failed[0].frequency_hz,
        cites=(verdict_id, judged.input_id),
    )


def _count(verdict: Verdict) -> None:
    """Users name their own packs and tests, so those share one label."""
    is_built_in = verdict.regulation.built_in
    regulation = verdict.regulation.id if is_built_in else _OWN
    VERDICTS.labels(regulation, verdict.outcome).inc()
    for result in verdict.results:
        test = result.test if is_built_in else _OWN
        RESULTS.labels(regulation, test, result.outcome).inc()
        if result.margin is not None and result.unit == "dB":
            MARGINS.labels(regulation, test).observe(result.margin)
