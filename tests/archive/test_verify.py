"""Every way of changing the archive shows."""

import sqlite3
from contextlib import closing
from datetime import UTC, datetime

import numpy as np
import pytest
from sqlalchemy import Text, select, update

from bandwarden.events.base import Facts
from bandwarden.events.packing import unpack
from bandwarden_archive.store import schema
from bandwarden_archive.store.append import PART_BYTES, append
from bandwarden_archive.store.backup import back_up, restore
from bandwarden_archive.store.database import DamagedError, Database, sqlite_url
from bandwarden_archive.store.entries import entry_of_event, make_entry
from bandwarden_archive.store.records import NotFoundError, detail, find, read_payload
from bandwarden_archive.store.retention import REMOVAL_TYPE, Removal, remove_old_sweeps
from bandwarden_archive.store.verify import verify
from tests.archive.samples import START, alert, listed, put, sweep, tamper, upload


def fill(database):
    """Records 1 and 2 are sweeps, 3 an alert that cites the first, and 4 an upload."""
    ids = put(database, sweep(1), sweep(2))
    ids += put(database, alert(cites=(ids[0],), place="p", equipment="e", frequency_hz=650e6))
    return ids + put(database, upload({"scan.csv": b"650e6,-47.25\n"}))


def prune(database):
    return sum(remove_old_sweeps(database, datetime.now(UTC)))


def test_a_change_to_any_column_of_any_table_shows(database):
    fill(database)
    tables = (schema.records, schema.head, schema.citations, schema.topics, schema.sources, schema.tallies)
    for table in tables:
        key = next(iter(table.primary_key), None)
        with database.reading() as connection:
            rows = connection.execute(select(table)).mappings().all()
        row = rows[2 if table is schema.records else 0]
        for column in table.columns:
            old = row[column.name]
            new = f"{old}x" if isinstance(column.type, Text) else (old or 0) + 100
            for before, after, is_intact in ((old, new, False), (new, old, True)):
                where = [] if key is None else [key == (before if column is key else row[key.name])]
                tamper(database, update(table).where(*where).values({column: after}))
                assert verify(database).intact == is_intact, column


@pytest.mark.parametrize(
    ("statements", "problem"),
    [
        (["DELETE FROM records WHERE seq = 1"], "record 1 is missing"),
        (["DELETE FROM records WHERE seq IN (2, 3)"], "records 2 to 3 are missing"),
        (["DELETE FROM records WHERE seq = 4", "DELETE FROM payloads WHERE seq = 4"], "record 4 is missing"),
        (["DELETE FROM records", "DELETE FROM payloads"], "records 1 to 4 are missing"),
        (["DELETE FROM payloads WHERE seq = 2"], "retention did not remove"),
        (["DELETE FROM citations"], "citations"),
        (["DELETE FROM head"], "lost the head"),
        (["DELETE FROM topics"], "topics"),
        (["DROP TABLE payloads"], "damaged"),
        (["ALTER TABLE users RENAME COLUMN role TO rank"], "damaged"),
        (["INSERT INTO citations VALUES (99, 'x')"], "not in the chain"),
    ],
)
def test_a_removal_shows(database, statements, problem):
    fill(database)
    tamper(database, *statements)
    result = verify(database)
    assert not result.intact
    assert problem in result.problems[0]


def test_a_changed_byte_of_an_event_shows_and_the_event_is_not_served(database):
    ids = fill(database)
    with database.reading() as connection:
        payload = read_payload(connection, find(connection, ids[3]))
    changed = payload.replace(b"-47.25", b"-57.25")
    tamper(database, update(schema.payloads).where(schema.payloads.c.seq == 4).values(content=changed))
    assert verify(database).problems == [f"the bytes of record 4 ({ids[3]}) were changed"]
    with pytest.raises(DamagedError), database.reading() as connection:
        read_payload(connection, find(connection, ids[3]))


def test_a_lost_part_of_a_huge_event_shows(database):
    put(database, upload({"huge": bytes(3 * PART_BYTES)}))
    tamper(database, "DELETE FROM payload_parts WHERE part = 2")
    assert "bytes of record 1" in verify(database).problems[0]


def test_an_exported_head_shows_an_archive_that_was_cut_short_or_built_anew(database, tmp_path):
    fill(database)
    exported = verify(database).head
    put(database, sweep(3))
    assert verify(database, exported).intact
    with closing(Database(sqlite_url(tmp_path / "other.sqlite"), create=True)) as rebuilt:
        put(rebuilt, sweep(1), sweep(2))
        assert verify(rebuilt).intact
        assert verify(rebuilt, exported).problems == ["by the exported head, records 3 to 4 are missing"]
        put(rebuilt, sweep(7), sweep(8), sweep(9))
        assert "not those that the exported head vouches for" in verify(rebuilt, exported).problems[0]


