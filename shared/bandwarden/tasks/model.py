"""A task holds numbers, times and words from fixed lists. Nothing in it is ever run or opened."""

from __future__ import annotations

import math
from datetime import UTC, datetime, timedelta
from typing import Annotated, Literal, Self, get_args

from pydantic import AwareDatetime, Field, model_validator

from bandwarden.events.base import key_for
from bandwarden.events.monitoring import Capabilities, Site
from bandwarden.models import Model
from bandwarden.radio.channel_rasters import WatchedBand
from bandwarden.units import format_frequency

Kind = Literal["measure", "scan"]
Priority = Literal["low", "normal", "high", "urgent"]
TaskDetector = Literal["rms", "sample", "average", "peak"]
State = Literal["waiting", "running", "done", "refused", "failed", "expired", "cancelled"]
PRIORITIES: tuple[Priority, ...] = get_args(Priority)
OPEN_STATES = ("waiting", "running")
TASK_ID_PATTERN = r"^[0-9]{6}-[0-9]{6}-[0-9a-f]{8}$"
TAKES_NO_TASKS = "This station takes no tasks."
MOST_RUNS = 1000

_YEAR_S = 366 * 86400
_Hertz = Annotated[float, Field(ge=1, lt=1e12)]
TaskId = Annotated[str, Field(pattern=TASK_ID_PATTERN)]


class Work(Model):
    """What to sweep, and when."""

    kind: Kind = "measure"
    """A measurement takes some sweeps. A scan replaces the routine for a time, and is judged like it."""
    start_hz: _Hertz
    stop_hz: _Hertz
    rbw_hz: _Hertz
    detector: TaskDetector = "rms"
    points: int | None = Field(default=None, ge=101, le=100_001)
    sweeps: int = Field(default=1, ge=1, le=100)
    duration_s: float | None = Field(default=None, gt=0, le=_YEAR_S)
    band: WatchedBand | None = None
    """Whose rules judge a scan. None keeps the station's own."""
    priority: Priority = "normal"
    start_at: AwareDatetime | None = None
    every_s: float | None = Field(default=None, ge=1, le=_YEAR_S)
    runs: int = Field(default=1, ge=1, le=MOST_RUNS)
    expires_after_s: float = Field(default=86400, gt=0, le=_YEAR_S)
    """From the time at which the last run is due."""

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        is_scan = self.kind == "scan"
        faults = {
            "The stop must be above the start.": self.stop_hz <= self.start_hz,
            "The RBW must be narrower than the span.": self.rbw_hz >= self.stop_hz - self.start_hz,
            "The points must be over 1 Hz apart.": self.stop_hz - self.start_hz < self.points_to_sweep,
            "A scan needs a duration.": is_scan and self.duration_s is None,
            "A scan has no count of sweeps.": is_scan and self.sweeps > 1,
            "Only a scan has a duration or a band.": not is_scan and (self.duration_s or self.band),
            "To repeat a task, give both the period and the number of runs.": (self.runs > 1) != bool(self.every_s),
            "A scan must end before its next run.": self.every_s and (self.duration_s or 0) >= self.every_s,
            "The year of the start must be from 2000 to 2199.": self.start_at and not 2000 <= self.start_at.year < 2200,
        }
        for fault, holds in faults.items():
            if holds:
                raise ValueError(fault)
        return self

    @property
    def points_to_sweep(self) -> int:
        """By default two for each RBW, within reason."""
        span_hz = self.stop_hz - self.start_hz
        return self.points or max(101, min(max(math.ceil(2 * span_hz / self.rbw_hz) + 1, 1001), 10_001, int(span_hz)))

    @property
    def span(self) -> str:
        return f"{format_frequency(self.start_hz)} – {format_frequency(self.stop_hz)}"

    def refusal_by(self, capabilities: Capabilities | None) -> str | None:
        if capabilities is None:
            return TAKES_NO_TASKS
        if self.start_hz < capabilities.lowest_hz or self.stop_hz > capabilities.highest_hz:
            lowest, highest = map(format_frequency, (capabilities.lowest_hz, capabilities.highest_hz))
            return f"This station tunes only from {lowest} to {highest}."
        return None


class Task(Work):
    """For one station. An order to a group makes one for each."""

    id: TaskId
    origin: str
    site: str | None = None
    """The station's name, where the origin has been heard."""
    by: str
    given_at: AwareDatetime
    alert_id: str | None = None
    """The record of the alert that started it."""

    @property
    def due_at(self) -> datetime:
        return self.start_at or self.given_at

    @property
    def expires_at(self) -> datetime:
        """No run starts after it."""
        return self.due_at + timedelta(seconds=(self.runs - 1) * (self.every_s or 0) + self.expires_after_s)

    def run_due(self, now: datetime) -> int | None:
        """Runs count from 0. One that was missed gives way to the next."""
        if now >= self.expires_at or (self.start_at and now < self.start_at):
            return None
        late_s = max((now - self.due_at).total_seconds(), 0)
        return min(int(late_s // self.every_s), self.runs - 1) if self.every_s else 0


def task_id(given_at: datetime, *distinction: object) -> str:
    """Ids sort by time."""
    return f"{given_at.astimezone(UTC):%y%m%d-%H%M%S}-{key_for(*distinction)[:8]}"


class TaskStatus(Model):
    task: Task
    state: State = "waiting"
    revision: int = 0
    reason: str | None = None
    run: int | None = None
    """The latest that the station has reported on."""
    started_at: AwareDatetime | None = None
    """Of that run."""
    runs_done: int = 0
    sweep_ids: tuple[str, ...] = ()
    """The records of the latest measurement, or the last sweep of the latest scan."""
    cancelled_by: str | None = None

    @property
    def is_open(self) -> bool:
        return self.state in OPEN_STATES


def closer_look(site: Site, frequency_hz: float) -> Work:
    """A channel with what lies beside it, at an RBW of 1, 3, 10, … that is at most 1/200 of the span."""
    half_hz = min(site.channel_width_hz * (1 if site.band == "television" else 2.5), frequency_hz / 2)
    half_hz = max(half_hz, 1e3)
    rbw_hz = max(each for power in range(7) for each in (10**power, 3 * 10**power) if each <= half_hz / 100)
    start_hz = max(frequency_hz - half_hz, 1)
    return Work(
        start_hz=start_hz, stop_hz=start_hz + 2 * half_hz, rbw_hz=rbw_hz, sweeps=3, priority="high", expires_after_s=600
    )
