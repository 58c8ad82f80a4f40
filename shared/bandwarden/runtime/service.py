"""What a service declares: the events that it handles, and its background work."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic, TypeVar

import structlog

from bandwarden.bus.subjects import subject_filter
from bandwarden.errors import UnavailableError
from bandwarden.events.base import Event, Stream

E = TypeVar("E", bound=Event, covariant=True)

Background = Callable[[asyncio.Event], Awaitable[None]]
"""Runs until the event that it is given is set. If it raises, the service stops."""


@dataclass(frozen=True, slots=True)
class Received(Generic[E]):
    event: E
    origin: str
    """From the subject, which the server has authorised, and never from the payload."""
    id: str
    payload: bytes
    stored_at: datetime
    """When the server stored this copy. A repeat has the same id and a later time; a restored event keeps its time."""
    sequence: int
    """Orders the events of a stream. It is negative for a restored event, so never make a revision of it."""
    is_restored: bool = False
    """Whether the archive has put it back on a new bus."""


@dataclass(frozen=True)
class Subscription:
    """A durable consumer. Its messages are acknowledged when the handler returns.

    BadInputError sets a message aside at once, and any other error after a few attempts. UnavailableError is waited
    out. Make one with `each` or `batches`.
    """

    name: str
    stream: Stream
    subjects: tuple[str, ...]
    handle_batch: Callable[[Sequence[Received[Any]]], Awaitable[None]]
    batch_size: int
    concurrency: int
    linger_s: float = 0.0
    has_long_outages: bool = False
    """Its messages wait for an outside party through many restarts, which then say nothing against them."""

    @classmethod
    def each(
        cls,
        name: str,
        events: Sequence[type[Event]] | Stream,
        handle: Callable[[Received[Any]], Awaitable[None]],
        concurrency: int = 4,
    ) -> Subscription:
        """`events` are types of one stream, or a whole stream."""
        return cls(name, *_selection(events), lambda batch: handle(batch[0]), 1, concurrency)

    @classmethod
    def batches(
        cls,
        name: str,
        events: Sequence[type[Event]] | Stream,
        handle: Callable[[Sequence[Received[Any]]], Awaitable[None]],
        batch_size: int = 256,
        linger_s: float = 0.0,
        has_long_outages: bool = False,
    ) -> Subscription:
        """One batch at a time, in stream order; an event that came in chunks is handled alone, beside them.

        A batch that fails is tried again one message at a time. `linger_s` waits for a batch to fill.
        """
        return cls(name, *_selection(events), handle, batch_size, 1, linger_s, has_long_outages)


@dataclass(frozen=True)
class Service:
    name: str
    subscriptions: Sequence[Subscription] = ()
    background: Sequence[Background] = ()
    close: Callable[[], Awaitable[None]] | None = None
    """Runs last, when all handlers have finished."""
    resume: Callable[[], Awaitable[None]] | None = None
    """For a service that counts revisions. After a rebuild of the bus its handlers get the restored events first,
    one subscription after the other. Then this runs, and only then does new work start."""


def every(interval_s: float, work: Callable[[], Awaitable[None]]) -> Background:
    """Background work that runs at once and then at intervals, and outlasts an outage."""

    async def repeat(stop: asyncio.Event) -> None:
        while not stop.is_set():
            try:
                await work()
            except UnavailableError as error:
                structlog.get_logger().warning("periodic work postponed", cause=str(error))
            await pause(stop, interval_s)

    return repeat


async def pause(stop: asyncio.Event, duration_s: float) -> None:
    """Sleeps, unless the service is told to stop."""
    with suppress(TimeoutError):
        await asyncio.wait_for(stop.wait(), duration_s)


def _selection(events: Sequence[type[Event]] | Stream) -> tuple[Stream, tuple[str, ...]]:
    if isinstance(events, str):
        return events, (f"bandwarden.{events}.>",)
    (stream,) = {event.STREAM for event in events}
    return stream, tuple(map(subject_filter, events))
