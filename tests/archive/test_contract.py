"""What the store promises, on SQLite and on PostgreSQL alike."""

import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta, timezone
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.events.codec import encode, event_id
from bandwarden_archive.store import listing, records
from bandwarden_archive.store.append import PART_BYTES, append, read_head
from bandwarden_archive.store.database import SCHEMA_VERSION
from bandwarden_archive.store.entries import channel_of, entry_of_event
from bandwarden_archive.store.listing import Filters
from bandwarden_archive.store.schema import metadata
from bandwarden_archive.store.verify import verify
from tests.archive.samples import START, alert, at, listed, put, sweep, upload

WRITER = """
import sys
from bandwarden_archive.store.database import Database, parse_url
from tests.archive.samples import alert, put, sweep
database, writer = Database(parse_url(sys.argv[1]), create=True), int(sys.argv[2])
print(flush=True)
input()
for step in range(20):
    put(database, sweep(step), sweep(1000 * writer + step), alert("shared", revision=10 * step + writer))
"""


def test_the_migrations_build_the_tables_that_the_code_reads(database):
    with database.reading() as connection:
        context = MigrationContext.configure(connection)
        assert compare_metadata(context, metadata) == []
        assert context.get_current_revision() == SCHEMA_VERSION


@pytest.mark.parametrize("size", [0, 3 * PART_BYTES + 17])
def test_an_event_comes_back_byte_for_byte(database, size):
    content = np.random.default_rng(1).bytes(size)
    event = upload({"scan.dat": content})
    (record_id,) = put(database, event)
    with database.reading() as connection:
        record = records.find(connection, record_id[:8].upper())
        assert record.id == event_id("van1", encode(event))
        assert records.read_payload(connection, record) == encode(event)
        assert [file.content for file in records.read_originals(connection, record)] == [content]
    assert verify(database).intact


def test_a_repeat_changes_nothing_however_late_it_comes(database):
    events = [sweep(1), alert(), upload({"big": bytes(2 * PART_BYTES)})]
    put(database, *events, *events)
    before = verify(database)
    assert append(database, [entry_of_event(event, "van1", at(9999)) for event in events]) == 0
    assert verify(database) == before
    assert (before.records, before.intact) == (3, True)


@pytest.mark.campaign
def test_processes_that_start_at_once_on_an_empty_database_build_one_chain(database, database_url):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": Path(__file__).parents[2]}
    writers = [subprocess.Popen([sys.executable, "-c", WRITER, database_url, str(n)], **pipes) for n in (1, 2, 3)]
    for writer in writers:
        writer.stdout.readline()
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda writer: writer.communicate(b"\n"), writers))
    assert [writer.returncode for writer in writers] == [0, 0, 0]
    result = verify(database)
    assert (result.intact, result.records) == (True, 20 + 3 * 40)
    assert [record.revision for record in listed(database, current=True)] == [193]


def test_small_records_go_in_while_a_huge_one_is_being_written(database, monkeypatch):
    pauses = iter(range(100))
    monkeypatch.setattr("time.sleep", lambda _: put(database, alert(f"between-{next(pauses)}")))
    database.prepare()
    put(database, upload({"huge": bytes(4 * PART_BYTES)}))
    types = [record.type for record in sorted(listed(database), key=lambda record: record.seq)]
    assert types == ["alert-raised"] * 4 + ["files-uploaded"]
    assert verify(database).intact


def test_the_highest_revision_is_current_in_any_order_of_arrival(database):
    for number, order in enumerate(permutations(range(3))):
        for revision in order:
            put(database, alert(f"key{number}", revision, cleared=revision == 2))
    assert [(record.revision, record.outcome) for record in listed(database, current=True)] == [(2, "cleared")] * 6
    assert listed(database, current=True, outcome="firing") == []
    assert [record.revision for record in listed(database, current=True, topic="key3")] == [2]
    assert verify(database).intact


