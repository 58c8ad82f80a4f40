"""Runs the stations' trackers on the bus.

The sweep stream is the log, and a station's record is its checkpoint. A record is written at once when an alert
changes, and otherwise once a minute. After a crash the sweeps since the oldest checkpoint are read again.
"""

from __future__ import annotations

import asyncio
import time
from collections import defaultdict, deque
from collections.abc import Awaitable, Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import islice, takewhile
from typing import NamedTuple, cast

import structlog
from nats.aio.msg import Msg

from bandwarden.bus.client import CHUNKS_HEADER, NETWORK_ORIGIN, Bus, decode_on
from bandwarden.bus.state import StateStore
from bandwarden.bus.subjects import Subject
from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.events.base import key_for
from bandwarden.events.codec import event_id
from bandwarden.events.dead_letters import MessageSetAside
from bandwarden.events.monitoring import SweepMeasured
from bandwarden.models import Model
from bandwarden.runtime.metrics import BACKLOG, LATENCY, MESSAGES
from bandwarden.runtime.service import Received, pause
from bandwarden_interference.metrics import STATIONS, SWEEPS
from bandwarden_interference.monitor.ledger import StationRecord, next_record
from bandwarden_interference.monitor.reader import SweepReader
from bandwarden_interference.monitor.tracker import Tracker
from bandwarden_interference.registers import RegisterKeeper
from bandwarden_interference.settings import InterferenceSettings

CONSUMER = "interference-sweeps"
BUCKET = "interference-stations"
_CLOCK_AHEAD = timedelta(minutes=5)
_SILENT_AFTER_INTERVALS = 5
_SAVES_AT_ONCE = 64
_SWEEPS_A_CHECKPOINT = 32

log = structlog.get_logger()


class StationId(NamedTuple):
    origin: str
    name: str

    @property
    def key(self) -> str:
        return f"station.{key_for(*self)}"


class Checkpoint(Model):
    sequence: int
    """Every sweep up to this one is counted in a stored record."""


@dataclass
class _Followed:
    tracker: Tracker
    published_revision: int = 0


