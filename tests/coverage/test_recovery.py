"""Zones on a bus that the archive has rebuilt."""

from contextlib import closing

from bandwarden.bus.client import NETWORK_ORIGIN
from bandwarden.events.surveys import ZoneRevised
from bandwarden_archive import service as archive_service
from bandwarden_archive.store.database import Database, sqlite_url
from bandwarden_coverage.service import build
from tests.archive.samples import put
from tests.coverage.surveys import Draft
from tests.coverage.test_service import submit
from tests.support.processes import eventually
from tests.support.streams import published, stored_at_least


async def test_an_emptied_zone_that_is_measured_again_goes_on_with_its_revisions(
    bus, run_service, tmp_path, monkeypatch
):
    stop = await run_service(build)
    await submit(bus, Draft().add(70))
    (zone,) = await eventually(lambda: published(bus, ZoneRevised))
    await stop()
    for stream in await bus.connection.jetstream.streams_info():
        await bus.connection.jetstream.delete_stream(stream.config.name)
    monkeypatch.delenv("BANDWARDEN_DATABASE_URL", raising=False)
    monkeypatch.setenv("BANDWARDEN_DATA_DIR", str(tmp_path))
    with closing(Database(sqlite_url(tmp_path / "archive.sqlite"), create=True)) as database:
        database.prepare()
        put(database, zone.model_copy(update={"revision": 7, "measurement_ids": ()}), origin=NETWORK_ORIGIN)

    await run_service(archive_service.build)
    await run_service(build)
    await submit(bus, Draft().add(60))
    _, measured_again = await eventually(lambda: stored_at_least(bus, ZoneRevised, 2))
    assert measured_again.revision == 8
