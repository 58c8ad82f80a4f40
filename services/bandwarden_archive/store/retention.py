"""Removing the bytes of old sweeps. Their rows stay in the chain, and each removal is itself a record."""

from __future__ import annotations

import time
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import takewhile

from sqlalchemy import Connection, delete, select

from bandwarden.events.base import Facts
from bandwarden.models import Model
from bandwarden_archive.hourly.summarising import summarise, summarised_seq
from bandwarden_archive.store.append import PAUSE_FOR_OTHER_WRITERS_S, append_within, read_head
from bandwarden_archive.store.database import Database
from bandwarden_archive.store.entries import make_entry, to_us
from bandwarden_archive.store.records import OWN_ORIGIN, OWN_STREAM
from bandwarden_archive.store.schema import citations, payload_parts, payloads, records

REMOVAL_TYPE = "sweeps-removed"
_RECORDS_A_STEP = 2000


class Removal(Model):
    """Between these record numbers, every sweep that nothing cited at the time lost its bytes."""

    first_seq: int
    last_seq: int
    sweeps: int
    archived_before: datetime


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
    uncited = select(records.c.seq).where(
        records.c.seq.between(first_seq, last_seq),
        records.c.stream == "sweep",
        ~select(citations.c.seq).where(citations.c.cited_id == records.c.id).exists(),
    )
    connection.execute(delete(payload_parts).where(payload_parts.c.id.in_(uncited.with_only_columns(records.c.id))))
    sweeps = connection.execute(delete(payloads).where(payloads.c.seq.in_(uncited))).rowcount
    if sweeps:
        removal = Removal(first_seq=first_seq, last_seq=last_seq, sweeps=sweeps, archived_before=archived_before)
        facts = Facts(title=f"Retention removed {sweeps:,} sweeps among records {first_seq} to {last_seq}")
        payload = removal.model_dump_json().encode()
        append_within(connection, [make_entry(OWN_STREAM, REMOVAL_TYPE, OWN_ORIGIN, datetime.now(UTC), payload, facts)])
    return sweeps
