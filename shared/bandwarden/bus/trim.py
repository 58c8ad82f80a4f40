"""Freeing the space of messages that every consumer has acknowledged."""

from __future__ import annotations

import json
from contextlib import suppress
from datetime import datetime
from functools import partial

from nats.js import JetStreamContext
from nats.js.api import ConsumerInfo
from nats.js.errors import NotFoundError

from bandwarden.bus.client import Bus
from bandwarden.bus.subjects import subject_filter
from bandwarden.events.base import Event, Stream


async def trim_acknowledged(
    bus: Bus, stream: Stream, keeper: str, keep_from: datetime | None = None, only: type[Event] | None = None
) -> None:
    """Removes only what the consumer `keeper` has stored elsewhere, and no other consumer still needs."""
    jetstream = bus.connection.jetstream

    async def attempt(name: str) -> None:
        consumers = {consumer.name: consumer for consumer in await jetstream.consumers_info(name)}
        if keeper not in consumers:
            return
        needed = [_first_unacknowledged(consumers.pop(keeper))]
        for consumer in consumers.values():
            needed += await _first_needed(jetstream, consumer)
        if keep_from:
            needed += await _first_stored_from(jetstream, name, keep_from)
        if min(needed) > 1:
            await jetstream.purge_stream(name, seq=min(needed), subject=subject_filter(only) if only else None)

    for name in await bus.stream_names(stream):
        await bus.connection.patiently(partial(attempt, name))


def _first_unacknowledged(consumer: ConsumerInfo) -> int:
    return (consumer.ack_floor.stream_seq if consumer.ack_floor else 0) + 1


async def _first_needed(jetstream: JetStreamContext, consumer: ConsumerInfo) -> list[int]:
    """A filtered consumer's floor stands still while nothing matches, so look for its next message instead."""
    found = []
    for subject in consumer.config.filter_subjects or [consumer.config.filter_subject or ">"]:
        with suppress(NotFoundError):
            start = _first_unacknowledged(consumer)
            message = await jetstream.get_msg(consumer.stream_name, seq=start, subject=subject, next=True)
            found.append(message.seq or start)
    return found


async def _first_stored_from(jetstream: JetStreamContext, stream: str, time: datetime) -> list[int]:
    # The client has no method for this request.
    request = json.dumps({"start_time": time.isoformat(), "next_by_subj": ">"}).encode()
    try:
        return [(await jetstream._api_request(f"$JS.API.STREAM.MSG.GET.{stream}", request))["message"]["seq"]]
    except NotFoundError:
        return []
