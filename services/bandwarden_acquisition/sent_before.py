"""What a source sent with an earlier release.

The same files give other bytes, and so other ids, after an upgrade. Only their names and hashes tell a repeat.
"""

from __future__ import annotations

from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from functools import partial

import structlog
from nats.js.api import RawStreamMsg
from nats.js.errors import NotFoundError

from bandwarden import __version__
from bandwarden.bus.client import Bus, decode_on
from bandwarden.bus.streams import STREAM_NAMES
from bandwarden.bus.subjects import Subject
from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.events.base import Event, key_for
from bandwarden.events.codec import event_id

log = structlog.get_logger()


class SentBeforeUpgrade:
    """Asks the server once. A van's outbox has forgotten what it forwarded, and a source's login may not ask."""

    def __init__(self, bus: Bus, origin: str) -> None:
        self._bus = bus
        self._origin = origin
        self._ids: dict[str, str] | None = None

    async def ids_of(self, events: Sequence[Event]) -> list[str] | None:
        """The ids under which their files are stored, or None unless all are."""
        if self._ids is None:
            self._ids = await self._look_up()
        keys = [_files_key(event) for event in events]
        return [self._ids[key] for key in keys] if self._ids.keys() >= set(keys) else None

    async def _look_up(self) -> dict[str, str]:
        try:
            return {_files_key(event): identity async for event, identity in self._earlier_events()}
        except UnavailableError as error:
            if "permissions violation" not in str(error).lower():
                raise
            log.info("this login cannot look up what was sent before an upgrade, so every file is sent")
            return {}

    async def _earlier_events(self) -> AsyncIterator[tuple[Event, str]]:
        """Oldest first, up to the first that this release sent."""
        sequence = 1
        while message := await self._bus.connection.patiently(partial(self._next_message, sequence)):
            sequence = (message.seq or sequence) + 1
            with suppress(BadInputError, LookupError):
                subject = Subject.parse(message.subject or "")
                payload = await self._bus.whole_payload(subject, message.data or b"", message.headers)
                event = decode_on(subject, payload)
                if getattr(event, "product_version", None) == __version__:
                    return
                yield event, event_id(self._origin, payload)

    async def _next_message(self, sequence: int) -> RawStreamMsg | None:
        subject = f"bandwarden.measurement.{self._origin}.>"
        try:
            return await self._bus.connection.jetstream.get_msg(
                STREAM_NAMES["measurement"], seq=sequence, subject=subject, next=True
            )
        except NotFoundError:
            return None


def _files_key(event: Event) -> str:
    return key_for(event.TYPE, sorted({(file.name, file.sha256) for file in event.originals()}))
