"""Listing, replaying and discarding the messages that services have set aside."""

from __future__ import annotations

from collections.abc import AsyncIterator
from dataclasses import dataclass
from datetime import datetime
from typing import cast

from nats.js.api import RawStreamMsg
from nats.js.errors import NotFoundError

from bandwarden.bus.client import Bus
from bandwarden.bus.streams import STREAM_NAMES
from bandwarden.bus.subjects import Subject
from bandwarden.events.dead_letters import MessageSetAside

_STREAM = STREAM_NAMES["dead"]


@dataclass(frozen=True)
class DeadLetter:
    number: int
    time: datetime | None
    message: MessageSetAside


async def dead_letters(bus: Bus) -> AsyncIterator[DeadLetter]:
    """Those that wait now, oldest first. One that fails again meanwhile is not listed a second time."""
    jetstream, number = bus.connection.jetstream, 1

    async def following() -> RawStreamMsg | None:
        try:
            return await jetstream.get_msg(_STREAM, seq=number, subject="bandwarden.dead.>", next=True)
        except NotFoundError:
            return None

    await bus.ensure_streams()
    last_number = (await bus.connection.patiently(lambda: jetstream.stream_info(_STREAM))).state.last_seq
    while (stored := await bus.connection.patiently(following)) and (number := stored.seq or 0) <= last_number:
        event = await bus.event_of(Subject.parse(stored.subject or ""), stored.data or b"", stored.headers)
        yield DeadLetter(number, stored.time, cast(MessageSetAside, event))
        number += 1


async def replay(bus: Bus, letter: DeadLetter) -> None:
    """Every service sees the message again; for those that had handled it, a repeat changes nothing."""
    await bus.store(letter.message.subject, letter.message.data, letter.message.headers)
    await discard(bus, letter)


async def discard(bus: Bus, letter: DeadLetter) -> None:
    await bus.connection.patiently(lambda: bus.connection.jetstream.delete_msg(_STREAM, letter.number))
