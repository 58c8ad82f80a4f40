"""The stations that this copy follows: their trackers, and storing and publishing what those have found."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from typing import NamedTuple

import structlog

from bandwarden.bus.client import Bus
from bandwarden.bus.state import StateStore
from bandwarden.errors import BadInputError
from bandwarden.events.base import key_for
from bandwarden_interference.stations.shares import Share
from bandwarden_interference.stations.station_record import StationRecord, next_record
from bandwarden_interference.stations.tracker import Tracker

SAVES_AT_ONCE = 64

log = structlog.get_logger()


class StationId(NamedTuple):
    origin: str
    name: str

    @property
    def key(self) -> str:
        return f"station.{key_for(*self)}"


class Unsaved(NamedTuple):
    """A station's first sweep that no stored record counts."""

    stream: str
    sequence: int
    read_at_s: float


class Stations:
    def __init__(self, bus: Bus, store: StateStore) -> None:
        self._bus, self._store = bus, store
        self._published_revisions: dict[StationId, int] = {}
        self.trackers: dict[StationId, Tracker] = {}
        self.unsaved: dict[StationId, Unsaved] = {}
        """Oldest first."""

    async def restore(self, share: Share) -> None:
        records = (await self._store.items(StationRecord, "station.*")).values()
        own = {StationId(each.origin, each.state.site.name): each for each in records if share.holds(each.origin)}
        self.trackers = {station: Tracker.restored(record.state) for station, record in own.items()}
        self.unsaved, self._published_revisions = {}, {}
        await _for_all(lambda station: self._publish(station, own[station]), own)

    async def save_all(self) -> None:
        await _for_all(self.save, self.unsaved)

    async def save(self, station: StationId) -> None:
        try:
            await self._store_and_publish(station)
        except BadInputError as error:
            log.error("a station's state is too large: watch fewer channels", station=station.name, cause=error.cause)
        self.unsaved.pop(station, None)

    async def _store_and_publish(self, station: StationId) -> None:
        """Stores the state with what it has to say, and says it. If another copy is ahead, this one catches up."""
        while True:
            stored, revision = await self._store.get_with_revision(station.key, StationRecord)
            if stored:
                await self._publish(station, stored)
            state = self.trackers[station].state()
            if stored and stored.state.progress >= state.progress:
                self.trackers[station] = Tracker.restored(stored.state)
                break
            record = next_record(stored, station.origin, state)
            if await self._store.replace(station.key, record, revision):
                self.trackers[station].forget_ended_hours()
                await self._publish(station, record)
                break

    async def _publish(self, station: StationId, record: StationRecord) -> None:
        if self._published_revisions.get(station) != record.revision:
            await asyncio.gather(*(self._bus.publish(event, station.origin) for event in record.news()))
            self._published_revisions[station] = record.revision


async def _for_all(work: Callable[[StationId], Awaitable[None]], stations: Iterable[StationId]) -> None:
    """All work has ended by the time that a failure is raised."""
    waiting = list(stations)
    for start in range(0, len(waiting), SAVES_AT_ONCE):
        group = waiting[start : start + SAVES_AT_ONCE]
        for outcome in await asyncio.gather(*map(work, group), return_exceptions=True):
            if outcome is not None:
                raise outcome
