"""Every sweep, in the stream's order.

A shared consumer would deal one station's sweeps to several copies of the service, and "three in a row" would mean
nothing. So each copy reads the whole stream through a consumer of its own, and none acknowledges anything.
"""

from __future__ import annotations

import asyncio
import uuid
from contextlib import suppress

import structlog
from nats.aio.msg import Msg
from nats.js import JetStreamContext
from nats.js.api import AckPolicy, ConsumerConfig, DeliverPolicy

from bandwarden.bus.client import Bus
from bandwarden.bus.connection import BUS_ERRORS
from bandwarden.bus.streams import STREAM_NAMES

_STREAM = STREAM_NAMES["sweep"]
_BATCH_SIZE = 512
_LINGER_S = 0.05
_IDLE_S = 0.5


class SweepReader:
    def __init__(self, bus: Bus, after_sequence: int) -> None:
        self._jetstream = bus.connection.jetstream
        self.sequence = after_sequence
        self.waiting: int | None = None
        """How many sweeps are stored and not yet read. None while the server does not say."""
        self._puller: JetStreamContext.PullSubscription | None = None
        self._delivered = 0

    async def read(self) -> list[Msg]:
        """The next sweeps, or none after a short wait. A lost message or consumer only means starting a new one."""
        try:
            self._puller = self._puller or await self._subscribe()
            messages = await self._fetch(self._puller)
            if not messages:
                info = await self._puller.consumer_info()
                self.waiting = info.num_pending
                if info.delivered and info.delivered.consumer_seq != self._delivered:
                    await self.close()
        except BUS_ERRORS:
            await self.close()
            await asyncio.sleep(_IDLE_S)
            return []
        for count, message in enumerate(messages):
            metadata = message.metadata
            if metadata.sequence.consumer != self._delivered + 1:
                await self.close()
                return messages[:count]
            self._delivered += 1
            self.sequence, self.waiting = metadata.sequence.stream, metadata.num_pending
        return messages

    async def close(self) -> None:
        """The server removes the consumer once nobody pulls from it."""
        puller, self._puller, self.waiting = self._puller, None, None
        if puller:
            with suppress(*BUS_ERRORS):
                await puller.unsubscribe()

    async def _fetch(self, puller: JetStreamContext.PullSubscription) -> list[Msg]:
        messages: list[Msg] = []
        with suppress(TimeoutError):
            if not self.waiting:
                messages = await puller.fetch(1, timeout=_IDLE_S)
            if (self.waiting or 0) < _BATCH_SIZE:
                await asyncio.sleep(_LINGER_S)
            messages += await puller.fetch(_BATCH_SIZE, timeout=_IDLE_S if self.waiting else 0.02)
        return messages

    async def _subscribe(self) -> JetStreamContext.PullSubscription:
        stream = (await self._jetstream.stream_info(_STREAM)).state
        if stream.last_seq < self.sequence:
            # The stream was made anew.
            self.sequence = 0
        if (trimmed := stream.first_seq - 1 - self.sequence) > 0:
            structlog.get_logger().warning("sweeps left the stream before they were judged", at_most=trimmed)
            self.sequence += trimmed
        config = ConsumerConfig(
            name=f"interference-sweeps-{uuid.uuid4().hex[:12]}",
            deliver_policy=DeliverPolicy.BY_START_SEQUENCE,
            opt_start_seq=self.sequence + 1,
            ack_policy=AckPolicy.NONE,
            inactive_threshold=30,
            mem_storage=True,
            num_replicas=1,
        )
        info = await self._jetstream.add_consumer(_STREAM, config)
        self._delivered, self.waiting = 0, info.num_pending
        return await self._jetstream.pull_subscribe_bind(info.name, _STREAM)
