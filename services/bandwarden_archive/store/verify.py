"""Checking the whole archive against its hashes, in one snapshot, while it goes on taking records."""

from __future__ import annotations

import hashlib
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, func, select

from bandwarden.models import Model
from bandwarden_archive.hourly.checksums import damage_to_summaries
from bandwarden_archive.proofs import ExportedHead
from bandwarden_archive.store.append import Head, read_head
from bandwarden_archive.store.database import DamagedError, Database
from bandwarden_archive.store.entries import FIRST_LINK, link_after
from bandwarden_archive.store.link_tree import LinkTree
from bandwarden_archive.store.records import payload_pieces
from bandwarden_archive.store.retention import is_replaced_count, removals
from bandwarden_archive.store.schema import citations, metadata, payloads, records, search_records
from bandwarden_archive.store.search import stored_text
from bandwarden_archive.store.search_texts import is_routine
from bandwarden_archive.store.summaries import Summaries, citations_of

Progress = Callable[[int, int], None]
"""Told how many records are done, and of how many."""

_RECORDS_A_STEP = 128
_MOST_PROBLEMS = 100


class Verification(Model):
    intact: bool
    records: int
    removed_sweeps: int
    cited_after_removal: int
    """Sweeps that a record came to cite only when retention had already removed them."""
    head: Head | None
    problems: list[str]
    """The first hundred."""


def verify(
    database: Database, exported: Head | ExportedHead | None = None, progress: Progress | None = None
) -> Verification:
    audit = _Audit(exported)
    try:
        with database.reading() as connection:
            audit.run(connection, progress)
    except DamagedError as error:
        audit.problems.insert(0, str(error))
    return Verification(
        intact=not audit.problems,
        records=audit.records,
        removed_sweeps=audit.removed_sweeps,
        cited_after_removal=audit.cited_after_removal,
        head=None if audit.problems else Head(seq=audit.seq, link=audit.link),
        problems=audit.problems[:_MOST_PROBLEMS],
    )


