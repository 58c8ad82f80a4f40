from datetime import UTC, datetime

import pytest

from bandwarden.errors import BadInputError
from bandwarden.occupancy import Period, percent_text
from bandwarden_archive.hourly.summarising import summarise
from bandwarden_archive.occupancy_products import Selection
from bandwarden_archive.store.link_tree import LinkTree
from bandwarden_archive.store.records import NotFoundError, find, read_payload
from bandwarden_archive.store.retention import remove_old_sweeps
from bandwarden_archive.store.verify import verify
from tests.archive.samples import alert, at, counted, put, tamper


def hour(number):
    """Counted from 1 March, 00:00 UTC."""
    return at(3600 * number)


def read(database, **choice):
    with database.reading() as connection:
        return Selection(**{"month": "2026-03"} | choice).read(connection)


def cells(counts):
    return {h: (counts.occupied[h], counts.samples[h]) for h in range(24) if counts.samples[h]}


def table(occupancy):
    return {channel.number: cells(counts) for channel, counts in occupancy.channels.items()}


def test_only_each_hours_highest_count_is_added_in_the_chosen_zone(database):
    # In Hanoi, March begins at 17:00 UTC on the last day of February.
    put(database, *(counted(hour(n), 100, {43: 100}) for n in (-8, -7, 736, 737)))
    put(database, counted(hour(0), 10, {43: 1, 44: 0}), counted(hour(24), 300, {43: 30, 44: 0}))
    put(database, counted(hour(-20), 5, {43: 5}, "Gone", "van3"), origin="van3")
    list(summarise(database))
    put(database, counted(hour(0), 100, {43: 50, 44: 0}), counted(hour(24), 7, {43: 7, 44: 7}))
    put(database, counted(hour(0), 600, {43: 0}, "Dale", "van2"), origin="van2")
    for _ in ("from the newest events", "from the table"):
        network = read(database, zone="Asia/Ho_Chi_Minh")
        assert table(network) == {43: {0: (100, 100), 7: (80, 1000), 23: (100, 100)}, 44: {7: (0, 400)}}
        stations = [(each.name, each.hours, each.sweeps) for each in network.stations]
        assert (network.hours, stations) == (744, [("Dale", 1, 600), ("Gone", 0, 0), ("Hill", 4, 600)])
        assert table(read(database, site="hill", channel="650 MHz")) == {
            43: {0: (80, 400), 16: (100, 100), 17: (100, 100)}
        }
        assert table(read(database, origin="van2", channel="43")) == {43: {0: (0, 600)}}
        list(summarise(database))
    assert verify(database).intact


def test_the_hour_of_the_day_follows_summer_time_and_a_half_hour_zone(database):
    # Berlin's clocks go from 02:00 to 03:00 on 29 March 2026, at 01:00 UTC.
    put(database, counted(hour(28 * 24), 10, {43: 1}), counted(hour(28 * 24 + 1), 10, {43: 2}))
    berlin, india = read(database, zone="Europe/Berlin"), read(database, zone="Asia/Kolkata")
    assert (berlin.hours, table(berlin)) == (743, {43: {1: (1, 10), 3: (2, 10)}})
    assert (india.hours, india.period.minutes_past, table(india)) == (744, 30, {43: {5: (1, 10), 6: (2, 10)}})


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (("2026-13", None, None, "UTC"), "not a month"),
        (("2026-03", at(0), None, "UTC"), "both a month"),
        ((None, None, at(0), "UTC"), "no start"),
        ((None, at(1), at(0), "UTC"), "does not end after"),
        ((None, datetime(1, 1, 1, tzinfo=UTC), None, "Asia/Tokyo"), "years"),
        ((None, None, None, "Hanoi"), "no time zone"),
    ],
)
def test_a_period_that_cannot_be_is_refused_with_its_cause(given, cause):
    with pytest.raises(BadInputError, match=cause):
        Period.of(*given)


def test_only_never_and_always_are_written_as_0_and_100():
    assert list(map(percent_text, (None, 0, 0.2, 49.6, 99.8, 100))) == ["–", "0", "<1", "50", ">99", "100"]


def test_retention_removes_replaced_counts_and_keeps_the_current_one_the_chain_and_a_head(database):
    current, replaced, cited = put(database, *(counted(hour(0), sweeps, {43: 1}) for sweeps in (9, 1, 5)))
    put(database, alert(cites=(cited,)))
    with database.reading() as connection:
        head = LinkTree(connection, 4).head(None)
    assert sum(remove_old_sweeps(database, datetime.now(UTC))) == 0
    with database.reading() as connection:
        assert all(read_payload(connection, find(connection, each)) for each in (current, cited))
        with pytest.raises(NotFoundError, match="replaced by a later one"):
            read_payload(connection, find(connection, replaced))
    assert verify(database, head).intact
    assert table(read(database)) == {43: {0: (1, 9)}}
    tamper(database, "DELETE FROM payloads WHERE seq = 1")
    assert verify(database).problems == [
        f"the bytes of record 1 ({current}) are gone, and retention did not remove them"
    ]
