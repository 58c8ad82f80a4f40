"""Events as bytes: a magic, the header's length, a JSON header, then arrays and files as they are."""

from __future__ import annotations

import hashlib
import struct
from typing import Any

import pydantic_core
from pydantic import ValidationError

from bandwarden.errors import BadInputError
from bandwarden.events.base import Event
from bandwarden.events.registry import event_class
from bandwarden.models import Buffers

_MAGIC = b"BWE1"
_PREFIX = struct.Struct("<4sI")
# Every buffer starts on a multiple of 8, so that arrays are read in place.
_ALIGNMENT = 8


def encode(event: Event) -> bytes:
    buffers = Buffers()
    body = event.model_dump_json(context=buffers).encode()
    sizes = [len(buffer) for buffer in buffers]
    head = pydantic_core.to_json({"type": event.TYPE, "version": event.VERSION, "buffers": sizes})
    header = head[:-1] + b',"event":' + body + b"}"
    header += b" " * (-len(header) % _ALIGNMENT)
    parts: list[bytes | memoryview] = [_PREFIX.pack(_MAGIC, len(header)), header]
    for buffer in buffers:
        parts += [buffer, bytes(-len(buffer) % _ALIGNMENT)]
    return b"".join(parts)


def decode(payload: bytes) -> Event:
    """Raises BadInputError for anything but a whole, valid event of a known type and version."""
    header, buffers = _split(payload)
    model = event_class(header["type"])
    if header["version"] > model.VERSION:
        cause = f"{model.TYPE} version {header['version']} is newer than this release"
        raise BadInputError(cause, cure="Upgrade Bandwarden, then replay it.")
    try:
        return model.model_validate(header["event"], context=buffers)
    except ValidationError as error:
        first = error.errors()[0]
        raise BadInputError(f"invalid {model.TYPE}: {'.'.join(map(str, first['loc']))}: {first['msg']}") from None


def event_id(origin: str, payload: bytes) -> str:
    digest = hashlib.sha256(origin.encode() + b"\n")
    digest.update(payload)
    return digest.hexdigest()[:32]


def _split(payload: bytes) -> tuple[dict[str, Any], Buffers]:
    if len(payload) < _PREFIX.size or not payload.startswith(_MAGIC):
        raise BadInputError("the message is not a Bandwarden event")
    offset = _PREFIX.size + _PREFIX.unpack_from(payload)[1]
    try:
        header = pydantic_core.from_json(payload[_PREFIX.size : offset])
    except ValueError as error:
        raise BadInputError(f"the event's header is not JSON: {error}") from None
    match header:
        case {"type": str(), "version": int(), "buffers": list(sizes), "event": dict()} if all(
            isinstance(size, int) and size >= 0 for size in sizes
        ):
            buffers, view = Buffers(), memoryview(payload)
            for size in sizes:
                buffers.append(view[offset : offset + size])
                offset += size + -size % _ALIGNMENT
        case _:
            raise BadInputError("the event's header lacks its type, version, buffers or body")
    if offset != len(payload):
        raise BadInputError(f"the event has {len(payload):,} bytes, and its header promises {offset:,}")
    return header, buffers
