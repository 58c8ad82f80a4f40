"""Putting the archived events back on a bus that does not hold them."""

from __future__ import annotations

import asyncio
import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, TypeVar

import structlog
from nats.js.errors import NotFoundError
from sqlalchemy import Connection

from bandwarden.bus.client import CHUNK_BYTES, CHUNKS_HEADER, Bus, subject_of
from bandwarden.bus.restored import BUCKET, REBUILD_KEY, Rebuild, read_rebuild
from bandwarden.bus.streams import STREAM_NAMES
from bandwarden.bus.subjects import Subject
from bandwarden.errors import BadInputError
from bandwarden.events.base import Event
from bandwarden.events.codec import decode, event_id
from bandwarden.events.dead_letters import MessageSetAside
from bandwarden.events.packing import unpack
from bandwarden.register.store import RegisterStore
from bandwarden_archive.store import restorable
from bandwarden_archive.store.append import read_head
from bandwarden_archive.store.database import DamagedError, Database
from bandwarden_archive.store.entries import to_us
from bandwarden_archive.store.records import Record, read_payload, with_ids

T = TypeVar("T")

# Several, since a van may already have sent the very last one again.
_RECORDS_TO_LOOK_FOR = 8
_AT_ONCE = 64

log = structlog.get_logger()


class _Loaded(NamedTuple):
    record: Record
    event: Event
    payload: bytes

    @property
    def subject(self) -> Subject:
        return subject_of(self.event, self.record.origin, self.record.id)


class Rebuilder:
    """Every step may be made twice, so copies of the service need no lock and a killed one goes on."""

    def __init__(self, bus: Bus, database: Database) -> None:
        self._bus, self._database = bus, database

    async def rebuild_if_needed(self) -> None:
        store, found = await self._bus.state(BUCKET), await read_rebuild(self._bus)
        wanted = found or Rebuild()
        if wanted.is_done and not await self._bus_holds_the_newest():
            last_seq, secret = (await self._read(read_head)).seq, wanted.secret or secrets.token_hex(24)
            wanted = Rebuild(number=wanted.number + 1, secret=secret, last_seq=last_seq, is_done=False)
        rebuild = await store.update(REBUILD_KEY, Rebuild, lambda now: wanted if now is None or now == found else now)
        if rebuild.is_done:
            return

        async def note(**progress: Any) -> Rebuild:
            def change(now: Rebuild | None) -> Rebuild:
                return now if now and now.is_done else rebuild.model_copy(update=progress)

            return await store.update(REBUILD_KEY, Rebuild, change)

        log.warning("the bus lacks what the archive holds, and is rebuilt from it", records=rebuild.last_seq)
        while page := await self._read(restorable.records_after, rebuild.done_seq, rebuild.last_seq):
            await self._put_back(page, rebuild)
            if (rebuild := await note(done_seq=page[-1].seq)).is_done:
                return
        for origin in await self._read(restorable.origins):
            await self._put_back(await self._read(restorable.sweeps_of, origin), rebuild)
        await RegisterStore(self._bus).recover(await self._read(restorable.register_revision))
        await note(is_done=True)
        log.info("the archive's events are back on the bus")

    async def _bus_holds_the_newest(self) -> bool:
        async def is_stored(subject: Subject) -> bool:
            try:
                await self._bus.connection.jetstream.get_last_msg(STREAM_NAMES[subject.stream], str(subject))
            except NotFoundError:
                return False
            return True

        for record in await self._read(restorable.newest_records, _RECORDS_TO_LOOK_FOR):
            for loaded in await self._read(_load, [record]):
                if not await self._bus.connection.patiently(partial(is_stored, loaded.subject)):
                    return False
        return True

    async def _put_back(self, records: Sequence[Record], rebuild: Rebuild) -> None:
        for group in _groups(records):
            # Of two events with one key, such as a verdict and its later judgement, the first stands.
            first: dict[object, _Loaded] = {}
            for loaded in await self._read(_load, group):
                first.setdefault(loaded.subject if loaded.event.ONCE else loaded.record.id, loaded)
            await asyncio.gather(*(self._publish(loaded, rebuild) for loaded in first.values()))

    async def _publish(self, loaded: _Loaded, rebuild: Rebuild) -> None:
        header = rebuild.header(str(loaded.subject), to_us(loaded.record.stored_at))
        await self._bus.publish_encoded(loaded.event, loaded.payload, loaded.record.origin, header)

    async def _read(self, query: Callable[..., T], *arguments: Any) -> T:
        def read() -> T:
            with self._database.reading() as connection:
                return query(connection, *arguments)

        return await asyncio.to_thread(read)


def _groups(records: Sequence[Record]) -> Iterator[list[Record]]:
    """A large event goes alone, which keeps the order and bounds the memory."""
    group: list[Record] = []
    for record in records:
        if group and (len(group) == _AT_ONCE or max(record.size, group[-1].size) > CHUNK_BYTES):
            yield group
            group = []
        group.append(record)
    if group:
        yield group


def _load(connection: Connection, records: Sequence[Record]) -> list[_Loaded]:
    found = []
    for record in records:
        try:
            payload = read_payload(connection, record)
            event = decode(payload)
        except (BadInputError, DamagedError) as error:
            log.error("a record cannot go back on the bus", record=record.id, cause=str(error))
            continue
        if not isinstance(event, MessageSetAside) or _is_the_only_copy(connection, event):
            found.append(_Loaded(record, event, payload))
    return found


def _is_the_only_copy(connection: Connection, letter: MessageSetAside) -> bool:
    """A message that is archived as itself comes back as itself, and is set aside again if it still fails."""
    with suppress(BadInputError):
        is_chunked = CHUNKS_HEADER in letter.headers
        origin = Subject.parse(letter.subject).origin
        identity = letter.data[:32].decode(errors="replace") if is_chunked else event_id(origin, unpack(letter.data))
        return not with_ids(connection, [identity.replace("\0", "")])
    return True
