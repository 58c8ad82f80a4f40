"""Follows each task, and keeps the list that its station reads.

Every step stores first, then tells, then looks again. So a step may be repeated, and of several copies the last to
speak says what is stored.
"""

from __future__ import annotations

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from functools import partial

from nats.js.errors import NotFoundError
from pydantic import Field

from bandwarden.bus.client import Bus
from bandwarden.bus.streams import STREAM_NAMES
from bandwarden.bus.subjects import Subject
from bandwarden.errors import BadInputError
from bandwarden.events.base import Event
from bandwarden.events.codec import decode
from bandwarden.events.monitoring import StationHealthRevised
from bandwarden.events.tasks import (
    TASK_LIST_KEY,
    TaskCancelled,
    TaskGiven,
    TaskListRevised,
    TaskReported,
    TaskRevised,
)
from bandwarden.models import Model
from bandwarden.runtime.replay import current_revisions, is_replaying
from bandwarden.runtime.service import Received
from bandwarden.tasks.model import Task, TaskStatus
from bandwarden.tasks.progress import Ending, Progress, deadline_of
from bandwarden.tasks.store import KnownStation, TaskStore, station_key, task_key

MOST_OPEN = 50
_MOST_OPEN_FOR_AN_ALERT = 20
_READ_DEADLINES_EVERY_S = 60.0


class _OpenTasks(Model):
    tasks: dict[str, TaskStatus] = Field(default_factory=dict)


