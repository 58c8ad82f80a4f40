"""Which of its tasks a station works on next. No I/O and no clock."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from bandwarden.events.tasks import TaskListRevised
from bandwarden.tasks.model import PRIORITIES, Task


@dataclass
class Run:
    task: Task
    number: int
    started_at: datetime | None = None
    is_ours: bool = False
    """Whether this process has taken it up. One that is started and not ours was cut short by a restart."""
    sweep_ids: list[str] = field(default_factory=list)

    def is_over(self, now: datetime) -> bool:
        task = self.task
        if task.kind == "measure":
            return len(self.sweep_ids) >= task.sweeps
        return self.started_at is not None and now >= self.started_at + timedelta(seconds=task.duration_s or 0)


class Agenda:
    def __init__(self, site_name: str) -> None:
        self._site_name = site_name
        self._listed: TaskListRevised | None = None
        self._in_hand: dict[str, Run] = {}
        self._last_ended: dict[str, int] = {}

    def offer(self, listed: TaskListRevised | None) -> None:
        """A replica that lags, or a hub that is being restored, may hand out an old list."""
        if listed and (self._listed is None or listed.time > self._listed.time):
            self._listed = listed

    def hub_time(self, own_time: datetime) -> datetime:
        return own_time - timedelta(seconds=self._listed.clock_errors_s.get(self._site_name, 0) if self._listed else 0)

    def take_up(self, run: Run) -> None:
        run.is_ours, self._in_hand[run.task.id] = True, run

    def end(self, run: Run) -> None:
        self._in_hand.pop(run.task.id, None)
        self._last_ended[run.task.id] = run.number

    def withdrawn(self) -> list[Run]:
        """The runs in hand whose tasks the hub no longer lists."""
        listed = {status.task.id for status in self._listed.tasks} if self._listed else set()
        return [run for task_id, run in self._in_hand.items() if task_id not in listed]

    def over(self, now: datetime) -> list[Run]:
        return [run for run in self._in_hand.values() if run.is_over(now)]

    def next(self, now: datetime) -> Run | None:
        """None for the routine. At one priority a measurement goes first, being short, and then the oldest."""
        return min(
            self._due(now),
            key=lambda run: (-PRIORITIES.index(run.task.priority), run.task.kind == "scan", run.task.given_at),
            default=None,
        )

    def _due(self, now: datetime) -> Iterator[Run]:
        for status in self._listed.tasks if self._listed else ():
            task, last_ended = status.task, self._last_ended.get(status.task.id, -1)
            reported = -1 if status.run is None else status.run
            if task.site not in (None, self._site_name):
                continue
            if task.id in self._in_hand:
                yield self._in_hand[task.id]
            elif status.state == "running" and reported > last_ended:
                yield Run(task, reported, status.started_at)
            elif (number := task.run_due(now)) is not None and number > max(last_ended, reported):
                yield Run(task, number)