class Monitor:
    def __init__(self, bus: Bus, store: StateStore, registers: RegisterKeeper, settings: InterferenceSettings) -> None:
        self._bus, self._store, self._registers, self._settings = bus, store, registers, settings
        self._stations: dict[StationId, _Followed] = {}
        # Oldest first: for each station, the number of its first sweep that is not stored, and when that was read.
        self._unsaved: dict[StationId, tuple[int, float]] = {}
        self._failed: dict[int, str] = {}
        self._checkpoint = 0
        self._listening_since = datetime.now(UTC)

    async def run(self, stop: asyncio.Event) -> None:
        while not stop.is_set():
            try:
                await self._follow(stop)
            except UnavailableError as error:
                log.warning("waiting out an outage", consumer=CONSUMER, cause=str(error))
                await pause(stop, 1.0)

    async def _follow(self, stop: asyncio.Event) -> None:
        await self._restore()
        reader, tidied_at = SweepReader(self._bus, self._checkpoint), 0.0
        try:
            while not stop.is_set():
                messages = await reader.read()
                await self._take_in(messages)
                if reader.waiting is None:
                    self._listening_since = datetime.now(UTC)
                await self._save_overdue(2 + len(messages) // _SWEEPS_A_CHECKPOINT if messages else _SAVES_AT_ONCE)
                if time.monotonic() - tidied_at > 1:
                    await self._tidy(reader)
                    tidied_at = time.monotonic()
            await _for_all(self._save, self._unsaved)
            await self._store_checkpoint(reader.sequence)
        finally:
            await reader.close()

    async def _restore(self) -> None:
        checkpoint = await self._store.get("checkpoint", Checkpoint)
        self._checkpoint = checkpoint.sequence if checkpoint else 0
        records = (await self._store.items(StationRecord, "station.*")).values()
        by_id = {StationId(record.origin, record.state.site.name): record for record in records}
        self._stations = {station: _Followed(Tracker.restored(record.state)) for station, record in by_id.items()}
        self._unsaved = {}
        await _for_all(lambda station: self._publish(station, by_id[station]), by_id)
        self._listening_since = datetime.now(UTC)

    async def _take_in(self, messages: Sequence[Msg]) -> None:
        queues: dict[StationId, deque[Received[SweepMeasured]]] = defaultdict(deque)
        stored_at_s, now_s = [], time.monotonic()
        for message in messages:
            try:
                received = await self._receive(message)
            except (BadInputError, LookupError) as error:
                await self._set_aside(message, str(error))
                continue
            station = StationId(received.origin, received.event.site.name)
            queues[station].append(received)
            self._unsaved.setdefault(station, (received.sequence, now_s))
            stored_at_s.append(received.stored_at.timestamp())

        async def save_and_go_on(station: StationId) -> None:
            await self._save(station)
            while queues[station]:
                self._unsaved.setdefault(station, (first_sequence, now_s))
                if self._observe_until_change(station, queues[station]):
                    await self._save(station)

        first_sequence = messages[0].metadata.sequence.stream if messages else 0
        await _for_all(save_and_go_on, [each for each in queues if self._observe_until_change(each, queues[each])])
        for message in messages if self._failed else ():
            if cause := self._failed.pop(message.metadata.sequence.stream, None):
                await self._set_aside(message, cause)
        latency, done_s = LATENCY.labels(CONSUMER), time.time()
        for each in stored_at_s:
            latency.observe(done_s - each)
        MESSAGES.labels(CONSUMER, "handled").inc(len(stored_at_s))

    async def _receive(self, message: Msg) -> Received[SweepMeasured]:
        subject, metadata = Subject.parse(message.subject), message.metadata
        payload = await self._bus.whole_payload(subject, message.data, message.headers)
        sweep = cast(SweepMeasured, decode_on(subject, payload))
        if sweep.time > metadata.timestamp + _CLOCK_AHEAD:
            # Taking it in would make every sweep until that time look like a repeat.
            raise BadInputError(f"the sweep is dated {sweep.time.isoformat()}", cure="Set the station's clock.")
        identity = event_id(subject.origin, payload)
        return Received(sweep, subject.origin, identity, payload, metadata.timestamp, metadata.sequence.stream)

    def _observe_until_change(self, station: StationId, queue: deque[Received[SweepMeasured]]) -> bool:
        if station not in self._stations:
            self._stations[station] = _Followed(Tracker(queue[0].event.site, queue[0].event.unit))
        tracker = self._stations[station].tracker
        while queue:
            received = queue.popleft()
            if received.event.time <= tracker.swept_at:
                _NOT_LATER.inc()
                continue
            (_OVERLOADED if received.event.overloaded else _JUDGED).inc()
            try:
                if tracker.observe(received.event, received.id, received.stored_at, self._registers.index):
                    return True
            except Exception as error:
                # Otherwise one sweep would stop the watch on every station, and again after each restart.
                self._failed[received.sequence] = f"{type(error).__name__}: {error}"
        return False

    async def _save(self, station: StationId) -> None:
        try:
            await self._store_and_publish(station)
        except BadInputError as error:
            log.error("a station's state is too large: watch fewer channels", station=station.name, cause=error.cause)
        self._unsaved.pop(station, None)

    async def _store_and_publish(self, station: StationId) -> None:
        """Stores the state with what it has to say, and says it. If another copy is ahead, this one catches up."""
        followed = self._stations[station]
        while True:
            stored, revision = await self._store.get_with_revision(station.key, StationRecord)
            if stored:
                await self._publish(station, stored)
            state = followed.tracker.state()
            if stored and stored.state.progress >= state.progress:
                followed.tracker = Tracker.restored(stored.state)
                break
            record = next_record(stored, station.origin, state)
            if await self._store.replace(station.key, record, revision):
                followed.tracker.forget_ended_hours()
                await self._publish(station, record)
                break

    async def _publish(self, station: StationId, record: StationRecord) -> None:
        if self._stations[station].published_revision != record.revision:
            await asyncio.gather(*(self._bus.publish(event, station.origin) for event in record.outbox.events()))
            self._stations[station].published_revision = record.revision

    async def _save_overdue(self, at_most: int) -> None:
        """A few at a time, so that alerts never wait behind a whole network's checkpoints."""
        due_s = time.monotonic() - self._settings.checkpoint_s
        overdue = takewhile(lambda station: self._unsaved[station][1] <= due_s, self._unsaved)
        await _for_all(self._save, islice(overdue, at_most))

    async def _tidy(self, reader: SweepReader) -> None:
        await self._registers.refresh()
        if reader.waiting is not None:
            BACKLOG.labels(CONSUMER).set(reader.waiting)
        if reader.waiting is not None and reader.waiting <= len(self._stations):
            # A sweep that waits unread may be a quiet station's, so a copy that is behind allows more time.
            fallen_silent = self._fallen_silent(behind_s=60 if reader.waiting else 0)
            await _for_all(self._mark_silent, fallen_silent[:_SAVES_AT_ONCE])
        silent = sum(followed.tracker.silent for followed in self._stations.values())
        STATIONS.labels("silent").set(silent)
        STATIONS.labels("heard").set(len(self._stations) - silent)
        await self._store_checkpoint(reader.sequence)

    def _fallen_silent(self, behind_s: float) -> list[StationId]:
        """Time in which this copy could not listen does not count: stations need it to reconnect."""
        now = datetime.now(UTC) - timedelta(seconds=behind_s)
        return [
            station
            for station, followed in self._stations.items()
            if not (tracker := followed.tracker).silent
            and (now - max(tracker.heard_at, self._listening_since)).total_seconds()
            > max(self._settings.silent_after_s, _SILENT_AFTER_INTERVALS * tracker.site.interval_s)
        ]

    async def _mark_silent(self, station: StationId) -> None:
        self._stations[station].tracker.silent = True
        await self._save(station)

    async def _store_checkpoint(self, read_sequence: int) -> None:
        """A copy that is behind may set it back, which only makes the next start read more."""
        sequence = min((first - 1 for first, _ in self._unsaved.values()), default=read_sequence)
        if sequence != self._checkpoint:
            await self._store.put("checkpoint", Checkpoint(sequence=sequence))
            self._checkpoint = sequence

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


_JUDGED, _NOT_LATER, _OVERLOADED = (SWEEPS.labels(outcome) for outcome in ("judged", "not-later", "overloaded"))


async def _for_all(work: Callable[[StationId], Awaitable[None]], stations: Iterable[StationId]) -> None:
    """All work has ended by the time that a failure is raised."""
    waiting = list(stations)
    for start in range(0, len(waiting), _SAVES_AT_ONCE):
        group = waiting[start : start + _SAVES_AT_ONCE]
        for outcome in await asyncio.gather(*map(work, group), return_exceptions=True):
            if outcome is not None:
                raise outcome
