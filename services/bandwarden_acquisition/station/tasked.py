"""A station with an analyser: its routine, and the tasks that it fetches from the hub."""

from __future__ import annotations

import asyncio
import math
import time
from contextlib import ExitStack
from datetime import UTC, datetime

from nats.js.api import Header
from nats.js.errors import APIError

from bandwarden.bus.client import Bus
from bandwarden.bus.subjects import Subject
from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.events.codec import encode, event_id
from bandwarden.events.tasks import TASK_LIST_KEY, RunState, TaskListRevised, TaskReported
from bandwarden.runtime.service import pause
from bandwarden_acquisition.instruments.analyser import open_analyser
from bandwarden_acquisition.instruments.settings import InstrumentError
from bandwarden_acquisition.station.agenda import Agenda, Run
from bandwarden_acquisition.station.conversion import Converter
from bandwarden_acquisition.station.plan import ANALYSER_INTERVAL_S, AnalyserTable
from bandwarden_acquisition.station.publisher import Publisher, unless_stopped
from bandwarden_acquisition.station.tuned_receiver import TaskRefusedError, TunedReceiver

POLL_S = 2.0
_LOOK_AGAIN_S = 0.25
_KEY_IS_TAKEN = 10071


async def run_station(
    publisher: Publisher, converter: Converter, table: AnalyserTable, most_sweeps: int | None
) -> None:
    with ExitStack() as opened:
        receiver = await unless_stopped(
            lambda: TunedReceiver(opened.enter_context(open_analyser(table.address)), table, converter), publisher.stop
        )
        if receiver:
            await _Station(publisher, receiver, converter).run(most_sweeps or math.inf)


class _Station:
    def __init__(self, publisher: Publisher, receiver: TunedReceiver, converter: Converter) -> None:
        self._publisher, self._receiver, self._stop = publisher, receiver, publisher.stop
        self._agenda = Agenda(converter.plan.station.name)
        self._interval_s = converter.plan.station.interval_s or ANALYSER_INTERVAL_S
        self._routine_due_s = self._task_due_s = 0.0

    async def run(self, most_sweeps: float) -> None:
        # The first sweep tells the hub what this station is, and how wrong its clock.
        await self._sweep_routine()
        fetching = asyncio.create_task(self._fetch_tasks())
        try:
            while not self._stop.is_set() and self._publisher.count < most_sweeps:
                await self._step()
        finally:
            fetching.cancel()

    async def _fetch_tasks(self) -> None:
        bus, last_problem = self._publisher.bus, None
        while self._receiver.capabilities:
            try:
                listed = await bus.last(TaskListRevised, bus.settings.own_origin, TASK_LIST_KEY)
                self._agenda.offer(listed)
                last_problem = None
            except (UnavailableError, BadInputError) as error:
                if str(error) != last_problem:
                    self._publisher.warn(f"tasks cannot be fetched: {error}")
                last_problem = str(error)
            await asyncio.sleep(POLL_S)

    async def _step(self) -> None:
        """At most one sweep, so that a task of a higher priority gets its turn after it."""
        for withdrawn in self._agenda.withdrawn():
            await self._end(withdrawn, "failed", "It was withdrawn before it ended.")
        await self._end_finished_runs()
        run = self._agenda.next(self._now())
        if run and not run.is_ours:
            await self._take_up(run)
        elif (wait_s := (self._task_due_s if run else self._routine_due_s) - time.monotonic()) > 0:
            await pause(self._stop, min(wait_s, _LOOK_AGAIN_S))
        elif run:
            await self._sweep_for(run)
            await self._end_finished_runs()
        else:
            await self._sweep_routine()

    async def _take_up(self, run: Run) -> None:
        start = self._report(run, "started")
        is_new = run.started_at is None and await self._publisher.patiently(lambda: _claim(self._publisher.bus, start))
        if is_new or run.task.kind == "scan":
            run.started_at, self._task_due_s = run.started_at or start.time, 0.0
            self._agenda.take_up(run)
        else:
            # If the run did end, the server keeps that report and drops this one.
            await self._end(run, "failed", "The station was restarted during the measurement.")

    async def _sweep_routine(self) -> None:
        self._routine_due_s = time.monotonic() + self._interval_s
        if sweep := await unless_stopped(lambda: self._receiver.sweep(None), self._stop):
            await self._publisher.publish_sweep(sweep)

    async def _sweep_for(self, run: Run) -> None:
        is_scan = run.task.kind == "scan"
        self._task_due_s = time.monotonic() + (
            self._interval_s if is_scan else min(self._interval_s, ANALYSER_INTERVAL_S)
        )
        try:
            sweep = await unless_stopped(lambda: self._receiver.sweep(run.task), self._stop)
        except TaskRefusedError as error:
            await self._end(run, "refused", str(error))
        except InstrumentError as error:
            await self._end(run, "failed", str(error))
            raise
        else:
            if sweep:
                run.sweep_ids = [*(() if is_scan else run.sweep_ids), await self._publisher.publish_sweep(sweep)]

    async def _end_finished_runs(self) -> None:
        for run in self._agenda.over(self._now()):
            if run.sweep_ids:
                await self._end(run, "done")
            else:
                await self._end(run, "failed", "The station was off or busy until the scan's end.")

    async def _end(self, run: Run, state: RunState, reason: str | None = None) -> None:
        await self._publisher.publish(self._report(run, state, reason))
        self._agenda.end(run)

    def _report(self, run: Run, state: RunState, reason: str | None = None) -> TaskReported:
        return TaskReported(
            task_id=run.task.id,
            run=run.number,
            state=state,
            time=self._now(),
            reason=reason[:300] if reason else None,
            sweep_ids=tuple(run.sweep_ids),
        )

    def _now(self) -> datetime:
        return self._agenda.hub_time(datetime.now(UTC))


async def _claim(bus: Bus, start: TaskReported) -> bool:
    """Whether this is the first start of that run. The server remembers, so the station needs no disk."""
    origin, payload = bus.settings.own_origin, encode(start)
    subject = str(Subject.of(TaskReported, origin, start.key()))
    # After a lost acknowledgement the id makes the server confirm this very message again.
    headers = {Header.MSG_ID.value: event_id(origin, payload), Header.EXPECTED_LAST_SUBJECT_SEQUENCE.value: "0"}

    async def attempt() -> bool:
        try:
            await bus.connection.jetstream.publish(subject, payload, headers=dict(headers))
        except APIError as error:
            if error.err_code != _KEY_IS_TAKEN:
                raise
            return False
        return True

    return await bus.connection.patiently(attempt)
