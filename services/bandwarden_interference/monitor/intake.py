"""From messages to judged sweeps. Each station's are taken in order, and a huge one holds up only its own source."""

from __future__ import annotations

import asyncio
import time
from collections import defaultdict, deque
from collections.abc import Sequence
from datetime import timedelta
from typing import cast

import structlog
from nats.aio.msg import Msg

from bandwarden.bus.client import CHUNKS_HEADER, NETWORK_ORIGIN, Bus, decode_on
from bandwarden.bus.subjects import Subject
from bandwarden.errors import BadInputError
from bandwarden.events.codec import event_id
from bandwarden.events.dead_letters import MessageSetAside
from bandwarden.events.monitoring import SweepMeasured
from bandwarden.runtime.delivery import is_chunked
from bandwarden.runtime.metrics import LATENCY, MESSAGES
from bandwarden.runtime.service import Received
from bandwarden_interference.metrics import SWEEPS
from bandwarden_interference.monitor.conditions import Trial, alike_groups, judge
from bandwarden_interference.monitor.shares import Share
from bandwarden_interference.monitor.stations import StationId, Stations, Unsaved
from bandwarden_interference.monitor.tracker import Tracker
from bandwarden_interference.registers import RegisterKeeper

CONSUMER = "interference-sweeps"
_CLOCK_AHEAD = timedelta(minutes=5)
_JUDGED, _NOT_LATER, _OVERLOADED = (SWEEPS.labels(outcome) for outcome in ("judged", "not-later", "overloaded"))

log = structlog.get_logger()

_Sweep = Received[SweepMeasured]


