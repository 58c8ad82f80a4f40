"""Tasks under logins, through a station's own server, and over a restore of the hub."""

import asyncio
import shutil
from datetime import UTC, datetime

import httpx
import pytest

from bandwarden.bus.client import NETWORK_ORIGIN, connect
from bandwarden.errors import UnavailableError
from bandwarden.events.tasks import (
    TASK_LIST_KEY,
    TaskCancelled,
    TaskGiven,
    TaskListRevised,
    TaskReported,
    TaskRuleSet,
)
from bandwarden.settings import BusSettings
from bandwarden.tasks.giving import cancel
from bandwarden.tasks.store import TaskStore
from bandwarden_acquisition.simulator import Scene
from bandwarden_interference.service import build
from tests.console.system import System
from tests.support.deployment import Deployment
from tests.support.processes import NatsServer, eventually, free_port
from tests.support.streams import is_drained
from tests.tasks.stations import ask, known, reaching, sweeps_of

pytestmark = pytest.mark.campaign


@pytest.fixture
def network(tmp_path):
    deployment = Deployment(tmp_path)
    try:
        assert deployment.credentials_command("add", "roof", "attic", "--kind", "station").returncode == 0
        assert deployment.credentials_command("add", "chief", "--kind", "operator").returncode == 0
        deployment.start_cluster()
        for service in ("acquisition", "interference"):
            deployment.container(service, BANDWARDEN_AWAIT_ARCHIVE="false", BANDWARDEN_WEBHOOK_URL="").start()
        yield deployment
    finally:
        deployment.close()


async def test_only_an_operator_gives_a_task_and_a_station_sees_only_its_own(network, start_station):
    async with connect(network.bus_settings("chief")) as chief, connect(network.bus_settings("attic")) as attic:
        (task,) = await ask(chief)
        await reaching(chief, task, "waiting")
        now, own = datetime.now(UTC), task.model_copy(update={"origin": "attic"})
        end = TaskReported(task_id=task.id, run=0, state="failed", time=now)
        for refused in (
            attic.publish(TaskGiven(task=own), "attic"),
            attic.publish(TaskListRevised(time=now), "roof"),
            attic.publish(TaskCancelled(task_id=task.id, by="attic", time=now), "roof"),
            attic.publish(end, "roof"),
            attic.last(TaskListRevised, "roof", TASK_LIST_KEY),
            attic.last(TaskGiven, "roof", task.id),
            TaskStore.open(attic),
        ):
            with pytest.raises(UnavailableError, match="refuses these credentials"):
                await refused
        await attic.publish(end, "attic")
        assert await attic.last(TaskListRevised, "attic", TASK_LIST_KEY) is None

        await start_station(network.bus_settings("roof"))
        assert (await reaching(chief, task)).state == "done"


async def test_a_station_behind_a_forwarder_gets_its_task(
    bus, nats_server, run_service, daemon, start_station, tmp_path
):
    await run_service(build)
    own_server = NatsServer(tmp_path / "own").start()
    try:
        flags = {"nats_url": own_server.url, "hub_url": nats_server.url, "origin": "roof"}
        forwarder = await asyncio.to_thread(daemon, "serve", "forwarder", **flags)
        stop = await start_station(own_server.settings(), interval="1 s")
        await known(bus, 1)
        assert (await reaching(bus, *await ask(bus))).state == "done"
        await stop()
        assert await asyncio.to_thread(forwarder.stop) == 0
    finally:
        own_server.kill()


async def test_a_restored_hub_has_its_tasks_and_rules_and_runs_only_what_was_open(tmp_path, start_station):
    def archived(system):
        return {each["id"] for each in system.records(limit=1000) if each["type"].startswith("task-")}

    with System(tmp_path) as old:
        async with connect(BusSettings(nats_url=old.nats)) as bus:
            stop = await start_station(BusSettings(nats_url=old.nats, origin="roof"), Scene(), interval="1 s")
            await known(bus, 1)
            await reaching(bus, *await ask(bus))
            await reaching(bus, *await ask(bus, start_hz=8e9, stop_hz=9e9))
            await stop()
            await reaching(bus, *await ask(bus, expires_after_s=0.5))
            await cancel(bus, await reaching(bus, *await ask(bus), "waiting"), "chief")
            rule = TaskRuleSet(alert="UnlicensedSignal", stations=2, within_m=1e4, by="chief", time=datetime.now(UTC))
            await bus.publish(rule, NETWORK_ORIGIN)
            (waiting,) = await ask(bus)
            await reaching(bus, waiting, "waiting")
            await eventually(lambda: old.records(topic=f"task-{waiting.id}"))
            await eventually(lambda: is_drained(bus))
            before, records = await (await TaskStore.open(bus)).newest(), archived(old)
    assert sorted(each.state for each in before) == ["cancelled", "done", "expired", "refused", "waiting"]

    shutil.rmtree(old.data / "nats")
    with System(tmp_path) as new:
        async with connect(BusSettings(nats_url=new.nats)) as bus:
            store = await TaskStore.open(bus)
            assert (await store.newest(), await store.rules()) == (before, [rule])
            assert archived(new) >= records
            assert new.records(type="task-revised", current=True, outcome="waiting")[0]["topic"] == f"task-{waiting.id}"
            count = len(await sweeps_of(bus))
            stop = await start_station(BusSettings(nats_url=new.nats, origin="roof"), Scene(), interval="1 s")
            assert (await reaching(bus, waiting)).state == "done"
            await stop()
            assert [each.task_id for each in (await sweeps_of(bus))[count:] if each.task_id] == [waiting.id]


async def test_the_console_makes_a_login_that_works_at_once(network, daemon, start_station, tmp_path):
    port = free_port()
    settings = network.login("archive") | {"data_dir": tmp_path / "data", "http_port": port, "replicas": 3}
    await asyncio.to_thread(daemon, "serve", "archive", credentials_dir=network.credentials, **settings)
    new = {"origin": "new-1", "name": "Roof", "hub_url": network.nats_url, "receiver": "sdr", "by": "chief"}
    async with httpx.AsyncClient(base_url=f"http://127.0.0.1:{port}/api/v1", trust_env=False, timeout=120) as api:
        added = (await api.post("/stations", json=new)).json()
        assert added["login"] == "in-force"
        assert "exists" in (await api.post("/stations", json=new | {"origin": "Chief"})).json()["error"]
    (tmp_path / "ca.pem").write_text(added["files"]["ca.pem"])
    lines = (line.removeprefix("BANDWARDEN_").split("=") for line in added["files"]["station.env"].split())
    await start_station(
        BusSettings(**{key.lower(): value for key, value in lines} | {"nats_ca_file": tmp_path / "ca.pem"})
    )
    async with connect(network.bus_settings("chief")) as chief:
        assert (await reaching(chief, *await ask(chief, origin="new-1"))).state == "done"
