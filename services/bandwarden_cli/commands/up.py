"""`bandwarden up`: the embedded server and the services of a profile, each in its own process."""

from __future__ import annotations

import asyncio
import importlib.util
import json
import os
import socket
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Annotated, Literal

import typer

from bandwarden.bus.embedded import server_command
from bandwarden.errors import BadInputError
from bandwarden.runtime.runner import stop_on_signals
from bandwarden.settings import ENV_PREFIX
from bandwarden.terrain.ground import open_terrain
from bandwarden_cli.options import DEFAULT_DATA_DIR, DataDir, JsonFlag, Origin, TerrainDir, WatchDir, new_app
from bandwarden_cli.services import PROFILES
from bandwarden_cli.supervisor import Child

app = new_app()


@app.command()
def up(
    profile: Annotated[
        Literal["full", "lab", "van"],
        typer.Option(help="full: all five services. lab: no archive. van: an outbox that forwards to --hub."),
    ] = "full",
    data: DataDir = DEFAULT_DATA_DIR,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The NATS port.")] = 4222,
    http_port: Annotated[int, typer.Option(min=1, max=65535, help="The console's port (full profile).")] = 8080,
    watch: WatchDir = None,
    hub: Annotated[str | None, typer.Option(metavar="URL", envvar="BANDWARDEN_HUB_URL", help="A van's hub.")] = None,
    origin: Origin = None,
    max_storage_mb: Annotated[
        int | None, typer.Option(min=1, help="Refuse new work above this. Default: 75 % of the free disk.")
    ] = None,
    as_json: JsonFlag = False,
    terrain: TerrainDir = None,
) -> None:
    """Start everything on loopback, restart what dies, and stop it all on Ctrl-C or SIGTERM."""
    if profile == "full" and importlib.util.find_spec("sqlalchemy") is None:
        raise BadInputError("the archive is not installed", cure="Use --profile lab, or install the extra 'all'.")
    if (profile == "van") != (hub is not None):
        raise BadInputError("--profile van and --hub go together", cure="Give both, or neither.")
    open_terrain(terrain)  # Refuses a wrong folder before anything starts.
    _require_free(port, "--port")
    addresses = {"nats": f"nats://127.0.0.1:{port}"}
    if profile == "full":
        _require_free(http_port, "--http-port")
        addresses["console"] = f"http://127.0.0.1:{http_port}"
    flags = {"NATS_URL": addresses["nats"], "DATA_DIR": data, "HTTP_PORT": http_port, "WATCH_DIR": watch}
    # One server holds one replica, and services that share a machine cannot share a metrics port.
    flags |= {"HUB_URL": hub, "ORIGIN": origin, "REPLICAS": 1, "METRICS_PORT": 0, "AWAIT_ARCHIVE": profile == "full"}
    flags["TERRAIN_DIR"] = terrain
    environment = {ENV_PREFIX + name: str(value) for name, value in flags.items() if value is not None}
    storage = {"max_file_store": max_storage_mb * 2**20} if max_storage_mb else {}
    with _sole_use_of(data):
        logs = data / "logs"
        server = Child("nats", server_command(data / "nats", port, jetstream=storage), "Server is ready", logs, {})
        serve = [sys.executable, "-m", "bandwarden_cli", "serve", "--json"]
        services = [Child(name, [*serve, name], '{"ready"', logs, environment) for name in PROFILES[profile]]
        asyncio.run(_run(server, services, addresses, as_json))


async def _run(server: Child, services: list[Child], addresses: dict[str, str], as_json: bool) -> None:
    async def start() -> None:
        await server.start()
        await asyncio.gather(*(service.start() for service in services))
        _announce(server, services, addresses, as_json)

    stopping, starting = asyncio.ensure_future(stop_on_signals().wait()), asyncio.ensure_future(start())
    try:
        await asyncio.wait([stopping, starting], return_when=asyncio.FIRST_COMPLETED)
        if starting.done():
            await starting
        await stopping
    finally:
        starting.cancel()
        await asyncio.gather(*(service.stop() for service in services))
        await server.stop()


def _announce(server: Child, services: list[Child], addresses: dict[str, str], as_json: bool) -> None:
    if as_json:
        started = {service.name: json.loads(service.ready_line) for service in services}
        pids = {"pid": os.getpid(), "nats_pid": server.process.pid if server.process else None}
        print(json.dumps({"ready": True, **addresses, **pids, "services": started}), flush=True)
        return
    console = f"; console at {addresses['console']}" if "console" in addresses else ""
    print(f"ready: {', '.join(service.name for service in services)} on {addresses['nats']}{console}")
    print(f"Logs are in {server.log_path.parent}. Ctrl-C stops everything.", flush=True)


def _require_free(port: int, flag: str) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        cause = f"cannot listen on port {port} ({os.strerror(error.errno or 0)})"
        raise BadInputError(cause, cure=f"Choose another with {flag}.") from None


@contextmanager
def _sole_use_of(data: Path) -> Iterator[None]:
    """Two servers on one store would ruin it. SQLite's lock works on every system and ends with the process."""
    try:
        (data / "logs").mkdir(parents=True, exist_ok=True)
        lock = sqlite3.connect(data / "up.lock", timeout=0)
    except (OSError, sqlite3.Error) as error:
        raise BadInputError(f"cannot be used as the data folder ({error})", file=str(data)) from None
    with closing(lock):
        try:
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError:
            cure = "Stop that one, or choose another folder with --data."
            raise BadInputError("another `bandwarden up` is using this folder", file=str(data), cure=cure) from None
        yield
