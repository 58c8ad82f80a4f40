"""Folding archived sweeps into their hours, each exactly once.

All copies work towards one stored goal, a record number. A summary is stored together with the goal that it has
reached, so a pass that is cut short, repeated or run twice at once counts nothing twice.
"""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from sqlalchemy import ColumnElement, Connection, Table, select, update

from bandwarden.errors import BadInputError
from bandwarden.events.codec import decode
from bandwarden.events.monitoring import SweepMeasured
from bandwarden_archive.hourly.checksums import digest, is_sound, with_checksum
from bandwarden_archive.hourly.occupancy import take_in_occupancy
from bandwarden_archive.hourly.statistics import Totals
from bandwarden_archive.hourly.tiles import damaged, joined, tiles_of
from bandwarden_archive.store.append import PAUSE_FOR_OTHER_WRITERS_S, read_head
from bandwarden_archive.store.database import Database, upsert
from bandwarden_archive.store.entries import Row
from bandwarden_archive.store.records import intact_payload
from bandwarden_archive.store.schema import (
    payloads,
    rasters,
    records,
    sweep_hour_progress,
    sweep_hour_tiles,
    sweep_hours,
)

HOUR_US = 3600 * 10**6
_RECORDS_A_GOAL = 1_000_000
_BYTES_A_READ, _SWEEPS_A_READ = 4 * 2**20, 500
# Bounds on one step, and so on how long an alert waits for its turn to be written.
_TILES_A_STEP, _STEP_S = 100, 2.0

_StationHour = tuple[str, str, int]
"""The origin, the site's name and the start of the hour."""


@dataclass
class _Summary:
    raster: Row
    hour: Row
    tiles: list[Row]


def summarised_seq(connection: Connection) -> int:
    """Every sweep up to this record number is in its summary."""
    return connection.scalar(select(sweep_hour_progress.c.done_seq)) or 0


def summarise(database: Database) -> Iterator[int]:
    """Takes in all that is archived by now. Works in short steps, and yields how many summaries each stored."""
    with database.reading() as connection:
        done_seq, newest_seq = summarised_seq(connection), read_head(connection).seq
    progress = sweep_hour_progress
    while done_seq < newest_seq:
        with database.writing() as connection:
            done_seq, goal_seq = connection.execute(select(progress).with_for_update()).one()
            if goal_seq <= done_seq:
                goal_seq = max(done_seq, min(newest_seq, done_seq + _RECORDS_A_GOAL))
                connection.execute(update(progress).values(goal_seq=goal_seq))
        yield from take_in_occupancy(database, done_seq, goal_seq)
        yield from _reach(database, done_seq, goal_seq)
        with database.writing() as connection:
            connection.execute(update(progress).where(progress.c.done_seq < goal_seq).values(done_seq=goal_seq))
        done_seq = goal_seq


def _reach(database: Database, done_seq: int, goal_seq: int) -> Iterator[int]:
    is_new = (records.c.type == SweepMeasured.TYPE) & records.c.seq.between(done_seq + 1, goal_seq)
    hour_us = records.c.time_us - (records.c.time_us % HOUR_US + HOUR_US) % HOUR_US
    with database.reading() as connection:
        query = select(records.c.origin, records.c.place, hour_us).where(is_new).distinct()
        waiting: list[_StationHour] = [(row[0], row[1], row[2]) for row in connection.execute(query)]
    while waiting:
        made, deadline = list[_Summary](), time.monotonic() + _STEP_S
        with database.reading() as connection:
            while waiting and sum(len(each.tiles) for each in made) < _TILES_A_STEP and time.monotonic() < deadline:
                made += _summaries(connection, waiting.pop(), done_seq, goal_seq)
        yield _store(database, made, goal_seq) if made else 0
        time.sleep(PAUSE_FOR_OTHER_WRITERS_S)


def _summaries(connection: Connection, station_hour: _StationHour, done_seq: int, goal_seq: int) -> list[_Summary]:
    origin, place, hour_us = station_hour
    own = {"origin": origin, "place": place, "hour_us": hour_us}
    held = {row.raster: row for row in connection.execute(select(sweep_hours).filter_by(**own))}
    if any(row.last_seq >= goal_seq for row in held.values()):
        return []
    # The sums keep the databases on the index by origin, which holds the time and the number.
    is_wanted = (
        (records.c.origin == origin)
        & (records.c.type == SweepMeasured.TYPE)
        & records.c.time_us.between(hour_us, hour_us + HOUR_US - 1)
        & (records.c.seq + 0).between(done_seq + 1, goal_seq)
        & (records.c.place + "" == place)
    )
    made = []
    for raster, totals in _totals(connection, is_wanted):
        key = digest(origin, place, hour_us, raster["key"])
        if earlier := held.get(raster["key"]):
            _add_stored(connection, totals, earlier)
        counts = {"sweeps": totals.sweeps, "overloaded_sweeps": totals.overloaded_sweeps}
        hour = own | counts | {"raster": raster["key"], "key": key, "last_seq": goal_seq}
        made.append(
            _Summary(with_checksum(raster), with_checksum(hour), list(map(with_checksum, tiles_of(key, totals))))
        )
    return made


