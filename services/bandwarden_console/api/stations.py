"""A fixed station's sweeps and occupancy."""

from __future__ import annotations

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query, Response
from sqlalchemy import Connection

from bandwarden.events.monitoring import OccupancyCounted, SweepMeasured
from bandwarden.models import Model
from bandwarden_archive.products import export_sweeps
from bandwarden_archive.store.listing import Filters, list_records
from bandwarden_archive.store.records import Record, read_as
from bandwarden_console.context import ConsoleDep
from bandwarden_console.rendering import download

router = APIRouter(tags=["stations"])


class Occupancy(Model):
    hours: list[OccupancyCounted]
    """Newest first."""


def last_sweeps(
    connection: Connection, origin: str, site: str | None, until: datetime | None, count: int
) -> list[Record]:
    """Those of one site: the one named, or else the one that this source last swept at."""
    filters = Filters(type=(SweepMeasured.TYPE,), origin=origin, place=site, until=until)
    if site is None and (newest := list_records(connection, filters, 1).records):
        filters = filters.model_copy(update={"place": newest[0].place})
    return list_records(connection, filters, count).records


def occupancy_of(
    connection: Connection, origin: str, site: str | None, until: datetime | None, hours: int
) -> list[OccupancyCounted]:
    filters = Filters(type=(OccupancyCounted.TYPE,), origin=origin, place=site, until=until, current=True)
    return [
        read_as(connection, record, OccupancyCounted) for record in list_records(connection, filters, hours).records
    ]


@router.get("/stations/{origin}/sweeps", response_class=Response)
def get_sweeps(
    console: ConsoleDep,
    origin: str,
    site: str | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
) -> Response:
    """The sweeps as one file in the exchange format of ITU-R SM.1809."""
    with console.database.reading() as connection:
        return download(*export_sweeps(connection, origin, site, since, until))


@router.get("/stations/{origin}/occupancy")
def get_occupancy(
    console: ConsoleDep,
    origin: str,
    site: str | None = None,
    until: datetime | None = None,
    hours: Annotated[int, Query(ge=1, le=1000)] = 24,
) -> Occupancy:
    with console.database.reading() as connection:
        return Occupancy(hours=occupancy_of(connection, origin, site, until, hours))
