"""`bandwarden serve`: one service against any server."""

from __future__ import annotations

import asyncio
import gc
import importlib
import json
import os
from pathlib import Path
from typing import Annotated

import typer

from bandwarden.bus.client import Bus
from bandwarden.errors import BadInputError, suggest
from bandwarden.runtime.logs import configure_logs
from bandwarden.runtime.metrics import serve_metrics
from bandwarden.runtime.runner import Builder, Runner, stop_on_signals
from bandwarden.settings import ENV_PREFIX, RuntimeSettings, load_settings
from bandwarden_cli.bus_access import on_the_bus
from bandwarden_cli.options import JsonFlag, NatsUrl, WatchDir, new_app
from bandwarden_cli.services import SERVICE_MODULES

app = new_app()


@app.command()
def serve(
    service: Annotated[str, typer.Argument(help=", ".join(SERVICE_MODULES))],
    nats: NatsUrl = None,
    data: Annotated[Path | None, typer.Option(help="The archive's data folder.")] = None,
    http_port: Annotated[int | None, typer.Option(min=1, max=65535, help="The archive's console and API.")] = None,
    metrics_port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="/metrics and /health. Default: any free port.")
    ] = None,
    watch: WatchDir = None,
    as_json: JsonFlag = False,
) -> None:
    """Run one service until Ctrl-C or SIGTERM. It prints a line with `ready`, and logs JSON to standard error."""
    if service not in SERVICE_MODULES:
        raise BadInputError(f"unknown service '{service}'", cure=suggest(service, SERVICE_MODULES))
    # Each service reads its own settings from the environment.
    flags = {"DATA_DIR": data, "HTTP_PORT": http_port, "METRICS_PORT": metrics_port, "WATCH_DIR": watch}
    os.environ.update({ENV_PREFIX + name: str(value) for name, value in flags.items() if value is not None})
    settings = load_settings(RuntimeSettings)
    configure_logs(service, settings.log_level)
    build: Builder = importlib.import_module(SERVICE_MODULES[service]).build

    async def run(bus: Bus) -> None:
        runner = await Runner.prepare(bus, build, stop_on_signals())
        _collect_garbage_seldom()
        with serve_metrics(service, settings.metrics_host, settings.metrics_port, runner.problems) as port:
            running = asyncio.ensure_future(runner.run())
            url = f"http://{settings.metrics_host}:{port}"
            ready = {"ready": True, "service": service, "pid": os.getpid(), "metrics": f"{url}/metrics"}
            print(json.dumps(ready) if as_json else f"ready: {service}, with /health and /metrics at {url}", flush=True)
            await running

    on_the_bus(nats, None, run)


def _collect_garbage_seldom() -> None:
    """A batch of sweeps is thousands of short-lived objects, and each full collection delays every alert."""
    gc.freeze()
    gc.set_threshold(50_000, 10, 10)
