"""Tasks from the order to the sweep, on a real server."""

import asyncio
from datetime import UTC, datetime, timedelta

import pytest

from bandwarden.bus.client import NETWORK_ORIGIN
from bandwarden.events.alerts import AlertRaised
from bandwarden.events.tasks import TaskGiven, TaskReported, TaskRuleSet
from bandwarden.tasks.giving import cancel
from bandwarden_acquisition.simulator import Scene
from bandwarden_acquisition.station import tasked
from bandwarden_interference.service import build
from tests.interference.stations.samples import air
from tests.interference.stations.samples import sweeps_of as simulated_sweeps
from tests.support.processes import eventually
from tests.support.streams import published, stored_at_least
from tests.tasks.stations import ask, known, reaching, simulated_analyser, station_file, sweeps_of

campaign = pytest.mark.campaign


@pytest.fixture
def roof(nats_server):
    return nats_server.settings().model_copy(update={"origin": "roof"})


async def back_at_routine(bus):
    async def is_back():
        return (await sweeps_of(bus))[-1].start_hz == 630e6

    await eventually(is_back)


async def test_tasks_wait_for_their_station_run_by_priority_and_give_way_to_the_routine(
    bus, run_service, start_station, roof
):
    await run_service(build)
    (low,), (urgent,) = await ask(bus, priority="low"), await ask(bus, priority="urgent", sweeps=2)
    (brief,) = await ask(bus, expires_after_s=0.5)
    assert (await reaching(bus, brief)).state == "expired"
    await start_station(roof)
    assert (await reaching(bus, low)).state == "done"
    assert len((await reaching(bus, urgent)).sweep_ids) == 2
    await back_at_routine(bus)
    taken = [sweep for sweep in await sweeps_of(bus) if sweep.task_id]
    assert [sweep.task_id for sweep in taken] == [urgent.id, urgent.id, low.id]
    levels = taken[0].levels()
    assert (taken[0].rbw_hz, taken[0].frequencies_hz()[levels.argmax()]) == (10e3, pytest.approx(100e6, abs=2e3))
    assert levels.max() == pytest.approx(-40, abs=0.5)


async def test_what_a_station_cannot_do_is_refused_with_the_reason(bus, run_service, start_station, roof):
    await run_service(build)
    await start_station(roof, more='[tasks]\nhighest = "1 GHz"\nlongest_sweep = "5 s"\n')
    await bus.publish(simulated_sweeps(air({}, 1), start=datetime.now(UTC))[0], "old")
    await known(bus, 2)
    for order, reason in [
        ({"start_hz": 2e9, "stop_hz": 3e9}, "This station tunes only from 9 kHz to 1 GHz."),
        ({"stop_hz": 900e6, "rbw_hz": 100}, "and this station allows 5 s."),
        ({"stop_hz": 900e6, "rbw_hz": 300e6}, "nalyser"),
        ({"origin": "old"}, "This station takes no tasks."),
    ]:
        status = await reaching(bus, *await ask(bus, **order))
        assert (status.state, reason in status.reason) == ("refused", True), status.reason
    assert (await reaching(bus, *await ask(bus))).state == "done"


async def test_a_task_runs_once_though_the_station_restarts_before_the_hub_has_heard(
    bus, run_service, start_station, roof
):
    stop_hub = await run_service(build)
    (finished,), (cut_short,) = await ask(bus, priority="high"), await ask(bus, sweeps=100)
    await reaching(bus, cut_short, "waiting")
    await stop_hub()
    stop = await start_station(roof)
    await eventually(lambda: stored_at_least(bus, TaskReported, 3))
    await stop()
    before = [sweep.task_id for sweep in await sweeps_of(bus) if sweep.task_id]
    await start_station(roof)
    await eventually(lambda: stored_at_least(bus, TaskReported, 4))
    await run_service(build)
    assert (await reaching(bus, finished)).state == "done"
    assert "restarted" in (await reaching(bus, cut_short, "failed")).reason
    assert [sweep.task_id for sweep in await sweeps_of(bus) if sweep.task_id] == before
    assert before.count(finished.id) == 1


@campaign
async def test_a_scan_is_judged_outlasts_a_restart_and_ends_when_cancelled(bus, run_service, start_station, roof):
    await run_service(build)
    stop = await start_station(roof)
    (scan,) = await ask(bus, kind="scan", duration_s=3600, band="fm", start_hz=96e6, stop_hz=104e6)
    await reaching(bus, scan, "running")
    await stop()
    await start_station(roof)

    async def has_found_the_carrier():
        return 100e6 in [alert.frequency_hz for alert in await published(bus, AlertRaised)]

    await eventually(has_found_the_carrier)
    assert (await reaching(bus, *await ask(bus))).state == "done"
    await cancel(bus, await reaching(bus, scan, "running"), "deputy")
    assert (await reaching(bus, scan)).cancelled_by == "deputy"
    await back_at_routine(bus)
    assert (await reaching(bus, *await ask(bus, kind="scan", duration_s=2))).state == "done"
    await back_at_routine(bus)


