"""Removing the bytes of old sweeps and replaced occupancy. Their rows stay in the chain, and a removal is a record."""

from __future__ import annotations

import time
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import takewhile

from sqlalchemy import ColumnElement, Connection, delete, select

from bandwarden.events.base import Facts
from bandwarden.events.monitoring import OccupancyCounted
from bandwarden.models import Model
from bandwarden_archive.hourly.summarising import summarise, summarised_seq
from bandwarden_archive.store.append import PAUSE_FOR_OTHER_WRITERS_S, append_within, read_head
from bandwarden_archive.store.database import Database
from bandwarden_archive.store.entries import make_entry, to_us
from bandwarden_archive.store.records import OWN_ORIGIN, OWN_STREAM
from bandwarden_archive.store.schema import citations, payload_parts, payloads, records, topics

REMOVAL_TYPE = "sweeps-removed"
_RECORDS_A_STEP = 2000


class Removal(Model):
    """Between these record numbers, each sweep and replaced count that nothing cited at the time lost its bytes."""

    first_seq: int
    last_seq: int
    sweeps: int
    archived_before: datetime
    replaced_counts: int = 0


def is_replaced_count() -> ColumnElement[bool]:
    """True for a record of occupancy whose hour has a later revision."""
    later = select(topics.c.seq).where(
        topics.c.topic == records.c.topic, topics.c.stream == records.c.stream, topics.c.seq != records.c.seq
    )
    return (records.c.type == OccupancyCounted.TYPE) & later.exists()


def removals(connection: Connection, limit: int | None = None) -> list[tuple[int, Removal]]:
    """Newest first, each with the number of its own record. One that cannot be read excuses nothing."""
    query = select(records.c.seq, payloads.c.content).join(payloads, payloads.c.seq == records.c.seq)
    query = query.where(records.c.type == REMOVAL_TYPE).order_by(records.c.seq.desc())
    found = []
    for seq, content in connection.execute(query.limit(limit)):
        try:
            found.append((seq, Removal.model_validate_json(content)))
        except ValueError:
            continue
    return found


def remove_old_sweeps(database: Database, archived_before: datetime) -> Iterator[int]:
    """Works in short steps, and yields how many sweeps each removed.

    Age counts from arrival in the archive. A sweep that comes in weeks late so stays as long as any other,
    which gives the results that cite it the time to follow. No sweep goes before it is in its hourly summary.
    """
    yield from (0 for _ in summarise(database))
    with database.reading() as connection:
        is_summarised = records.c.seq <= summarised_seq(connection)
        done_seq = max((removal.last_seq for _, removal in removals(connection, limit=1)), default=0)
    while True:
        with database.writing() as connection:
            # With the head locked, no citation can arrive between looking and removing.
            read_head(connection, lock=True)
            query = select(records.c.seq, records.c.archived_us).where(records.c.seq > done_seq).order_by(records.c.seq)
            rows = connection.execute(query.where(is_summarised).limit(_RECORDS_A_STEP)).all()
            old = list(takewhile(lambda row: row.archived_us < to_us(archived_before), rows))
            removed = _remove(connection, old[0].seq, old[-1].seq, archived_before) if old else 0
        yield removed
        if len(old) < _RECORDS_A_STEP:
            return
        done_seq = old[-1].seq
        time.sleep(PAUSE_FOR_OTHER_WRITERS_S)


def _remove(connection: Connection, first_seq: int, last_seq: int, archived_before: datetime) -> int:
    def remove(is_due: ColumnElement[bool]) -> int:
        is_cited = select(citations.c.seq).where(citations.c.cited_id == records.c.id).exists()
        due = select(records.c.seq).where(records.c.seq.between(first_seq, last_seq), is_due, ~is_cited)
        connection.execute(delete(payload_parts).where(payload_parts.c.id.in_(due.with_only_columns(records.c.id))))
        return connection.execute(delete(payloads).where(payloads.c.seq.in_(due))).rowcount

    sweeps, counts = remove(records.c.stream == "sweep"), remove(is_replaced_count())
    if sweeps or counts:
        removal = Removal(
            first_seq=first_seq,
            last_seq=last_seq,
            sweeps=sweeps,
            archived_before=archived_before,
            replaced_counts=counts,
        )
        what = f"{sweeps:,} sweeps" + (f" and {counts:,} replaced counts of occupancy" if counts else "")
        facts = Facts(title=f"Retention removed {what} among records {first_seq} to {last_seq}")
        payload = removal.model_dump_json().encode()
        append_within(connection, [make_entry(OWN_STREAM, REMOVAL_TYPE, OWN_ORIGIN, datetime.now(UTC), payload, facts)])
    return sweeps
