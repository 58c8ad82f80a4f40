"""Freeing the chunks of wide sweeps that the archive holds and that have left their own stream."""

from __future__ import annotations

import asyncio
from collections import defaultdict
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import NamedTuple

from nats.js.api import AckPolicy, ConsumerConfig
from nats.js.errors import NotFoundError

from bandwarden.bus.client import Bus
from bandwarden.bus.pull import Puller
from bandwarden.bus.streams import STREAM_NAMES
from bandwarden_archive.store.database import Database
from bandwarden_archive.store.records import with_ids

_STREAM, _PREFIX = STREAM_NAMES["chunk"], "bandwarden.chunk.sweep"
_CHUNKS_A_PULL, _CHUNKS_A_PASS = 2000, 500_000
# A restored sweep keeps its old time in the archive, and its chunks are stored just before it.
_AHEAD_OF_ITS_SWEEP = timedelta(minutes=1)


class _Chunk(NamedTuple):
    sequence: int
    origin: str
    name: str
    """The sweep's id, and after a dash how it was cut."""


async def free_sweep_chunks(bus: Bus, database: Database) -> None:
    """Chunks of a sweep that is not archived stay, however old: a van may send the rest after days."""
    patiently, jetstream = bus.connection.patiently, bus.connection.jetstream
    before = await patiently(partial(_time_of_the_oldest_sweep, bus))
    chunks = await patiently(partial(_chunks_before, bus, before))

    def find_gone() -> set[str]:
        with database.reading() as connection:
            held = with_ids(connection, list({chunk.name[:32] for chunk in chunks}))
        return {record.id for record in held if record.stored_at < before}

    gone, by_origin = await asyncio.to_thread(find_gone), defaultdict(list)
    for chunk in chunks:
        by_origin[chunk.origin].append(chunk)
    for origin, own in by_origin.items():
        end = next((chunk.sequence for chunk in own if chunk.name[:32] not in gone), own[-1].sequence + 1)
        if end > max(own[0].sequence, 1):
            await patiently(partial(jetstream.purge_stream, _STREAM, seq=end, subject=f"{_PREFIX}.{origin}.>"))
        for name in {chunk.name for chunk in own if chunk.sequence >= end and chunk.name[:32] in gone}:
            await patiently(partial(jetstream.purge_stream, _STREAM, subject=f"{_PREFIX}.{origin}.{name}.*"))


async def _time_of_the_oldest_sweep(bus: Bus) -> datetime:
    times = [datetime.now(UTC)]
    for name in await bus.stream_names("sweep"):
        with suppress(NotFoundError):
            oldest = await bus.connection.jetstream.get_msg(name, 1, ">", next=True)
            times.append((oldest.time or datetime.now(UTC)) - _AHEAD_OF_ITS_SWEEP)
    return min(times)


async def _chunks_before(bus: Bus, before: datetime) -> list[_Chunk]:
    config = ConsumerConfig(
        filter_subject=f"{_PREFIX}.*.*.*",
        headers_only=True,
        ack_policy=AckPolicy.NONE,
        inactive_threshold=30,
        mem_storage=True,
        num_replicas=1,
    )
    info = await bus.connection.jetstream.add_consumer(_STREAM, config)
    puller, chunks = Puller(bus.connection.client, _STREAM, info.name), list[_Chunk]()
    try:
        while len(chunks) < min(info.num_pending or 0, _CHUNKS_A_PASS):
            messages = await puller.pull(_CHUNKS_A_PULL, 1.0)
            for message in messages:
                # A chunk that was not seen must not fall in a range that is freed.
                if message.metadata.timestamp >= before or message.metadata.sequence.consumer != len(chunks) + 1:
                    return chunks
                chunks.append(_Chunk(message.metadata.sequence.stream, *message.subject.split(".")[3:5]))
            if not messages:
                break
    finally:
        await puller.close()
    return chunks
