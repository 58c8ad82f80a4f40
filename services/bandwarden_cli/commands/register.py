from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from bandwarden.bus.client import Bus
from bandwarden.errors import BadInputError
from bandwarden.events.surveys import RegisterEdit
from bandwarden.files import read_original
from bandwarden.geography.geodesy import format_position
from bandwarden.register.store import RegisterStore
from bandwarden.register.table import RegisterReading
from bandwarden.stations import Register, Station, channel_centre_hz
from bandwarden.units import format_frequency, watts_from_dbm
from bandwarden_cli.bus_access import authenticated_login, on_the_bus
from bandwarden_cli.options import JsonFlag, NatsUrl, new_app
from bandwarden_cli.output import print_json, print_table, printable
from bandwarden_cli.register_flags import Columns, Form, Sheet, read_as_flagged

app = new_app("Import and list the register of stations.")


@app.command("import")
def import_table(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV or xlsx table.")],
    nats_url: NatsUrl = None,
    as_json: JsonFlag = False,
    columns: Columns = None,
    sheet: Sheet = None,
    form: Form = None,
) -> None:
    """Replace the system's register. The archive keeps the earlier ones."""
    file = read_original(path)
    reading = read_as_flagged(file, columns, sheet, form)
    register = reading.register

    async def replace(bus: Bus) -> int:
        login = await authenticated_login(bus)
        edit = RegisterEdit(by=login, authenticated=True) if login else None
        return await RegisterStore(bus).replace(register, file, edit)

    revision = on_the_bus(nats_url, None, replace)
    if as_json:
        print_json(
            {"revision": revision, "stations": len(register.stations), "source": register.source, **_how_read(reading)}
        )
    else:
        print(f"The register holds {len(register.stations)} stations (revision {revision}).")
        _print_how_read(reading)


@app.command("list")
def list_stations(
    path: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="Read this table, with no server.")] = None,
    channel: Annotated[int | None, typer.Option(help="Only the stations on this channel.")] = None,
    nats_url: NatsUrl = None,
    as_json: JsonFlag = False,
    columns: Columns = None,
    sheet: Sheet = None,
    form: Form = None,
) -> None:
    """Show the system's register, or how a table would be read."""
    reading = None
    if path is None:
        if columns or sheet or form:
            raise BadInputError("--column, --sheet and --coordinates describe a file", cure="Name the file.")
        register = on_the_bus(nats_url, None, lambda bus: RegisterStore(bus).load())
    else:
        reading = read_as_flagged(read_original(path), columns, sheet, form)
        register = reading.register
    stations = list(register.stations) if channel is None else _on_channel(register, channel)
    if as_json:
        print_json({"stations": stations, "source": register.source, **(_how_read(reading) if reading else {})})
    elif not register.stations:
        print("The register is empty. Fill it with `bandwarden register import FILE`.")
    else:
        print_table(("Name", "Administration", "Position", "Channel", "Frequency", "ERP", "Mode"), map(_row, stations))
        if reading:
            _print_how_read(reading)


def _how_read(reading: RegisterReading) -> dict[str, object]:
    return {key: value for key, value in reading._asdict().items() if key != "register"}


def _print_how_read(reading: RegisterReading) -> None:
    read = ", ".join(f"{key} from '{heading}'" for key, heading in reading.columns.items())
    for line in (f"Read{f' sheet {reading.sheet!r}' if reading.sheet else ''}: {read}.", *reading.remarks()):
        print(printable(line))


def _on_channel(register: Register, channel: int) -> list[Station]:
    try:
        return register.on_channel(channel_centre_hz(channel))
    except ValueError as error:
        raise BadInputError(f"--channel: {error}") from None


def _row(station: Station) -> tuple[object, ...]:
    power = None if station.erp_dbm is None else f"{watts_from_dbm(station.erp_dbm) / 1e3:.4g} kW"
    position, frequency = format_position(station.position), format_frequency(station.frequency_hz)
    return station.name, station.administration, position, station.channel, frequency, power, station.mode
