"""A van's forwarder over a link with a real rate and round trip. Run with -s to see the bytes on the air."""

import time

import pytest

from bandwarden.bus.client import connect
from bandwarden.bus.streams import ensure_streams
from bandwarden.events.codec import encode
from bandwarden.events.monitoring import SweepMeasured
from bandwarden.events.plans import FileMeasured
from bandwarden_acquisition.van import forwarder as forwarding
from tests.acquisition.test_van import count, holds, measurement
from tests.archive.samples import sweep
from tests.support.link import Air, Link
from tests.support.processes import NatsServer, eventually
from tests.support.streams import is_drained, published


@pytest.fixture
async def hub(tmp_path):
    server = NatsServer(tmp_path / "hub").start()
    async with connect(server.settings()) as connected:
        await connected.ensure_streams()
        connected.port = server.port
        yield connected
    server.kill()


@pytest.fixture
async def link(hub, monkeypatch):
    link = Link(hub.port)
    monkeypatch.setenv("BANDWARDEN_HUB_URL", link.url)
    await link.restore()
    yield link
    await link.cut()


async def fill(van, events):
    """Returns their bytes."""
    for event in events:
        await van.publish(event, "van1")
    return sum(len(encode(event)) for event in events)


async def after_bytes(link, size):
    await eventually(lambda: link.air.sent_bytes > size, 300)


@pytest.mark.campaign
@pytest.mark.timeout(900)
async def test_64_kbit_and_a_2_s_round_trip_carry_everything_about_once_through_cuts(bus, hub, link, run_service):
    link.air = Air(kbit_s=64, round_trip_s=2)
    sweeps = [sweep(second, points=1001) for second in range(20)]
    measurements = [measurement(0, 300_000), *(measurement(number, 20_000) for number in range(1, 11))]
    size, started = await fill(bus, [*sweeps, *measurements]), time.monotonic()
    await run_service(forwarding.build)
    for share in (0.3, 0.6):
        await after_bytes(link, share * size)
        await link.cut()
        await link.restore()
    await eventually(lambda: is_drained(bus), 600)
    print(f"{size:,} bytes took {link.air.sent_bytes:,} on the air and {time.monotonic() - started:.0f} s")
    assert await published(hub, FileMeasured) == measurements
    assert await published(hub, SweepMeasured) == sweeps
    assert link.air.sent_bytes < 1.2 * size


async def test_a_large_event_goes_on_where_it_was_after_the_van_is_switched_off(bus, hub, link, run_service):
    link.air = Air(kbit_s=8000, round_trip_s=0.05)
    size = await fill(bus, [measurement(1, 3_000_000)])
    stop = await run_service(forwarding.build)
    await after_bytes(link, size / 2)
    await stop()
    await run_service(forwarding.build)
    await eventually(lambda: is_drained(bus))
    assert await published(hub, FileMeasured) == [measurement(1, 3_000_000)]
    assert link.air.sent_bytes < 1.25 * size


async def test_chunks_that_the_hub_has_lost_meanwhile_are_sent_again(bus, hub, link, run_service):
    link.air = Air(kbit_s=4000)
    await fill(bus, [measurement(1, 700_000)])
    await run_service(forwarding.build)
    await eventually(lambda: holds(hub, lambda chunks: chunks > 3, "CHUNKS"))
    await link.cut()
    await hub.connection.jetstream.purge_stream("CHUNKS")
    await link.restore()
    await eventually(lambda: is_drained(bus))
    assert await published(hub, FileMeasured) == [measurement(1, 700_000)]


async def test_a_measurement_goes_ahead_of_old_sweeps(bus, hub, link, run_service):
    link.air = Air(kbit_s=256, round_trip_s=0.2)
    await fill(bus, [sweep(second, points=4001) for second in range(200)])
    await run_service(forwarding.build)
    await eventually(lambda: holds(hub, bool, "SWEEPS"))
    await fill(bus, [measurement(1)])
    before = await count(hub, "SWEEPS")
    await eventually(lambda: holds(hub, bool))
    # Only those that were on their way, five seconds of the link, came first. A batch is 64.
    assert await count(hub, "SWEEPS") - before < 32


async def test_a_link_that_falls_silent_is_given_up_for_a_new_one(bus, hub, link, run_service, monkeypatch):
    monkeypatch.setattr("bandwarden_acquisition.van.uplink._STALLED_AFTER_S", 2)
    await run_service(forwarding.build)
    await fill(bus, [measurement(1)])
    await eventually(lambda: is_drained(bus))
    link.fall_silent()
    await fill(bus, [measurement(2)])
    await eventually(lambda: holds(hub, lambda messages: messages == 2))


async def test_a_van_packs_and_spreads_its_sweeps_as_its_settings_say(bus, hub, link, run_service, monkeypatch):
    await ensure_streams(hub.connection.jetstream, replicas=1, sweep_streams=16)
    monkeypatch.setenv("BANDWARDEN_PACK_SWEEPS", "true")
    monkeypatch.setenv("BANDWARDEN_SPREAD_SWEEPS", "true")
    flat = sweep(0).model_copy(update={"levels_f32": bytes(4 * 100_000)})
    size = await fill(bus, [flat])
    await run_service(forwarding.build)
    await eventually(lambda: is_drained(bus))
    assert await hub.last(SweepMeasured, "van1", flat.key()) == flat
    assert link.air.sent_bytes < size / 10
    assert [await count(hub, name) for name in await hub.stream_names("sweep")].index(1) > 0
