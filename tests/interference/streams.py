"""Reading back what the service has published."""

from contextlib import suppress

from nats.js.errors import NotFoundError

from bandwarden.bus.streams import STREAM_NAMES
from bandwarden.bus.subjects import Subject, subject_filter


async def published(bus, event_class):
    events, sequence = [], 1
    while True:
        try:
            message = await bus.connection.jetstream.get_msg(
                STREAM_NAMES[event_class.STREAM], seq=sequence, subject=subject_filter(event_class), next=True
            )
        except NotFoundError:
            return events
        events.append(await bus.event_of(Subject.parse(message.subject), message.data, message.headers))
        sequence = message.seq + 1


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
