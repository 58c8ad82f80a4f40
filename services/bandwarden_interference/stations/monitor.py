"""Runs the stations' trackers on the bus.

The sweep stream is the log, and a station's record is its checkpoint. A record is written at once when an alert
changes, and otherwise once a minute. After a crash the sweeps since the oldest checkpoint are read again.
"""

from __future__ import annotations

import asyncio
import time
from datetime import UTC, datetime
from itertools import islice, takewhile

import structlog

from bandwarden.bus.client import Bus
from bandwarden.bus.restored import RestoredTimes
from bandwarden.bus.state import StateStore
from bandwarden.errors import UnavailableError
from bandwarden.runtime.metrics import BACKLOG
from bandwarden.runtime.service import pause
from bandwarden_interference.metrics import STATIONS
from bandwarden_interference.register_keeper import RegisterKeeper
from bandwarden_interference.settings import InterferenceSettings
from bandwarden_interference.stations.followed_stations import SAVES_AT_ONCE, Stations
from bandwarden_interference.stations.shares import Checkpoint, Share, last_checkpoint
from bandwarden_interference.stations.sweep_decoder import SweepDecoder
from bandwarden_interference.stations.sweep_queues import CONSUMER, SweepQueues
from bandwarden_interference.stations.sweep_reader import SweepReader

BUCKET = "interference-stations"
_SILENT_AFTER_INTERVALS = 5
_SWEEPS_A_CHECKPOINT = 24

log = structlog.get_logger()


class Monitor:
    def __init__(self, bus: Bus, store: StateStore, registers: RegisterKeeper, settings: InterferenceSettings) -> None:
        self._bus, self._store, self._registers, self._settings = bus, store, registers, settings
        self._share = Share.parse(settings.station_share)
        self._stations = Stations(bus, store)
        self._checkpoints: dict[str, int] = {}
        self._listening_since = datetime.now(UTC)

    async def run(self, stop: asyncio.Event) -> None:
        while not stop.is_set():
            try:
                await self._follow(stop)
            except UnavailableError as error:
                log.warning("waiting out an outage", consumer=CONSUMER, cause=str(error))
                await pause(stop, 1.0)

    async def _follow(self, stop: asyncio.Event) -> None:
        streams = await self._bus.stream_names("sweep")
        self._checkpoints = {stream: await last_checkpoint(self._store, self._share, stream) for stream in streams}
        await self._stations.restore(self._share)
        self._listening_since = datetime.now(UTC)
        reader, tidied_at = SweepReader(self._bus, self._checkpoints), 0.0
        queues = SweepQueues(self._stations, self._registers)
        decoder, restored = SweepDecoder(self._bus, queues, self._share), RestoredTimes(self._bus)
        try:
            while not stop.is_set():
                messages = await reader.read()
                taken = await decoder.take(await restored.left_out_of(messages))
                if reader.waiting is None:
                    self._listening_since = datetime.now(UTC)
                self._save_overdue(2 + taken // _SWEEPS_A_CHECKPOINT if messages else SAVES_AT_ONCE, queues)
                if time.monotonic() - tidied_at > 1:
                    await self._tidy(reader, decoder, queues)
                    tidied_at = time.monotonic()
            await decoder.finish()
            await self._stations.save_all()
            await self._store_checkpoint(reader, decoder)
        finally:
            await decoder.abandon()
            await reader.close()

    def _save_overdue(self, at_most: int, queues: SweepQueues) -> None:
        """A few at a time, so that alerts never wait behind a whole network's checkpoints."""
        due_s, unsaved = time.monotonic() - self._settings.checkpoint_s, self._stations.unsaved
        overdue = takewhile(lambda station: unsaved[station].read_at_s <= due_s, unsaved)
        idle = (station for station in overdue if station not in queues.errands)
        queues.save(islice(idle, min(at_most, max(SAVES_AT_ONCE // 2 - len(queues.errands), 0))))

    async def _tidy(self, reader: SweepReader, decoder: SweepDecoder, queues: SweepQueues) -> None:
        await self._registers.refresh()
        trackers = self._stations.trackers
        if reader.waiting is not None:
            BACKLOG.labels(CONSUMER).set(reader.waiting)
        if reader.waiting is not None and reader.waiting <= len(trackers) * self._share.among:
            # A sweep that waits unread may be a quiet station's, so a copy that is behind allows more time.
            self._mark_silent(queues, decoder.held_origins, behind_s=60 if reader.waiting else 0)
        STATIONS.labels("silent").set(sum(tracker.silent and not tracker.retired for tracker in trackers.values()))
        STATIONS.labels("heard").set(sum(not tracker.silent for tracker in trackers.values()))
        await self._store_checkpoint(reader, decoder)

    def _mark_silent(self, queues: SweepQueues, held_origins: set[str], behind_s: float) -> None:
        """Time in which this copy could not listen does not count: stations need it to reconnect."""
        now, settings, marked = datetime.now(UTC), self._settings, []
        for station, tracker in self._stations.trackers.items():
            if tracker.retired or station in queues.errands or station.origin in held_origins:
                continue
            unheard_s = (now - max(tracker.heard_at, self._listening_since)).total_seconds() - behind_s
            if tracker.catching_up and unheard_s > settings.silent_after_s:
                # The backlog has ended, so what it last showed is the best that is known.
                tracker.catching_up = False
            elif unheard_s <= max(settings.silent_after_s, _SILENT_AFTER_INTERVALS * tracker.site.interval_s):
                continue
            elif not tracker.silent:
                tracker.silent = True
            elif (now - tracker.heard_at).total_seconds() > settings.retired_after_days * 86400:
                tracker.retire()
            else:
                continue
            marked.append(station)
            if len(marked) == SAVES_AT_ONCE:
                break
        queues.save(marked)

    async def _store_checkpoint(self, reader: SweepReader, decoder: SweepDecoder) -> None:
        """A copy that is behind may set it back, which only makes the next start read more."""
        open_sweeps = [(each.stream, each.sequence) for each in self._stations.unsaved.values()]
        open_sweeps += [(each.metadata.stream, each.metadata.sequence.stream) for each in decoder.unfinished()]
        reached = dict(reader.sequences)
        for stream, sequence in open_sweeps:
            reached[stream] = min(reached[stream], sequence - 1)
        moved = reached.items() - self._checkpoints.items()
        await asyncio.gather(*(self._store.put(self._share.key(name), Checkpoint(sequence=at)) for name, at in moved))
        self._checkpoints = reached
