"""`bandwarden van`: the survey's map on the van's laptop, with no link."""

from __future__ import annotations

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from bandwarden_acquisition.van.position_watch import PositionWatch
from bandwarden_cli.local_page import Browser, Port, local_settings, serve_locally
from bandwarden_cli.options import JsonFlag, new_app
from bandwarden_console.van import create_van_app

app = new_app()


@app.command()
def van(
    survey: Annotated[Path, typer.Argument(metavar="SURVEY.toml")],
    position: Annotated[
        str | None, typer.Option(envvar="BANDWARDEN_POSITION", help="Its source, as for measure-place.")
    ] = None,
    baud: Annotated[int, typer.Option(min=50, max=4_000_000, help="The serial port's speed.")] = 9600,
    port: Port = 8071,
    browser: Browser = True,
    as_json: JsonFlag = False,
) -> None:
    """Show the map, the van, the planned zones and what each still needs, until Ctrl-C."""
    settings = local_settings("van", port)
    watch = PositionWatch(position, baud, survey.with_name("van.nmea")) if position else None
    relay = str(watch.relay) if watch and watch.relay else None
    ready = "the van's page is at {url}." + " It holds the port, so give measure-place --position {relay}." * bool(
        relay
    )
    web_app = create_van_app(settings, survey, watch)
    with watch.running() if watch else nullcontext():
        serve_locally(web_app, settings, ready, {"relay": relay}, browser=browser, as_json=as_json)
