import unicodedata

import pytest

from bandwarden.events.base import Facts
from bandwarden_archive.store.append import PART_BYTES, append
from bandwarden_archive.store.backup import back_up, restore
from bandwarden_archive.store.database import Database, parse_url, sqlite_url
from bandwarden_archive.store.entries import make_entry
from bandwarden_archive.store.listing import Filters, list_records
from bandwarden_archive.store.schema import metadata
from bandwarden_archive.store.verify import verify
from tests.archive.samples import START, alert, at, listed, put, sweep, tamper

FOUND = {
    "ĐIỆN BIÊN": {"vi"},
    "dien bien": {"vi"},
    "dienbienphu": {"vi"},
    unicodedata.normalize("NFD", "Biên Phủ"): {"vi"},
    "ОРЁЛ": {"ru"},
    "орел": {"ru"},
    "передат": {"ru"},
    "No 7": {"ru"},
    "tx-100": {"vi", "ru"},
    "tx-100 орёл": {"ru"},
    "2024/00": {"huge"},
    "sn 2024 0017B": {"huge"},
    "2024/01": set(),
    "%": set(),
    "t_-100": set(),
    "'; DROP TABLE records; --\0": set(),
}


def fill(database):
    put(database, alert("vi", place="Điện Biên Phủ", equipment="TX-100"))
    put(database, alert("ru", place="Орёл", equipment="Передатчик № 7, TX-100"))
    header = b'{"results":"' + b"x" * 2 * PART_BYTES + b'","equipment":{"serial":"SN-2024/0017b"}}'
    payload = b"BWE1" + len(header).to_bytes(4, "little") + header
    append(database, [make_entry("result", "huge", "lab", START, payload, Facts(title="Radio", topic="huge"))])
    put(database, sweep(1, site="Hà Nội"), sweep(2, site="Hà Nam"), origin="north")


def as_the_first_release_left_it(database):
    statements = [
        f"DROP TABLE {name}"
        for name in metadata.tables
        if name.startswith(("search_", "sweep_hour", "rasters", "occupancy"))
    ]
    tamper(database, *statements, "UPDATE alembic_version SET version_num = '0001'")


def check_found(database):
    assert {text: {record.topic for record in listed(database, search=text)} for text in FOUND} == FOUND
    assert [record.place for record in listed(database, search="HA NOI")] == ["Hà Nội"]
    assert verify(database).intact


def test_a_part_of_a_name_finds_its_records_in_a_new_archive_and_in_a_migrated_one(database, database_url):
    fill(database)
    check_found(database)
    as_the_first_release_left_it(database)
    migrated = Database(parse_url(database_url))
    check_found(migrated)
    migrated.close()


@pytest.mark.parametrize("stations", [3, 45])
def test_a_search_joins_other_filters_and_pages_newest_first(database, stations):
    put(database, *(sweep(n, 2, f"Hill {n % stations}") for n in range(60)), sweep(70, 2, "Valley"))
    put(database, *(alert(f"k{n}", place="Hill 1", time=at(10 * n + 0.5)) for n in range(3)))
    put(database, alert("k0", 1, cleared=True, place="Hill 1", time=at(80)))
    seconds, cursor = [], None
    with database.reading() as connection:
        while cursor or not seconds:
            page = list_records(connection, Filters(search="hill"), 25, cursor)
            seconds, cursor = seconds + [(each.time - START).total_seconds() for each in page.records], page.next
    assert seconds == sorted([*range(60), 0.5, 10.5, 20.5, 80], reverse=True)
    assert [each.topic for each in listed(database, search="hill", current=True, outcome="firing")] == ["k2", "k1"]
    assert len(listed(database, search="hill", type=("sweep-measured",), since=at(50))) == 10


@pytest.mark.parametrize("table", ["search_records", "search_stations"])
@pytest.mark.parametrize("change", ["UPDATE {} SET text = 'x'", "DELETE FROM {}"])
def test_a_record_that_was_hidden_from_searches_shows_in_verify(tmp_path, table, change):
    database = Database(sqlite_url(tmp_path / "archive.sqlite"), create=True)
    put(database, sweep(1), alert())
    tamper(database, change.format(table))
    assert not verify(database).intact
    database.close()


def test_restoring_an_earlier_releases_backup_leaves_the_file_as_it_was(tmp_path):
    path = tmp_path / "old.backup"
    source, target = (Database(sqlite_url(tmp_path / name / "archive.sqlite"), create=True) for name in "ab")
    put(source, alert(place="Орёл"))
    back_up(source, path)
    backup = Database(sqlite_url(path))
    as_the_first_release_left_it(backup)
    backup.close()
    before = path.read_bytes()
    assert restore(path, target).intact
    assert (path.read_bytes() == before, len(listed(target, search="орел"))) == (True, 1)
    source.close()
    target.close()
