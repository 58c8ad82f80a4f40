"""From messages to sweeps. One that comes in chunks holds up only its own source."""

from __future__ import annotations

import asyncio
from collections.abc import Sequence
from typing import cast

import structlog
from nats.aio.msg import Msg

from bandwarden.bus.client import CHUNKS_HEADER, NETWORK_ORIGIN, Bus, decode_on
from bandwarden.bus.subjects import Subject
from bandwarden.errors import BadInputError
from bandwarden.events.codec import event_id
from bandwarden.events.dead_letters import MessageSetAside
from bandwarden.events.monitoring import SweepMeasured
from bandwarden.events.packing import unpack_from_the_bus
from bandwarden.runtime.delivery import is_chunked
from bandwarden.runtime.metrics import MESSAGES
from bandwarden_interference.stations.followed_stations import StationId
from bandwarden_interference.stations.shares import Share
from bandwarden_interference.stations.sweep_queues import CONSUMER, Arrival, SweepQueues

log = structlog.get_logger()


class SweepDecoder:
    def __init__(self, bus: Bus, queues: SweepQueues, share: Share) -> None:
        self._bus, self._queues, self._share = bus, queues, share
        self._held: list[Msg] = []
        """Sweeps that came in chunks, and what their sources sent after them."""
        self._huge: asyncio.Task[None] | None = None
        """Works on the first of those."""

    @property
    def held_origins(self) -> set[str]:
        return set(map(_origin_of, self._held))

    def unfinished(self) -> list[Msg]:
        return [*self._held, *self._queues.unfinished()]

    async def take(self, messages: Sequence[Msg]) -> int:
        """Returns how many it has passed on."""
        if self._huge and self._huge.done():
            await self._finish_huge()
        waiting, self._held, held_origins, arrivals = [*self._held, *messages], [], set(), []
        for message in waiting:
            if not self._share.holds(origin := _origin_of(message)):
                continue
            if origin in held_origins or is_chunked(message):
                held_origins.add(origin)
                self._held.append(message)
                continue
            try:
                arrivals.append(_arrival(message, unpack_from_the_bus(message.data)))
            except BadInputError as error:
                self._queues.failed.append((message, str(error)))
        self._queues.take(arrivals)
        if self._held and not self._huge:
            self._huge = asyncio.create_task(self._take_huge(self._held[0]))
        await self._set_aside_failures()
        await self._queues.keep_up()
        return len(arrivals)

    async def finish(self) -> None:
        await self._finish_huge()
        await self._queues.finish()
        await self._set_aside_failures()

    async def abandon(self) -> None:
        if self._huge:
            self._huge.cancel()
            await asyncio.gather(self._huge, return_exceptions=True)
        await self._queues.abandon()

    async def _take_huge(self, message: Msg) -> None:
        try:
            payload = await self._bus.whole_payload(Subject.parse(message.subject), message.data, message.headers)
            arrival = await asyncio.to_thread(_arrival, message, payload)
        except (BadInputError, LookupError) as error:
            self._queues.failed.append((message, str(error)))
        else:
            del payload
            await self._queues.take_huge(arrival)

    async def _finish_huge(self) -> None:
        if self._huge:
            await self._huge
            self._huge = None
            del self._held[0]

    async def _set_aside_failures(self) -> None:
        while self._queues.failed:
            await self._set_aside(*self._queues.failed.popleft())

    async def _set_aside(self, message: Msg, cause: str) -> None:
        headers = {name: value for name, value in (message.headers or {}).items() if name == CHUNKS_HEADER}
        letter = MessageSetAside(
            consumer=CONSUMER,
            cause=cause[:2000],
            subject=message.subject,
            sequence=message.metadata.sequence.stream,
            headers=headers,
            data=message.data,
        )
        await self._bus.publish(letter, NETWORK_ORIGIN)
        log.error("set aside as a dead letter", consumer=CONSUMER, subject=message.subject, cause=letter.cause)
        MESSAGES.labels(CONSUMER, "dead-lettered").inc()


def _origin_of(message: Msg) -> str:
    """Not yet checked. The stream takes no subject with fewer than three tokens."""
    return message.subject.split(".", 3)[2]


def _arrival(message: Msg, payload: bytes) -> Arrival:
    subject = Subject.parse(message.subject)
    sweep = cast(SweepMeasured, decode_on(subject, payload))
    return Arrival(message, StationId(subject.origin, sweep.site.name), sweep, event_id(subject.origin, payload))
