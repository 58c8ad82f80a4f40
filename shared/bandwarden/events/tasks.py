"""Tasks for fixed stations. All but the rule go under the origin of the station that they concern."""

from __future__ import annotations

from typing import Annotated, Literal, get_args

from pydantic import AwareDatetime, Field

from bandwarden.events.base import Event, Facts, key_for
from bandwarden.tasks.model import MOST_RUNS, Task, TaskId, TaskStatus

FollowedAlert = Literal[
    "UnlicensedSignal", "FieldOverThreshold", "TransmitterOffAir", "TransmitterLevelChanged", "ShouldersOverMask"
]
FOLLOWED_ALERTS = get_args(FollowedAlert)
RunState = Literal["started", "done", "refused", "failed"]


def _title(task: Task) -> str:
    return f"{'Scan' if task.kind == 'scan' else 'Measure'} {task.span} at {task.site or task.origin}"


class TaskGiven(Event):
    """A result, so that no source's login can publish it."""

    TYPE = "task-given"
    STREAM = "result"

    task: Task

    def key(self) -> str:
        return self.task.id

    def facts(self) -> Facts:
        task = self.task
        return Facts(
            title=f"{task.by} gave task {task.id}: {_title(task)}",
            time=task.given_at,
            place=task.site,
            cites=(task.alert_id,) if task.alert_id else (),
        )


class TaskCancelled(Event):
    TYPE = "task-cancelled"
    STREAM = "result"

    task_id: TaskId
    by: str
    time: AwareDatetime

    def key(self) -> str:
        return self.task_id

    def facts(self) -> Facts:
        return Facts(title=f"{self.by} cancelled task {self.task_id}", time=self.time)


class TaskReported(Event):
    """The stream keeps one start and one end of each run. Whoever stores the start has the run."""

    TYPE = "task-reported"
    STREAM = "measurement"

    task_id: TaskId
    run: int = Field(ge=0, lt=MOST_RUNS)
    state: RunState
    time: AwareDatetime
    reason: str | None = Field(default=None, max_length=300)
    sweep_ids: tuple[Annotated[str, Field(pattern=r"^[0-9a-f]{32}$")], ...] = Field(default=(), max_length=100)

    def key(self) -> str:
        return f"{self.task_id}-{self.run}-{'start' if self.state == 'started' else 'end'}"

    def facts(self) -> Facts:
        title = f"Run {self.run + 1} of task {self.task_id}: {self.state}"
        return Facts(title=title, time=self.time, outcome=self.state, cites=self.sweep_ids)


class TaskRevised(Event):
    TYPE = "task-revised"
    STREAM = "result"

    status: TaskStatus

    def facts(self) -> Facts:
        status, task = self.status, self.status.task
        return Facts(
            title=_title(task),
            topic=f"task-{task.id}",
            revision=status.revision,
            time=task.given_at,
            place=task.site,
            outcome=status.state,
        )


class TaskListRevised(Event):
    """An origin's open tasks. A source's login can fetch only the last message of a subject that it can name."""

    TYPE = "task-list-revised"
    STREAM = "result"
    ONCE = False

    tasks: tuple[TaskStatus, ...] = ()
    clock_errors_s: dict[str, float] = Field(default_factory=dict)
    """By the station's name, so that one with a wrong clock still keeps the schedule."""
    time: AwareDatetime

    def key(self) -> str:
        return TASK_LIST_KEY

    def facts(self) -> Facts:
        return Facts(title=f"Open tasks: {len(self.tasks)}", time=self.time)


TASK_LIST_KEY = "open"


class TaskRuleSet(Event):
    """An operator's standing order: each such alert has the nearest stations measure its channel."""

    TYPE = "task-rule-set"
    STREAM = "result"

    alert: FollowedAlert
    stations: int = Field(ge=0, le=20)
    """Counting the one that raised the alert. None at all turns the rule off."""
    within_m: float = Field(gt=0, le=2e6)
    by: str
    time: AwareDatetime

    def facts(self) -> Facts:
        effect = f"tasks up to {self.stations} stations within {self.within_m / 1e3:g} km"
        return Facts(
            title=f"{self.by} set a rule: {self.alert} {effect if self.stations else 'starts no task'}",
            topic=key_for("task-rule", self.alert),
            revision=int(self.time.timestamp() * 1e6),
            time=self.time,
            outcome="on" if self.stations else "off",
        )
