"""Sweeps that are packed, wide, or split over several streams, from the source to the archive."""

import asyncio
from datetime import UTC, datetime

import numpy as np
import pytest
from sqlalchemy import delete, func, insert, select

from bandwarden.bus.client import connect, messages_of
from bandwarden.bus.trim import trim_acknowledged
from bandwarden.events.codec import encode, event_id
from bandwarden.events.monitoring import SweepMeasured
from bandwarden.events.packing import on_grid
from bandwarden_archive.joint_writer import JointWriter
from bandwarden_archive.service import build
from bandwarden_archive.store.records import find, read_payload
from bandwarden_archive.store.schema import payload_parts, payloads
from bandwarden_archive.store.verify import verify
from bandwarden_archive.sweep_chunks import free_sweep_chunks
from tests.archive.samples import put, sweep
from tests.archive.test_service import archive  # noqa: F401
from tests.support.processes import eventually

only_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def wide(number, points):
    levels = on_grid(np.random.default_rng(number).normal(-90, 1, points))
    return sweep(number).model_copy(update={"levels_f32": levels.tobytes()})


def held(database, identity):
    with database.reading() as connection:
        return read_payload(connection, find(connection, identity))


async def messages_in(bus, name):
    return (await bus.connection.jetstream.stream_info(name)).state.messages


def test_a_packed_sweep_of_several_parts_is_read_whole_and_a_changed_part_shows(database):
    event = wide(1, 1_000_000)
    put(database, event, origin="roof")
    assert held(database, event_id("roof", encode(event))) == encode(event)
    assert verify(database).intact
    with database.writing() as connection:
        sizes = [connection.scalar(select(func.sum(func.length(t.c.content)))) for t in (payloads, payload_parts)]
        assert sum(sizes) < 1_300_000
        part = dict(connection.execute(select(payload_parts)).mappings().one())
        connection.execute(delete(payload_parts))
        connection.execute(insert(payload_parts), part | {"content": part["content"][::-1]})
    assert "were changed" in verify(database).problems[0]


@only_sqlite
async def test_a_running_hub_splits_its_stream_and_archives_old_and_new_sources(archive, bus, nats_server, run_service):  # noqa: F811
    await run_service(build)
    sent = {}
    async with connect(nats_server.settings(spread_sweeps=True, pack_sweeps=True)) as new_source:
        for count in (1, 2, 4):
            async with connect(nats_server.settings(sweep_streams=count)) as operator:
                await operator.ensure_streams()
            for number in range(12):
                event = wide(count * 100 + number, 700_000 if number == 0 else 500)
                sent[await new_source.publish(event, f"new-{number}")] = event
            sent[await bus.publish(event, "old")] = event
        await bus.ensure_streams()
        assert await bus.last(SweepMeasured, "new-11", event.key()) == event
    names = await bus.stream_names("sweep")
    counts = [await messages_in(bus, name) for name in names]
    assert (len(names), sum(counts), all(counts)) == (4, 39, True)
    await eventually(lambda: verify(archive).records == 39)
    assert all(held(archive, identity) == encode(event) for identity, event in sent.items())

    async def is_freed():
        await trim_acknowledged(bus, "sweep", "archive-sweep")
        await free_sweep_chunks(bus, archive)
        return not any([await messages_in(bus, name) for name in (*names, "CHUNKS")])

    await eventually(is_freed)


@only_sqlite
async def test_chunks_stay_while_their_sweep_is_on_the_bus_or_still_to_come(archive, bus, run_service):  # noqa: F811
    late = wide(0, 200_000)
    *chunks, last = messages_of(late, encode(late), "van", late_id := event_id("van", encode(late)))
    await bus.store(chunks[0].subject, bytes(chunks[0].data), chunks[0].headers)
    await bus.publish(wide(1, 200_000), "van")
    await run_service(build)
    await eventually(lambda: verify(archive).records == 1)
    await free_sweep_chunks(bus, archive)
    assert await messages_in(bus, "CHUNKS") == 3

    async def is_trimmed():
        await trim_acknowledged(bus, "sweep", "archive-sweep", keep_from=datetime.now(UTC))
        return not await messages_in(bus, "SWEEPS")

    await eventually(is_trimmed)
    await free_sweep_chunks(bus, archive)
    assert await messages_in(bus, "CHUNKS") == 1
    for message in (chunks[1], last):
        await bus.store(message.subject, bytes(message.data), message.headers)
    await eventually(lambda: verify(archive).records == 2)
    assert held(archive, late_id) == encode(late)


async def test_batches_are_written_together_and_a_bad_one_fails_no_other_for_good():
    written = []

    async def store(items):
        if "bad" in items:
            raise ValueError("bad")
        written.append(list(items))

    writer = JointWriter(store)
    await asyncio.gather(writer.write([1]), writer.write([2, 3]))
    assert written == [[1, 2, 3]]
    outcomes = await asyncio.gather(writer.write(["bad"]), writer.write([4]), return_exceptions=True)
    assert ([type(each) for each in outcomes], written[1:]) == ([ValueError, type(None)], [[4]])
