"""Every sweep, in the stream's order.

A shared consumer would deal one station's sweeps to several copies of the service, and "three in a row" would mean
nothing. So each copy reads the whole stream through a consumer of its own, and none acknowledges anything.
"""

from __future__ import annotations

import asyncio
import uuid
from collections.abc import Mapping
from contextlib import suppress

import structlog
from nats.aio.msg import Msg
from nats.js.api import AckPolicy, ConsumerConfig, DeliverPolicy

from bandwarden.bus.client import Bus
from bandwarden.bus.connection import BUS_ERRORS
from bandwarden.bus.pull import Puller

_BATCH_SIZE = 512
_LINGER_S = 0.05
_OTHERS_WITHIN_S = 0.01
_IDLE_S = 0.5


class SweepReader:
    """Reads all the sweep streams side by side, so that an idle one holds up no other."""

    def __init__(self, bus: Bus, after_sequences: Mapping[str, int]) -> None:
        self._readers = {stream: _StreamReader(bus, stream, after) for stream, after in after_sequences.items()}
        self._reads: dict[str, asyncio.Task[list[Msg]]] = {}
        self.sequences = dict(after_sequences)
        """For each stream, the last sweep that `read` has given."""
        self.waiting: int | None = None
        """How many sweeps are stored and not yet given. None while a server does not say."""

    async def read(self) -> list[Msg]:
        """The next sweeps, or none after a short wait."""
        if (self.waiting or 0) < _BATCH_SIZE:
            await asyncio.sleep(_LINGER_S)
        for stream in self._readers.keys() - self._reads.keys():
            self._reads[stream] = asyncio.create_task(self._readers[stream].read())
        await asyncio.wait(self._reads.values(), return_when=asyncio.FIRST_COMPLETED)
        # Sweeps are judged more cheaply together, and the other streams' answers are a moment behind.
        await asyncio.wait(self._reads.values(), timeout=_OTHERS_WITHIN_S)
        messages = []
        for stream in [stream for stream, read in self._reads.items() if read.done()]:
            messages += self._reads.pop(stream).result()
            self.sequences[stream] = self._readers[stream].sequence
        counts = [reader.waiting for reader in self._readers.values()]
        self.waiting = None if None in counts else sum(filter(None, counts))
        return messages

    async def close(self) -> None:
        for read in self._reads.values():
            read.cancel()
        await asyncio.gather(*self._reads.values(), return_exceptions=True)
        for reader in self._readers.values():
            await reader.close()


class _StreamReader:
    def __init__(self, bus: Bus, stream: str, after_sequence: int) -> None:
        self._stream = stream
        self._client, self._jetstream = bus.connection.client, bus.connection.jetstream
        self.sequence = after_sequence
        self.waiting: int | None = None
        self._puller: Puller | None = None
        self._name = ""
        self._delivered = 0

    async def read(self) -> list[Msg]:
        """The next sweeps, or none after a short wait. A lost message or consumer only means starting a new one."""
        try:
            self._puller = self._puller or await self._subscribe()
            messages = await self._puller.pull(_BATCH_SIZE, _IDLE_S)
            if not messages:
                info = await self._jetstream.consumer_info(self._stream, self._name)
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
                await puller.close()

    async def _subscribe(self) -> Puller:
        stream = (await self._jetstream.stream_info(self._stream)).state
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
        info = await self._jetstream.add_consumer(self._stream, config)
        self._name, self._delivered, self.waiting = info.name, 0, info.num_pending
        return Puller(self._client, self._stream, info.name)
