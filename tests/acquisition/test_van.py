import json
import random
import subprocess
import urllib.request

import pytest

from bandwarden.bus.client import connect
from bandwarden.errors import UnavailableError
from bandwarden.events.plans import FileMeasured, MeasuredFile
from bandwarden.files import OriginalFile
from bandwarden.runtime.delivery import MAX_DELIVERIES
from bandwarden.settings import BusSettings
from bandwarden_acquisition.van import forwarder as forwarding
from tests.support.link import Link
from tests.support.processes import NatsServer, eventually, free_port
from tests.support.streams import is_drained, stored


def measurement(number, size=2000):
    return FileMeasured(file=MeasuredFile(original=OriginalFile.of(str(number), random.Random(number).randbytes(size))))


async def count(bus, stream="MEASUREMENTS"):
    return (await bus.connection.patiently(lambda: bus.connection.jetstream.stream_info(stream))).state.messages


async def holds(bus, test, stream="MEASUREMENTS"):
    return test(await count(bus, stream))


async def test_everything_reaches_the_hub_once_through_a_cut_link_and_kills_of_both_ends(
    nats_server, bus, daemon, tmp_path
):
    van_server, link = NatsServer(tmp_path / "van").start(), Link(nats_server.port)
    sent = [measurement(number, 2_000_000 if number % 100 == 0 else 2000) for number in range(400)]
    try:
        forwarder = daemon("serve", "forwarder", nats_url=van_server.url, hub_url=link.url, origin="van1", ack_wait_s=1)
        async with connect(van_server.settings()) as van:
            for event in sent:
                await van.publish(event, "local")
            for part in (forwarder, van_server):
                part.kill()
            van_server.start()
            forwarder.start()
            assert await count(bus) == 0

            await link.restore()
            await eventually(lambda: holds(bus, lambda messages: messages > 10))
            await link.cut()
            assert await count(bus) < len(sent)
            await link.restore()
            await eventually(lambda: holds(bus, lambda messages: messages > 100))
            for part in (nats_server, forwarder, van_server):
                part.kill()
            for part in (van_server, forwarder, nats_server):
                part.start()
            await eventually(lambda: is_drained(van))
            await eventually(lambda: holds(van, lambda messages: messages == 0))
        assert await count(bus) == len(sent)
        arrived = await stored(bus, FileMeasured)
        assert {origin for origin, _ in arrived} == {"van1"}
        assert sorted((event for _, event in arrived), key=lambda event: int(event.file.original.name)) == sent
        assert forwarder.stop() == 0
    finally:
        await link.cut()
        van_server.kill()


async def test_a_full_outbox_refuses_new_work_loudly_and_drops_nothing(nats_server, bus, daemon, tmp_path):
    link, port = Link(nats_server.port), free_port()
    hub_service = daemon("serve", "acquisition", "--json", nats_url=nats_server.url)
    arguments = ["--data", tmp_path, "--port", port, "--hub", link.url, "--origin", "van1", "--max-storage-mb", 2]
    daemon("up", "--profile", "van", *arguments)
    accepted = []
    async with connect(BusSettings(nats_url=f"nats://127.0.0.1:{port}")) as van:
        with pytest.raises(UnavailableError, match="no room left"):
            for number in range(100):
                await van.publish(measurement(number, 100_000), "local")
                accepted.append(measurement(number, 100_000))
        assert len(accepted) >= 15
        await link.restore()
        await eventually(lambda: holds(van, lambda messages: messages == 0))
        arrived = [event for _, event in await stored(bus, FileMeasured)]
        assert sorted(arrived, key=lambda event: int(event.file.original.name)) == accepted
        await van.publish(measurement(1000, 100_000), "local")
        await eventually(lambda: holds(bus, lambda messages: messages == len(accepted) + 1))
    metrics_url = json.loads(hub_service.ready_line())["metrics"]
    await eventually(lambda: b'bandwarden_van_backlog{van="van1"} 0.0' in urllib.request.urlopen(metrics_url).read())
    await link.cut()


@pytest.fixture
def small_disk(tmp_path):
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=20m", "tmpfs", tmp_path], capture_output=True).returncode:
        pytest.skip("this user cannot mount a small file system")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


async def test_a_disk_that_something_else_fills_refuses_loudly_and_drops_nothing(small_disk, nats_server, bus, daemon):
    link, port, accepted = Link(nats_server.port), free_port(), 0
    system = daemon("up", "--profile", "van", "--data", small_disk / "van", "--port", port, "--hub", link.url)
    (small_disk / "photos").write_bytes(bytes(17 * 2**20))
    async with connect(BusSettings(nats_url=f"nats://127.0.0.1:{port}")) as van:
        with pytest.raises(UnavailableError, match=r"no room left|disk"):
            for number in range(100):
                await van.publish(measurement(number, 100_000), "local")
                accepted += 1
    assert "no space left on device" in system.log()
    (small_disk / "photos").unlink()
    await link.restore()
    await eventually(lambda: holds(bus, lambda messages: messages >= accepted))
    arrived = {event.file.original.name for _, event in await stored(bus, FileMeasured)}
    assert accepted > 10 and arrived >= set(map(str, range(accepted)))
    await link.cut()


async def test_a_van_that_is_switched_on_and_off_for_weeks_with_no_link_still_forwards_everything(
    nats_server, bus, run_service, monkeypatch, tmp_path
):
    hub = NatsServer(tmp_path / "hub")
    monkeypatch.setenv("BANDWARDEN_HUB_URL", hub.url)
    await (await run_service(forwarding.build))()
    await bus.publish(measurement(1), "local")
    # Each start takes the oldest message in hand, and each stop gives it back.
    puller = await bus.connection.jetstream.pull_subscribe_bind("forwarder-measurements", "MEASUREMENTS")
    for _ in range(MAX_DELIVERIES + 1):
        await (await puller.fetch(1, timeout=30))[0].nak()
    hub.start()
    try:
        await run_service(forwarding.build)
        await eventually(lambda: is_drained(bus))
        assert await count(bus, "DEAD_LETTERS") == 0
        async with connect(hub.settings()) as at_the_hub:
            assert await stored(at_the_hub, FileMeasured) == [("local", measurement(1))]
    finally:
        hub.kill()


async def test_a_forwarder_with_an_unreadable_ca_file_does_not_start_and_sets_nothing_aside(
    nats_server, bus, cli, tmp_path
):
    await bus.publish(measurement(1), "local")
    hub = {"hub_url": f"tls://127.0.0.1:{free_port()}", "hub_ca_file": tmp_path / "mistyped.pem"}
    done = cli("serve", "forwarder", nats_url=nats_server.url, **hub)
    assert (await count(bus), await count(bus, "DEAD_LETTERS")) == (1, 0)
    assert (done.returncode, done.stdout, "mistyped.pem" in done.stderr) == (2, "", True)
