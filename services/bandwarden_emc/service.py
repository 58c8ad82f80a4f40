"""The EMC service: each measured plan becomes a verdict, with an alert if it fails, or else a refusal."""

from __future__ import annotations

import asyncio
from functools import partial
from typing import cast, get_args

from prometheus_client import Counter, Histogram

from bandwarden.bus.client import Bus
from bandwarden.bus.state import StateStore
from bandwarden.errors import BadInputError
from bandwarden.events.codec import decode, encode
from bandwarden.events.plans import InputRefused, PlanMeasured
from bandwarden.events.verdicts import PlanJudged
from bandwarden.runtime.service import Received, Service, Subscription
from bandwarden.verdicts import Outcome, Verdict
from bandwarden_emc.alerts import History, history_key, trial_of, with_trial
from bandwarden_emc.judge import judge_plan
from bandwarden_emc.pack import built_in_ids, built_in_pack

BUCKET = "emc"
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
    _start_counts_at_zero()
    judge = partial(_judge, bus, await bus.state(BUCKET))
    return Service("emc", [Subscription.each("emc-plans", [PlanMeasured], judge, _PLANS_AT_ONCE)])


async def _judge(bus: Bus, histories: StateStore, received: Received[PlanMeasured]) -> None:
    try:
        judged, payload = await _verdict_on(bus, received)
    except BadInputError as error:
        await bus.publish(InputRefused(input_id=received.id, message=str(error)), received.origin)
        REFUSALS.inc()
        return
    trial = trial_of(judged, await bus.publish_encoded(judged, payload, received.origin), received.sequence)
    if trial.alert:
        await bus.publish(trial.alert, received.origin)
    if (trial.failed or trial.passed) and (key := history_key(received.origin, judged.verdict)):
        add = partial(with_trial, plan_id=received.id, trial=trial, regulation=judged.verdict.regulation.id)
        for cleared in (await histories.update(key, History, add)).cleared_with(received.id):
            await bus.publish(cleared, received.origin)
    _count(judged.verdict)


async def _verdict_on(bus: Bus, received: Received[PlanMeasured]) -> tuple[PlanJudged, bytes]:
    """The first verdict stands. A plan may come again after an upgrade, and its alerts must follow that verdict."""
    if stored := await bus.last_payload(PlanJudged, received.origin, received.id):
        return cast(PlanJudged, decode(stored)), stored
    judged = await asyncio.to_thread(judge_plan, received.event, received.id)
    return judged, encode(judged)


def _start_counts_at_zero() -> None:
    """Prometheus sees no increase in a series that first appears at 1."""
    tests_of = {name: list(built_in_pack(name).tests) for name in built_in_ids()} | {_OWN: [_OWN]}
    for regulation, tests in tests_of.items():
        for outcome in get_args(Outcome):
            VERDICTS.labels(regulation, outcome)
            for test in tests:
                RESULTS.labels(regulation, test, outcome)
        for test in tests:
            MARGINS.labels(regulation, test)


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
