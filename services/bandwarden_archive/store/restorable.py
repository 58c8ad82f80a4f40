"""Which records belong on a new bus."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import timedelta

from sqlalchemy import Connection, func, select

from bandwarden.events.monitoring import OccupancyCounted, SweepMeasured
from bandwarden.events.registry import EVENT_TYPES, event_class
from bandwarden.events.surveys import RegisterReplaced
from bandwarden_archive.store.entries import to_us
from bandwarden_archive.store.records import OWN_ORIGIN, Record, fetch, select_records
from bandwarden_archive.store.schema import citations, payloads, records, sources, topics

_PAGE = 256
_RECENT = timedelta(hours=1)
_CLOCK_AHEAD_US = 300 * 10**6
_KEPT_WHOLE = ("measurement", "result")


def newest_records(connection: Connection, count: int) -> list[Record]:
    """Of those that a bus keeps for ever."""
    found: list[Record] = []
    for name in EVENT_TYPES:
        if event_class(name).STREAM in _KEPT_WHOLE and name != OccupancyCounted.TYPE:
            query = select_records().where(records.c.type == name, records.c.origin != OWN_ORIGIN)
            found += fetch(connection, query.order_by(records.c.seq.desc()).limit(count))
    return sorted(found, key=lambda record: record.seq)[-count:]


def records_after(connection: Connection, done_seq: int, last_seq: int) -> list[Record]:
    """The next page of all but the sweeps, the occupancy, which no service reads, and what the archive wrote itself."""
    query = select_records().where(
        records.c.seq.between(done_seq + 1, last_seq),
        records.c.stream.in_((*_KEPT_WHOLE, "dead")),
        records.c.type != OccupancyCounted.TYPE,
        records.c.origin != OWN_ORIGIN,
    )
    return fetch(connection, query.order_by(records.c.seq).limit(_PAGE))


def register_revision(connection: Connection) -> int:
    return connection.scalar(select(func.max(records.c.revision)).where(records.c.type == RegisterReplaced.TYPE)) or 0


def origins(connection: Connection) -> list[str]:
    return list(connection.scalars(select(sources.c.origin).order_by(sources.c.origin)))


def sweeps_of(connection: Connection, origin: str) -> list[Record]:
    """A source's last hour, and the sweeps that its current alerts and findings cite. Oldest first."""
    kept = select(payloads.c.seq).where(payloads.c.seq == records.c.seq).exists()
    own = select_records().where(records.c.origin == origin, records.c.type == SweepMeasured.TYPE)
    credible = own.where(records.c.time_us <= records.c.stored_us + _CLOCK_AHEAD_US)
    found: list[Record] = []
    # They differ for a station whose clock is fast.
    for sweeps in (credible, own):
        for newest in fetch(connection, sweeps.order_by(records.c.time_us.desc()).limit(1)):
            found += fetch(connection, sweeps.where(records.c.time_us >= to_us(newest.time - _RECENT), kept))
    found += _cited_sweeps(connection, origin)
    return sorted({record.seq: record for record in found}.values(), key=lambda record: record.seq)


def _cited_sweeps(connection: Connection, origin: str) -> Iterator[Record]:
    results = [name for name in EVENT_TYPES if event_class(name).STREAM == "result"]
    current = select(records.c.seq).join(topics, topics.c.seq == records.c.seq)
    current = current.where(records.c.origin == origin, records.c.type.in_(results))
    cited = select(citations.c.cited_id).where(citations.c.seq.in_(current))
    query = select_records().join(payloads, payloads.c.seq == records.c.seq).where(records.c.id.in_(cited))
    return (record for record in fetch(connection, query) if record.stream == "sweep" and record.origin == origin)
