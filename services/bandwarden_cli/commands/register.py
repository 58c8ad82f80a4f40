from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from bandwarden.errors import BadInputError
from bandwarden.files import read_original
from bandwarden.geodesy import format_position
from bandwarden.register_store import RegisterStore
from bandwarden.register_table import read_register
from bandwarden.stations import Register, Station, channel_centre_hz
from bandwarden.units import format_frequency, watts_from_dbm
from bandwarden_cli.bus_access import on_the_bus
from bandwarden_cli.options import JsonFlag, NatsUrl, new_app
from bandwarden_cli.output import print_json, print_table

app = new_app("Import and list the register of stations.")


@app.command("import")
def import_table(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV or xlsx table.")],
    nats_url: NatsUrl = None,
    as_json: JsonFlag = False,
) -> None:
    """Replace the system's register. The archive keeps the earlier ones."""
    file = read_original(path)
    register = read_register(file)
    revision = on_the_bus(nats_url, None, lambda bus: RegisterStore(bus).replace(register, file))
    if as_json:
        print_json({"revision": revision, "stations": len(register.stations), "source": register.source})
    else:
        print(f"The register holds {len(register.stations)} stations (revision {revision}).")


@app.command("list")
def list_stations(
    path: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="Read this table, with no server.")] = None,
    channel: Annotated[int | None, typer.Option(help="Only the stations on this channel.")] = None,
    nats_url: NatsUrl = None,
    as_json: JsonFlag = False,
) -> None:
    """Show the system's register, or how a table would be read."""
    if path is None:
        register = on_the_bus(nats_url, None, lambda bus: RegisterStore(bus).load())
    else:
        register = read_register(read_original(path))
    stations = list(register.stations) if channel is None else _on_channel(register, channel)
    if as_json:
        print_json({"stations": stations, "source": register.source})
    elif not register.stations:
        print("The register is empty. Fill it with `bandwarden register import FILE`.")
    else:
        print_table(("Name", "Administration", "Position", "Channel", "Frequency", "ERP", "Mode"), map(_row, stations))


def _on_channel(register: Register, channel: int) -> list[Station]:
    try:
        return register.on_channel(channel_centre_hz(channel))
    except ValueError as error:
        raise BadInputError(f"--channel: {error}") from None


def _row(station: Station) -> tuple[object, ...]:
    power = None if station.erp_dbm is None else f"{watts_from_dbm(station.erp_dbm) / 1e3:.4g} kW"
    position, frequency = format_position(station.position), format_frequency(station.frequency_hz)
    return station.name, station.administration, position, station.channel, frequency, power, station.mode
