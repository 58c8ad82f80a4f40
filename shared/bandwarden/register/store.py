"""The system's register of stations. State holds the current revision; the event of that revision holds the rest."""

from __future__ import annotations

from bandwarden.bus.client import NETWORK_ORIGIN, Bus
from bandwarden.errors import UnavailableError
from bandwarden.events.surveys import RegisterEdit, RegisterReplaced
from bandwarden.files import OriginalFile
from bandwarden.models import Model
from bandwarden.stations import Register

_BUCKET, _KEY = "register", "current"


class _Current(Model):
    revision: int = 0


class RegisterStore:
    """Keep one: `load` fetches the stations only when they have changed."""

    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._loaded = (0, Register())

    async def load(self) -> Register:
        """Empty until one is imported."""
        revision = await self._revision()
        if revision != self._loaded[0]:
            self._loaded = (revision, (await self._stored(revision)).station_register)
        return self._loaded[1]

    async def replace(self, register: Register, file: OriginalFile, edit: RegisterEdit | None = None) -> int:
        """Returns its revision. Importing the current register again changes nothing."""
        revision = await self._revision()
        # Only the first event of a revision is stored, so an import that loses a race takes the next one.
        while revision == 0 or (await self._stored(revision)).station_register != register:
            revision += 1
            await self._bus.publish(
                RegisterReplaced(revision=revision, station_register=register, file=file, edit=edit), NETWORK_ORIGIN
            )
        await self.recover(revision)
        return revision

    async def newest(self) -> tuple[int, Register]:
        """With its revision, and even if its author stopped before making it the current one."""
        revision = await self._revision()
        while await self._bus.last_payload(RegisterReplaced, NETWORK_ORIGIN, str(revision + 1)):
            await self.recover(revision := revision + 1)
        return revision, (await self._stored(revision)).station_register if revision else Register()

    async def add_revision(self, event: RegisterReplaced) -> str | None:
        """Gives the event's id, or None if another change has taken its revision."""
        identity = await self._bus.publish(event, NETWORK_ORIGIN)
        stored = await self._stored(event.revision)
        await self.recover(event.revision)
        return identity if stored == event else None

    async def recover(self, revision: int) -> None:
        """Makes a stored revision the current one, unless a later one is."""
        state = await self._bus.state(_BUCKET)
        await state.update(_KEY, _Current, lambda now: _Current(revision=max(revision, now.revision if now else 0)))

    async def _revision(self) -> int:
        state = await self._bus.state(_BUCKET)
        return (await state.get(_KEY, _Current) or _Current()).revision

    async def _stored(self, revision: int) -> RegisterReplaced:
        try:
            return await self._bus.wait_for(RegisterReplaced, NETWORK_ORIGIN, str(revision), timeout_s=5)
        except UnavailableError:
            raise UnavailableError(f"revision {revision} of the register cannot be read from the server") from None
