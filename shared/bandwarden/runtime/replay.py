"""How a service gets its state back from restored events. See "Rebuilding the bus" in docs/architecture.md."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import structlog
from nats.js.api import RawStreamMsg
from nats.js.errors import NotFoundError

from bandwarden.bus.client import Bus, decode_on
from bandwarden.bus.restored import BUCKET, Rebuild, RestoredTimes, read_rebuild, restored_sequence
from bandwarden.bus.streams import STREAM_NAMES
from bandwarden.bus.subjects import Subject, subject_filter
from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.events.base import Event
from bandwarden.events.codec import event_id
from bandwarden.models import Model
from bandwarden.runtime.consumer import Consumer
from bandwarden.runtime.service import Received, Service, Subscription, pause

E = TypeVar("E", bound=Event)

_LOOK_EVERY_S = 0.25
_replaying: ContextVar[bool] = ContextVar("replaying", default=False)

log = structlog.get_logger()


class _Resumed(Model):
    rebuild: str


def is_replaying() -> bool:
    """True inside a handler that is given restored events. What they led to was said long ago."""
    return _replaying.get()


async def finished_rebuild(bus: Bus, stop: asyncio.Event, needs_word: bool) -> Rebuild | None:
    """Waits while the archive puts events back, and with `needs_word` also until it has looked at this bus."""
    has_said_so = False
    while True:
        rebuild = await read_rebuild(bus)
        if rebuild.is_done if rebuild else not needs_word:
            return rebuild
        if not has_said_so:
            log.info("waiting for the archive service, which checks the bus and rebuilds it if it is new")
            has_said_so = True
        await _pause_or_give_up(stop)


async def recover(bus: Bus, service: Service, rebuild: Rebuild, stop: asyncio.Event) -> None:
    """Once for each rebuild. Copies share the work, and a copy that is killed in it goes on where it was."""
    if service.resume is None or not rebuild.number:
        return
    store, key, done = await bus.state(BUCKET), f"resumed.{service.name}", _Resumed(rebuild=rebuild.name)

    async def is_resumed() -> bool:
        return await store.get(key, _Resumed) == done

    replays = [_for_restored(subscription, rebuild) for subscription in service.subscriptions]
    if not await is_resumed():
        log.info("taking the state back from the restored events")
        for subscription in replays:
            if not await is_resumed():
                await _replay(bus, subscription, stop)
        if not await is_resumed():
            await service.resume()
            await store.put(key, done)
        log.info("the state is back")
    for subscription in replays:
        await bus.connection.patiently(partial(_delete_consumer, bus, subscription))


def for_new(subscription: Subscription) -> Subscription:
    """Passes over the restored events, which `recover` has handled."""

    async def handle(batch: Sequence[Received[Any]]) -> None:
        if new := [received for received in batch if not received.is_restored]:
            await subscription.handle_batch(new)

    return replace(subscription, handle_batch=handle)


async def restored_events(bus: Bus, event_class: type[E]) -> AsyncIterator[Received[E]]:
    """In the archive's order."""
    times, sequence = RestoredTimes(bus), 0

    async def following() -> RawStreamMsg | None:
        stream, subject = STREAM_NAMES[event_class.STREAM], subject_filter(event_class)
        try:
            return await bus.connection.jetstream.get_msg(stream, seq=sequence + 1, subject=subject, next=True)
        except NotFoundError:
            return None

    while message := await bus.connection.patiently(following):
        sequence = message.seq or sequence + 1
        if stored_at := await times.first_stored_at(message.subject or "", message.headers):
            with suppress(BadInputError):
                subject = Subject.parse(message.subject or "")
                payload = await bus.whole_payload(subject, message.data or b"", message.headers)
                event: Any = decode_on(subject, payload)
                identity = event_id(subject.origin, payload)
                yield Received(event, subject.origin, identity, payload, stored_at, restored_sequence(stored_at), True)


async def current_revisions(bus: Bus, *event_classes: type[E]) -> dict[str, Received[E]]:
    """By topic, the restored event that the archive shows as the current one."""
    current: dict[str, tuple[tuple[int, str], Received[E]]] = {}
    for event_class in event_classes:
        async for received in restored_events(bus, event_class):
            facts = received.event.facts()
            rank = (facts.revision, received.id)
            if facts.topic and (facts.topic not in current or rank > current[facts.topic][0]):
                current[facts.topic] = (rank, received)
    return {topic: received for topic, (_, received) in current.items()}


def _for_restored(subscription: Subscription, rebuild: Rebuild) -> Subscription:
    async def handle(batch: Sequence[Received[Any]]) -> None:
        if restored := [received for received in batch if received.is_restored]:
            token = _replaying.set(True)
            try:
                await subscription.handle_batch(restored)
            finally:
                _replaying.reset(token)

    return replace(subscription, name=f"{subscription.name}-replay-{rebuild.number}", handle_batch=handle)


async def _replay(bus: Bus, subscription: Subscription, stop: asyncio.Event) -> None:
    jetstream, stream, enough = bus.connection.jetstream, STREAM_NAMES[subscription.stream], asyncio.Event()
    consumer = Consumer(bus, subscription, enough)
    await consumer.create()
    last = (await bus.connection.patiently(lambda: jetstream.stream_info(stream))).state.last_seq

    async def is_through() -> bool:
        try:
            info = await jetstream.consumer_info(stream, subscription.name)
        except NotFoundError:
            return True  # Another copy has finished, and removed it.
        is_idle = not (info.num_pending or info.num_ack_pending)
        return is_idle or bool(info.ack_floor and info.ack_floor.stream_seq >= last)

    running = asyncio.create_task(consumer.run())
    try:
        while not running.done() and not await bus.connection.patiently(is_through):
            await _pause_or_give_up(stop)
    finally:
        enough.set()
        await running


async def _delete_consumer(bus: Bus, subscription: Subscription) -> None:
    with suppress(NotFoundError):
        await bus.connection.jetstream.delete_consumer(STREAM_NAMES[subscription.stream], subscription.name)


async def _pause_or_give_up(stop: asyncio.Event) -> None:
    await pause(stop, _LOOK_EVERY_S)
    if stop.is_set():
        raise UnavailableError("it was stopped before the bus was rebuilt, and goes on with that at its next start")