def _totals(connection: Connection, is_wanted: ColumnElement[bool]) -> list[tuple[Row, Totals]]:
    found: dict[tuple[Any, ...], Totals] = {}
    for sweeps in read_sweeps(connection, is_wanted):
        alike = defaultdict(list)
        for sweep in sweeps:
            alike[_raster(sweep)].append(sweep)
        for raster, own in alike.items():
            totals = found.get(raster) or found.setdefault(raster, Totals(own[0].levels().size))
            totals.add_sweeps(np.stack([sweep.levels() for sweep in own]))
            totals.overloaded_sweeps += sum(sweep.overloaded for sweep in own)
    names = rasters.columns.keys()[:-1]
    return [(dict(zip(names, (digest(*raster), *raster), strict=True)), totals) for raster, totals in found.items()]


def _raster(sweep: SweepMeasured) -> tuple[Any, ...]:
    """In the order of the table's columns."""
    axis = None if sweep.uneven_frequencies_hz is None else sweep.uneven_frequencies_hz.tobytes()
    span = (sweep.start_hz + 0.0, sweep.stop_hz, len(sweep.levels_f32) // 4)
    return (*span, sweep.unit, sweep.rbw_hz, sweep.nbw_hz, sweep.detector, bool(sweep.task_id), axis)


def read_sweeps(connection: Connection, is_wanted: ColumnElement[bool]) -> Iterator[list[SweepMeasured]]:
    """One that is gone or damaged is left out. `verify` reports the damage."""
    sizes = connection.execute(select(records.c.seq, records.c.size).where(is_wanted)).all()
    count = min(max(_BYTES_A_READ // max((size for _, size in sizes), default=1), 1), _SWEEPS_A_READ)
    query = select(records.c.id, records.c.size, records.c.sha256, payloads.c.content)
    query = query.join(payloads, payloads.c.seq == records.c.seq)
    for first in range(0, len(sizes), count):
        sweeps, seqs = [], [seq for seq, _ in sizes[first : first + count]]
        for stored in connection.execute(query.where(records.c.seq.in_(seqs))).all():
            with suppress(BadInputError):
                sweeps.append(cast(SweepMeasured, decode(intact_payload(connection, *stored) or b"")))
        yield sweeps


def _add_stored(connection: Connection, totals: Totals, earlier: Any) -> None:
    query = select(sweep_hour_tiles).filter_by(key=earlier.key, stride=1).order_by(sweep_hour_tiles.c.tile)
    tiles = connection.execute(query).mappings().all()
    if not all(map(is_sound, [earlier._mapping, *tiles])):
        raise damaged()
    names = ("maximum", "mean", "minimum", "readings")
    totals.add_summary(*(joined((tile[name] for tile in tiles), totals.maximum.size) for name in names))
    totals.sweeps += earlier.sweeps
    totals.overloaded_sweeps += earlier.overloaded_sweeps


def _store(database: Database, made: Sequence[_Summary], goal_seq: int) -> int:
    with database.writing() as connection:
        # The lock makes copies take turns. One that comes second stores the same again, and a late one nothing.
        if connection.scalar(select(sweep_hour_progress.c.done_seq).with_for_update()) >= goal_seq:
            return 0
        new_rasters = list({each.raster["key"]: each.raster for each in made}.values())
        connection.execute(upsert(connection, rasters).on_conflict_do_nothing(), new_rasters)
        connection.execute(_replacing(connection, sweep_hours), [each.hour for each in made])
        connection.execute(_replacing(connection, sweep_hour_tiles), [tile for each in made for tile in each.tiles])
    return len(made)


def _replacing(connection: Connection, table: Table) -> Any:
    statement = upsert(connection, table)
    values = {column.name: statement.excluded[column.name] for column in table.columns if not column.primary_key}
    return statement.on_conflict_do_update(index_elements=list(table.primary_key), set_=values)
