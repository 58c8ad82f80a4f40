"""The pull loop of one subscription."""

from __future__ import annotations

import asyncio
from collections.abc import Sequence
from contextlib import suppress

from nats.aio.msg import Msg
from nats.js.api import AckPolicy, ConsumerConfig, DeliverPolicy
from nats.js.errors import NotFoundError

from bandwarden.bus.client import Bus
from bandwarden.bus.connection import BUS_ERRORS
from bandwarden.bus.pull import Puller
from bandwarden.bus.streams import STREAM_NAMES
from bandwarden.errors import UnavailableError
from bandwarden.runtime.delivery import MAX_ATTEMPTS, Delivery, is_chunked
from bandwarden.runtime.service import Subscription, pause

_IDLE_FETCH_S = 1.0
_MAX_UNACKNOWLEDGED = 8192


class Consumer:
    def __init__(self, bus: Bus, subscription: Subscription, stop: asyncio.Event, stream: str | None = None) -> None:
        self._bus = bus
        self._subscription = subscription
        self._stream = stream or STREAM_NAMES[subscription.stream]
        self._stop = stop
        self._delivery = Delivery(bus, subscription, stop)
        self._slots = asyncio.Semaphore(subscription.concurrency)
        # Huge events queue here, one in memory at a time, so that they never hold up small ones.
        self._chunked_slot = asyncio.Semaphore(1)
        self._in_hand: dict[int, Sequence[Msg]] = {}
        self._waiting = 0

    @property
    def problem(self) -> str | None:
        return self._delivery.outage and f"{self._subscription.name}: {self._delivery.outage}"

    async def create(self) -> None:
        config = ConsumerConfig(
            durable_name=self._subscription.name,
            filter_subjects=list(self._subscription.subjects),
            deliver_policy=DeliverPolicy.ALL,
            ack_policy=AckPolicy.EXPLICIT,
            ack_wait=self._bus.settings.ack_wait_s,
            max_deliver=-1,
            max_ack_pending=_MAX_UNACKNOWLEDGED,
        )
        await self._bus.ensure_streams()
        await self._bus.connection.patiently(lambda: self._bus.connection.jetstream.add_consumer(self._stream, config))

    async def run(self) -> None:
        """Returns once told to stop, with all work in hand finished."""
        puller = Puller(self._bus.connection.client, self._stream, self._subscription.name)
        keeper = asyncio.create_task(self._keep_alive())
        try:
            async with asyncio.TaskGroup() as work:
                while not self._stop.is_set():
                    await self._slots.acquire()
                    messages = [] if self._stop.is_set() else await self._fetch(puller)
                    for large in filter(is_chunked, messages):
                        work.create_task(self._deliver_chunked(self._hold([large])))
                    work.create_task(self._deliver(self._hold([each for each in messages if not is_chunked(each)])))
        finally:
            keeper.cancel()
            with suppress(*BUS_ERRORS):
                await puller.close()

    async def _fetch(self, puller: Puller) -> list[Msg]:
        batch_size, linger_s = self._subscription.batch_size, self._subscription.linger_s
        try:
            if linger_s and self._waiting < batch_size:
                await asyncio.sleep(linger_s)
            messages = await puller.pull(batch_size, _IDLE_FETCH_S)
        except BUS_ERRORS:
            await pause(self._stop, 0.25)
            return []
        self._waiting = messages[-1].metadata.num_pending if messages else 0
        return messages

    def _hold(self, messages: Sequence[Msg]) -> Sequence[Msg]:
        self._in_hand[id(messages)] = messages
        return messages

    async def _deliver(self, messages: Sequence[Msg]) -> None:
        try:
            # A message that keeps coming back goes alone, so that it cannot take its neighbours down with it.
            if any(message.metadata.num_delivered >= MAX_ATTEMPTS for message in messages):
                for message in messages:
                    await self._delivery.deliver([message])
            elif messages:
                await self._delivery.deliver(messages)
        finally:
            del self._in_hand[id(messages)]
            self._slots.release()

    async def _deliver_chunked(self, messages: Sequence[Msg]) -> None:
        try:
            async with self._chunked_slot:
                if not self._stop.is_set():
                    await self._delivery.deliver(messages)
        finally:
            del self._in_hand[id(messages)]

    async def _keep_alive(self) -> None:
        """Tells the server that held messages are still being worked on."""
        while True:
            await asyncio.sleep(min(self._bus.settings.ack_wait_s / 4, 2.5))
            with suppress(*BUS_ERRORS):
                for message in [message for held in self._in_hand.values() for message in held]:
                    await message.in_progress()

    @property
    def name(self) -> str:
        return self._subscription.name

    async def backlog(self) -> int:
        try:
            info = await self._bus.connection.jetstream.consumer_info(self._stream, self._subscription.name)
        except NotFoundError:
            # The server came back without its data.
            await self.create()
            return 0
        except BUS_ERRORS as error:
            raise UnavailableError(f"the backlog of {self._subscription.name} is unknown ({error!r})") from None
        return (info.num_pending or 0) + (info.num_ack_pending or 0)
