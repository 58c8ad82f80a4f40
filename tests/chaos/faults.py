"""What goes wrong, and when."""

import asyncio
import itertools
import math
import random
import shutil
import sys
import time
from collections import Counter, defaultdict

from bandwarden.bus.client import connect
from tests.chaos.load import publish_until_acknowledged
from tests.chaos.network import SOURCES
from tests.support.deployment import NODES

# Dealt like cards, so that even a short run has every kind.
DECK = ("service",) * 4 + ("stream leader", "database", "van", "cut link", "slow link", "delayed links")
# Each happens once, at that share of the run.
ONCE = {"node's disk": 0.25, "hub restored": 0.5, "database restored": 0.75}
_AT_A_TIME = 5


def schedule(count, chance):
    hands = (chance.sample(DECK, len(DECK)) for _ in itertools.count())
    kinds = list(itertools.islice(itertools.chain.from_iterable(hands), max(0, count - len(ONCE))))
    for kind, share in ONCE.items():
        kinds.insert(int(share * count), kind)
    return kinds


class Faults:
    def __init__(self, network, seed):
        self.network = network
        self.counts = Counter()
        self.sent_again = 0
        self._chance = random.Random(seed)
        # A cluster of three survives one absent node, and the other parts are each out once at a time.
        self._turns = defaultdict(asyncio.Lock)

    async def inflict(self, count):
        """Faults overlap. None starts during a restore, but they do while the bus is rebuilt."""
        started, under_way = time.monotonic(), set()
        async with asyncio.TaskGroup() as self._tasks:
            for kind in schedule(count, self._chance):
                await asyncio.sleep(self._chance.uniform(0.1, 1.2))
                while sum(not each.done() for each in under_way) > (0 if "restored" in kind else _AT_A_TIME - 1):
                    self.network.restart_what_ended()
                    await asyncio.sleep(0.2)
                self.network.restart_what_ended()
                self.counts[kind] += 1
                print(f"{time.monotonic() - started:5.0f} s, fault {self.counts.total()}: {kind}", file=sys.stderr)
                cause = getattr(self, "_" + kind.replace("'s", "").replace(" ", "_"))
                task = self._tasks.create_task(cause(self._chance.triangular(0.2, 5, 0.2), self._chance.random()))
                under_way.add(task)
                task.add_done_callback(under_way.discard)
                if "restored" in kind:
                    await task

    async def _kill(self, down_s, *parts):
        self.network.kill(*parts)
        await asyncio.sleep(down_s)
        await self.network.revive(*parts)

    async def _service(self, down_s, choice):
        running = [service for service in self.network.services if service not in self.network.killed]
        await self._kill(down_s, running[int(choice * len(running))])

    async def _stream_leader(self, down_s, choice):
        async with self._turns["node"]:
            leaders = await self.network.until(self.network.leaders)
            await self._kill(down_s, self.network.nodes[leaders[sorted(leaders)[int(choice * len(leaders))]]])

    async def _node_disk(self, down_s, _):
        async with self._turns["node"]:
            node = (await self.network.until(self.network.leaders))["MEASUREMENTS"]
            self.network.kill(self.network.nodes[node])
            self._erase(node)
            await asyncio.sleep(down_s)
            await self.network.revive(self.network.nodes[node])

    async def _database(self, down_s, _):
        async with self._turns["database"]:
            await self._kill(down_s, self.network.database)

    async def _van(self, down_s, _):
        async with self._turns["van"]:
            await self._kill(down_s, self.network.van_server, self.network.forwarder)

    async def _cut_link(self, down_s, choice):
        source = "van" if choice < 0.6 else "rig" if choice < 0.8 else "hill"
        async with self._turns["cut"]:
            await self.network.cut_links(source)
            await asyncio.sleep(2 * down_s)
            await self.network.restore_links(source)

    async def _slow_link(self, down_s, choice):
        await self._impair(["van"], (64, 256, 512)[int(choice * 3)], (2, 0.6, 0.6)[int(choice * 3)], 3 * down_s)

    async def _delayed_links(self, down_s, choice):
        await self._impair(["rig", "hill"], math.inf, 0.5 + 1.5 * choice, 2 * down_s)

    async def _impair(self, sources, kbit_s, round_trip_s, duration_s):
        async with self._turns[sources[0], "air"]:
            for rate, delay_s, pause_s in ((kbit_s, round_trip_s, duration_s), (math.inf, 0, 0)):
                for source in sources:
                    self.network.air[source].kbit_s, self.network.air[source].round_trip_s = rate, delay_s
                await asyncio.sleep(pause_s)

    async def _database_restored(self, down_s, _):
        """The bus lives on, so nothing is sent again."""
        backup = await self._back_up("database.backup", 5 + down_s)
        self.network.kill(*self.network.archives)
        await self._restore(backup)
        await self.network.revive(*self.network.archives)

    async def _hub_restored(self, down_s, _):
        """Every disk of the hub is lost. As the runbook says, what it took in after the backup is submitted again."""
        network = self.network
        backup = await self._back_up("hub.backup", 5 + down_s)
        # Exactly that, and no more: sending anything else again would hide a loss.
        await network.cut_links(*SOURCES)
        await network.until(network.hub_is_idle)
        taken_in = network.archived_ids()
        network.kill(*network.services, *network.nodes.values())
        self._erase(*NODES, "archive")
        await self._restore(backup)
        lost = taken_in - network.archived_ids()
        await network.restore_links(*SOURCES)
        await network.revive(*network.nodes.values(), *network.services)
        self._tasks.create_task(self._send_again([each for each in network.load.origins if each in lost]))

    async def _back_up(self, name, work_goes_on_s):
        path = self.network.folder / name
        made = await self.network.archive_command("backup", path)
        assert made.returncode == 0, made.stdout
        await asyncio.sleep(work_goes_on_s)
        return path

    async def _restore(self, backup):
        self.network.database.empty(self.network.database_url)
        restored = await self.network.archive_command("restore", backup)
        assert restored.returncode == 0, restored.stdout
        backup.unlink()

    def _erase(self, *volumes):
        for name in volumes:
            shutil.rmtree(self.network.hub.volume(name))
            self.network.hub.volume(name)

    async def _send_again(self, identities):
        network = self.network
        await network.until(network.leaders)
        for source in SOURCES:
            async with connect(network.hub.bus_settings(source)) as bus:
                for identity in identities:
                    if network.load.origins[identity] == source:
                        await publish_until_acknowledged(bus, network.load.copy_of(identity), source)
                        self.sent_again += 1
