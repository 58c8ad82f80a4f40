"""A hub that lost its disk, restored by the runbook's own words."""

import asyncio
import json
import re
import shlex
from collections import Counter
from contextlib import asynccontextmanager, closing
from datetime import UTC, datetime, timedelta
from typing import Any

import httpx
import pytest
from pydantic import RootModel

from bandwarden.bus.client import connect
from bandwarden.events.alerts import AlertCleared, AlertRaised
from bandwarden.events.tasks import TaskReported
from bandwarden.files import opener_in_folder, read_original
from bandwarden.settings import BusSettings
from bandwarden_acquisition.surveys import survey_events
from bandwarden_acquisition.surveys.simulated import write_border_survey
from bandwarden_archive.store.database import Database, sqlite_url
from bandwarden_archive.store.listing import Filters, every_record
from bandwarden_interference.cases.case_keeper import read_cases
from tests.chaos.calm import current_events
from tests.chaos.load import plans
from tests.interference.stations.samples import SITE, air, sweeps_of
from tests.support.deployment import ROOT
from tests.support.processes import Daemon, eventually, free_port, run_cli
from tests.support.streams import is_drained

pytestmark = [pytest.mark.campaign, pytest.mark.timeout(900)]

RUNBOOK = (ROOT / "docs/runbook.md").read_text().partition("## Restoring the hub")[2].partition("\n## ")[0]
BACKUP, RESTORE, UP, *CHECKS = map(shlex.split, re.findall(r"^bandwarden (.*)", RUNBOOK, re.MULTILINE))
# A station that waits an hour between sweeps does not fall silent during the test.
ROOF = SITE.model_copy(update={"interval_s": 3600})
TOWER = "Tower,VTN,21.09,105.8,43,1,\n"


class Hub:
    def __init__(self, folder, bus, data, http_port):
        self.folder, self.bus, self._file = folder, bus, folder / data / "archive.sqlite"
        self._api = f"http://127.0.0.1:{http_port}/api/v1"

    async def ask(self, path, **posted):
        async with httpx.AsyncClient(base_url=self._api, trust_env=False, timeout=120) as client:
            answer = await (client.post(path, json={"by": "chief", **posted}) if posted else client.get(path))
        assert answer.is_success, answer.text
        return answer.json()

    async def operators_work(self):
        alerts, history = await self.ask("/alerts?state=any"), await self.ask("/register/history")
        return alerts["alerts"], history, await self.tasks(), await self.run("task", "on-alert")

    async def tasks(self):
        return json.loads(await self.run("task", "list", "--json"))["tasks"]

    async def run(self, *words):
        url = self.bus.settings.nats_url.get_secret_value()
        done = await asyncio.to_thread(run_cli, *words, cwd=self.folder, nats_url=url)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    async def send(self, origin, *events):
        for event in events:
            await self.bus.publish(event, origin)
        await self.settle()

    async def settle(self):
        async def is_idle():
            return all([await asyncio.sleep(0.7) or await is_drained(self.bus) for _ in range(2)])

        await eventually(is_idle, 300)

    def records(self):
        with closing(Database(sqlite_url(self._file))) as database, database.reading() as connection:
            return {(each.type, each.id) for each in every_record(connection, Filters())}

    def current(self, event_type):
        with closing(Database(sqlite_url(self._file))) as database:
            return current_events(database, event_type)

    async def state_keys(self):
        """Of every bucket, so that state which a rebuild forgets shows here."""
        streams = [each.config.name for each in await self.bus.connection.jetstream.streams_info()]
        buckets = [name.removeprefix("KV_") for name in streams if name.startswith("KV_")]
        held = {name: await (await self.bus.state(name)).items(RootModel[Any]) for name in buckets}
        keys = {(name, key) for name in buckets for key, value in held[name].items() if value.root != {"tasks": {}}}
        # A zone stays listed in each map cell that its centre has passed through, and a checkpoint is a place in
        # the old bus's stream.
        return {(name, key) for name, key in keys if not key.startswith(("cell.", "checkpoint"))}


@asynccontextmanager
async def running(folder, *words):
    """Only free ports are added to the words. The hub splits its sweeps, and the station spreads and packs them."""
    port, http_port = free_port(), free_port()
    system = Daemon(folder / "up.log", *words, "--port", port, "--http-port", http_port, sweep_streams=4)
    system.cwd = folder
    try:
        await asyncio.to_thread(system.start)
        settings = BusSettings(nats_url=f"nats://127.0.0.1:{port}", spread_sweeps=True, pack_sweeps=True)
        async with connect(settings) as bus:
            yield Hub(folder, bus, words[words.index("--data") + 1], http_port)
    finally:
        await asyncio.to_thread(system.stop)


def off_air(hub, kind):
    return [each for each in hub.current(kind.TYPE) if each.name == "TransmitterOffAir"]


