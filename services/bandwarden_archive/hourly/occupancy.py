"""Each station's current count of each hour, as arrays, so that a network's month is added up with no event read."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from typing import Any, cast

import numpy as np
from sqlalchemy import ColumnElement, Connection, bindparam, select, true

from bandwarden.errors import BadInputError, suggest
from bandwarden.events.codec import decode
from bandwarden.events.monitoring import OccupancyCounted
from bandwarden.inputs.names import name_key
from bandwarden.occupancy import HOURS_A_DAY, Channel, Counts, Occupancy, Period, StationOccupancy
from bandwarden.stations import channel_at
from bandwarden_archive.hourly.checksums import with_checksum
from bandwarden_archive.store.database import Database, upsert
from bandwarden_archive.store.entries import Row, from_us, label, to_us
from bandwarden_archive.store.records import NotFoundError, intact_payload
from bandwarden_archive.store.schema import (
    occupancy_hours,
    payloads,
    records,
    search_stations,
    sweep_hour_progress,
    topics,
)

# Both are part of the stored format. A channel with no number has 0.
_CHANNEL = np.dtype([("frequency_hz", "<f8"), ("number", "<i4")])
_COUNT = np.dtype("<u4")
_HOURS_A_STEP = 200
# A station that counted this shortly before a period is listed in it even with no count, so that its silence shows.
_MISSED_WITHIN_US = 31 * 86400 * 10**6

_Hour = tuple[int, int, bool, bytes, bytes]
"""The values of these columns."""
_HOUR_COLUMNS = ("hour_us", "sweeps", "simulated", "channels", "counts")


def take_in_occupancy(database: Database, done_seq: int, goal_seq: int) -> Iterator[int]:
    """In short steps. A later current revision has a higher number, so doing it twice changes nothing."""
    with database.reading() as connection:
        seqs = _current_seqs(connection, topics.c.seq.between(done_seq + 1, goal_seq))
    for first in range(0, len(seqs), _HOURS_A_STEP):
        with database.reading() as connection:
            found = _rows(connection, seqs[first : first + _HOURS_A_STEP])
            rows = {(row["origin"], row["place"], row["hour_us"]): with_checksum(row) for row in found}
        if rows:
            with database.writing() as connection:
                insert, columns = upsert(connection, occupancy_hours), occupancy_hours.columns
                statement = insert.on_conflict_do_update(
                    index_elements=list(occupancy_hours.primary_key),
                    set_={column.name: insert.excluded[column.name] for column in columns if not column.primary_key},
                    where=insert.excluded.seq > columns.seq,
                )
                # In one order, so that two copies never wait for each other.
                connection.execute(statement, [rows[key] for key in sorted(rows)])
        yield len(rows)


def counting_stations(connection: Connection) -> list[tuple[str, str]]:
    """The origin and the name of each station that ever had a count, by name."""
    query = select(search_stations.c.origin, search_stations.c.place).filter_by(type=OccupancyCounted.TYPE)
    return sorted(((row[0], row[1]) for row in connection.execute(query)), key=lambda each: (name_key(each[1]), each))


def read_occupancy(
    connection: Connection,
    period: Period,
    origin: str | None = None,
    site: str | None = None,
    frequency_hz: float | None = None,
) -> Occupancy:
    """Of the whole network, unless an origin or a station's name is given."""
    since_us, until_us = to_us(period.since), to_us(period.until)
    chosen = _chosen(counting_stations(connection), origin, site)
    fresh = _not_yet_taken_in(connection, since_us, until_us, chosen if origin or site else None)
    hours = occupancy_hours.c
    own = select(*(hours[name] for name in _HOUR_COLUMNS)).filter_by(origin=bindparam("at"), place=bindparam("name"))
    within = own.where(hours.hour_us >= since_us, hours.hour_us < until_us)
    just_before = own.where(hours.hour_us >= since_us - _MISSED_WITHIN_US, hours.hour_us < since_us).limit(1)
    hour_of_day = cache(lambda hour_us: period.hour_of_day(from_us(hour_us)))
    stations = []
    for at, name in chosen:
        stored: Any = connection.execute(within, {"at": at, "name": name}).all()
        found: list[_Hour] = list({row[0]: row for row in (*stored, *fresh.get((at, name), ()))}.values())
        channels = _channels(((hour_of_day(row[0]), row[3], row[4]) for row in found), frequency_hz)
        is_missed = not (found or frequency_hz) and connection.execute(just_before, {"at": at, "name": name}).first()
        if channels or is_missed or (found and not frequency_hz):
            simulated, sweeps = any(row[2] for row in found), sum(row[1] for row in found)
            stations.append(StationOccupancy(at, name, simulated, len(found), sweeps, channels))
    return Occupancy(period, period.hours_begun(datetime.now(UTC)), stations, not (origin or site), frequency_hz)


