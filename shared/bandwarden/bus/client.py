"""Publishing and reading events of any size."""

from __future__ import annotations

import asyncio
import time
import zlib
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from typing import NamedTuple, TypeVar, cast

from nats.js.api import Header, RawStreamMsg
from nats.js.errors import APIError, NoStreamResponseError, NotFoundError

from bandwarden.bus.connection import REQUEST_TIMEOUT_S, Connection
from bandwarden.bus.correlation import correlation_id
from bandwarden.bus.state import StateStore
from bandwarden.bus.streams import STREAM_NAMES, ensure_streams, sweep_stream_names
from bandwarden.bus.subjects import NETWORK_ORIGIN, Subject
from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.events.base import Event
from bandwarden.events.codec import decode, encode, event_id
from bandwarden.events.packing import pack_for_the_bus, packed_size, unpack_from_the_bus
from bandwarden.events.plans import InputRefused
from bandwarden.inputs.size_limits import MAX_EVENT_BYTES, refuse_above
from bandwarden.settings import BusSettings

__all__ = ["NETWORK_ORIGIN", "Bus", "connect"]

E = TypeVar("E", bound=Event)

# The server's 1 MiB limit counts headers too, and going over it closes the connection for good.
CHUNK_BYTES = 768 * 1024
SMALL_CHUNK_BYTES = 16 * 1024
"""For a slow link: two seconds at 64 kbit/s."""
CHUNKS_HEADER = "Bandwarden-Chunks"
CORRELATION_HEADER = "Bandwarden-Correlation-Id"
_KEY_IS_TAKEN = 10071
_CHUNK_WAIT_S = 3.0
_SLOWEST_LINK_BYTES_PER_S = 32_000


class Outgoing(NamedTuple):
    subject: str
    data: bytes | memoryview
    headers: dict[str, str]


class Bus:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.settings = connection.settings
        self._stores: dict[str, StateStore] = {}

    async def ensure_streams(self) -> None:
        jetstream, settings = self.connection.jetstream, self.settings
        await self.connection.patiently(lambda: ensure_streams(jetstream, settings.replicas, settings.sweep_streams))

    async def stream_names(self, token: str) -> tuple[str, ...]:
        """The streams that hold the subjects with this token. Only the sweeps may have more than one."""
        if token != "sweep":
            return (STREAM_NAMES[token],)
        return await self.connection.patiently(lambda: sweep_stream_names(self.connection.jetstream))

    def for_the_link(self, payload: bytes) -> bytes:
        return pack_for_the_bus(payload) if self.settings.pack_sweeps else payload

    async def state(self, name: str) -> StateStore:
        if name not in self._stores:
            self._stores[name] = await StateStore.open(self.connection, name)
        return self._stores[name]

    def forget_state(self) -> None:
        """For a server that has lost its buckets."""
        self._stores.clear()

    async def publish(self, event: Event, origin: str) -> str:
        """Returns the event's id once the server has stored it."""
        return await self.publish_encoded(event, encode(event), origin)

    async def publish_encoded(
        self, event: Event, payload: bytes, origin: str, more_headers: Mapping[str, str] | None = None
    ) -> str:
        """Passes on an event in the very bytes that it came in."""
        refuse_above(len(payload), MAX_EVENT_BYTES, "bytes a plan with its files and traces")
        identity = event_id(origin, payload)
        # Further headers may be sealed to the plain subject.
        spread = self.settings.spread_sweeps and not more_headers
        *chunks, last = messages_of(event, self.for_the_link(payload), origin, identity, spread=spread)
        for chunk in chunks:
            await self.store(chunk.subject, bytes(chunk.data), chunk.headers)
        await self.store(last.subject, bytes(last.data), {**last.headers, **(more_headers or {})})
        return identity

    async def store(
        self, subject: str, data: bytes, headers: Mapping[str, str], timeout_s: float | None = None
    ) -> None:
        """One message, as it is. Finding its key taken counts as stored."""
        wait_s = timeout_s or REQUEST_TIMEOUT_S + len(data) / _SLOWEST_LINK_BYTES_PER_S

        async def attempt() -> None:
            try:
                await self.connection.jetstream.publish(subject, data, wait_s, headers=dict(headers))
            except NoStreamResponseError:
                if self.settings.nats_user is None:
                    await self._create_streams_on_a_bare_server()
                raise
            except APIError as error:
                if error.err_code != _KEY_IS_TAKEN:
                    raise

        await self.connection.patiently(attempt)

    async def last(self, event_class: type[E], origin: str, key: str) -> E | None:
        """The newest event of that type with that key. In a cluster it may lag by a moment."""
        payload = await self.last_payload(event_class, origin, key)
        return None if payload is None else cast(E, decode_on(Subject.of(event_class, origin, key), payload))

    async def last_payload(self, event_class: type[Event], origin: str, key: str) -> bytes | None:
        """What `last` gives, in the bytes that were stored."""
        subject = Subject.of(event_class, origin, key)
        names, subjects = await self.stream_names(subject.stream), {str(subject), subject.in_its_lane()}
        found = [await self._last_message(name, each) for name in names for each in subjects]
        message = max(filter(None, found), key=lambda each: str(each.time), default=None)
        return None if message is None else await self.whole_payload(subject, message.data or b"", message.headers)

    async def wait_for(self, event_class: type[E], origin: str, key: str, timeout_s: float) -> E:
        """Waits for the answer to the input whose id is `key`. Raises BadInputError if a service refuses it."""
        deadline, pause_s = time.monotonic() + timeout_s, 0.02
        while (event := await self.last(event_class, origin, key)) is None:
            if refusal := await self.last(InputRefused, origin, key):
                raise BadInputError(refusal.message)
            if time.monotonic() > deadline:
                raise UnavailableError(
                    f"no service answered within {timeout_s:g} s. The server has stored the input, "
                    "and it is handled as soon as the services run."
                )
            await asyncio.sleep(pause_s)
            pause_s = min(pause_s * 1.5, 0.5)
        return event

    async def event_of(self, subject: Subject, data: bytes, headers: Mapping[str, str] | None) -> Event:
        return decode_on(subject, await self.whole_payload(subject, data, headers))

    async def whole_payload(self, subject: Subject, data: bytes, headers: Mapping[str, str] | None) -> bytes:
        """A message's event bytes, gathered from its chunks if it has any."""
        count = (headers or {}).get(CHUNKS_HEADER)
        if count is None:
            return unpack_from_the_bus(data)
        if not (count.isascii() and count.isdigit() and len(count) < 9):
            raise BadInputError(f"{CHUNKS_HEADER} is not a count")
        name = data.decode("ascii", errors="replace")
        least_bytes = SMALL_CHUNK_BYTES if "-" in name else CHUNK_BYTES
        refuse_above((int(count) - 1) * least_bytes, MAX_EVENT_BYTES, "bytes an event")
        chunks, size = [], 0
        for index in range(int(count)):
            chunks.append(await self._chunk(subject.chunk(name, index)))
            refuse_above(size := size + len(chunks[-1]), MAX_EVENT_BYTES, "bytes an event")
        payload = await asyncio.to_thread(unpack_from_the_bus, b"".join(chunks))
        if await asyncio.to_thread(event_id, subject.origin, payload) != name.partition("-")[0]:
            raise BadInputError("the event's chunks do not match its id")
        return payload

    async def _chunk(self, subject: str) -> bytes:
        # The replica that answers may be a moment behind the leader.
        deadline = time.monotonic() + _CHUNK_WAIT_S
        while (message := await self._last_message(STREAM_NAMES["chunk"], subject)) is None:
            if time.monotonic() > deadline:
                raise LookupError(f"the chunk {subject} is not on the server")
            await asyncio.sleep(0.1)
        return message.data or b""

    async def _last_message(self, stream: str, subject: str) -> RawStreamMsg | None:
        async def attempt() -> RawStreamMsg | None:
            try:
                return await self.connection.jetstream.get_msg(stream, subject=subject, direct=True)
            except NotFoundError:
                return None

        return await self.connection.patiently(attempt)

    async def _create_streams_on_a_bare_server(self) -> None:
        """So that work can be handed in before any service has run."""
        streams = await self.connection.jetstream.streams_info()
        if not any(subject.startswith("bandwarden.") for info in streams for subject in info.config.subjects or ()):
            await ensure_streams(self.connection.jetstream, self.settings.replicas)


