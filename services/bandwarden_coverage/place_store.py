"""Evaluated places, read back from the stream that they were published on."""

from __future__ import annotations

import asyncio
from collections import OrderedDict
from collections.abc import Sequence

from bandwarden.bus.client import Bus
from bandwarden.errors import UnavailableError
from bandwarden.events.surveys import PlaceEvaluated
from bandwarden_coverage.zone_state import reference_to

_REMEMBERED = 8192
_AT_ONCE = 64


class PlaceStore:
    """A stored place never changes, so the recent ones are remembered."""

    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._recent: OrderedDict[str, PlaceEvaluated] = OrderedDict()

    async def publish(self, event: PlaceEvaluated, origin: str) -> str:
        """Returns its reference. If the place was evaluated before, the first result stands."""
        await self._bus.publish(event, origin)
        return reference_to(origin, event.place_key)

    async def leading(self, references: Sequence[str]) -> list[PlaceEvaluated]:
        """Those before the first that is not evaluated yet."""
        found: list[PlaceEvaluated] = []
        for start in range(0, len(references), _AT_ONCE):
            for event in await asyncio.gather(*map(self._find, references[start : start + _AT_ONCE])):
                if event is None:
                    return found
                found.append(event)
        return found

    async def stored(self, references: Sequence[str]) -> list[PlaceEvaluated]:
        """Places that are known to be stored. The replica that answers may still be a moment behind."""
        found = await self.leading(references)
        if len(found) < len(references):
            raise UnavailableError("an evaluated place cannot be read back from the server yet")
        return found

    async def _find(self, reference: str) -> PlaceEvaluated | None:
        if (event := self._recent.get(reference)) is None:
            origin, _, key = reference.partition(".")
            if (event := await self._bus.last(PlaceEvaluated, origin, key)) is None:
                return None
            self._recent[reference] = event
            if len(self._recent) > _REMEMBERED:
                self._recent.popitem(last=False)
        return event