def _chosen(stations: list[tuple[str, str]], origin: str | None, site: str | None) -> list[tuple[str, str]]:
    if origin and not (stations := [each for each in stations if each[0] == origin]):
        raise NotFoundError(f"the archive has no occupancy from the source {origin!r:.80}")
    named = [each for each in stations if not site or name_key(each[1]) == name_key(label(site) or "")]
    if site and not named:
        cure = suggest(site, [name for _, name in stations]) if 0 < len(stations) <= 20 else None
        raise NotFoundError(f"the archive has no occupancy of a station named {site!r:.80}", cure=cure)
    return named


def _not_yet_taken_in(
    connection: Connection, since_us: int, until_us: int, only: Sequence[tuple[str, str]] | None
) -> dict[tuple[str, str], list[_Hour]]:
    done_seq = connection.scalar(select(sweep_hour_progress.c.done_seq)) or 0
    # The sum keeps the databases on the index by number.
    is_fresh = (topics.c.seq > done_seq) & (topics.c.time_us + 0).between(since_us, until_us - 1)
    seqs, fresh = _current_seqs(connection, is_fresh), defaultdict(list)
    is_chosen = (records.c.origin + "").in_({origin for origin, _ in only}) if only else true()
    for first in range(0, len(seqs), _HOURS_A_STEP):
        for row in _rows(connection, seqs[first : first + _HOURS_A_STEP], is_chosen):
            fresh[row["origin"], row["place"]].append(cast(_Hour, tuple(row[name] for name in _HOUR_COLUMNS)))
    return fresh


def _channels(hours: Iterable[tuple[int, bytes, bytes]], frequency_hz: float | None) -> dict[Channel, Counts]:
    alike: dict[bytes, list[list[bytes]]] = defaultdict(lambda: [[] for _ in range(HOURS_A_DAY)])
    for hour_of_day, channels, counts in hours:
        alike[channels][hour_of_day].append(counts)
    found: dict[Channel, Counts] = {}
    wanted_number = channel_at(frequency_hz) if frequency_hz else None
    for channels, by_hour in alike.items():
        axis = np.frombuffer(channels, _CHANNEL).tolist()
        sums = np.zeros((len(axis), 2, HOURS_A_DAY), np.int64)
        for hour_of_day, own in enumerate(by_hour):
            sums[..., hour_of_day] = np.frombuffer(b"".join(own), _COUNT).reshape(len(own), len(axis), 2).sum(axis=0)
        for (centre_hz, number), (samples, occupied) in zip(axis, sums, strict=True):
            if frequency_hz is None or abs(centre_hz - frequency_hz) < 1 or number == wanted_number:
                channel, new = Channel(centre_hz, number or None), Counts(samples, occupied)
                found[channel] = Counts.pooled([found[channel], new]) if channel in found else new
    return dict(sorted(found.items(), key=lambda item: item[0].frequency_hz))


def _current_seqs(connection: Connection, is_wanted: ColumnElement[bool]) -> Sequence[int]:
    query = select(topics.c.seq).where(is_wanted, topics.c.type + "" == OccupancyCounted.TYPE)
    return connection.scalars(query.order_by(topics.c.seq)).all()


def _rows(connection: Connection, seqs: Sequence[int], *conditions: ColumnElement[bool]) -> Iterator[Row]:
    """One that is damaged is left out. `verify` reports it."""
    names = ("seq", "origin", "place", "time_us", "id", "size", "sha256")
    query = select(*(records.c[name] for name in names), payloads.c.content)
    query = query.join(payloads, payloads.c.seq == records.c.seq).where(records.c.seq.in_(seqs), *conditions)
    for seq, origin, place, hour_us, *stored in connection.execute(query.order_by(records.c.seq)).all():
        with suppress(BadInputError, OverflowError):
            hour = cast(OccupancyCounted, decode(intact_payload(connection, *stored) or b""))
            channels = np.array([(each.frequency_hz, each.channel or 0) for each in hour.channels], _CHANNEL)
            counts = np.array([(each.sweeps, each.occupied_sweeps) for each in hour.channels], _COUNT)
            values = (hour_us, int(_COUNT.type(hour.sweeps)), hour.simulated, channels.tobytes(), counts.tobytes())
            yield {"origin": origin, "place": place, "seq": seq, **dict(zip(_HOUR_COLUMNS, values, strict=True))}