class Intake:
    def __init__(self, bus: Bus, stations: Stations, registers: RegisterKeeper, share: Share) -> None:
        self._bus, self._stations, self._registers, self._share = bus, stations, registers, share
        self._failed: dict[int, str] = {}
        self._held: list[Msg] = []
        """Sweeps that came in chunks, and what their sources sent after them."""
        self._huge: asyncio.Task[None] | None = None

    @property
    def first_held_sequence(self) -> int | None:
        return self._held[0].metadata.sequence.stream if self._held else None

    @property
    def held_origins(self) -> set[str]:
        return set(map(_origin_of, self._held))

    @property
    def busy_origin(self) -> str | None:
        """Another thread is changing one of its trackers."""
        return _origin_of(self._held[0]) if self._huge else None

    async def take(self, messages: Sequence[Msg]) -> int:
        """Returns how many of this share's it has dealt with."""
        if self._huge and self._huge.done():
            await self.finish_huge()
        waiting, self._held, held_origins, ready = [*self._held, *messages], [], set(), []
        for message in waiting:
            if not self._share.holds(origin := _origin_of(message)):
                continue
            if origin in held_origins or is_chunked(message):
                held_origins.add(origin)
                self._held.append(message)
            else:
                ready.append(message)
        await self._judge_all(ready)
        return len(ready)

    def start_huge(self) -> None:
        if self._held and not self._huge:
            self._huge = asyncio.create_task(self._judge_huge(self._held[0]))

    async def finish_huge(self) -> None:
        if self._huge:
            await self._huge
            self._huge = None
            del self._held[0]

    async def abandon_huge(self) -> None:
        if self._huge:
            self._huge.cancel()
            await asyncio.gather(self._huge, return_exceptions=True)

    async def _judge_all(self, messages: Sequence[Msg]) -> None:
        queues: dict[StationId, deque[_Sweep]] = defaultdict(deque)
        sweeps = []
        for message in messages:
            try:
                sweeps.append(sweep := _received(message, message.data))
            except BadInputError as error:
                await self._set_aside(message, str(error))
            else:
                queues[StationId(sweep.origin, sweep.event.site.name)].append(sweep)
        # A station whose conditions have changed is stored before its next sweep is looked at.
        while queues:
            going, changed = list(queues), set()
            while going:
                changed |= self._judge_one_each({station: queues[station].popleft() for station in going})
                going = [station for station in going if queues[station] and station not in changed]
            await self._stations.save(changed)
            queues = {station: queue for station, queue in queues.items() if queue}
        for message in messages if self._failed else ():
            if cause := self._failed.pop(message.metadata.sequence.stream, None):
                await self._set_aside(message, cause)
        _count_as_handled(sweeps)

    def _judge_one_each(self, sweeps: dict[StationId, _Sweep]) -> set[StationId]:
        """Returns the stations to store at once."""
        changed, tried, trials = set(), [], []
        for station, sweep in sweeps.items():
            if tracker := self._tracker_for(station, sweep):
                try:
                    trial, is_urgent = tracker.admit(sweep.event, sweep.id, sweep.stored_at, self._registers.index)
                except Exception as error:
                    self._failed[sweep.sequence] = _cause_of(error)
                    continue
                if is_urgent:
                    changed.add(station)
                if trial:
                    tried.append(station)
                    trials.append(trial)
        for group in alike_groups(trials):
            changes = self._judge_group([trials[n] for n in group], [sweeps[tried[n]] for n in group])
            changed.update(tried[n] for n, has_changed in zip(group, changes, strict=True) if has_changed)
        return changed

    def _judge_group(self, trials: list[Trial], sweeps: list[_Sweep]) -> list[bool]:
        try:
            return judge(trials)
        except Exception as error:
            # Otherwise one sweep would stop the watch on every station, and again after each restart.
            if len(trials) > 1:
                return [self._judge_group([trial], [sweep])[0] for trial, sweep in zip(trials, sweeps, strict=True)]
            self._failed[sweeps[0].sequence] = _cause_of(error)
            return [False]

    async def _judge_huge(self, message: Msg) -> None:
        try:
            payload = await self._bus.whole_payload(Subject.parse(message.subject), message.data, message.headers)
            sweep = await asyncio.to_thread(_received, message, payload)
        except (BadInputError, LookupError) as error:
            await self._set_aside(message, str(error))
            return
        station = StationId(sweep.origin, sweep.event.site.name)
        if tracker := self._tracker_for(station, sweep):
            try:
                await asyncio.to_thread(tracker.observe, sweep.event, sweep.id, sweep.stored_at, self._registers.index)
            except Exception as error:
                await self._set_aside(message, _cause_of(error))
            await self._stations.save([station])
        _count_as_handled([sweep])

    def _tracker_for(self, station: StationId, sweep: _Sweep) -> Tracker | None:
        """None if the station has already sent a sweep as late as this."""
        trackers, unsaved = self._stations.trackers, self._stations.unsaved
        if station not in trackers:
            trackers[station] = Tracker(sweep.event.site, sweep.event.unit)
        if sweep.event.time <= trackers[station].swept_at:
            _NOT_LATER.inc()
            return None
        (_OVERLOADED if sweep.event.overloaded else _JUDGED).inc()
        if station not in unsaved:
            unsaved[station] = Unsaved(sweep.sequence, time.monotonic())
        return trackers[station]

    async def _set_aside(self, message: Msg, cause: str) -> None:
        headers = {name: value for name, value in (message.headers or {}).items() if name == CHUNKS_HEADER}
        letter = MessageSetAside(
            consumer=CONSUMER,
            cause=cause[:2000],
            subject=message.subject,
            sequence=message.metadata.sequence.stream,
            headers=headers,
            data=message.data,
        )
        await self._bus.publish(letter, NETWORK_ORIGIN)
        log.error("set aside as a dead letter", consumer=CONSUMER, subject=message.subject, cause=letter.cause)
        MESSAGES.labels(CONSUMER, "dead-lettered").inc()


def _origin_of(message: Msg) -> str:
    """Not yet checked. The stream takes no subject with fewer than three tokens."""
    return message.subject.split(".", 3)[2]


def _received(message: Msg, payload: bytes) -> _Sweep:
    subject, metadata = Subject.parse(message.subject), message.metadata
    sweep = cast(SweepMeasured, decode_on(subject, payload))
    if sweep.time > metadata.timestamp + _CLOCK_AHEAD:
        # Taking it in would make every sweep until that time look like a repeat.
        raise BadInputError(f"the sweep is dated {sweep.time.isoformat()}", cure="Set the station's clock.")
    identity = event_id(subject.origin, payload)
    return Received(sweep, subject.origin, identity, payload, metadata.timestamp, metadata.sequence.stream)


def _cause_of(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"


def _count_as_handled(sweeps: Sequence[_Sweep]) -> None:
    latency, now_s = LATENCY.labels(CONSUMER), time.time()
    for sweep in sweeps:
        latency.observe(now_s - sweep.stored_at.timestamp())
    MESSAGES.labels(CONSUMER, "handled").inc(len(sweeps))