class _Audit:
    def __init__(self, exported: Head | ExportedHead | None) -> None:
        self.problems: list[str] = []
        self.records = self.removed_sweeps = self.cited_after_removal = self.seq = 0
        self.link = FIRST_LINK
        self._exported = exported
        self._summaries = Summaries()
        self._removals: list[tuple[int, int, int]] = []
        self._rows_met = {records: 0, payloads: 0, citations: 0, search_records: 0}

    def run(self, connection: Connection, progress: Progress | None) -> None:
        if connection.dialect.name == "sqlite":
            for complaint in connection.exec_driver_sql("PRAGMA integrity_check(10)").scalars():
                if complaint != "ok":
                    self._report(f"the database file is corrupt: {complaint}")
            if self.problems:
                return  # Walking a broken tree could go round for ever.
        for table in metadata.sorted_tables:
            # This fails where a table or a column is gone, even one that the chain does not use.
            connection.execute(select(table).limit(0)).close()
        end = read_head(connection)
        self._removals = sorted((removal.first_seq, removal.last_seq, seq) for seq, removal in removals(connection))
        self._compare_with_exported()
        step = select(records).order_by(records.c.seq).limit(_RECORDS_A_STEP)
        while rows := connection.execute(step.where(records.c.seq > self.seq)).mappings().all():
            self._check_step(connection, rows)
            if progress:
                progress(self.records, end.seq)
        self._check_end(end)
        if not self.problems:
            self._check_side_tables(connection)
            self._check_root(connection)
            self.problems += damage_to_summaries(connection, end.seq)

    def _report(self, problem: str) -> None:
        if len(self.problems) < _MOST_PROBLEMS:
            self.problems.append(problem)

    def _check_step(self, connection: Connection, rows: Sequence[Mapping[Any, Any]]) -> None:
        span = (rows[0]["seq"], rows[-1]["seq"])
        starts = {
            row.seq: row.content for row in connection.execute(select(payloads).where(payloads.c.seq.between(*span)))
        }
        cited = set(map(tuple, connection.execute(select(citations).where(citations.c.seq.between(*span)))))
        for table, met in ((records, rows), (payloads, starts), (citations, cited)):
            self._rows_met[table] += len(met)
        sound = [row for row in rows if self._check_link(row)]
        expected = {(citation["seq"], citation["cited_id"]) for row in sound for citation in citations_of(row)}
        if len(sound) == len(rows) and cited != expected:
            self._report(f"the citations of records {span[0]} to {span[1]} were changed")
        for row in sound:
            self._summaries.add(row)
            if row["seq"] in starts:
                self._check_bytes(connection, row, starts[row["seq"]])
        self._check_removed(connection, [row for row in sound if row["seq"] not in starts])
        if not self.problems:
            self._check_search_texts(connection, rows, starts)

    def _check_search_texts(
        self, connection: Connection, rows: Sequence[Mapping[Any, Any]], starts: Mapping[int, bytes]
    ) -> None:
        first, last = rows[0]["seq"], rows[-1]["seq"]
        held = connection.execute(select(search_records).where(search_records.c.seq.between(first, last))).all()
        self._rows_met[search_records] += len(held)
        own = (row for row in rows if not is_routine(row))
        if set(map(tuple, held)) != {(row["seq"], stored_text(connection, row, starts.get(row["seq"]))) for row in own}:
            self._report(f"the texts by which records {first} to {last} are found were changed")

    def _check_link(self, row: Mapping[Any, Any]) -> bool:
        is_sound = row["link"] == link_after(self.link, row)
        if row["seq"] != self.seq + 1:
            self._report(_missing(self.seq + 1, row["seq"] - 1))
        elif not is_sound:
            self._report(f"{_named(row)} was changed, or the link before it was")
        self.records += 1
        self.seq, self.link = row["seq"], row["link"]
        self._compare_with_exported()
        return bool(is_sound)

    def _compare_with_exported(self) -> None:
        if self._exported and self._exported.seq == self.seq and self._exported.link != self.link:
            self._report(f"records up to {self.seq} are not those that the exported head vouches for")

    def _check_bytes(self, connection: Connection, row: Mapping[Any, Any], start: object) -> None:
        digest = hashlib.sha256()
        for part in payload_pieces(connection, row["id"], row["size"], start):
            digest.update(part)
        if digest.hexdigest() != row["sha256"]:
            self._report(f"the bytes of {_named(row)} were changed")

    def _check_removed(self, connection: Connection, rows: Sequence[Mapping[Any, Any]]) -> None:
        if not rows:
            return
        query = select(citations.c.cited_id, func.min(citations.c.seq)).group_by(citations.c.cited_id)
        found = connection.execute(query.where(citations.c.cited_id.in_([row["id"] for row in rows])))
        first_cited_by = {row[0]: row[1] for row in found}
        counts = [row["seq"] for row in rows if row["stream"] != "sweep"]
        replaced = set(connection.scalars(select(records.c.seq).where(records.c.seq.in_(counts), is_replaced_count())))
        for row in rows:
            removed_by, cited_by = self._removal_of(row["seq"]), first_cited_by.get(row["id"])
            if (row["stream"] != "sweep" and row["seq"] not in replaced) or removed_by is None:
                self._report(f"the bytes of {_named(row)} are gone, and retention did not remove them")
            elif isinstance(cited_by, int) and cited_by < removed_by:
                self._report(f"the bytes of {_named(row)} were removed although record {cited_by} cites them")
            elif row["stream"] == "sweep":
                self.removed_sweeps += 1
                self.cited_after_removal += cited_by is not None

    def _removal_of(self, seq: int) -> int | None:
        """The number of the record that accounts for this one's removal."""
        index = bisect_right(self._removals, seq, key=lambda removal: removal[0])
        # Two passes at once can overlap, so the nearest start is not always the one.
        covering = (self._removals[i] for i in reversed(range(index)))
        return next((by_seq for _, last_seq, by_seq in covering if seq <= last_seq < by_seq), None)

    def _check_end(self, end: Head) -> None:
        if end.seq > self.seq:
            self._report(_missing(self.seq + 1, end.seq))
        elif (end.seq, end.link) != (self.seq, self.link):
            self._report("the head of the chain does not match its newest record")
        if self._exported and self._exported.seq > self.seq:
            self._report(f"by the exported head, {_missing(self.seq + 1, self._exported.seq)}")

    def _check_root(self, connection: Connection) -> None:
        head = self._exported
        if isinstance(head, ExportedHead) and head.root and LinkTree(connection, head.seq).head(None).root != head.root:
            self._report("the exported head has another root than the records give")

    def _check_side_tables(self, connection: Connection) -> None:
        for name in self._summaries.tables_that_differ(connection):
            self._report(f"the table of {name} does not follow from the records")
        for table, met in self._rows_met.items():
            if connection.scalar(select(func.count()).select_from(table)) != met:
                self._report(f"the table of {table.name} has rows that are not in the chain")


def _named(row: Mapping[Any, Any]) -> str:
    return f"record {row['seq']} ({row['id']!s:.32})"


def _missing(first_seq: int, last_seq: int) -> str:
    return (
        f"record {first_seq} is missing" if first_seq == last_seq else f"records {first_seq} to {last_seq} are missing"
    )
