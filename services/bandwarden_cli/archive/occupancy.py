"""`bandwarden archive occupancy`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from bandwarden.occupancy import Occupancy, percent_text
from bandwarden.settings import load_settings
from bandwarden.units import format_frequency
from bandwarden_archive.occupancy_products import OccupancyFigures, OccupancyFormat, Selection, occupancy_file
from bandwarden_archive.products import Letterhead
from bandwarden_archive.settings import ArchiveSettings
from bandwarden_cli.archive.browse import Since, parse_time
from bandwarden_cli.archive.opening import snapshot
from bandwarden_cli.archive.outputs import write_product
from bandwarden_cli.options import DEFAULT_DATA_DIR, DataDir, JsonFlag, Language
from bandwarden_cli.output import print_json, print_table


def occupancy(
    origin: Annotated[str | None, typer.Argument(help="A station's source. Default: the whole network.")] = None,
    site: Annotated[str | None, typer.Option(help="A station's name.")] = None,
    channel: Annotated[str | None, typer.Option(help='A number such as 43, or a centre such as "98.1 MHz".')] = None,
    month: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="Default: this month.")] = None,
    since: Since = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Before this time. Default: now.")] = None,
    zone: Annotated[str, typer.Option(help="Of the period and the hours, such as Asia/Ho_Chi_Minh.")] = "UTC",
    out: Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Write an .xlsx or a .pdf.")] = None,
    file_format: Annotated[OccupancyFormat | None, typer.Option("--format", help="Default: as --out ends.")] = None,
    language: Language = "en",
    data: DataDir = DEFAULT_DATA_DIR,
    json: JsonFlag = False,
) -> None:
    """Show or write the occupancy by station, channel and hour of the day. A month's PDF is the monthly report."""
    start, end = parse_time(since), parse_time(until)
    selection = Selection(month=month, since=start, until=end, zone=zone, origin=origin, site=site, channel=channel)
    if out or file_format:
        settings, chosen = load_settings(ArchiveSettings, data_dir=data), file_format or Path(out or "").suffix[1:]
        write_product(occupancy_file(settings, selection, chosen.lower(), language, Letterhead.of(settings)), out, json)
        return
    with snapshot(data) as connection:
        found = selection.read(connection)
    if json:
        print_json(OccupancyFigures.of(found))
    else:
        _print(found)


def _print(found: Occupancy) -> None:
    period, counting = found.period, sum(station.hours > 0 for station in found.stations)
    print(f"From {period.since:%Y-%m-%d %H:%M} to {period.until:%Y-%m-%d %H:%M}, {period.zone}.")
    if not found.channels:
        print("Nothing was counted in this period.")
        return
    print(f"Stations that counted: {counting}.{' Simulated data.' * found.simulated}")
    print("The percentage of samples that were occupied, in all and by hour of the day. A dash is no sample.")
    print_table(
        ["Channel", "Frequency", "Samples", "%", *(f"{hour:02}" for hour in range(24))],
        (
            [
                channel.number,
                format_frequency(channel.frequency_hz),
                counts.all_samples,
                percent_text(counts.percent, 1),
                *map(percent_text, counts.percent_by_hour()),
            ]
            for channel, counts in found.channels.items()
        ),
    )
