"""Looking into the server's streams."""

from contextlib import suppress
from functools import partial

from nats.js.errors import NotFoundError

from bandwarden.bus.streams import STREAM_NAMES
from bandwarden.bus.subjects import Subject, subject_filter


async def stored(bus, event_class):
    """Every stored copy of that type, oldest first, as (origin, event)."""
    found, sequence = [], 1
    while True:
        try:
            message = await bus.connection.jetstream.get_msg(
                STREAM_NAMES[event_class.STREAM], seq=sequence, subject=subject_filter(event_class), next=True
            )
        except NotFoundError:
            return found
        subject = Subject.parse(message.subject)
        found.append((subject.origin, await bus.event_of(subject, message.data, message.headers)))
        sequence = message.seq + 1


async def published(bus, event_class):
    return [event for _, event in await stored(bus, event_class)]


async def stored_at_least(bus, event_class, count):
    events = await published(bus, event_class)
    return events if len(events) >= count else None


async def is_drained(bus):
    """Whether every consumer has acknowledged all that it is to get."""
    for stream in dict.fromkeys([*STREAM_NAMES.values(), *await bus.stream_names("sweep")]):
        for consumer in await bus.connection.patiently(partial(bus.connection.jetstream.consumers_info, stream)):
            if consumer.num_pending or consumer.num_ack_pending:
                return False
    return True


async def has_drained(bus, *consumers):
    """A consumer's count of waiting messages lags a moment, so the stream itself is asked."""
    jetstream, stream = bus.connection.jetstream, STREAM_NAMES["result"]
    for name in consumers:
        info = await jetstream.consumer_info(stream, name)
        for subject in info.config.filter_subjects:
            with suppress(NotFoundError):
                if (
                    info.num_ack_pending
                    or (await jetstream.get_last_msg(stream, subject)).seq > info.delivered.stream_seq
                ):
                    return False
    return True