def subject_of(event: Event, origin: str, identity: str) -> Subject:
    return Subject.of(type(event), origin, event.key() or (identity if event.ONCE else "_"))


def messages_of(
    event: Event, payload: bytes, origin: str, identity: str, chunk_bytes: int = CHUNK_BYTES, *, spread: bool = False
) -> list[Outgoing]:
    """Its chunks, if it needs any, and then its own message, which may go only once they are stored."""
    subject, chunks = subject_of(event, origin, identity), []
    headers = {CORRELATION_HEADER: correlation_id.get() or identity, Header.MSG_ID.value: identity}
    if len(payload) > chunk_bytes:
        # Chunks of another size or packing must not mix with those that an earlier attempt left.
        kind = f"{chunk_bytes}z{zlib.crc32(payload):x}" if packed_size(payload) else str(chunk_bytes)
        name, view = identity if kind == str(CHUNK_BYTES) else f"{identity}-{kind}", memoryview(payload)
        for index, start in enumerate(range(0, len(payload), chunk_bytes)):
            chunks.append(Outgoing(subject.chunk(name, index), view[start : start + chunk_bytes], _once({})))
        headers[CHUNKS_HEADER], payload = str(len(chunks)), name.encode()
    address = subject.in_its_lane() if spread else str(subject)
    return [*chunks, Outgoing(address, payload, _once(headers) if event.ONCE else headers)]


def decode_on(subject: Subject, payload: bytes) -> Event:
    """Permissions go by subject, so an event counts only on the subject of its own type."""
    event = decode(payload)
    if (subject.stream, subject.event_type) != (event.STREAM, event.TYPE):
        raise BadInputError(f"a {event.TYPE} event does not belong on {subject}")
    return event


def _once(headers: dict[str, str]) -> dict[str, str]:
    """Unlike the server's duplicate window, this never expires."""
    return {**headers, Header.EXPECTED_LAST_SUBJECT_SEQUENCE.value: "0"}


@asynccontextmanager
async def connect(settings: BusSettings) -> AsyncIterator[Bus]:
    connection = Connection(settings)
    await connection.open()
    try:
        yield Bus(connection)
    finally:
        await connection.close()
