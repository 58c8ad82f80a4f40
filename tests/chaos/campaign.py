"""Kills parts of the national deployment under load at seeded random times, then counts what the archive holds.

python -m tests.chaos.campaign [--faults 100] [--seed 1]
"""

import argparse
import asyncio
import itertools
import json
import random
import sys
import tempfile
import time
from collections import Counter
from contextlib import AsyncExitStack, suppress
from pathlib import Path

import psycopg

from bandwarden.bus.client import connect
from bandwarden.bus.dead_letters import dead_letters
from bandwarden.errors import UnavailableError
from tests.chaos.load import Load, plans, surveys, sweeps
from tests.support.deployment import NODES, SERVICES, Deployment
from tests.support.link import Link
from tests.support.postgres import PostgresServer
from tests.support.processes import Daemon, NatsServer, eventually, run_cli
from tests.support.streams import is_drained

# Dealt like cards, so that even a short run has every kind.
FAULTS = ("service",) * 4 + ("stream leader", "database", "van link", "van")
RESULT_OF = {"plan-measured": "plan-judged", "place-measured": "place-evaluated", "survey-logged": "survey-evaluated"}


class Campaign:
    def __init__(self, folder, seed):
        self.folder = folder
        self.random = random.Random(seed)
        self.faults = Counter()
        self.unprovoked_exits = []
        self.load = Load()
        self._killed = set()
        # A cluster of three survives one absent node, and the other parts are each out once at a time.
        self._one_at_a_time = {kind: asyncio.Lock() for kind in FAULTS if kind != "service"}

    async def start(self, stack):
        self.database = PostgresServer()
        stack.callback(self.database.remove)
        self.database_url = self.database.start().new_database()
        self.hub = hub = Deployment(self.folder)
        stack.callback(hub.close)
        for name, kind in {"rig": "rig", "van": "van", "hill": "station", "observer": "operator"}.items():
            hub.credentials_command("add", name, "--kind", kind)
        hub.start_cluster()
        hub.container("alertmanager").start()
        self.services = [hub.service(name, copy, self.database_url) for name in SERVICES for copy in (0, 1)]
        for service in self.services:
            await asyncio.to_thread(service.start)

        self.links = [Link(hub.ports[node, 0, 4222]) for node in NODES]
        for link in self.links:
            await link.restore()
            stack.push_async_callback(link.cut)
        self.van_server = NatsServer(self.folder / "van").start()
        stack.callback(self.van_server.kill)
        login = hub.login("van") | {"hub_url": ",".join(link.url for link in self.links)}
        self.forwarder = Daemon(self.folder / "van.log", "serve", "forwarder", nats_url=self.van_server.url, **login)
        stack.callback(self.forwarder.kill)
        await asyncio.to_thread(self.forwarder.start)

        self.van = await stack.enter_async_context(connect(self.van_server.settings()))
        self.observer, rig, station = [
            await stack.enter_async_context(connect(hub.bus_settings(name))) for name in ("observer", "rig", "hill")
        ]
        self.load.send(rig, "rig", plans("rig"), per_second=3)
        self.load.send(station, "hill", sweeps(), per_second=10)
        self.load.send(self.van, "van", plans("van"), per_second=1)
        self.load.send(self.van, "van", surveys(self.folder / "surveys"), per_second=3)

    async def inflict(self, count):
        hands = (self.random.sample(FAULTS, len(FAULTS)) for _ in itertools.count())
        async with asyncio.TaskGroup() as faults:
            for kind in itertools.islice(itertools.chain.from_iterable(hands), count):
                await asyncio.sleep(self.random.uniform(1, 6))
                self.restart_what_ended()
                faults.create_task(self._fault(kind, self.random.uniform(0.2, 5), self.random.random()))

    def restart_what_ended(self):
        """As Compose would. A service that starts while its database is down ends with status 2."""
        for service in [*self.services, self.forwarder]:
            if service not in self._killed and service.process.poll() is not None:
                if service.process.returncode != 2:
                    self.unprovoked_exits.append(service.log()[-2000:])
                service.start(wait=False)

    async def _fault(self, kind, down_s, choice):
        self.faults[kind] += 1
        print(f"fault {self.faults.total()}: {kind}", file=sys.stderr)
        if kind == "service":
            running = [service for service in self.services if service not in self._killed]
            await self._kill([running[int(choice * len(running))]], down_s)
            return
        async with self._one_at_a_time[kind]:
            if kind == "stream leader":
                stream = ("MEASUREMENTS", "RESULTS", "SWEEPS")[int(choice * 3)]
                await self._kill([self.hub.containers[await eventually(lambda: self._leader(stream), 300), 0]], down_s)
            elif kind == "van link":
                await asyncio.gather(*(link.cut() for link in self.links))
                await asyncio.sleep(3 * down_s)
                await asyncio.gather(*(link.restore() for link in self.links))
            else:
                await self._kill([self.database] if kind == "database" else [self.van_server, self.forwarder], down_s)

    async def _kill(self, parts, down_s):
        self._killed.update(parts)
        for part in parts:
            part.kill()
        await asyncio.sleep(down_s)
        for part in parts:
            await asyncio.to_thread(part.start, **({"wait": False} if isinstance(part, Daemon) else {}))
        self._killed.difference_update(parts)

    async def _leader(self, stream):
        """The stream's leader, once the node that was last killed has caught up."""
        connection = self.observer.connection
        with suppress(UnavailableError):
            cluster = (await connection.patiently(lambda: connection.jetstream.stream_info(stream))).cluster
            return all(peer.current for peer in cluster.replicas or ()) and cluster.leader

    async def settle(self):
        await self.load.stop()

        async def all_is_handled():
            self.restart_what_ended()
            await asyncio.sleep(1)
            with suppress(UnavailableError):
                # Twice, since handling one message may publish another to a stream that was already looked at.
                return all([await is_drained(bus) for bus in (self.van, self.observer, self.observer)])

        await eventually(all_is_handled, 400)

    async def count(self):
        with psycopg.connect(self.database_url) as database:
            archived = dict(database.execute("SELECT id, type FROM records"))
            citing = Counter(database.execute("SELECT cited_id, type FROM citations JOIN records USING (seq)"))
        counts = {}
        for event_type, identities in sorted(self.load.acknowledged.items()):
            counts[event_type] = {"acknowledged": len(identities), "archived": len(identities & archived.keys())}
            if result := RESULT_OF.get(event_type):
                counts[event_type]["with_exactly_one_result"] = sum(citing[each, result] == 1 for each in identities)
        verified = await asyncio.to_thread(run_cli, "archive", "verify", "--json", database_url=self.database_url)
        return {
            "faults": dict(self.faults),
            "measurements": counts,
            "dead_letters": [letter.message.cause async for letter in dead_letters(self.observer)],
            "unprovoked_exits": self.unprovoked_exits,
            "records": verified.json.get("records"),
            "chain_verifies": verified.returncode == 0,
        }


async def run_campaign(folder, faults, seed):
    campaign, started = Campaign(folder, seed), time.monotonic()
    async with AsyncExitStack() as stack:
        await campaign.start(stack)
        await campaign.inflict(faults)
        await campaign.settle()
        return {"seed": seed, **await campaign.count(), "duration_s": round(time.monotonic() - started)}


def nothing_was_lost(report):
    counts = report["measurements"].values()
    whole = bool(counts) and all(len(set(count.values())) == 1 for count in counts)
    return whole and report["chain_verifies"] and not report["dead_letters"] and not report["unprovoked_exits"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    logs = Path(tempfile.mkdtemp(prefix="bandwarden-chaos-"))
    print(f"Logs and data go to {logs}", file=sys.stderr)
    outcome = asyncio.run(run_campaign(logs, options.faults, options.seed))
    print(json.dumps(outcome, indent=2))
    sys.exit(0 if nothing_was_lost(outcome) else 1)
