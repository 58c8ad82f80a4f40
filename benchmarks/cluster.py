"""Three nats-server nodes, PostgreSQL, and the two services that handle sweeps, all on this machine."""

from __future__ import annotations

import asyncio
import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from bandwarden.bus.client import connect
from bandwarden.settings import BusSettings
from benchmarks.figures import require
from benchmarks.system import System
from tests.support.postgres import PostgresServer, find_programs
from tests.support.processes import Daemon, NatsServer, free_port

REPLICAS = 3


@contextmanager
def running_cluster(folder: Path, **settings: object) -> Iterator[System]:
    require(find_programs(), "PostgreSQL is not installed")
    folder.mkdir()
    with ExitStack() as stack:
        postgres = PostgresServer()
        stack.callback(postgres.remove)
        database_url = postgres.start().new_database()
        routes = [f"127.0.0.1:{free_port()}" for _ in range(REPLICAS)]
        nodes = []
        for number, route in enumerate(routes):
            cluster = {"name": "bench", "listen": route, "routes": [f"nats://{each}" for each in routes]}
            nodes.append(NatsServer(folder / f"node-{number}", server_name=f"node-{number}", cluster=cluster).start())
            stack.callback(nodes[-1].kill)
        url = ",".join(node.url for node in nodes)
        settings |= {"nats_url": url, "replicas": REPLICAS, "patience_s": 120}
        asyncio.run(_set_up(BusSettings.model_validate(settings)))
        services = {}
        for name in ("archive", "interference"):
            own = {"database_url": database_url, "http_port": free_port(), "data_dir": folder}
            daemon = Daemon(folder / f"{name}.log", "serve", name, "--json", **settings, **own).start()
            stack.callback(daemon.stop)
            services[name] = json.loads(daemon.ready_line())
        servers = {"nats": [node.process.pid for node in nodes], "postgresql": [postgres.process.pid]}
        yield System(folder, url, services, servers)


async def _set_up(settings: BusSettings) -> None:
    async with connect(settings) as bus:
        await bus.ensure_streams()
