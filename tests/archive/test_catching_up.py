"""An archive and a bus of which one is behind the other."""

import pytest

from bandwarden.bus.restored import BUCKET, RESTORED_HEADER, Rebuild, RestoredTimes, read_rebuild
from bandwarden.bus.streams import STREAM_NAMES
from bandwarden.events.alerts import AlertRaised
from bandwarden.events.monitoring import SweepMeasured
from bandwarden.events.plans import FilesUploaded
from bandwarden_archive.service import build
from bandwarden_archive.store.backup import back_up, restore
from bandwarden_archive.store.database import Database, sqlite_url
from bandwarden_archive.store.verify import verify
from tests.archive.samples import START, alert, listed, put, sweep, upload
from tests.support.processes import eventually
from tests.support.streams import is_drained, published


@pytest.fixture
def archive_in(tmp_path, monkeypatch):
    """Opens a database, which the next archive service then uses."""
    opened = []

    def use(name):
        monkeypatch.delenv("BANDWARDEN_DATABASE_URL", raising=False)
        monkeypatch.setenv("BANDWARDEN_DATA_DIR", str(tmp_path / name))
        opened.append(Database(sqlite_url(tmp_path / name / "archive.sqlite"), create=True))
        opened[-1].prepare()
        return opened[-1]

    yield use
    for database in opened:
        database.close()


@pytest.mark.parametrize("loss", ["an older backup", "an empty database", "a bus of the last release"])
async def test_an_archive_that_is_behind_catches_up_and_trims_no_sweep_that_it_lacks(
    bus, run_service, archive_in, tmp_path, monkeypatch, loss
):
    old, stop = archive_in("old"), await run_service(build)
    ids = [await bus.publish(alert(), "van1")]
    await eventually(lambda: listed(old))
    back_up(old, tmp_path / "backup")
    ids += [await bus.publish(event, "van1") for event in (*map(sweep, range(30)), upload({"a": bytes(2_000_000)}))]
    await eventually(lambda: len(listed(old)) == len(ids))
    await eventually(lambda: is_drained(bus))
    await stop()

    new = archive_in("new")
    if loss != "an empty database":
        restore(tmp_path / "backup", new)
    if loss == "a bus of the last release":
        await bus.connection.jetstream.delete_key_value(BUCKET)
    monkeypatch.setenv("BANDWARDEN_SWEEP_STREAM_HOURS", "1e-9")
    monkeypatch.setattr("bandwarden_archive.service._RETENTION_INTERVAL_S", 0.05)
    await run_service(build)

    async def sweeps_are_freed():
        return not await published(bus, SweepMeasured)

    await eventually(sweeps_are_freed)
    assert len(listed(new, type=(SweepMeasured.TYPE,))) == 30
    await eventually(lambda: sorted(record.id for record in listed(new)) == sorted(ids))
    assert verify(new).intact


async def test_a_bus_that_loses_its_data_under_a_running_archive_is_rebuilt(bus, run_service, archive_in, monkeypatch):
    monkeypatch.setattr("bandwarden.runtime.runner._WATCH_INTERVAL_S", 0.2)
    database, events = archive_in("data"), [alert(), upload({"a": bytes(2_000_000)})]
    await run_service(build)
    for event in events:
        await bus.publish(event, "van1")
    await eventually(lambda: len(listed(database)) == 2)
    await eventually(lambda: is_drained(bus))
    for stream in (*STREAM_NAMES.values(), f"KV_{BUCKET}"):
        await bus.connection.jetstream.delete_stream(stream)

    async def is_rebuilt():
        return (rebuild := await read_rebuild(bus)) and rebuild.number and rebuild.is_done

    await eventually(is_rebuilt)
    assert [*await published(bus, AlertRaised), *await published(bus, FilesUploaded)] == events
    await bus.publish(alert("later"), "van1")
    await eventually(lambda: len(listed(database)) == 3)


async def test_a_restored_event_keeps_its_first_time_and_no_source_can_claim_one(bus, run_service, archive_in):
    put(archive_in("data"), alert())
    await run_service(build)
    message = await bus.connection.jetstream.get_msg("RESULTS", seq=1)
    times = RestoredTimes(bus)
    assert await times.first_stored_at(message.subject, message.headers) == START
    assert await times.first_stored_at(message.subject + "x", message.headers) is None
    assert await times.first_stored_at(message.subject, Rebuild().header(message.subject, 1)) is None
    assert await times.first_stored_at(message.subject, {RESTORED_HEADER: "soon"}) is None
