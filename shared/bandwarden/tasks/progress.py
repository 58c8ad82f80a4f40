"""A task's state, from what is known of it. Events may come twice and in any order, and give the same state."""

from __future__ import annotations

from datetime import datetime, timedelta
from typing import Literal, Self

from pydantic import AwareDatetime, Field

from bandwarden.events.tasks import TaskReported
from bandwarden.models import Model
from bandwarden.tasks.model import State, Task, TaskStatus

_REPORT_WITHIN = timedelta(hours=1)


class Ending(Model):
    """The hub's own word."""

    state: Literal["cancelled", "refused", "expired"]
    reason: str | None = None
    by: str | None = None


class Progress(Model):
    task: Task | None = None
    """None while only a report has come."""
    starts: dict[int, AwareDatetime] = Field(default_factory=dict)
    ends: dict[int, Literal["done", "refused", "failed"]] = Field(default_factory=dict)
    last_end: TaskReported | None = None
    last_done: TaskReported | None = None
    ending: Ending | None = None

    def with_task(self, task: Task) -> Self:
        return self if self.task else self.model_copy(update={"task": task})

    def with_ending(self, ending: Ending) -> Self:
        return self if self.ending else self.model_copy(update={"ending": ending})

    def with_report(self, report: TaskReported) -> Self:
        if report.state == "started":
            return self.model_copy(update={"starts": {report.run: report.time} | self.starts})
        if report.run in self.ends:
            return self
        update = {
            "ends": self.ends | {report.run: report.state},
            "last_end": _later(self.last_end, report),
            "last_done": _later(self.last_done, report) if report.state == "done" else self.last_done,
        }
        return self.model_copy(update=update)

    def status(self) -> TaskStatus | None:
        if self.task is None:
            return None
        run = max([*self.starts, *self.ends], default=None)
        state, reason = self._state(self.task, is_running=run is not None and run not in self.ends)
        return TaskStatus(
            task=self.task,
            state=state,
            revision=len(self.starts) + len(self.ends) + bool(self.ending),
            reason=reason,
            run=run,
            started_at=None if run is None else self.starts.get(run),
            runs_done=[*self.ends.values()].count("done"),
            sweep_ids=self.last_done.sweep_ids if self.last_done else (),
            cancelled_by=self.ending.by if self.ending and state == "cancelled" else None,
        )

    def _state(self, task: Task, is_running: bool) -> tuple[State, str | None]:
        """What the station did counts for more than an expiry, since its report may come days late."""
        ending, reason = self.ending, self.last_end.reason if self.last_end else None
        if self.ends.get(task.runs - 1) == "done":
            return "done", None
        if ending and ending.state != "expired":
            return ending.state, ending.reason
        if "refused" in self.ends.values():
            return "refused", reason
        if not ending and task.runs - 1 not in self.ends:
            return "running" if is_running else "waiting", reason
        if self.last_done:
            return "done", reason
        if self.starts or self.ends:
            return "failed", reason or "The station began it, and reported no end."
        return "expired", "The station did not start it in time."


def deadline_of(status: TaskStatus) -> datetime:
    """When the hub stops waiting. A run that has begun may go on after the expiry."""
    task = status.task
    if status.state == "running":
        return task.expires_at + timedelta(seconds=task.duration_s or 0) + _REPORT_WITHIN
    return task.expires_at


def _later(held: TaskReported | None, report: TaskReported) -> TaskReported:
    return held if held and held.run > report.run else report
