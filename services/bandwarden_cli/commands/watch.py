"""`bandwarden watch`: the watched folder alone, for a rig that has only a source's credentials."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated

import typer

from bandwarden.bus.client import Bus
from bandwarden.runtime.logs import configure_logs
from bandwarden.runtime.runner import stop_on_signals
from bandwarden.settings import load_settings
from bandwarden_acquisition.service import WatchSettings, watching
from bandwarden_cli.bus_access import on_the_bus
from bandwarden_cli.options import JsonFlag, NatsUrl, Origin, new_app
from bandwarden_cli.output import printable

app = new_app()


@app.command()
def watch(
    folder: Path,
    nats: NatsUrl = None,
    origin: Origin = None,
    settle: Annotated[float | None, typer.Option(help="Seconds that a file must stay unchanged. Default: 2.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Publish each trace, plan and survey in a folder once it is completely written, until Ctrl-C or SIGTERM."""
    settings = load_settings(WatchSettings, watch_settle_s=settle)
    configure_logs("watch", "info")

    async def run(bus: Bus) -> None:
        keep_watching, stop = watching(bus, folder, settings), stop_on_signals()
        text = f"ready: watching {printable(str(folder))}"
        print(json.dumps({"ready": True, "folder": str(folder)}) if as_json else text, flush=True)
        await keep_watching(stop)

    on_the_bus(nats, origin, run)
