"""The stations, tasks and rules as the interference service keeps them. Commands and the console only read here."""

from __future__ import annotations

import asyncio
import re
from collections.abc import Iterable
from typing import NamedTuple, Self

from bandwarden.bus.client import Bus
from bandwarden.bus.state import StateStore
from bandwarden.events.base import key_for
from bandwarden.events.monitoring import StationHealth, StationHealthRevised
from bandwarden.events.tasks import TaskRuleSet
from bandwarden.geography import geodesy
from bandwarden.models import Model
from bandwarden.tasks.model import TASK_ID_PATTERN, TaskStatus
from bandwarden.tasks.progress import Progress

BUCKET = "interference-tasks"
_AT_ONCE = 64


class KnownStation(Model):
    origin: str
    told: StationHealthRevised

    @property
    def health(self) -> StationHealth:
        return self.told.health

    @property
    def name(self) -> str:
        return self.health.site.name

    @property
    def position(self) -> geodesy.Position | None:
        site = self.health.site
        if site.latitude_deg is None or site.longitude_deg is None:
            return None
        return geodesy.Position(site.latitude_deg, site.longitude_deg)


def station_key(origin: str, name: str) -> str:
    return f"station.{origin}.{key_for(name)}"


def task_key(origin: str, task_id: str) -> str:
    """With the origin, so that no station can report on another's task."""
    return f"task.{origin}.{task_id}"


def rule_key(alert: str) -> str:
    return f"rule.{key_for(alert)}"


class TaskStore(NamedTuple):
    state: StateStore

    @classmethod
    async def open(cls, bus: Bus) -> Self:
        return cls(await bus.state(BUCKET))

    async def stations(self, origin: str = "*") -> list[KnownStation]:
        """Without the retired ones."""
        found = await self.state.items(KnownStation, f"station.{origin}.*")
        return [each for each in found.values() if not each.health.retired]

    async def rules(self) -> list[TaskRuleSet]:
        return [rule for rule in (await self.state.items(TaskRuleSet, "rule.*")).values() if rule.stations]

    async def status(self, origin: str, task_id: str) -> TaskStatus | None:
        progress = await self.state.get(task_key(origin, task_id), Progress)
        return progress.status() if progress else None

    async def find(self, task_id: str) -> TaskStatus | None:
        if not re.fullmatch(TASK_ID_PATTERN, task_id):
            return None
        return next(iter(await self._statuses(await self.state.keys(task_key("*", task_id)))), None)

    async def newest(self, origin: str = "*", state: str | None = None, limit: int = 50) -> list[TaskStatus]:
        keys = sorted(await self.state.keys(task_key(origin, "*")), key=lambda key: key.split(".")[2], reverse=True)
        found: list[TaskStatus] = []
        for start in range(0, len(keys), _AT_ONCE):
            found += [
                each for each in await self._statuses(keys[start : start + _AT_ONCE]) if state in (None, each.state)
            ]
            if len(found) >= limit:
                break
        return found[:limit]

    async def _statuses(self, keys: Iterable[str]) -> list[TaskStatus]:
        found = await asyncio.gather(*(self.state.get(key, Progress) for key in keys))
        return [status for each in found if each and (status := each.status())]