class TaskKeeper:
    def __init__(self, bus: Bus, store: TaskStore) -> None:
        self._bus, self._store = bus, store
        self._deadlines: dict[tuple[str, str], datetime] = {}
        self._deadlines_due_s = 0.0

    async def handle(self, batch: Sequence[Received[Event]]) -> None:
        by_origin: dict[str, list[Event]] = defaultdict(list)
        for received in batch:
            by_origin[received.origin].append(received.event)
        work = (self._take(origin, events) for origin, events in by_origin.items())
        for outcome in await asyncio.gather(*work, return_exceptions=True):
            if outcome is not None:
                raise outcome

    async def expire(self) -> None:
        if time.monotonic() >= self._deadlines_due_s:
            # Another copy may have taken a task and died.
            for held in (await self._store.state.items(_OpenTasks, "open.*")).values():
                self._deadlines |= {(each.task.origin, each.task.id): deadline_of(each) for each in held.tasks.values()}
            self._deadlines_due_s = time.monotonic() + _READ_DEADLINES_EVERY_S
        now = datetime.now(UTC)

        def expired(progress: Progress) -> Progress:
            status = progress.status()
            is_over = status and status.is_open and deadline_of(status) <= now
            return progress.with_ending(Ending(state="expired")) if is_over else progress

        for origin, task_id in [key for key, deadline in self._deadlines.items() if deadline <= now]:
            await self._change(origin, task_id, expired)
            await self._tell(origin, task_id)

    async def resume(self) -> None:
        """After a rebuild of the bus. Only the archive knows which tasks the hub itself refused or let expire."""
        archived = await current_revisions(self._bus, TaskRevised)
        keys = [key.split(".")[1:] for key in await self._store.state.keys(task_key("*", "*"))]
        for origin, task_id in keys:
            status, found = await self._store.status(origin, task_id), archived.get(f"task-{task_id}")
            said = found.event.status if found else None
            if status and said and said.revision > status.revision and not said.is_open:
                ending = (
                    Ending(state="refused", reason=said.reason) if said.state == "refused" else Ending(state="expired")
                )
                await self._change(origin, task_id, partial(Progress.with_ending, ending=ending))
            elif status and (status.is_open or status != said):
                await self._tell(origin, task_id)
        for origin in {origin for origin, _ in keys}:
            await self._publish_list(origin)

    async def _take(self, origin: str, events: Sequence[Event]) -> None:
        for event in events:
            if isinstance(event, StationHealthRevised):
                await self._note_health(origin, event)
            elif isinstance(event, TaskGiven):
                await self._accept(origin, event.task)
            elif isinstance(event, TaskCancelled):
                await self._end(origin, event.task_id, Ending(state="cancelled", by=event.by))
            elif isinstance(event, TaskReported):
                await self._note_report(origin, event)

    async def _accept(self, origin: str, task: Task) -> None:
        if task.origin != origin:
            raise BadInputError(f"a task for {task.origin!r:.80} does not belong under {origin}")
        reason, others = (
            _refusal(task, await self._store.stations(origin)),
            (await self._open(origin)).keys() - {task.id},
        )
        if len(others) >= (_MOST_OPEN_FOR_AN_ALERT if task.alert_id else MOST_OPEN):
            reason = "This station has too many open tasks."

        def accepted(progress: Progress) -> Progress:
            if reason and not (progress.task or progress.starts or progress.ends or is_replaying()):
                progress = progress.with_ending(Ending(state="refused", reason=reason))
            return progress.with_task(task)

        await self._change(origin, task.id, accepted)
        await self._tell(origin, task.id)

    async def _note_report(self, origin: str, report: TaskReported) -> None:
        await self._change(origin, report.task_id, lambda progress: progress.with_report(report))
        await self._tell(origin, report.task_id)

    async def _end(self, origin: str, task_id: str, ending: Ending) -> None:
        await self._change(origin, task_id, lambda progress: progress.with_ending(ending))
        await self._tell(origin, task_id)

    async def _note_health(self, origin: str, told: StationHealthRevised) -> None:
        offered = KnownStation(origin=origin, told=told)
        await self._store.state.update(
            station_key(origin, offered.name),
            KnownStation,
            lambda held: held if held and held.told.revision >= told.revision else offered,
        )
        if not is_replaying() and (waiting := await self._open(origin)):
            stations = await self._store.stations(origin)
            for status in waiting.values():
                if status.state == "waiting" and (reason := _refusal(status.task, stations)):
                    await self._end(origin, status.task.id, Ending(state="refused", reason=reason))
            await self._publish_list(origin)

    async def _change(self, origin: str, task_id: str, change: Callable[[Progress], Progress]) -> None:
        await self._store.state.update(task_key(origin, task_id), Progress, lambda held: change(held or Progress()))

    async def _open(self, origin: str) -> dict[str, TaskStatus]:
        return (await self._store.state.get(f"open.{origin}", _OpenTasks) or _OpenTasks()).tasks

    async def _tell(self, origin: str, task_id: str) -> None:
        told = None
        while not is_replaying() and (status := await self._store.status(origin, task_id)) and status != told:
            await self._bus.publish(TaskRevised(status=status), origin)
            await self._enter(status)
            await self._publish_list(origin)
            told = status

    async def _enter(self, status: TaskStatus) -> None:
        task = status.task

        def entered(held: _OpenTasks | None) -> _OpenTasks:
            tasks = (held.tasks if held else {}) | {task.id: status}
            return _OpenTasks(tasks={key: each for key, each in tasks.items() if each.is_open})

        await self._store.state.update(f"open.{task.origin}", _OpenTasks, entered)
        self._deadlines.pop((task.origin, task.id), None)
        if status.is_open:
            self._deadlines[task.origin, task.id] = deadline_of(status)

    async def _publish_list(self, origin: str) -> None:
        while True:
            held = await self._list_on_the_bus(origin)
            tasks = tuple(each for _, each in sorted((await self._open(origin)).items()))
            stations = await self._store.stations(origin) if tasks else []
            errors_s = {each.name: each.health.clock_error_s for each in stations if each.health.clock_error_s}
            if (tasks, errors_s) == ((held.tasks, held.clock_errors_s) if held else ((), {})):
                return
            now = datetime.now(UTC)
            later = max(now, held.time + timedelta(microseconds=1)) if held else now
            await self._bus.publish(TaskListRevised(tasks=tasks, clock_errors_s=errors_s, time=later), origin)

    async def _list_on_the_bus(self, origin: str) -> TaskListRevised | None:
        """From the leader, since `Bus.last` may lag."""
        subject, connection = Subject.of(TaskListRevised, origin, TASK_LIST_KEY), self._bus.connection

        async def read() -> TaskListRevised | None:
            try:
                message = await connection.jetstream.get_last_msg(STREAM_NAMES[subject.stream], str(subject))
            except NotFoundError:
                return None
            event = decode(message.data or b"")
            return event if isinstance(event, TaskListRevised) else None

        return await connection.patiently(read)


def _refusal(task: Task, stations: Sequence[KnownStation]) -> str | None:
    """From what the station has said of itself. Nothing is known of one that has not been heard."""
    named = [each.health for each in stations if task.site in (None, each.name)]
    reasons = [None if each.added_by else task.refusal_by(each.site.capabilities) for each in named]
    return reasons[0] if reasons and all(reasons) else None