def test_a_source_is_heard_by_what_it_sends_and_not_by_results_about_it(database):
    put(database, sweep(1), origin="hill", stored_at=at(50))
    put(database, sweep(2), origin="hill", stored_at=at(20))
    put(database, alert(), origin="hill", stored_at=at(90))
    put(database, sweep(3), origin="van2", stored_at=at(70))
    with database.reading() as connection:
        first = listing.list_sources(connection, limit=1)
        second = listing.list_sources(connection, limit=1, cursor=first.next)
        assert listing.count_by_type(connection) == {"alert-raised": 1, "sweep-measured": 3}
    assert [(r.origin, r.stored_at) for r in first.sources + second.sources] == [("hill", at(50)), ("van2", at(70))]
    assert second.next is None


def test_filters_select_by_time_place_channel_equipment_and_outcome(database):
    put(
        database,
        alert("a", time=at(10), place="Lạng Sơn", frequency_hz=650e6, equipment="TX-1"),
        alert("b", time=at(20), place="Lạng Sơn", frequency_hz=658e6, equipment="TX-2", cleared=True),
        alert("c", time=at(30), place="Псков", frequency_hz=650e6, equipment="TX-2"),
    )

    def topics(**filters):
        return "".join(record.topic for record in listed(database, **filters))

    assert topics() == "cba"
    assert topics(since=at(20)) == "cb"
    assert topics(until=at(20)) == "a"
    assert topics(since=at(20).astimezone(timezone(timedelta(hours=7))), until=at(21)) == "b"
    assert topics(place="Lạng Sơn") == "ba"
    assert topics(channel=43) == "ca"
    assert topics(equipment="TX-2", channel=43, outcome="firing", origin="van1", frequency_hz=650e6) == "c"
    assert topics(type=("alert-cleared", "nothing")) == "b"
    assert topics(place="' OR 1=1 --") == topics(place="%") == topics(place="\0") == ""


def test_pages_hold_every_record_once_while_new_ones_arrive(database):
    expected = put(database, *(sweep(n // 3, site=f"s{n}") for n in range(20)), *(alert(f"k{n}") for n in range(5)))
    seen, cursor = [], None
    for turn in range(7):
        with database.reading() as connection:
            page = listing.list_records(connection, Filters(), 4, cursor)
        seen, cursor = seen + page.records, page.next
        put(database, sweep(100 + turn))
    assert cursor is None
    assert sorted(record.id for record in seen) == sorted(expected)
    assert [record.time for record in seen] == sorted((record.time for record in seen), reverse=True)


def test_awkward_facts_are_stored_and_verify(database):
    noise = np.random.default_rng(2).bytes(9000).hex()
    put(
        database,
        alert("nul", summary="a\0b", place="\0", frequency_hz=math.nan, cites=("\0", "x", "x")),
        alert(noise + "1", revision=10**30, equipment=noise, frequency_hz=-0.0, time=datetime.max),  # noqa: DTZ901
        alert(noise + "2", summary="😀" * 5000, frequency_hz=0.1 + 0.2, time=datetime.min),  # noqa: DTZ901
        alert("number", place="007", equipment="1e3", frequency_hz=1e300),
    )
    assert len(listed(database, current=True)) == 4
    assert len(listed(database, equipment=noise)) == len(listed(database, place="007")) == 1
    assert verify(database).intact


@pytest.mark.parametrize("statement", ["UPDATE records SET title = 'x'", "DELETE FROM records"])
def test_the_database_itself_refuses_to_change_a_record(database, statement):
    put(database, alert())
    with pytest.raises(UnavailableError, match="append-only"), database.writing() as connection:
        connection.exec_driver_sql(statement)


def test_an_unknown_id_and_a_made_up_cursor_are_bad_input(database):
    with database.reading() as connection:
        assert read_head(connection).seq == 0
        with pytest.raises(records.NotFoundError):
            records.find(connection, "%")
        with pytest.raises(BadInputError, match="cursor"):
            listing.list_records(connection, Filters(since=START), 5, "9" * 30 + "_1")


@pytest.mark.parametrize(
    ("frequency_mhz", "channel"), [(80, 3), (178, 6), (226, 12), (230, None), (469.9, None), (474, 21), (858, 69)]
)
def test_a_frequency_lies_in_its_channel_of_the_8_mhz_raster(frequency_mhz, channel):
    assert channel_of(frequency_mhz * 1e6) == channel
