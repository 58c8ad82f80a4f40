"""The register of stations in force. It can be far larger than a stored value, so only a pointer to it is kept."""

from __future__ import annotations

from contextlib import suppress
from typing import cast

from nats.js.api import RawStreamMsg
from nats.js.errors import NotFoundError

from bandwarden.bus.client import Bus
from bandwarden.bus.state import StateStore
from bandwarden.bus.streams import STREAM_NAMES
from bandwarden.bus.subjects import Subject, subject_filter
from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.events.surveys import RegisterReplaced
from bandwarden.models import Model
from bandwarden.stations import Register
from bandwarden_interference.stations.licences import RegisterIndex

_KEY = "register"


class _Pointer(Model):
    revision: int
    origin: str
    key: str


class RegisterKeeper:
    def __init__(self, bus: Bus, store: StateStore) -> None:
        self._bus, self._store = bus, store
        self._loaded: _Pointer | None = None
        self.register: Register | None = None
        self.index = RegisterIndex(None)

    async def start(self) -> None:
        """Takes the newest register at once, so that waiting sweeps are not judged against none."""

        async def newest() -> RawStreamMsg | None:
            try:
                jetstream = self._bus.connection.jetstream
                return await jetstream.get_last_msg(STREAM_NAMES["result"], subject_filter(RegisterReplaced))
            except NotFoundError:
                return None

        # A malformed one is the subscription's to set aside.
        with suppress(BadInputError, LookupError):
            if message := await self._bus.connection.patiently(newest):
                subject = Subject.parse(message.subject or "")
                event = await self._bus.event_of(subject, message.data or b"", message.headers)
                await self._point_to(cast(RegisterReplaced, event), subject.origin, subject.key)
        await self.refresh()

    async def offer(self, event: RegisterReplaced, origin: str, event_id: str) -> None:
        await self._point_to(event, origin, event.key() or event_id)
        await self.refresh()

    async def refresh(self) -> Register | None:
        pointer = await self._store.get(_KEY, _Pointer)
        if pointer and pointer != self._loaded:
            event = await self._bus.last(RegisterReplaced, pointer.origin, pointer.key)
            if event is None:
                raise UnavailableError("the register of stations is not on the server: load it again")
            self._loaded, self.register = pointer, event.station_register
            self.index = RegisterIndex(self.register)
        return self.register

    async def _point_to(self, event: RegisterReplaced, origin: str, key: str) -> None:
        offered = _Pointer(revision=event.revision, origin=origin, key=key)
        await self._store.update(
            _KEY, _Pointer, lambda held: max(held or offered, offered, key=lambda each: (each.revision, each.key))
        )
