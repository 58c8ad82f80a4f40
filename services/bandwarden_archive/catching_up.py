"""Noticing that the database no longer holds what the archive has acknowledged, as after a restore."""

from __future__ import annotations

import asyncio
from contextlib import suppress
from functools import partial
from typing import get_args

import structlog
from nats.js.errors import NotFoundError
from sqlalchemy import select

from bandwarden.bus.client import Bus
from bandwarden.bus.restored import BUCKET
from bandwarden.bus.streams import STREAM_NAMES
from bandwarden.bus.subjects import Subject
from bandwarden.errors import BadInputError
from bandwarden.events.base import Stream
from bandwarden.events.codec import event_id
from bandwarden_archive.store.append import Head, read_head
from bandwarden_archive.store.database import Database
from bandwarden_archive.store.records import with_ids
from bandwarden_archive.store.schema import records

_KEY = "head"


def consumer_name(stream: str) -> str:
    return f"archive-{stream}"


async def replay(bus: Bus) -> None:
    """Has the bus deliver all that it still holds again, since the runtime sets up a consumer that is gone afresh."""

    async def forget(name: str, stream: Stream) -> None:
        with suppress(NotFoundError):
            await bus.connection.jetstream.delete_consumer(name, consumer_name(stream))

    for stream in get_args(Stream):
        for name in await bus.stream_names(stream):
            await bus.connection.patiently(partial(forget, name, stream))


class HeadOnTheBus:
    """The chain's head is noted on the bus before anything under it is acknowledged.

    So a database that holds the noted head holds all that was acknowledged, and any other is behind.
    """

    def __init__(self, bus: Bus, database: Database) -> None:
        self._bus, self._database = bus, database
        self._turn = asyncio.Lock()

    async def reconcile(self) -> None:
        """Notes the head. If the database is behind, the bus is first told to deliver everything again."""
        store = await self._bus.state(BUCKET)
        async with self._turn:
            while True:
                noted, revision = await store.get_with_revision(_KEY, Head)
                head, is_held = await asyncio.to_thread(self._compare, noted)
                if not (is_held if noted else await self._holds_the_last_acknowledged()):
                    structlog.get_logger().warning(
                        "the archive is behind the bus, and reads every stream again",
                        records=head.seq,
                        records_before=noted and noted.seq,
                    )
                    await replay(self._bus)
                if head == noted or await store.replace(_KEY, head, revision) is not None:
                    return

    def _compare(self, noted: Head | None) -> tuple[Head, bool]:
        with self._database.reading() as connection:
            head = read_head(connection)
            if noted is None or noted.seq == 0:
                return head, True
            return head, connection.scalar(select(records.c.link).where(records.c.seq == noted.seq)) == noted.link

    async def _holds_the_last_acknowledged(self) -> bool:
        """For a bus on which only release 0.1.0 has run, which noted no head."""
        found = [await self._bus.connection.patiently(partial(self._last_acknowledged, s)) for s in get_args(Stream)]
        ids = [identity for identity in found if identity]

        def count_held() -> int:
            with self._database.reading() as connection:
                return len(with_ids(connection, ids))

        return await asyncio.to_thread(count_held) == len(ids)

    async def _last_acknowledged(self, stream: Stream) -> str | None:
        jetstream, name = self._bus.connection.jetstream, STREAM_NAMES[stream]
        with suppress(NotFoundError, BadInputError, LookupError):
            floor = (await jetstream.consumer_info(name, consumer_name(stream))).ack_floor
            if floor and floor.stream_seq:
                message = await jetstream.get_msg(name, seq=floor.stream_seq)
                subject = Subject.parse(message.subject or "")
                payload = await self._bus.whole_payload(subject, message.data or b"", message.headers)
                return event_id(subject.origin, payload)
        return None
