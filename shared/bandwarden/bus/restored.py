"""Events that the archive has put back on a new bus, and the note on the bus that says how far it has got."""

from __future__ import annotations

import hmac
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta

from nats.aio.msg import Msg
from nats.js.errors import NotFoundError

from bandwarden.bus.client import Bus
from bandwarden.errors import UnavailableError
from bandwarden.models import Model

BUCKET, REBUILD_KEY = "archive", "rebuild"
RESTORED_HEADER = "Bandwarden-Restored"
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


class Rebuild(Model):
    """Written by the archive. As it stands here, it says that the bus needed no rebuild."""

    number: int = 0
    secret: str = ""
    """Seals the header, since a source could otherwise date its own measurement back."""
    done_seq: int = 0
    last_seq: int = 0
    """Numbers of the archive's records."""
    is_done: bool = True

    @property
    def name(self) -> str:
        return f"{self.number}-{self.secret[:6]}"

    def header(self, subject: str, stored_us: int) -> dict[str, str]:
        seal = hmac.digest(self.secret.encode(), f"{subject} {stored_us}".encode(), "sha256").hex()[:24]
        return {RESTORED_HEADER: f"{stored_us} {seal}"}


async def read_rebuild(bus: Bus) -> Rebuild | None:
    """None until an archive has looked at this bus. Asking creates nothing, so it works on a van's full disk."""

    async def read() -> Rebuild | None:
        try:
            message = await bus.connection.jetstream.get_last_msg(f"KV_{BUCKET}", f"$KV.{BUCKET}.{REBUILD_KEY}")
        except NotFoundError:
            return None
        return Rebuild.model_validate_json(message.data or b"")

    return await bus.connection.patiently(read)


class RestoredTimes:
    """Tells a restored message from a new one."""

    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._rebuild = Rebuild()

    async def first_stored_at(self, subject: str, headers: Mapping[str, str] | None) -> datetime | None:
        """When the earlier bus stored it. None unless the archive has put it back."""
        value = (headers or {}).get(RESTORED_HEADER, "")
        digits = value.partition(" ")[0]
        if not (digits.isascii() and digits.isdigit() and len(digits) < 18):
            return None

        def is_sealed() -> bool:
            return bool(self._rebuild.secret) and self._rebuild.header(subject, int(digits))[RESTORED_HEADER] == value

        if not is_sealed() or not self._rebuild.is_done:
            self._rebuild = await read_rebuild(self._bus) or Rebuild()
        if is_sealed() and not self._rebuild.is_done:
            # Its result may be among those that are still to come, and must not be made a second time.
            raise UnavailableError("the bus is being rebuilt from the archive")
        return _EPOCH + int(digits) * _MICROSECOND if is_sealed() else None

    async def left_out_of(self, messages: Sequence[Msg]) -> list[Msg]:
        return [
            message
            for message in messages
            if RESTORED_HEADER not in (message.headers or ())
            or not await self.first_stored_at(message.subject, message.headers)
        ]


def restored_sequence(first_stored_at: datetime) -> int:
    """Keeps the first order, and lies below the number of every new message, even one that got in earlier."""
    return (first_stored_at - _EPOCH) // _MICROSECOND - 2**62
