"""The archive service against a real NATS server."""

import asyncio
from contextlib import closing

import pytest
from prometheus_client import REGISTRY

from bandwarden.bus.restored import read_rebuild
from bandwarden.bus.streams import STREAM_NAMES
from bandwarden.errors import UnavailableError
from bandwarden.events.codec import encode
from bandwarden_archive import metrics
from bandwarden_archive.hourly.reading import read_hours
from bandwarden_archive.service import build
from bandwarden_archive.store.backup import back_up, restore
from bandwarden_archive.store.database import Database, parse_url, sqlite_url
from bandwarden_archive.store.records import detail, find, read_payload
from bandwarden_archive.store.verify import verify
from tests.archive.samples import alert, at, counted, listed, put, sweep, upload
from tests.support.postgres import PASSWORD
from tests.support.processes import eventually


@pytest.fixture
def archive(database, database_url, monkeypatch):
    monkeypatch.setenv("BANDWARDEN_DATABASE_URL", database_url)
    return database


async def all_acknowledged(bus):
    streams = ("measurement", "sweep", "result")
    infos = [await bus.connection.jetstream.consumer_info(STREAM_NAMES[name], f"archive-{name}") for name in streams]
    return not any(info.num_pending or info.num_ack_pending for info in infos)


async def test_every_stream_is_archived_once_by_two_copies_and_a_repeat_changes_nothing(archive, bus, run_service):
    await run_service(build)
    await run_service(build)
    events = [upload({"huge": bytes(3_000_000)}), alert(), *map(sweep, range(20))]
    ids = [await bus.publish(event, "van1") for event in events]
    await eventually(lambda: all_acknowledged(bus))
    before = verify(archive)
    assert (before.intact, before.records) == (True, 22)
    repeats = REGISTRY.get_sample_value("bandwarden_archive_repeats_total", {"stream": "sweep"})
    # With no message id, the server cannot tell that these are repeats.
    for event in events[1:]:
        await bus.store(f"bandwarden.{event.STREAM}.van1.{event.TYPE}.again", encode(event), {})
    await eventually(lambda: all_acknowledged(bus))
    assert REGISTRY.get_sample_value("bandwarden_archive_repeats_total", {"stream": "sweep"}) == repeats + 20
    assert verify(archive) == before
    with archive.reading() as connection:
        assert [read_payload(connection, find(connection, each)) for each in ids] == list(map(encode, events))


async def test_the_service_summarises_sweeps_with_no_retention_set(archive, bus, run_service, monkeypatch):
    monkeypatch.setattr("bandwarden_archive.service._SUMMARY_INTERVAL_S", 0.05)
    await run_service(build)
    for second in (0, 3600, 1):
        await bus.publish(sweep(second), "hill")

    async def are_summarised():
        with archive.reading() as connection:
            return [hour.sweeps for hour in read_hours(connection, "hill", "Hill", at(0), at(7200))] == [2, 1]

    await eventually(are_summarised)


async def test_occupancy_leaves_the_bus_alone_and_a_restart_does_not_take_that_for_a_lost_bus(
    archive, bus, run_service, monkeypatch
):
    monkeypatch.setenv("BANDWARDEN_SWEEP_STREAM_HOURS", "1e-9")
    monkeypatch.setattr("bandwarden_archive.service._RETENTION_INTERVAL_S", 0.05)
    for event in (alert("a"), counted(at(0), 1, {43: 1}), alert("b"), counted(at(0), 9, {43: 1})):
        await bus.publish(event, "hill")
    await run_service(build)

    async def only_the_alerts_are_left():
        state = (await bus.connection.jetstream.stream_info("RESULTS", subjects_filter=">")).state
        return [subject.split(".")[3] for subject in state.subjects] == ["alert-raised"] * 2

    await eventually(only_the_alerts_are_left)
    assert [record.revision for record in listed(archive, type=("occupancy-counted",))] == [9, 1]
    await run_service(build)
    assert (await read_rebuild(bus)).number == 0


async def test_old_sweeps_leave_the_bus_only_once_they_are_archived(archive, bus, run_service, monkeypatch):
    monkeypatch.setenv("BANDWARDEN_SWEEP_STREAM_HOURS", "1e-9")
    monkeypatch.setattr("bandwarden_archive.service._RETENTION_INTERVAL_S", 0.05)
    for number in range(20):
        await bus.publish(sweep(number), "hill")
    await run_service(build)

    async def stream_is_empty():
        return (await bus.connection.jetstream.stream_info("SWEEPS")).state.messages == 0

    await eventually(stream_is_empty)
    assert verify(archive).records == 20


