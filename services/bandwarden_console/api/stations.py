"""A fixed station's waterfall and occupancy."""

from __future__ import annotations

from datetime import datetime
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Query, Response
from sqlalchemy import Connection

from bandwarden.events.monitoring import OccupancyCounted, SweepMeasured
from bandwarden.models import Floats, Model
from bandwarden_archive.products import export_sweeps
from bandwarden_archive.store.listing import Filters, list_records
from bandwarden_archive.store.records import NotFoundError, Record, read_as
from bandwarden_console.api.plots import Columns
from bandwarden_console.context import ConsoleDep
from bandwarden_console.rendering import download

router = APIRouter(tags=["stations"])

_MOST_BYTES_READ = 128 * 2**20


class Row(Model):
    time: datetime
    levels: Floats
    """The highest level in each column, or null where the sweep has none."""


class Waterfall(Model):
    """Its span and unit are those of the newest sweep."""

    start_hz: float
    stop_hz: float
    unit: str
    rows: list[Row]
    """Newest first."""


class Occupancy(Model):
    hours: list[OccupancyCounted]
    """Newest first."""


def column_peaks(frequencies_hz: Floats, levels: Floats, start_hz: float, stop_hz: float, columns: int) -> Floats:
    """Columns are centred from start to stop."""
    column = np.rint((frequencies_hz - start_hz) / (stop_hz - start_hz) * (columns - 1))
    is_inside = (column >= 0) & (column < columns)
    peaks = np.full(columns, np.nan)
    np.fmax.at(peaks, column[is_inside].astype(np.intp), levels[is_inside])
    return peaks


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


@router.get("/stations/{origin}/waterfall")
def get_waterfall(
    console: ConsoleDep,
    origin: str,
    site: str | None = None,
    until: datetime | None = None,
    sweeps: Annotated[int, Query(ge=1, le=1000)] = 200,
    columns: Columns = 800,
) -> Waterfall:
    found, bytes_read = [], 0
    with console.database.reading() as connection:
        for record in last_sweeps(connection, origin, site, until, sweeps):
            try:
                found.append(read_as(connection, record, SweepMeasured))
            except NotFoundError:
                continue
            if (bytes_read := bytes_read + record.size) > _MOST_BYTES_READ:
                break
    if not found:
        raise NotFoundError("the archive keeps no sweeps of this station from that time")
    newest, rows = found[0], []
    columns = min(columns, newest.levels().size)
    for sweep in found:
        if sweep.unit == newest.unit:
            levels = sweep.levels().astype(np.float64)
            peaks = column_peaks(sweep.frequencies_hz(), levels, newest.start_hz, newest.stop_hz, columns)
            rows.append(Row(time=sweep.time, levels=peaks.round(1)))
    return Waterfall(start_hz=newest.start_hz, stop_hz=newest.stop_hz, unit=newest.unit, rows=rows)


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
