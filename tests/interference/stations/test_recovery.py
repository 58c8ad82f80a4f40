"""Stations on a bus that the archive has rebuilt."""

from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from bandwarden.bus.client import NETWORK_ORIGIN
from bandwarden.events.alerts import AlertCleared, AlertRaised
from bandwarden.events.monitoring import SweepMeasured
from bandwarden.stations import Register
from bandwarden_archive import service as archive_service
from bandwarden_archive.store.database import Database, sqlite_url
from bandwarden_interference.service import build
from bandwarden_interference.stations.licences import RegisterIndex
from bandwarden_interference.stations.station_record import next_record
from bandwarden_interference.stations.tracker import Tracker
from tests.archive.samples import put
from tests.interference.cases.samples import register_event
from tests.interference.stations.samples import SITE, air, sweeps_of, transmitter
from tests.support.processes import eventually
from tests.support.streams import published, stored_at_least

# So far away that it counts as off the air only once it has been heard.
FAR = transmitter(range_m=80e3)
SLOW = SITE.model_copy(update={"interval_s": 600})


@pytest.fixture
def archive(tmp_path, monkeypatch):
    monkeypatch.delenv("BANDWARDEN_DATABASE_URL", raising=False)
    monkeypatch.setenv("BANDWARDEN_DATA_DIR", str(tmp_path))
    with closing(Database(sqlite_url(tmp_path / "archive.sqlite"), create=True)) as database:
        database.prepare()
        put(database, register_event(FAR), origin=NETWORK_ORIGIN)
        yield database


def watch(archive, traces, keeps_sweeps=True):
    """Archives what the lost hub had made of one sweep each ten minutes until now."""
    start = datetime.now(UTC) - timedelta(minutes=10 * len(traces))
    index, tracker, record = RegisterIndex(Register(stations=(FAR,))), Tracker(SLOW, "dBm"), None
    for sweep in sweeps_of(traces, SLOW, start, step_s=600):
        (identity,) = put(archive, sweep, origin="roof", stored_at=sweep.time) if keeps_sweeps else ["0" * 32]
        tracker.observe(sweep, identity, sweep.time, index)
        record = next_record(record, "roof", tracker.state())
        for event in record.outbox.events():
            put(archive, event, origin="roof", stored_at=sweep.time)


async def send(bus, traces):
    for sweep in sweeps_of(traces, SLOW, datetime.now(UTC), step_s=0.01):
        await bus.publish(sweep, "roof")


async def test_an_outage_that_is_older_than_the_restored_sweeps_stands_until_it_ends(archive, bus, run_service):
    watch(archive, [*air({650: -50}, 6), *air({}, 14)])
    await run_service(archive_service.build)
    await run_service(build)
    assert len(await published(bus, SweepMeasured)) < 10
    await send(bus, air({}, 4))
    back_at = datetime.now(UTC) + timedelta(seconds=0.05)
    for sweep in sweeps_of(air({650: -50}, 4), SLOW, back_at):
        await bus.publish(sweep, "roof")
    (cleared,) = await eventually(lambda: published(bus, AlertCleared))
    (raised,) = await published(bus, AlertRaised)
    assert (cleared.name, cleared.alert_key) == ("TransmitterOffAir", raised.alert_key)
    assert cleared.time > back_at and cleared.revision > raised.revision


async def test_a_station_whose_sweeps_are_all_removed_goes_on_with_its_revisions(archive, bus, run_service):
    watch(archive, [*air({666: -50}, 5), *air({}, 5)], keeps_sweeps=False)
    await run_service(archive_service.build)
    await run_service(build)
    await send(bus, air({666: -50}, 4))
    _, again = await eventually(lambda: stored_at_least(bus, AlertRaised, 2))
    (cleared,) = await published(bus, AlertCleared)
    assert again.alert_key == cleared.alert_key and again.revision > cleared.revision