async def test_a_malformed_message_is_archived_as_a_dead_letter_and_the_next_one_as_itself(archive, bus, run_service):
    await run_service(build)
    await bus.store("bandwarden.result.van1.alert-raised.x", b"not an event", {})
    await bus.publish(alert(), "van1")
    await eventually(lambda: {record.type for record in listed(archive)} == {"message-set-aside", "alert-raised"})


async def test_retention_waits_for_the_results_that_are_still_on_the_bus(archive, bus, run_service, monkeypatch):
    cited, uncited = put(archive, sweep(1), sweep(2))
    for number in range(300):
        await bus.publish(alert(f"k{number}"), "van1")
    await bus.publish(alert(cites=(cited,)), "van1")
    monkeypatch.setenv("BANDWARDEN_SWEEP_RETENTION_DAYS", "1e-9")
    await run_service(build)
    await eventually(lambda: listed(archive, type=("sweeps-removed",)))
    with archive.reading() as connection:
        assert [detail(connection, find(connection, each)).removed for each in (cited, uncited)] == [False, True]


async def test_a_replay_brings_a_restored_archive_up_to_date(bus, nats_server, run_service, cli, tmp_path, monkeypatch):
    first, second = (Database(sqlite_url(tmp_path / name / "archive.sqlite"), create=True) for name in ("a", "b"))
    monkeypatch.delenv("BANDWARDEN_DATABASE_URL", raising=False)
    monkeypatch.setenv("BANDWARDEN_DATA_DIR", str(tmp_path / "a"))
    stop = await run_service(build)
    ids = [await bus.publish(alert(), "van1")]
    await eventually(lambda: all_acknowledged(bus))
    head = back_up(first, tmp_path / "backup").head
    ids += [await bus.publish(event, "van1") for event in (sweep(1), upload({"huge": bytes(2_000_000)}))]
    await eventually(lambda: all_acknowledged(bus))
    await stop()
    assert restore(tmp_path / "backup", second).records == 1
    monkeypatch.setenv("BANDWARDEN_DATA_DIR", str(tmp_path / "b"))
    await run_service(build)
    assert (await asyncio.to_thread(cli, "archive", "replay", "--nats", nats_server.url)).returncode == 0
    await eventually(lambda: sorted(record.id for record in listed(second)) == sorted(ids))
    assert verify(second, head).intact
    first.close()
    second.close()


async def test_a_killed_database_and_a_killed_service_lose_nothing(postgres_server, nats_server, bus, daemon):
    url = postgres_server.new_database()
    settings = {"nats_url": nats_server.url, "database_url": url, "ack_wait_s": 2}
    service = await asyncio.to_thread(daemon, "serve", "archive", **settings)
    with closing(Database(parse_url(url))) as database:
        ids = [await bus.publish(sweep(second), "hill") for second in range(30)]
        postgres_server.kill()
        try:
            ids += [await bus.publish(sweep(second), "hill") for second in range(30, 60)]
            with pytest.raises(UnavailableError, match="out of reach") as refusal:
                listed(database)
            await eventually(lambda: "out of reach" in service.log())
            assert PASSWORD not in service.log() + str(refusal.value)
            service.kill()
        finally:
            await asyncio.to_thread(postgres_server.start)
        await asyncio.to_thread(service.start)
        await eventually(lambda: all_acknowledged(bus))
        assert sorted(record.id for record in listed(database)) == sorted(ids)
        assert verify(database).intact


def test_the_gauges_name_only_the_sources_that_have_been_silent_longest(database):
    for number in range(metrics.MOST_SOURCE_LABELS + 5):
        put(database, sweep(0), origin=f"station{number}", stored_at=at(number))
    metrics.refresh_gauges(database)
    heard = {sample.labels["origin"]: sample.value for sample in metrics.LAST_HEARD.collect()[0].samples}
    assert heard == {f"station{number}": at(number).timestamp() for number in range(100)}
    assert REGISTRY.get_sample_value("bandwarden_archive_records", {"type": "sweep-measured"}) == 105
    assert REGISTRY.get_sample_value("bandwarden_archive_sources", {"within": "ever"}) == 105
