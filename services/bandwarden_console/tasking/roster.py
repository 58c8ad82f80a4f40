"""Every fixed station with its health, from the archive."""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime
from typing import Any, Literal

from pydantic import ConfigDict, Field
from sqlalchemy import Connection, select

from bandwarden.events.monitoring import StationHealth, StationHealthRevised
from bandwarden.models import Model
from bandwarden_archive.store import records, schema
from bandwarden_archive.store.entries import from_us
from bandwarden_archive.store.search_texts import squeezed

Fault = Literal["silent", "clock", "backlog", "overload", "unheard", "healthy", "retired"]
WORST_FIRST: tuple[Fault, ...] = ("silent", "clock", "backlog", "overload", "unheard", "healthy", "retired")
_RECORDS_A_STEP = 500


class ListedStation(Model):
    origin: str
    health: StationHealth
    faults: tuple[str, ...]
    """The worst first; "healthy" if it has none."""
    takes_tasks: bool
    heard_at: datetime | None = None
    """When the archive last got anything from its origin."""
    revision: int


class StationSearch(Model):
    model_config = ConfigDict(defer_build=False)

    search: str = Field(default="", max_length=300, description="Parts of the name, the origin or a group")
    health: Fault | None = Field(default=None, description="Retired stations are listed only when asked for")
    sort: Literal["health", "name", "origin", "heard"] = "health"
    descending: bool = False
    offset: int = Field(default=0, ge=0)
    limit: int = Field(default=100, ge=1, le=10_000)


class Roster:
    """It reads a health record once, since records never change."""

    def __init__(self) -> None:
        self._by_id: dict[str, ListedStation] = {}

    def stations(self, connection: Connection) -> list[ListedStation]:
        topics, sources = schema.topics, schema.sources
        ids = connection.scalars(select(topics.c.id).where(topics.c.type == StationHealthRevised.TYPE)).all()
        held = self._by_id
        current, unread = {each: held[each] for each in ids if each in held}, [each for each in ids if each not in held]
        for start in range(0, len(unread), _RECORDS_A_STEP):
            for record in records.with_ids(connection, unread[start : start + _RECORDS_A_STEP]):
                current[record.id] = _listed(record.origin, records.read_as(connection, record, StationHealthRevised))
        self._by_id = current
        heard_at = {row.origin: from_us(row.stored_us) for row in connection.execute(select(sources))}
        return [each.model_copy(update={"heard_at": heard_at.get(each.origin)}) for each in current.values()]


def matching(stations: list[ListedStation], text: str) -> list[ListedStation]:
    words = [squeezed(word) for word in text.split()]

    def holds_all(station: ListedStation) -> bool:
        names = " ".join(map(squeezed, (station.origin, station.health.site.name, *station.health.site.groups)))
        return all(word in names for word in words)

    return list(filter(holds_all, stations)) if words else stations


def found_by(stations: list[ListedStation], wish: StationSearch) -> list[ListedStation]:
    """Every page of them."""
    keys: dict[str, Callable[[ListedStation], Any]] = {
        "health": lambda each: WORST_FIRST.index(each.faults[0]),
        "name": lambda each: squeezed(each.health.site.name),
        "origin": lambda each: each.origin.lower(),
        "heard": lambda each: each.heard_at.timestamp() if each.heard_at else 0,
    }
    found = matching(stations, wish.search)
    found = [each for each in found if (wish.health in each.faults if wish.health else not each.health.retired)]
    return sorted(sorted(found, key=keys["name"]), key=keys[wish.sort], reverse=wish.descending)


def _listed(origin: str, told: StationHealthRevised) -> ListedStation:
    health = told.health
    return ListedStation(
        origin=origin,
        health=health,
        faults=health.faults() or ("healthy",),
        takes_tasks=health.site.capabilities is not None,
        revision=told.revision,
    )
