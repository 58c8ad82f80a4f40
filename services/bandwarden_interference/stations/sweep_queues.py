"""Gives each station's sweeps their turn.

Most are judged at once, many stations together. A station that is being stored, or has a huge sweep, gets a task of
its own, and its later sweeps queue there. So no other station waits for the disk.
"""

from __future__ import annotations

import asyncio
import time
from collections import defaultdict, deque
from collections.abc import Iterable
from typing import NamedTuple

from nats.aio.msg import Msg

from bandwarden.events.monitoring import SweepMeasured
from bandwarden.runtime.delivery import is_chunked
from bandwarden.runtime.metrics import LATENCY, MESSAGES
from bandwarden_interference.metrics import SWEEPS
from bandwarden_interference.register_keeper import RegisterKeeper
from bandwarden_interference.stations.conditions import Trial, alike_groups, judge
from bandwarden_interference.stations.followed_stations import SAVES_AT_ONCE, StationId, Stations, Unsaved
from bandwarden_interference.stations.tracker import Tracker

CONSUMER = "interference-sweeps"
_MOST_TASKS = 256
_MOST_QUEUED_SWEEPS = 1024
_JUDGED, _NOT_LATER, _OVERLOADED = (SWEEPS.labels(outcome) for outcome in ("judged", "not-later", "overloaded"))
_LATENCY, _HANDLED = LATENCY.labels(CONSUMER), MESSAGES.labels(CONSUMER, "handled")


class Arrival(NamedTuple):
    message: Msg
    station: StationId
    sweep: SweepMeasured
    id: str


class _Errand(NamedTuple):
    task: asyncio.Task[None]
    queue: deque[Arrival]


class SweepQueues:
    def __init__(self, stations: Stations, registers: RegisterKeeper) -> None:
        self._stations, self._registers = stations, registers
        self._saving = asyncio.Semaphore(SAVES_AT_ONCE)
        self.errands: dict[StationId, _Errand] = {}
        """Only its task may touch the tracker of a station that is here. One that has failed stays."""
        self.failed: deque[tuple[Msg, str]] = deque()
        """Sweeps to set aside, each with its cause."""

    def unfinished(self) -> list[Msg]:
        """For each queue, the earliest sweep that no tracker has counted."""
        heads = [errand.queue[0].message for errand in self.errands.values() if errand.queue]
        return heads + [message for message, _ in self.failed]

    def take(self, arrivals: Iterable[Arrival]) -> None:
        queues: dict[StationId, deque[Arrival]] = defaultdict(deque)
        for arrival in arrivals:
            errand = self.errands.get(arrival.station)
            (errand.queue if errand else queues[arrival.station]).append(arrival)
        while queues:
            for station in self._judge_one_each([queue.popleft() for queue in queues.values()]):
                self._start(station, queues.pop(station))
            queues = {station: queue for station, queue in queues.items() if queue}

    async def take_huge(self, arrival: Arrival) -> None:
        """Returns once it is judged, so that only one is in memory."""
        if arrival.station not in self.errands:
            self._start(arrival.station, deque(), save_first=False)
        task, queue = self.errands[arrival.station]
        queue.append(arrival)
        await task

    def save(self, stations: Iterable[StationId]) -> None:
        for station in stations:
            self._start(station, deque())

    async def keep_up(self) -> None:
        """Waits while too much is in hand, and raises what a task has raised."""
        while True:
            tasks = [errand.task for errand in self.errands.values()]
            for task in filter(asyncio.Task.done, tasks):
                task.result()
            queued = sum(len(errand.queue) for errand in self.errands.values())
            if len(tasks) <= _MOST_TASKS and queued <= _MOST_QUEUED_SWEEPS:
                return
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)

    async def finish(self) -> None:
        await asyncio.gather(*(errand.task for errand in self.errands.values()))

    async def abandon(self) -> None:
        """What was stored and not yet published is published at the next start."""
        tasks = [errand.task for errand in self.errands.values()]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    def _start(self, station: StationId, queue: deque[Arrival], *, save_first: bool = True) -> None:
        self.errands[station] = _Errand(asyncio.create_task(self._work(station, queue, save_first)), queue)

    async def _work(self, station: StationId, queue: deque[Arrival], must_save: bool) -> None:
        while must_save or queue:
            if must_save:
                async with self._saving:
                    await self._stations.save(station)
                must_save = False
            elif is_chunked((arrival := queue.popleft()).message):
                must_save = await self._judge_in_a_thread(arrival)
            else:
                must_save = bool(self._judge_one_each([arrival]))
        del self.errands[station]

    def _judge_one_each(self, arrivals: list[Arrival]) -> set[StationId]:
        """Returns the stations to store before their next sweep."""
        changed, tried, trials = set(), [], []
        for arrival in arrivals:
            if found := self._tracker_for(arrival):
                (tracker, sweep), stored_at = found, arrival.message.metadata.timestamp
                try:
                    trial, is_urgent = tracker.admit(sweep, arrival.id, stored_at, self._registers.index)
                except Exception as error:
                    self._fail(arrival, error)
                    continue
                if is_urgent:
                    changed.add(arrival.station)
                if trial:
                    tried.append(arrival)
                    trials.append(trial)
        for group in alike_groups(trials):
            changed.update(self._judge_group([trials[n] for n in group], [tried[n] for n in group]))
        _count_as_handled(arrivals)
        return changed

    def _judge_group(self, trials: list[Trial], arrivals: list[Arrival]) -> list[StationId]:
        try:
            return [each.station for each, has_changed in zip(arrivals, judge(trials), strict=True) if has_changed]
        except Exception as error:
            if len(trials) == 1:
                self._fail(arrivals[0], error)
                return []
        pairs = zip(trials, arrivals, strict=True)
        return [station for trial, arrival in pairs for station in self._judge_group([trial], [arrival])]

    async def _judge_in_a_thread(self, arrival: Arrival) -> bool:
        """It is always stored, so that a restart does not fetch it again."""
        if found := self._tracker_for(arrival):
            (tracker, sweep), stored_at = found, arrival.message.metadata.timestamp
            try:
                await asyncio.to_thread(tracker.observe, sweep, arrival.id, stored_at, self._registers.index)
            except Exception as error:
                self._fail(arrival, error)
        _count_as_handled([arrival])
        return found is not None

    def _tracker_for(self, arrival: Arrival) -> tuple[Tracker, SweepMeasured] | None:
        """With the sweep at its true time. None for a repeat."""
        message, station, sweep, _ = arrival
        trackers, unsaved = self._stations.trackers, self._stations.unsaved
        tracker = trackers.get(station) or trackers.setdefault(station, Tracker(sweep.site, sweep.unit))
        if (dated := tracker.dated(sweep, message.metadata.timestamp, time.time())) is None:
            _NOT_LATER.inc()
            return None
        (_OVERLOADED if sweep.overloaded else _JUDGED).inc()
        if station not in unsaved:
            unsaved[station] = Unsaved(message.metadata.stream, message.metadata.sequence.stream, time.monotonic())
        return tracker, dated

    def _fail(self, arrival: Arrival, error: Exception) -> None:
        """Otherwise one sweep would stop the watch on every station, and again after each restart."""
        self.failed.append((arrival.message, f"{type(error).__name__}: {error}"))


def _count_as_handled(arrivals: list[Arrival]) -> None:
    now_s = time.time()
    for arrival in arrivals:
        _LATENCY.observe(now_s - arrival.message.metadata.timestamp.timestamp())
    _HANDLED.inc(len(arrivals))
