"""Giving, following and cancelling tasks, and the rules by which alerts give them."""

from __future__ import annotations

import asyncio
import time
from datetime import UTC, datetime
from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Query, Request
from pydantic import ConfigDict, Field

from bandwarden.bus.subjects import NETWORK_ORIGIN
from bandwarden.events.tasks import FollowedAlert, TaskRevised, TaskRuleSet
from bandwarden.models import Model
from bandwarden.tasks import giving
from bandwarden.tasks.model import State, TaskStatus
from bandwarden_archive.store.listing import Filters, list_records
from bandwarden_archive.store.records import NotFoundError, read_as
from bandwarden_console.api.roster import Author
from bandwarden_console.authors import TypedName, author_of, is_archived_soon
from bandwarden_console.context import Console, ConsoleDep

router = APIRouter(tags=["tasks"])

_ARCHIVE_WAIT_S = 10.0


class TaskRequest(giving.TaskOrder):
    by: TypedName = None


class RuleRequest(Model):
    model_config = ConfigDict(extra="forbid", defer_build=False)

    alert: FollowedAlert
    stations: int = Field(default=3, ge=0, le=20, description="The nearest so many; 0 ends the rule")
    within_m: float = Field(default=50e3, gt=0, le=2e6)
    by: TypedName = None


class TaskList(Model):
    tasks: list[TaskStatus]
    next: str | None = None


class RuleList(Model):
    rules: list[TaskRuleSet]


def archived_tasks(console: Console, limit: int = 50, cursor: str | None = None, **filters: str | None) -> TaskList:
    wanted = Filters.model_validate({"type": (TaskRevised.TYPE,), "current": True, **filters})
    with console.database.reading() as connection:
        found = list_records(connection, wanted, limit, cursor)
        return TaskList(
            tasks=[read_as(connection, each, TaskRevised).status for each in found.records], next=found.next
        )


async def once_archived(console: Console, task_id: str, after_revision: int = -1) -> TaskStatus | None:
    """So that the next page shows the change. The bus has it either way."""
    deadline = time.monotonic() + _ARCHIVE_WAIT_S
    while time.monotonic() < deadline:
        found = await to_thread.run_sync(lambda: archived_tasks(console, topic=f"task-{task_id}"))
        if found.tasks and found.tasks[0].revision > after_revision:
            return found.tasks[0]
        await asyncio.sleep(0.1)
    return None


@router.get("/tasks")
def list_tasks(
    console: ConsoleDep,
    origin: str | None = None,
    state: State | None = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
    cursor: str | None = None,
) -> TaskList:
    """Newest first."""
    return archived_tasks(console, limit, cursor, origin=origin, outcome=state)


@router.get("/tasks/{task_id}")
def get_task(console: ConsoleDep, task_id: str) -> TaskStatus:
    for status in archived_tasks(console, topic=f"task-{task_id}").tasks:
        return status
    raise NotFoundError(f"the archive has no task {task_id!r:.50}")


@router.post("/tasks", status_code=202)
async def give_task(request: Request, console: ConsoleDep, order: TaskRequest) -> TaskList:
    """Answers with one task for each station, as it was given. Follow each at /tasks/{id}."""
    tasks = await giving.give(console.bus, order, author_of(request, order.by)["by"])
    await once_archived(console, tasks[-1].id)
    return TaskList(tasks=[TaskStatus(task=task) for task in tasks])


@router.post("/tasks/{task_id}/cancellation", status_code=202)
async def cancel_task(request: Request, console: ConsoleDep, task_id: str, author: Author) -> TaskStatus:
    status = await to_thread.run_sync(get_task, console, task_id)
    await giving.cancel(console.bus, status, author_of(request, author.by)["by"])
    return await once_archived(console, task_id, status.revision) or status


@router.get("/task-rules")
def list_rules(console: ConsoleDep) -> RuleList:
    with console.database.reading() as connection:
        found = list_records(connection, Filters(type=(TaskRuleSet.TYPE,), current=True, outcome="on"))
        return RuleList(rules=[read_as(connection, record, TaskRuleSet) for record in found.records])


@router.post("/task-rules", status_code=202)
async def set_rule(request: Request, console: ConsoleDep, wish: RuleRequest) -> TaskRuleSet:
    """Replaces the rule for that kind of alert."""
    rule = TaskRuleSet(**dict(wish) | {"by": author_of(request, wish.by)["by"]}, time=datetime.now(UTC))
    await is_archived_soon(console, await console.bus.publish(rule, NETWORK_ORIGIN))
    return rule
