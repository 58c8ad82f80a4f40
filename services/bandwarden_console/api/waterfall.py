"""A fixed station's waterfall, and the measuring of a signal in it."""

from __future__ import annotations

import math
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query
from sqlalchemy import Connection

from bandwarden.errors import BadInputError
from bandwarden_archive.store.entries import from_us, to_us
from bandwarden_archive.store.records import NotFoundError
from bandwarden_console.api.stations import last_sweeps
from bandwarden_console.context import ConsoleDep
from bandwarden_console.thinned_plots import Columns
from bandwarden_console.waterfall.measuring import Measurement, measurement_of
from bandwarden_console.waterfall.picture import Waterfall, waterfall_of
from bandwarden_console.waterfall.spectra import Kept, View, kept_of

router = APIRouter(tags=["stations"])

_POINTS_TO_MEASURE = 4000
_Hertz = Annotated[float, Query(ge=0, lt=1e13)]
_OptionalHertz = Annotated[float | None, Query(ge=0, lt=1e13)]
_LastSweeps = Annotated[int, Query(ge=1, le=1000, description="How many of the last ones, where there is no `since`")]


@router.get("/stations/{origin}/waterfall")
def get_waterfall(
    console: ConsoleDep,
    origin: str,
    site: str | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
    start_hz: _OptionalHertz = None,
    stop_hz: _OptionalHertz = None,
    sweeps: _LastSweeps = 200,
    columns: Columns = 800,
    rows: Annotated[int, Query(ge=1, le=1000, description="The most that a period is cut into")] = 300,
) -> Waterfall:
    with console.database.reading() as connection:
        view = _view(connection, origin, site, (since, until), (start_hz, stop_hz))
        kept = kept_of(connection, view, columns=columns, statistic="maximum", last=sweeps)
    return waterfall_of(_not_empty(kept), view, columns, rows)


@router.get("/stations/{origin}/signal")
def get_signal(
    console: ConsoleDep,
    origin: str,
    start_hz: _Hertz,
    stop_hz: _Hertz,
    site: str | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
    sweeps: _LastSweeps = 200,
) -> Measurement:
    """Its centre, level and 99 % bandwidth. The span must hold the whole signal, and end in free spectrum."""
    with console.database.reading() as connection:
        view = _view(connection, origin, site, (since, until), (start_hz, stop_hz))
        kept = kept_of(connection, view, columns=_POINTS_TO_MEASURE, statistic="mean", last=sweeps)
    return measurement_of(_not_empty(kept), view)


def _view(
    connection: Connection,
    origin: str,
    site: str | None,
    period: tuple[datetime | None, datetime | None],
    span_hz: tuple[float | None, float | None],
) -> View:
    since, until = (time and from_us(to_us(time)) for time in period)
    low_hz, high_hz = span_hz[0] or 0.0, math.inf if span_hz[1] is None else span_hz[1]
    if since and until and since >= until:
        raise BadInputError("`since` must be before `until`")
    if low_hz >= high_hz:
        raise BadInputError("`start_hz` must be below `stop_hz`")
    if site is None:
        site = next((record.place for record in last_sweeps(connection, origin, None, until, 1)), None)
    return View(origin, site or "", since, until, low_hz, high_hz)


def _not_empty(kept: Kept) -> Kept:
    if not kept.spectra:
        raise NotFoundError("the archive keeps no sweeps of this station from that time and span")
    return kept