def test_a_flipped_byte_of_the_file_either_shows_or_has_changed_no_data(tmp_path):
    path = tmp_path / "archive.sqlite"
    with closing(Database(sqlite_url(path), create=True)) as database:
        fill(database)

    def contents():
        with closing(sqlite3.connect(path)) as connection:
            rows = [connection.execute(f"SELECT * FROM {name}").fetchall() for name in schema.metadata.tables]
        # A few bits of a packed sweep, such as the size of its window, do not change what it unpacks to.
        return [[unpack(value) if isinstance(value, bytes) else value for row in own for value in row] for own in rows]

    clean, original, shown = contents(), path.read_bytes(), 0
    in_use = np.flatnonzero(np.frombuffer(original, np.uint8))
    for offset in [*range(0, 100, 4), *np.random.default_rng(3).choice(in_use, 120)]:
        path.write_bytes(original[:offset] + bytes([original[offset] ^ 0x41]) + original[offset + 1 :])
        with closing(Database(sqlite_url(path))) as database:
            is_intact = verify(database).intact
        assert not is_intact or contents() == clean, offset
        shown += not is_intact
    assert shown > 60


def test_retention_removes_only_old_sweeps_that_nothing_cites(database):
    ids = fill(database)
    cited_later = put(database, sweep(50), origin="other")
    put(database, alert("late", cites=tuple(cited_later)))
    put(database, sweep(60, points=300_000))
    exported, cutoff = verify(database).head, datetime.now(UTC)
    young = put(database, sweep(3))
    assert sum(remove_old_sweeps(database, cutoff)) == 2
    assert sum(remove_old_sweeps(database, cutoff)) == 0
    with database.reading() as connection:
        removed = [detail(connection, find(connection, each)).removed for each in ids + cited_later + young]
        assert connection.execute(select(schema.payload_parts.c.id)).all() == []
        with pytest.raises(NotFoundError, match="retention"):
            read_payload(connection, find(connection, ids[1]))
    assert removed == [False, True, False, False, False, False]
    result = verify(database, exported)
    assert (result.intact, result.removed_sweeps) == (True, 2)


def test_a_sweep_is_kept_when_its_citation_came_before_it(database):
    put(database, alert(cites=(entry_of_event(sweep(1), "van1", START).row["id"],)))
    put(database, sweep(1))
    assert prune(database) == 0


def test_retention_goes_on_from_step_to_step_and_from_pass_to_pass(database, monkeypatch):
    monkeypatch.setattr("bandwarden_archive.store.retention._RECORDS_A_STEP", 3)
    put(database, *map(sweep, range(10)))
    assert prune(database) == 10
    put(database, *map(sweep, range(10, 14)))
    assert prune(database) == 4
    assert (verify(database).intact, verify(database).removed_sweeps) == (True, 14)


def test_a_citation_that_comes_after_the_removal_is_counted_and_is_no_damage(database):
    ids = fill(database)
    prune(database)
    put(database, alert("late", cites=(ids[1],)))
    assert (verify(database).intact, verify(database).cited_after_removal) == (True, 1)


@pytest.mark.parametrize(("seq", "problem"), [(1, "although record 3 cites"), (3, "retention did not remove")])
def test_a_removal_with_a_forged_retention_record_shows(database, seq, problem):
    fill(database)
    forged = Removal(first_seq=1, last_seq=4, sweeps=1, archived_before=START).model_dump_json().encode()
    append(database, [make_entry("archive", REMOVAL_TYPE, "archive", START, forged, Facts(title="Retention"))])
    tamper(database, f"DELETE FROM payloads WHERE seq = {seq}")
    assert problem in verify(database).problems[0]


def test_a_backup_restores_into_either_database_and_goes_on_growing(database, tmp_path):
    with closing(Database(sqlite_url(tmp_path / "first.sqlite"), create=True)) as first:
        fill(first)
        put(first, upload({"huge": bytes(2 * PART_BYTES)}))
        prune(first)
        original, records = verify(first), listed(first)
        assert back_up(first, tmp_path / "one.backup") == original
    assert restore(tmp_path / "one.backup", database) == original
    assert listed(database) == records
    put(database, sweep(77))
    assert back_up(database, tmp_path / "two.backup").records == original.records + 1
    assert verify(database, original.head).intact
    assert not list(tmp_path.glob(".*"))
