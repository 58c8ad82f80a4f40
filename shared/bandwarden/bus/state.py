"""State that all copies of a service share, in a JetStream key-value bucket."""

from __future__ import annotations

import asyncio
import random
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from nats.js.api import KeyValueConfig, StorageType
from nats.js.errors import BucketNotFoundError, KeyNotFoundError, KeyWrongLastSequenceError, NotFoundError
from nats.js.kv import KeyValue
from pydantic import BaseModel

from bandwarden.bus.connection import Connection
from bandwarden.bus.streams import STREAM_NAMES, add_replicas
from bandwarden.errors import BadInputError

M = TypeVar("M", bound=BaseModel)

MAX_VALUE_BYTES = 1_000_000
_KEYS_A_PAGE = 100_000


class StateStore:
    """Models as JSON under keys made of `key_for` tokens and dots. Reads come from the leader, so none is stale."""

    def __init__(self, connection: Connection, name: str, bucket: KeyValue) -> None:
        self._connection = connection
        self._name = name
        self._bucket = bucket

    @classmethod
    async def open(cls, connection: Connection, name: str) -> StateStore:
        """It gets as many copies as the results have: an operator's command does not know the cluster's size."""
        jetstream = connection.jetstream

        async def bind() -> KeyValue:
            replicas = connection.settings.replicas
            with suppress(NotFoundError):
                replicas = max(replicas, (await jetstream.stream_info(STREAM_NAMES["result"])).config.num_replicas or 1)
            try:
                bucket = await jetstream.key_value(name)
            except BucketNotFoundError:
                config = KeyValueConfig(bucket=name, storage=StorageType.FILE, replicas=replicas, direct=False)
                return await jetstream.create_key_value(config)
            if replicas > 1:
                await add_replicas(jetstream, f"KV_{name}", replicas)
            return bucket

        return cls(connection, name, await connection.patiently(bind))

    async def get(self, key: str, model: type[M]) -> M | None:
        return (await self.get_with_revision(key, model))[0]

    async def get_with_revision(self, key: str, model: type[M]) -> tuple[M | None, int]:
        """The value, and the revision to give to `replace`."""

        async def read() -> tuple[M | None, int]:
            try:
                entry = await self._bucket.get(key)
            except KeyNotFoundError as error:
                return None, (error.entry.revision or 0) if error.entry else 0
            return model.model_validate_json(entry.value or b""), entry.revision or 0

        return await self._connection.patiently(read)

    async def put(self, key: str, value: BaseModel) -> None:
        data = _serialised(value)
        await self._connection.patiently(lambda: self._bucket.put(key, data))

    async def replace(self, key: str, value: BaseModel, revision: int) -> int | None:
        """Writes only over that revision (0: over nothing). Returns the new one, or None if another write came first.

        After a lost acknowledgement that other write may be this very one.
        """
        data = _serialised(value)

        async def write() -> int | None:
            try:
                return await self._bucket.update(key, data, last=revision)
            except KeyWrongLastSequenceError:
                return None

        return await self._connection.patiently(write)

    async def update(self, key: str, model: type[M], change: Callable[[M | None], M]) -> M:
        """Compare and set. `change` may run again on its own output, so it must be pure and idempotent."""
        while True:
            before, revision = await self.get_with_revision(key, model)
            after = change(before)
            if before is not None and (after is before or _serialised(after) == _serialised(before)):
                return after
            if await self.replace(key, after, revision) is not None:
                return after
            await asyncio.sleep(random.uniform(0, 0.02))

    async def delete(self, key: str) -> None:
        await self._connection.patiently(lambda: self._bucket.delete(key))

    async def keys(self, pattern: str = ">") -> list[str]:
        """The sorted keys that match a subject pattern such as "zone.*". Deleted ones are listed, and read as None."""
        prefix = f"$KV.{self._name}."
        found: list[str] = []

        async def next_page() -> list[str]:
            request = f'{{"subjects_filter":"{prefix}{pattern}","offset":{len(found)}}}'.encode()
            info = await self._connection.jetstream._api_request(f"$JS.API.STREAM.INFO.KV_{self._name}", request)
            return list(info["state"].get("subjects") or ())

        while True:
            page = await self._connection.patiently(next_page)
            found += page
            if len(page) < _KEYS_A_PAGE:
                return sorted(subject.removeprefix(prefix) for subject in found)

    async def items(self, model: type[M], pattern: str = ">") -> dict[str, M]:
        keys, found = await self.keys(pattern), {}
        for start in range(0, len(keys), 64):
            page = keys[start : start + 64]
            values = await asyncio.gather(*(self.get(key, model) for key in page))
            found.update({key: value for key, value in zip(page, values, strict=True) if value is not None})
        return found


def _serialised(value: BaseModel) -> bytes:
    data = value.model_dump_json(by_alias=True).encode()
    if len(data) > MAX_VALUE_BYTES:
        raise BadInputError(f"a {type(value).__name__} of {len(data):,} bytes is over the {MAX_VALUE_BYTES:,} that fit")
    return data
