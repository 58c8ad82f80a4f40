"""From an operator's order to a task for each station that it names."""

from __future__ import annotations

import asyncio
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Self

from pydantic import ConfigDict, Field, model_validator

from bandwarden.bus.client import Bus
from bandwarden.bus.subjects import source_name
from bandwarden.errors import BadInputError, suggest
from bandwarden.events.tasks import TaskCancelled, TaskGiven
from bandwarden.geography import geodesy
from bandwarden.stations import folded_name
from bandwarden.tasks.model import Task, TaskStatus, Work, task_id
from bandwarden.tasks.store import KnownStation, TaskStore

EVERY_STATION = "all"
_AT_ONCE = 64
_METRES_A_DEGREE = 110_000


class TaskOrder(Work):
    model_config = ConfigDict(extra="forbid", defer_build=False)

    origin: str | None = Field(default=None, max_length=64)
    site: str | None = Field(default=None, max_length=200)
    """Needed only where several stations share the origin."""
    around_m: float | None = Field(default=None, gt=0, le=2e6)
    """Also every station this near to it that can do the work."""
    group: str | None = Field(default=None, max_length=200)

    @model_validator(mode="after")
    def _has_one_target(self) -> Self:
        if (self.origin is None) == (self.group is None) or (self.group and (self.site or self.around_m)):
            raise ValueError("Name either a station or a group.")
        return self


async def give(bus: Bus, order: TaskOrder, by: str) -> list[Task]:
    """Returns once the server has stored them. A station that has never been heard gets its task when it comes."""
    now, work = datetime.now(UTC), order.model_dump(include=set(Work.model_fields))
    tasks = [
        Task(**work, id=task_id(now, now, origin, site, by), origin=origin, site=site, by=by, given_at=now)
        for origin, site in await _targets(await TaskStore.open(bus), order)
    ]
    if tasks[0].expires_at <= now:
        raise BadInputError("The task would have expired already.", cure="Give a later start.")
    for start in range(0, len(tasks), _AT_ONCE):
        group = tasks[start : start + _AT_ONCE]
        await asyncio.gather(*(bus.publish(TaskGiven(task=task), task.origin) for task in group))
    return tasks


async def cancel(bus: Bus, status: TaskStatus, by: str) -> TaskCancelled:
    if not status.is_open:
        raise BadInputError(f"task {status.task.id} has ended: it is {status.state}")
    event = TaskCancelled(task_id=status.task.id, by=by, time=datetime.now(UTC))
    await bus.publish(event, status.task.origin)
    return event


def able_around(
    centre: KnownStation, stations: Iterable[KnownStation], within_m: float, work: Work
) -> list[KnownStation]:
    """The nearest first, from the centre itself."""

    def range_m(station: KnownStation) -> float:
        here, there = centre.position, station.position
        if (station.origin, station.name) == (centre.origin, centre.name):
            return -1
        if not here or not there or abs(here.latitude_deg - there.latitude_deg) * _METRES_A_DEGREE > within_m:
            return float("inf")
        return geodesy.course(here, there).distance_m

    able = [(range_m(each), each) for each in stations if not work.refusal_by(each.health.site.capabilities)]
    return [each for distance_m, each in sorted(able, key=lambda pair: pair[0]) if distance_m <= within_m]


async def _targets(store: TaskStore, order: TaskOrder) -> list[tuple[str, str | None]]:
    if order.origin is None:
        found = _members(await store.stations(), order.group or "")
    else:
        found = [each for each in await store.stations(source_name(order.origin)) if order.site in (None, each.name)]
        if len(found) > 1:
            names = ", ".join(sorted(each.name for each in found)[:10])
            raise BadInputError(f"several stations publish as {order.origin}: {names}", cure="Name one as the site.")
        if not found and (order.around_m or order.site):
            raise BadInputError(f"no station {order.site or order.origin!r} has been heard")
        if not found:
            return [(order.origin, None)]
        if order.around_m and not (found := able_around(found[0], await store.stations(), order.around_m, order)):
            raise BadInputError("No station that near can do this work.")
    return [(each.origin, each.name) for each in found]


def _members(stations: list[KnownStation], group: str) -> list[KnownStation]:
    def groups_of(station: KnownStation) -> set[str]:
        return {EVERY_STATION, *map(folded_name, station.health.site.groups)}

    if found := [each for each in stations if folded_name(group) in groups_of(each)]:
        return found
    known = {name for each in stations for name in groups_of(each)}
    raise BadInputError(f"no station is in the group {group!r}", cure=suggest(group, known) if known else None)
