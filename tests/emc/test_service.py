import threading

from prometheus_client import REGISTRY
from pytest import approx

from bandwarden.events.alerts import AlertCleared, AlertRaised
from bandwarden.events.plans import InputRefused
from bandwarden.events.verdicts import PlanJudged
from bandwarden.runtime.service import Service, Subscription
from bandwarden_emc import service
from bandwarden_emc.judge import judge_plan
from tests.emc.bench import DVBT, measured, pack, sweep, trace
from tests.support.processes import eventually

FAILING = measured("spurious", [trace(1300, -20, 100e3, "rms")])


async def test_a_failing_plan_gives_the_offline_verdict_and_one_alert_however_often_it_comes(bus, run_service):
    alerts = []

    async def collect(received):
        alerts.append(received)

    async def listener(_):
        return Service("listener", [Subscription.each("listener", [AlertRaised], collect)])

    await run_service(listener)
    await run_service(service.build)
    plan_id = await bus.publish(FAILING, "lab")
    await bus.publish(FAILING, "lab")
    judged = await bus.wait_for(PlanJudged, "lab", plan_id, 60)
    assert judged.verdict == judge_plan(FAILING).verdict
    await eventually(lambda: alerts)
    assert len({alert.id for alert in alerts}) == 1
    assert (alerts[0].origin, alerts[0].event.frequency_hz) == ("lab", 1300e6)
    assert plan_id in alerts[0].event.cites


async def test_a_users_pack_and_a_large_trace_are_judged_under_one_metric_label(bus, run_service):
    def count():
        labels = {"regulation": "own", "test": "own", "outcome": "pass"}
        return REGISTRY.get_sample_value("bandwarden_emc_results_total", labels) or 0

    await run_service(service.build)
    before, limits = count(), pack() | {"id": "anything"}
    plan_id = await bus.publish(measured("t", [sweep(100, 110, 300_001, -40, 100e3, "rms")], regulation=limits), "lab")
    judged = await bus.wait_for(PlanJudged, "lab", plan_id, 60)
    assert judged.verdict.results[0].margin == approx(4)
    assert judged.plots[0].curves[0].x.size == 300_001
    assert b"anything" in judged.pack.content
    await eventually(lambda: count() == before + 1)


async def test_bad_input_is_refused_with_its_cause(bus, run_service):
    await run_service(service.build)
    plan_id = await bus.publish(measured("spurious", [trace(1300, -20, None, "rms")]), "lab")
    refusal = await eventually(lambda: bus.last(InputRefused, "lab", plan_id))
    assert "key 'rbw'" in refusal.message


async def test_a_plan_that_takes_long_does_not_hold_up_the_next(bus, run_service, monkeypatch):
    release = threading.Event()

    def slow_for_own_packs(plan, input_id):
        if "own.toml" in plan.files:
            release.wait(120)
        return judge_plan(plan, input_id)

    monkeypatch.setattr(service, "judge_plan", slow_for_own_packs)
    await run_service(service.build)
    try:
        slow_id = await bus.publish(measured("t", [trace(105, -40, 100e3, "rms")], regulation=pack()), "lab")
        await bus.wait_for(PlanJudged, "other", await bus.publish(FAILING, "other"), 60)
        assert await bus.last(PlanJudged, "lab", slow_id) is None
    finally:
        release.set()
    assert (await bus.wait_for(PlanJudged, "lab", slow_id, 60)).verdict.outcome == "inconclusive"


async def test_two_copies_clear_an_alert_once_and_only_for_the_same_origin_and_equipment(bus, run_service):
    cleared = []

    async def collect(received):
        cleared.append(received)

    async def listener(_):
        return Service("listener", [Subscription.each("listener", [AlertCleared], collect)])

    def plan(level, **equipment):
        return measured("t", [sweep(100, 110, 101, level, 100e3, "rms")], regulation=pack(), equipment=DVBT | equipment)

    await bus.publish(plan(-20), "other")
    await bus.publish(plan(-20, serial="2"), "lab")
    failed_id = await bus.publish(plan(-20), "lab")
    passed_id = await bus.publish(plan(-50), "lab")
    for build in (listener, service.build, service.build):
        await run_service(build)
    await eventually(lambda: cleared)
    await bus.wait_for(PlanJudged, "lab", await bus.publish(plan(-51), "lab"), 60)
    assert len({one.id for one in cleared}) == 1
    assert (cleared[0].origin, cleared[0].event.revision) == ("lab", 1)
    assert {failed_id, passed_id} <= set(cleared[0].event.cites)


async def test_every_built_in_series_exists_before_its_first_verdict(bus):
    await service.build(bus)
    labels = {"regulation": "tcn-68-246", "outcome": "fail"}
    assert REGISTRY.get_sample_value("bandwarden_emc_verdicts_total", labels) is not None
    assert REGISTRY.get_sample_value("bandwarden_emc_results_total", labels | {"test": "muting"}) == 0
    assert (
        REGISTRY.get_sample_value("bandwarden_emc_margin_db_count", {"regulation": "qcvn-44", "test": "spurious"}) == 0
    )
