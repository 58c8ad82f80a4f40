"""Keeps the places that share a zone's name, and hands each zone its own."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Mapping
from functools import partial

from bandwarden.bus.state import StateStore
from bandwarden.events.base import key_for
from bandwarden.inputs.names import name_key
from bandwarden.models import Model
from bandwarden_coverage.namesakes import Namesakes, divide
from bandwarden_coverage.place_store import PlaceStore
from bandwarden_coverage.zone_keeper import ZoneKeeper
from bandwarden_coverage.zone_state import ZoneState

Change = Callable[[Namesakes], Namesakes]
_AT_ONCE = 64


class _Mark(Model):
    """Its key says all."""


class NamesakeKeeper:
    def __init__(self, state: StateStore, places: PlaceStore, zones: ZoneKeeper) -> None:
        self._state = state
        self._places = places
        self._zones = zones

    async def change(self, survey_key: str, name: str, change: Change) -> Namesakes:
        """Whoever handles a repeat hands out what a crash left out."""
        now = await self.record(survey_key, name, change)
        while True:
            counted = now.counted()
            places = dict(zip(counted, await self._places.stored(counted), strict=True))
            division = await asyncio.to_thread(divide, places, now.listings)
            if division.keys() <= set(now.zones):
                break
            now = await self.record(survey_key, name, partial(Namesakes.with_zones, names=division))
        # Places enter their new zone before they leave the old, so that a case is never without them.
        for zone in sorted(now.zones, key=lambda zone: (zone in division, zone), reverse=True):
            given = partial(ZoneState.with_places, name=zone, references=division.get(zone, ()), division=now.version)
            await self._zones.change(survey_key, zone, given)
        return now

    async def record(self, survey_key: str, name: str, change: Change) -> Namesakes:
        """Changes no zone yet."""
        key, empty = f"name.{_token(survey_key, name)}", Namesakes(survey_key=survey_key)
        return await self._state.update(key, Namesakes, lambda now: change(now or empty))

    async def note_sources(self, survey_key: str, name: str, members: Mapping[str, int]) -> None:
        for origin in {member.partition(".")[0] for member in members}:
            await self._state.update(f"sent.{key_for(origin)}.{_token(survey_key, name)}", _Mark, lambda _: _Mark())

    async def unlisted(self, origin: str) -> dict[str, int]:
        """The source's places that no log lists, with their numbers in the stream."""
        keys = [f"name.{key.rpartition('.')[2]}" for key in await self._state.keys(f"sent.{key_for(origin)}.*")]
        found: dict[str, int] = {}
        for start in range(0, len(keys), _AT_ONCE):
            for each in await asyncio.gather(*(self._state.get(k, Namesakes) for k in keys[start : start + _AT_ONCE])):
                found |= each.unlisted(origin) if each else {}
        return found


def _token(survey_key: str, name: str) -> str:
    return key_for(survey_key, name_key(name))
