"""Occupancy as JSON, xlsx and PDF, for the command line and the API alike."""

from __future__ import annotations

import re
from contextlib import closing
from datetime import datetime
from typing import Literal, Self

from pydantic import Field
from sqlalchemy import Connection

from bandwarden.errors import BadInputError
from bandwarden.models import Model
from bandwarden.occupancy import Channel, Counts, Occupancy, Period, parse_channel_hz
from bandwarden_archive.hourly.occupancy import read_occupancy
from bandwarden_archive.products import Letterhead, Product
from bandwarden_archive.settings import ArchiveSettings

OccupancyFormat = Literal["xlsx", "pdf"]


class Selection(Model):
    """With no month and no times, this month. With no origin and no site, the whole network."""

    month: str | None = Field(None, description="Such as 2026-03")
    since: datetime | None = Field(None, description="In `zone`, unless it names its own")
    until: datetime | None = Field(None, description="Before this time; by default, now")
    zone: str = Field("UTC", description="Of the period and of the hours of the day, such as Asia/Ho_Chi_Minh")
    origin: str | None = None
    site: str | None = Field(None, description="A station's name")
    channel: str | None = Field(None, description="A television channel's number, or a centre such as 98.1 MHz")

    def period(self) -> Period:
        return Period.of(self.month, self.since, self.until, self.zone)

    def read(self, connection: Connection) -> Occupancy:
        frequency_hz = parse_channel_hz(self.channel) if self.channel else None
        return read_occupancy(connection, self.period(), self.origin, self.site, frequency_hz)


class ChannelFigures(Model):
    frequency_hz: float
    channel: int | None
    samples: int
    """The sweeps in which the channel could be told occupied or free."""
    occupied_samples: int
    occupied_percent: float | None
    samples_by_hour: list[int]
    """For the hours 0 to 23 of the day."""
    occupied_samples_by_hour: list[int]

    @classmethod
    def of(cls, channel: Channel, counts: Counts) -> Self:
        return cls(
            frequency_hz=channel.frequency_hz,
            channel=channel.number,
            samples=counts.all_samples,
            occupied_samples=counts.all_occupied,
            occupied_percent=counts.percent,
            samples_by_hour=counts.samples.tolist(),
            occupied_samples_by_hour=counts.occupied.tolist(),
        )


class StationFigures(Model):
    origin: str
    site: str
    simulated: bool
    hours: int
    """Those in which it counted."""
    sweeps: int
    channels: list[ChannelFigures]


class OccupancyFigures(Model):
    since: datetime
    until: datetime
    zone: str
    hours: int
    """Those of the period that have begun."""
    channels: list[ChannelFigures]
    """The samples of all stations together."""
    stations: list[StationFigures]

    @classmethod
    def of(cls, occupancy: Occupancy) -> Self:
        stations = [
            StationFigures(
                origin=station.origin,
                site=station.name,
                simulated=station.simulated,
                hours=station.hours,
                sweeps=station.sweeps,
                channels=[ChannelFigures.of(*each) for each in station.channels.items()],
            )
            for station in occupancy.stations
        ]
        channels = [ChannelFigures.of(*each) for each in occupancy.channels.items()]
        return cls(**occupancy.period._asdict(), hours=occupancy.hours, channels=channels, stations=stations)


def occupancy_file(
    settings: ArchiveSettings, selection: Selection, file_format: str, language: str, lab: Letterhead
) -> Product:
    """Opens the archive itself, so that a worker can run it."""
    if file_format not in ("xlsx", "pdf"):
        raise BadInputError(f"occupancy cannot be written as {file_format!r:.40}", cure="Use xlsx or pdf.")
    with closing(settings.database()) as database, database.reading() as connection:
        occupancy = selection.read(connection)
    if file_format == "xlsx":
        from bandwarden.documents.occupancy_sheets import occupancy_xlsx

        content = occupancy_xlsx(occupancy, language)
    else:
        from bandwarden.documents.occupancy_report import render_occupancy_report

        content = render_occupancy_report(occupancy, language, *lab)
    period = occupancy.period
    subject = re.sub(r"\W+", "-", selection.site or selection.origin or "network")[:40]
    name = f"occupancy-{subject}-{period.month or f'{period.since:%Y%m%d}-{period.until:%Y%m%d}'}-{language}"
    return Product(f"{name}.{file_format}", content)