def corrected_logs(folder):
    """Another van's log of two places, and the same with one of them moved to another zone."""
    survey, table = write_border_survey(folder, seed=2), folder / "places.csv"
    header, first, second, *_ = table.read_text().splitlines(keepends=True)
    logs = []
    for zone in ("Quarry", "Mill"):
        table.write_text(f"{header}Quarry,{first.partition(',')[2]}{zone},{second.partition(',')[2]}")
        logs.append(list(survey_events(read_original(survey), opener_in_folder(folder))))
    return logs


async def give_tasks_in_four_states(hub):
    sweep = ("--start", "640MHz", "--stop", "660MHz", "--rbw", "100kHz")
    for origin in ("roof", "waits", "works", "withdrawn"):
        await hub.run("task", "add", origin, *sweep)
    await hub.settle()
    ids = {each["origin"]: each["id"] for each in await hub.tasks()}
    await hub.run("task", "cancel", ids["withdrawn"])
    run = {"task_id": ids["works"], "run": 0, "time": datetime.now(UTC)}
    await hub.send("works", TaskReported(state="started", **run), TaskReported(state="done", **run))


async def test_the_runbook_brings_everything_back_and_work_goes_on(tmp_path):
    survey = write_border_survey(tmp_path / "survey")
    *places, _ = survey_events(read_original(survey), opener_in_folder(survey.parent))
    logs = corrected_logs(tmp_path / "other")
    town = [each for each in places if each.place.zone == "Town"]
    others = [each for each in places if each.place.zone == "River bend" and each.place.signal == "interferer"]
    register = survey.with_name("stations.csv")
    start = datetime.now(UTC) - timedelta(seconds=60)
    sweeps = sweeps_of([*air({650: -50}, 8), *air({}, 8), *air({650: -50}, 8)], ROOF, start)

    async with running(tmp_path, "up", "--data", "hub-data") as old:
        await old.run("register", "import", register)
        register.write_text(register.read_text() + TOWER)
        await old.run("register", "import", register)
        for part in (others, town[:4], town[4:9]):
            await old.send("van-1", *part)
        for log in logs:
            await old.send("van-2", *log)
        await old.send("rig", next(plans("rig")))
        await old.send("roof", *sweeps[:16])
        (case,) = await read_cases(old.bus)
        await old.run("cases", "set", case.id, "reported", "--by", "chief", "--comment", "Letter 14/2")
        (alert,) = await eventually(lambda: off_air(old, AlertRaised))
        await old.ask("/alerts/acts", act="assign", assignee="Ana", all=True)
        await old.ask("/alerts/acts", act="silence", alert_keys=[alert.alert_key], duration_s=86_400)
        await old.ask("/register/stations", name="Typed", latitude=10, longitude=106, frequency=21)
        await old.run("task", "on-alert", "UnlicensedSignal", "--stations", "2")
        await give_tasks_in_four_states(old)
        await old.settle()
        work = await old.operators_work()
        assert {each["state"] for each in work[2]} == {"refused", "waiting", "done", "cancelled"}
        shown = [await old.run(*words) for words in CHECKS[1:]]
        records, keys, cases = old.records(), await old.state_keys(), await read_cases(old.bus)
        await old.run(*BACKUP)

    assert run_cli(*RESTORE, cwd=tmp_path).returncode == 0
    async with running(tmp_path, *UP) as new:
        verified, *shown_now = [await new.run(*words) for words in CHECKS]
        assert "is intact" in verified and shown_now == shown and "Tower" in shown[0] and "reported" in shown[1]
        await new.settle()
        assert await read_cases(new.bus) == cases
        assert await new.operators_work() == work and "UnlicensedSignal" in work[3]
        assert len(await new.bus.stream_names("sweep")) == 4
        assert keys - await new.state_keys() == set()
        # Nothing is said twice. Only the hour's count may have gone on since it was last told.
        assert Counter(kind for kind, _ in new.records() ^ records).keys() <= {"occupancy-counted"}

        await new.send("van-1", town[9])
        (zone,) = [each for each in new.current("zone-revised") if each.zone.name == "Town"]
        assert (zone.zone.status, len(zone.measurement_ids)) == ("covered", 10)
        await new.run("cases", "set", case.id, "resolved", "--by", "chief")
        register.write_text(register.read_text() + "Third,VTN,10,106,21,1,\n")
        await new.run("register", "import", register)
        await new.send("roof", *sweeps[16:])
        (revised,) = new.current("case-revised")
        assert [change.state for change in revised.case.history] == ["open", "reported", "resolved"]
        assert [each.revision for each in new.current("register-replaced")] == [4]
        await eventually(lambda: off_air(new, AlertCleared))
        assert "message-set-aside" not in dict(new.records())