@campaign
@pytest.mark.parametrize("error_h", [0, 7])
async def test_a_schedule_is_kept_by_the_hubs_clock(bus, run_service, start_station, roof, monkeypatch, error_h):
    class Wrong(datetime):
        @classmethod
        def now(cls, zone):
            return datetime.now(zone) + timedelta(hours=error_h)

    for module in ("tasked", "tuned_receiver"):
        monkeypatch.setattr(f"{tasked.__package__}.{module}.datetime", Wrong)
    await run_service(build)
    await start_station(roof)
    await known(bus, 1)
    start_at = datetime.now(UTC) + timedelta(seconds=3)
    (task,) = await ask(bus, start_at=start_at, every_s=5, runs=2, expires_after_s=600)
    assert (await reaching(bus, task)).runs_done == 2
    first, second = (each.time - timedelta(hours=error_h) for each in await sweeps_of(bus) if each.task_id)
    assert first > start_at - timedelta(seconds=1)
    assert second > start_at + timedelta(seconds=4)


@campaign
async def test_an_alert_has_the_stations_around_it_measure_the_signal_once(
    bus, nats_server, run_service, start_station
):
    await run_service(build)
    rule = TaskRuleSet(alert="UnlicensedSignal", stations=3, within_m=50e3, by="chief", time=datetime.now(UTC))
    await bus.publish(rule, NETWORK_ORIGIN)

    def named(origin):
        return nats_server.settings().model_copy(update={"origin": origin})

    # A degree of latitude is 111 km.
    await start_station(named("near"), Scene(), name="Near", latitude=21.4, interval="1 s")
    await start_station(named("far"), Scene(), name="Far", latitude=21.5, interval="1 s")
    await known(bus, 2)
    await start_station(named("roof"))
    given = [each.task for each in await eventually(lambda: stored_at_least(bus, TaskGiven, 2))]
    assert [(task.origin, task.start_hz, task.stop_hz, task.by) for task in given] == [
        ("roof", 642e6, 658e6, "chief"),
        ("near", 642e6, 658e6, "chief"),
    ]
    assert [(await reaching(bus, task)).state for task in given] == ["done", "done"]
    alert = next(each for each in await published(bus, AlertRaised) if each.name == "UnlicensedSignal")
    await bus.publish(alert.model_copy(update={"place": "Near"}), "near")
    await bus.publish(alert.model_copy(update={"frequency_hz": 658e6, "late": True}), "roof")
    members = await ask(bus, group="north")
    assert [(await reaching(bus, task)).state for task in members] == ["done"] * 3
    by_alerts = [each.task for each in await published(bus, TaskGiven) if each.task.alert_id]
    assert sorted(task.origin for task in by_alerts) == ["far", "near", "roof"]


@campaign
async def test_the_commands_as_an_operator_types_them(bus, nats_server, run_service, daemon, cli, tmp_path):
    async def task(*arguments):
        return await asyncio.to_thread(cli, "task", *arguments, nats_url=nats_server.url)

    await run_service(build)
    with simulated_analyser() as address:
        (tmp_path / "roof.toml").write_text(station_file(address, interval="2 s"))
        station = await asyncio.to_thread(
            daemon, "station", tmp_path / "roof.toml", "--origin", "roof", nats_url=nats_server.url
        )
        span = ["--start", "99 MHz", "--stop", "101 MHz", "--rbw", "10 kHz"]
        done = await task("add", "roof", *span, "--wait", "--json")
        assert (done.returncode, done.json["state"], len(done.json["sweep_ids"])) == (0, "done", 1)
        refused = await task("add", "roof", "--start", "9 GHz", "--stop", "10 GHz", "--rbw", "1 MHz", "--wait")
        assert (refused.returncode, "tunes only from 9 kHz to 7 GHz" in refused.stdout) == (1, True)
        assert station.stop() == 0
    mistyped = await task("add", "--group", "nort", *span)
    assert (mistyped.returncode, "Did you mean 'north'" in mistyped.stderr) == (2, True)
    waiting = await task("add", "rof", *span, "--json")
    assert "never been heard" in waiting.stderr
    await reaching(bus, (await published(bus, TaskGiven))[-1].task, "waiting")
    assert (await task("cancel", waiting.json["id"], "--json")).json["state"] == "cancelled"
    assert [each["state"] for each in (await task("list", "roof", "--json")).json["tasks"]] == ["refused", "done"]
    assert "9 kHz to 7 GHz" in (await task("stations")).stdout
    assert (await task("on-alert", "UnlicensedSignal", "--json")).json["rules"][0]["within_m"] == 50e3
