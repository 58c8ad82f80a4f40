import asyncio
from datetime import UTC, datetime

from bandwarden.bus.trim import trim_acknowledged
from bandwarden.events.plans import FilesUploaded
from tests.shared.bus.copying_service import upload
from tests.support.streams import stored


async def consumer(bus, name, subject="bandwarden.measurement.>"):
    return await bus.connection.jetstream.pull_subscribe(subject, name, "MEASUREMENTS")


async def acknowledge(puller, count):
    for message in await puller.fetch(count):
        await message.ack_sync()


async def left_after_trim(bus, **options):
    await trim_acknowledged(bus, "measurement", "keeper", **options)
    return "".join(event.entry for _, event in await stored(bus, FilesUploaded))


async def test_only_what_the_keeper_has_stored_and_nobody_needs_is_removed(bus):
    for name in "abcde":
        await bus.publish(upload(name), name)
    only_c = await consumer(bus, "other", "bandwarden.measurement.c.>")
    assert await left_after_trim(bus) == "abcde"
    keeper = await consumer(bus, "keeper")
    assert await left_after_trim(bus) == "abcde"
    await acknowledge(keeper, 4)
    assert await left_after_trim(bus) == "cde"
    await acknowledge(only_c, 1)
    assert await left_after_trim(bus) == "e"


async def test_recent_messages_stay_although_they_are_acknowledged(bus):
    await bus.publish(upload("a"), "rig")
    await asyncio.sleep(0.01)
    between = datetime.now(UTC)
    await bus.publish(upload("b"), "rig")
    await acknowledge(await consumer(bus, "keeper"), 2)
    assert await left_after_trim(bus, keep_from=between) == "b"
    assert await left_after_trim(bus, keep_from=datetime.now(UTC)) == ""
