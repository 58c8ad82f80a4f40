"""A station's hourly summaries, for any period and any span of frequencies."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, Connection, select

from bandwarden.models import Floats
from bandwarden_archive.hourly.statistics import Levels, Statistic, coarser
from bandwarden_archive.hourly.summarising import HOUR_US
from bandwarden_archive.hourly.tiles import TILE_POINTS, joined, strides
from bandwarden_archive.store.entries import from_us, label, to_us
from bandwarden_archive.store.schema import rasters, sweep_hour_tiles, sweep_hours


@dataclass(frozen=True)
class Raster:
    """The settings that sweeps must share to be summarised together."""

    start_hz: float
    stop_hz: float
    points: int
    unit: str
    rbw_hz: float | None
    nbw_hz: float | None
    detector: str | None
    is_tasked: bool
    """The sweeps were taken for a task, and are not the station's routine."""


@dataclass(frozen=True)
class HourOfSweeps:
    hour: datetime
    """Its start, by the station's clock."""
    raster: Raster
    sweeps: int
    overloaded_sweeps: int
    frequencies_hz: Floats
    """The middle of the points that each level stands for. All hours of one raster share the array."""
    levels: Levels
    """NaN where no sweep had a level."""


def read_hours(
    connection: Connection,
    origin: str,
    site: str,
    since: datetime,
    until: datetime,
    *,
    low_hz: float = 0.0,
    high_hz: float = math.inf,
    columns: int | None = None,
    statistic: Statistic = "maximum",
) -> list[HourOfSweeps]:
    """The hours that overlap the period, oldest first, and one for each raster that has points in the span.

    With `columns`, neighbouring points are joined by the same statistic until fewer than about twice that many are
    left. The work then depends on the hours and the columns, and not on the width of the sweeps.
    """
    is_wanted = (
        (sweep_hours.c.origin == label(origin))
        & (sweep_hours.c.place == label(site))
        & (sweep_hours.c.hour_us > to_us(since) - HOUR_US)
        & (sweep_hours.c.hour_us < to_us(until))
    )
    used = select(rasters).where(rasters.c.key.in_(select(sweep_hours.c.raster).where(is_wanted)))
    found: list[HourOfSweeps] = []
    for row in connection.execute(used.order_by(rasters.c.key)).all():
        found += _of_raster(connection, row, is_wanted, (low_hz, high_hz), columns, statistic)
    return sorted(found, key=lambda each: each.hour)


def _of_raster(
    connection: Connection,
    row: Any,
    is_wanted: ColumnElement[bool],
    span_hz: tuple[float, float],
    columns: int | None,
    statistic: Statistic,
) -> Iterator[HourOfSweeps]:
    raster = Raster(
        row.start_hz, row.stop_hz, row.points, row.unit, row.rbw_hz, row.nbw_hz, row.detector, row.is_tasked
    )
    axis = np.frombuffer(row.uneven_axis) if row.uneven_axis else np.linspace(row.start_hz, row.stop_hz, row.points)
    first, end = int(np.searchsorted(axis, span_hz[0])), int(np.searchsorted(axis, span_hz[1], "right"))
    if first >= end:
        return
    points_a_column = max((end - first) // columns, 1) if columns else 1
    stride = max(each for each in strides(row.points) if each <= points_a_column)
    factor = points_a_column // stride
    # From here on they count stored points.
    first, end = first // stride, -(-end // stride)
    starts = np.arange(first, end, factor) * stride
    frequencies_hz = (axis[starts] + axis[np.minimum(starts + factor * stride, min(end * stride, row.points)) - 1]) / 2
    first_tile, last_tile = first // TILE_POINTS, (end - 1) // TILE_POINTS
    offset = first_tile * TILE_POINTS
    points_read = min((last_tile + 1) * TILE_POINTS, -(-row.points // stride)) - offset

    tiles, hours = sweep_hour_tiles.c, sweep_hours.c
    query = select(hours.hour_us, hours.sweeps, hours.overloaded_sweeps, tiles.tile, tiles[statistic])
    query = query.join(sweep_hour_tiles, tiles.key == hours.key).where(is_wanted, hours.raster == row.key)
    query = query.where(tiles.stride == stride, tiles.tile.between(first_tile, last_tile))
    by_hour = defaultdict(list)
    for hour_us, sweeps, overloaded_sweeps, tile, content in connection.execute(query):
        by_hour[hour_us, sweeps, overloaded_sweeps].append((tile, content))
    for (hour_us, sweeps, overloaded_sweeps), own in by_hour.items():
        levels = joined((content for _, content in sorted(own)), points_read)[first - offset : end - offset]
        levels = coarser(levels, factor, statistic)
        yield HourOfSweeps(from_us(hour_us), raster, sweeps, overloaded_sweeps, frequencies_hz, levels)
