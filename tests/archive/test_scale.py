"""A list's work, counted in steps of SQLite's own machine, does not grow with the archive."""

from contextlib import closing

import pytest

from bandwarden.events.base import Facts
from bandwarden_archive.store.append import append
from bandwarden_archive.store.database import Database, sqlite_url
from bandwarden_archive.store.entries import make_entry, to_us
from bandwarden_archive.store.listing import Filters, list_records
from tests.archive.samples import START, at


def entry(number):
    """The first 300 are verdicts and alerts. Sweeps and passing verdicts bury them."""
    facts = {"title": "", "time": at(number), "place": f"site{number % 10}"}
    stream, record_type = "sweep", "sweep-measured"
    if number < 300:
        stream, record_type = "result", ("plan-judged", "alert-raised")[number % 2]
        facts |= {"equipment": f"tx{number % 3}", "frequency_hz": 650e6, "outcome": "fail", "topic": str(number)}
    elif number % 5 == 0:
        stream, record_type = "result", "plan-judged"
        facts |= {"equipment": "other", "frequency_hz": 658e6, "outcome": "pass", "topic": str(number)}
    origin = "van" if number < 300 and number % 4 == 0 else f"station{number % 10}"
    return make_entry(stream, record_type, origin, START, str(number).encode(), Facts(**facts))


@pytest.fixture(scope="module")
def archives(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archives")
    with (
        closing(Database(sqlite_url(folder / "small"), create=True)) as small,
        closing(Database(sqlite_url(folder / "large"), create=True)) as large,
    ):
        append(small, map(entry, range(600)))
        append(large, map(entry, range(12_000)))
        yield small, large


def steps_of(database, filters, cursor):
    steps = []
    with database.reading() as connection:
        driver = connection.connection.driver_connection
        driver.set_progress_handler(lambda: steps.append(1), 1)
        assert list_records(connection, filters, 10, cursor).records
        driver.set_progress_handler(None, 1)
    return len(steps)


@pytest.mark.parametrize("cursor", [None, f"{to_us(at(200))}_201"])
@pytest.mark.parametrize(
    "filters",
    [
        {},
        {"type": ("alert-raised",)},
        {"type": ("alert-raised",), "current": True},
        {"outcome": "fail", "current": True},
        {"since": at(50), "until": at(500)},
        {"place": "site3"},
        {"origin": "station3", "type": ("alert-raised",), "current": True},
        {"origin": "station3", "current": True},
        {"place": "site3", "outcome": "fail"},
        {"place": "site3", "channel": 43},
        {"origin": "van"},
        {"origin": "van", "outcome": "fail"},
        {"channel": 43},
        {"equipment": "tx1", "outcome": "fail", "channel": 43},
        {"topic": "7"},
    ],
    ids=lambda filters: "+".join(filters),
)
def test_a_page_of_an_archive_twenty_times_as_large_takes_no_more_work(archives, filters, cursor):
    small, large = (steps_of(database, Filters(**filters), cursor) for database in archives)
    assert large <= 1.2 * small
