"""Adding records to the end of the chain."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator, Sequence

from sqlalchemy import Connection, insert, select, update

from bandwarden.models import Model
from bandwarden_archive.store.database import DamagedError, Database, insert_many, upsert
from bandwarden_archive.store.entries import Entry, link_after
from bandwarden_archive.store.schema import citations, head, payload_parts, payloads, records, search_records
from bandwarden_archive.store.search_texts import is_routine, record_text
from bandwarden_archive.store.summaries import Summaries, citations_of

PART_BYTES = 2**20
# Bounds on one transaction, and so on how long an alert waits for its turn.
_TRANSACTION_BYTES = 8 * 2**20
_TRANSACTION_RECORDS = 1000
PAUSE_FOR_OTHER_WRITERS_S = 0.002


class Head(Model):
    """The end of the chain. Its link vouches for every record up to this one."""

    seq: int
    link: str


def read_head(connection: Connection, *, lock: bool = False) -> Head:
    """Whoever locks the head is the only writer until the transaction ends."""
    rows = connection.execute(select(head).with_for_update() if lock else select(head)).all()
    match rows:
        case [row] if isinstance(row.seq, int) and isinstance(row.link, str):
            return Head(seq=row.seq, link=row.link)
    raise DamagedError("the archive has lost the head of its chain. Restore it from a backup.")


def append(database: Database, entries: Iterable[Entry]) -> int:
    """Stores the entries that are new, and says how many were. A repeat changes nothing."""
    added = 0
    for batch in _batches(database, entries):
        with database.writing() as connection:
            added += append_within(connection, batch)
    return added


def append_within(connection: Connection, entries: Sequence[Entry]) -> int:
    end = read_head(connection, lock=True)
    seen = _known_ids(connection, entries)
    seq, link, archived_us = end.seq, end.link, time.time_ns() // 1000
    rows, contents, texts, summaries = [], [], [], Summaries()
    for entry in entries:
        if entry.row["id"] in seen:
            continue
        seen.add(entry.row["id"])
        seq += 1
        row = entry.row | {"seq": seq, "archived_us": archived_us}
        row["link"] = link = link_after(link, row)
        rows.append(row)
        contents.append({"seq": seq, "content": entry.payload[:PART_BYTES]})
        if not is_routine(row):
            texts.append({"seq": seq, "text": record_text(row, [entry.payload])})
        summaries.add(row)
    if rows:
        insert_many(connection, records, rows)
        insert_many(connection, payloads, contents)
        if cited := [citation for row in rows for citation in citations_of(row)]:
            connection.execute(insert(citations), cited)
        if texts:
            connection.execute(insert(search_records), texts)
        summaries.merge_into(connection)
        connection.execute(update(head).values(seq=seq, link=link))
    return len(rows)


def _known_ids(connection: Connection, entries: Sequence[Entry]) -> set[str]:
    return set(connection.scalars(select(records.c.id).where(records.c.id.in_([e.row["id"] for e in entries]))))


def _batches(database: Database, entries: Iterable[Entry]) -> Iterator[list[Entry]]:
    """Large entries come last, each after its parts are stored, so that the small ones do not wait for them."""
    batch: list[Entry] = []
    large, size = [], 0
    for entry in entries:
        if len(entry.payload) > PART_BYTES:
            large.append(entry)
            continue
        batch.append(entry)
        size += len(entry.payload)
        if size >= _TRANSACTION_BYTES or len(batch) >= _TRANSACTION_RECORDS:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
    for entry in large:
        _store_parts(database, entry)
        yield [entry]


def _store_parts(database: Database, entry: Entry) -> None:
    """Parts that a crash leaves behind are taken up when the event is delivered again."""
    for part, start in enumerate(range(PART_BYTES, len(entry.payload), PART_BYTES), start=1):
        with database.writing() as connection:
            if _known_ids(connection, [entry]):
                return
            values = {"id": entry.row["id"], "part": part, "content": entry.payload[start : start + PART_BYTES]}
            connection.execute(upsert(connection, payload_parts).on_conflict_do_nothing(), values)
        time.sleep(PAUSE_FOR_OTHER_WRITERS_S)
