"""`bandwarden station`: a fixed monitoring station."""

from __future__ import annotations

import sys
from itertools import islice, starmap
from pathlib import Path
from typing import Annotated

import typer

from bandwarden.bus.client import Bus
from bandwarden.events.monitoring import SweepMeasured
from bandwarden.files import opener_in_folder, read_original
from bandwarden.runtime.runner import stop_on_signals
from bandwarden_acquisition.station.conversion import Converter
from bandwarden_acquisition.station.publisher import Publisher
from bandwarden_acquisition.station.sources import traces_of
from bandwarden_cli.bus_access import on_the_bus
from bandwarden_cli.options import JsonFlag, NatsUrl, Origin, new_app
from bandwarden_cli.output import print_json, printable

app = new_app()


@app.command()
def station(
    file: Annotated[Path, typer.Argument(metavar="STATION.toml")],
    nats: NatsUrl = None,
    origin: Origin = None,
    sweeps: Annotated[int | None, typer.Option(min=1, max=10**12, help="Stop after this many.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Publish sweeps from an analyser, rtl_power or hackrf_sweep, until they end or until Ctrl-C or SIGTERM."""
    converter = Converter(read_original(file), opener_in_folder(file.parent))
    summary: dict[str, object] = {"station": converter.plan.station.name, "unit": converter.unit}

    def announce(sweep: SweepMeasured) -> None:
        summary.update(
            simulated=sweep.site.simulated, channels_hz=sweep.channels_hz(), notes=converter.limits_of(sweep)
        )
        for limit in converter.limits_of(sweep):
            _warn(limit)
        kind = "simulated sweeps" if sweep.site.simulated else "sweeps"
        text = (
            f"ready: {sweep.site.name} publishes {kind} in {sweep.unit}; channels watched: {len(sweep.channels_hz())}"
        )
        print(printable(text), file=sys.stderr if as_json else sys.stdout, flush=True)

    async def run(bus: Bus) -> int:
        publisher, plan = Publisher(bus, stop_on_signals(), announce, _warn), converter.plan
        if plan.analyser:
            from bandwarden_acquisition.station.tasked import run_station

            await run_station(publisher, converter, plan.analyser, sweeps)
        else:
            await publisher.publish_all(
                islice(starmap(converter.sweep_of, traces_of(plan, file.parent, _warn)), sweeps)
            )
        return publisher.count

    count = on_the_bus(nats, origin, run)
    if as_json:
        print_json(summary | {"sweeps": count})
    else:
        print(f"Sweeps published: {count}.")


def _warn(text: str) -> None:
    print(f"bandwarden: {printable(text)}", file=sys.stderr, flush=True)
