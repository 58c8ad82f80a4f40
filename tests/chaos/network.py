"""The national deployment with a van, a rig and a station, each behind a link of its own."""

import asyncio
from contextlib import suppress

import httpx
import psycopg

from bandwarden.bus.client import connect
from bandwarden.errors import UnavailableError
from bandwarden_acquisition.surveys.simulated import write_border_survey
from tests.chaos.load import Load, plans, surveys, sweeps
from tests.support.deployment import NODES, SERVICES, Deployment
from tests.support.link import Air, Link
from tests.support.postgres import PostgresServer
from tests.support.processes import Daemon, NatsServer, eventually, run_cli
from tests.support.streams import is_drained

SOURCES = {"rig": "rig", "van": "van", "hill": "station"}
PATIENCE_S = 600
_SWEEP_SETTINGS = {"spread_sweeps": True, "pack_sweeps": True}


class Network:
    def __init__(self, folder):
        self.folder = folder
        self.load = Load(folder / "sent")
        self.register_file = write_border_survey(folder / "register").with_name("stations.csv")
        self.killed = set()
        self.unprovoked_exits = []

    async def start(self, stack):
        self.database = PostgresServer()
        stack.callback(self.database.remove)
        self.database_url = self.database.start().new_database()
        self.hub = hub = Deployment(self.folder)
        stack.callback(hub.close)
        for name, kind in (SOURCES | {"observer": "operator"}).items():
            hub.credentials_command("add", name, "--kind", kind)
        hub.start_cluster()
        hub.container("alertmanager").start()
        self.nodes = {node: hub.containers[node, 0] for node in NODES}
        self.services = [hub.service(name, copy, self.database_url) for name in SERVICES for copy in (0, 1)]
        for service in self.services:
            service.variables["BANDWARDEN_SWEEP_STREAMS"] = "2"
        self.archives = [hub.containers["archive", copy] for copy in (0, 1)]

        self.air = {source: Air() for source in SOURCES}
        self.links = {name: [Link(hub.ports[node, 0, 4222], air) for node in NODES] for name, air in self.air.items()}
        urls = {source: ",".join(link.url for link in links) for source, links in self.links.items()}
        await self.restore_links(*SOURCES)
        stack.push_async_callback(self.cut_links, *SOURCES)
        self.van_server = NatsServer(self.folder / "van").start()
        stack.callback(self.van_server.kill)
        login = hub.login("van") | {"hub_url": urls["van"]}
        self.forwarder = Daemon(self.folder / "van.log", "serve", "forwarder", nats_url=self.van_server.url, **login)
        for service in (*self.services, self.forwarder):
            service.start(wait=False)
        stack.callback(self.forwarder.kill)
        await self.until(self.all_are_ready)
        imported = await asyncio.to_thread(run_cli, "register", "import", self.register_file, **hub.login("observer"))
        assert imported.returncode == 0, imported.stderr

        self.van = await stack.enter_async_context(connect(self.van_server.settings()))
        self.observer = await stack.enter_async_context(connect(hub.bus_settings("observer")))
        rig, station = [
            await stack.enter_async_context(connect(hub.bus_settings(name, nats_url=urls[name], **_SWEEP_SETTINGS)))
            for name in ("rig", "hill")
        ]
        self.load.send(rig, "rig", plans("rig"), per_second=1)
        self.load.send(station, "hill", sweeps(), per_second=5)
        self.load.send(self.van, "van", plans("van"), per_second=0.5)
        self.load.send(self.van, "van", surveys(self.folder / "surveys"), per_second=2)

    async def cut_links(self, *sources):
        await asyncio.gather(*(link.cut() for source in sources for link in self.links[source]))

    async def restore_links(self, *sources):
        await asyncio.gather(*(link.restore() for source in sources for link in self.links[source]))

    def kill(self, *parts):
        self.killed.update(parts)
        for part in parts:
            part.kill()

    async def revive(self, *parts):
        for part in parts:
            await asyncio.to_thread(part.start, **({"wait": False} if isinstance(part, Daemon) else {}))
        self.killed.difference_update(parts)

    def restart_what_ended(self):
        """As Compose would. A service that starts while its database or the bus is down ends with status 2."""
        for service in [*self.services, self.forwarder]:
            if service not in self.killed and service.process.poll() is not None:
                if service.process.returncode != 2:
                    self.unprovoked_exits.append(service.log()[-2000:])
                service.start(wait=False)

    async def until(self, condition):
        async def look():
            self.restart_what_ended()
            with suppress(UnavailableError, httpx.HTTPError):
                if value := await condition():
                    return value
            return await asyncio.sleep(0.5)

        look.__qualname__ = condition.__qualname__
        return await eventually(look, PATIENCE_S)

    async def all_are_ready(self):
        return all(service.ready_line() for service in [*self.services, self.forwarder])

    async def leaders(self):
        """By stream, once every node has caught up."""
        async with httpx.AsyncClient(trust_env=False, timeout=10) as client:
            if not all([(await client.get(self.hub.url(node, 8222) + "/healthz")).is_success for node in NODES]):
                return None
        connection = self.observer.connection
        streams = {
            each.config.name: each.cluster for each in await connection.patiently(connection.jetstream.streams_info)
        }
        is_whole = all(each.leader and all(peer.current for peer in each.replicas or ()) for each in streams.values())
        return is_whole and {name: each.leader for name, each in streams.items()}

    async def hub_is_idle(self):
        # Twice, since handling one message may publish another to a stream that was already looked at.
        for _ in range(2):
            await asyncio.sleep(1)
            if not (await self.all_are_ready() and await is_drained(self.observer)):
                return False
        return True

    async def settle(self):
        stopping = asyncio.create_task(self.load.stop())

        async def all_is_handled():
            return stopping.done() and await is_drained(self.van) and await self.hub_is_idle()

        await self.until(all_is_handled)
        await stopping

    async def archive_command(self, *arguments):
        return await asyncio.to_thread(run_cli, "archive", *arguments, "--json", database_url=self.database_url)

    def query(self, statement):
        with psycopg.connect(self.database_url) as database:
            return database.execute(statement).fetchall()

    def archived_ids(self):
        return {identity for (identity,) in self.query("SELECT id FROM records")}
