"""What becomes of a fetched message: handled and acknowledged, tried again, or set aside."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import structlog
from nats.aio.msg import Msg

from bandwarden.bus.client import CHUNKS_HEADER, CORRELATION_HEADER, NETWORK_ORIGIN, Bus, decode_on
from bandwarden.bus.connection import BUS_ERRORS
from bandwarden.bus.correlation import correlation_id
from bandwarden.bus.restored import RestoredTimes, restored_sequence
from bandwarden.bus.subjects import Subject
from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.events.codec import event_id
from bandwarden.events.dead_letters import MessageSetAside
from bandwarden.events.packing import unpack_from_the_bus
from bandwarden.runtime.metrics import LATENCY, MESSAGES
from bandwarden.runtime.service import Received, Subscription, pause

MAX_ATTEMPTS = 4
# Outages are waited out without a redelivery, so this many mean that the message itself kills the process.
MAX_DELIVERIES = 12
_FIRST_RETRY_S = 0.25
_LONGEST_OUTAGE_PAUSE_S = 5.0

log = structlog.get_logger()


def is_chunked(message: Msg) -> bool:
    return CHUNKS_HEADER in (message.headers or ())


class Delivery:
    def __init__(self, bus: Bus, subscription: Subscription, stop: asyncio.Event) -> None:
        self._bus = bus
        self._subscription = subscription
        self._stop = stop
        self._restored = RestoredTimes(bus)
        self._latency = LATENCY.labels(subscription.name)
        self._count = {
            outcome: MESSAGES.labels(subscription.name, outcome) for outcome in ("handled", "retried", "dead-lettered")
        }
        self.outage: str | None = None

    async def deliver(self, messages: Sequence[Msg]) -> None:
        pause_s = _FIRST_RETRY_S
        while True:
            try:
                await self._attempt(messages)
            except (UnavailableError, *BUS_ERRORS) as error:
                self.outage = str(error) or type(error).__name__
                log.warning("waiting out an outage", consumer=self._subscription.name, cause=self.outage)
                await pause(self._stop, pause_s)
                if self._stop.is_set():
                    return
                pause_s = min(2 * pause_s, _LONGEST_OUTAGE_PAUSE_S)
            else:
                self.outage = None
                return

    async def _attempt(self, messages: Sequence[Msg]) -> None:
        alone = messages[0] if len(messages) == 1 else None
        correlation_id.set((alone.headers or {}).get(CORRELATION_HEADER, "")[:64] or None if alone else None)
        try:
            if alone and alone.metadata.num_delivered > MAX_DELIVERIES and not self._subscription.has_long_outages:
                raise BadInputError(f"the service stopped {MAX_DELIVERIES} times while it handled this message")
            batch = [await self._receive(message) for message in messages]
            await self._subscription.handle_batch(batch)
        except (UnavailableError, *BUS_ERRORS):
            raise
        except Exception as error:
            if alone:
                await self._retry_or_set_aside(alone, error)
            else:
                for message in messages:
                    await self.deliver([message])
        else:
            await self._acknowledge(messages, batch)

    async def _receive(self, message: Msg) -> Received[Any]:
        subject = Subject.parse(message.subject)
        if is_chunked(message):
            payload = await self._bus.whole_payload(subject, message.data, message.headers)
            event, identity = await asyncio.to_thread(decode_on, subject, payload), message.data[:32].decode()
        else:
            payload = unpack_from_the_bus(message.data)
            event, identity = decode_on(subject, payload), event_id(subject.origin, payload)
        if stored_at := await self._restored.first_stored_at(message.subject, message.headers):
            return Received(event, subject.origin, identity, payload, stored_at, restored_sequence(stored_at), True)
        metadata = message.metadata
        return Received(event, subject.origin, identity, payload, metadata.timestamp, metadata.sequence.stream)

    async def _acknowledge(self, messages: Sequence[Msg], batch: Sequence[Received[Any]]) -> None:
        now = time.time()
        for received in batch:
            if not received.is_restored:
                self._latency.observe(now - received.stored_at.timestamp())
        self._count["handled"].inc(len(batch))
        if self._subscription.batch_size == 1:
            log.info("handled", consumer=self._subscription.name, type=batch[0].event.TYPE, origin=batch[0].origin)
        # A lost acknowledgement only brings a repeat.
        with suppress(*BUS_ERRORS):
            for message in messages:
                await message.ack()

    async def _retry_or_set_aside(self, message: Msg, error: Exception) -> None:
        name, attempts = self._subscription.name, message.metadata.num_delivered
        if not isinstance(error, BadInputError) and attempts < MAX_ATTEMPTS:
            log.error("failed; will try again", consumer=name, attempt=attempts, exc_info=error)
            self._count["retried"].inc()
            await message.nak(delay=_FIRST_RETRY_S * 2 ** (attempts - 1))
            return
        cause = (str(error) if isinstance(error, BadInputError) else f"{type(error).__name__}: {error}")[:2000]
        headers = message.headers or {}
        letter = MessageSetAside(
            consumer=name,
            cause=cause,
            subject=message.subject,
            sequence=message.metadata.sequence.stream,
            headers={key: headers[key] for key in (CHUNKS_HEADER, CORRELATION_HEADER) if key in headers},
            data=message.data,
        )
        # A dead letter about a dead letter would start an endless chain.
        if self._subscription.stream != "dead":
            await self._bus.publish(letter, NETWORK_ORIGIN)
        log.error("set aside as a dead letter", consumer=name, subject=message.subject, cause=cause)
        self._count["dead-lettered"].inc()
        await message.term()
