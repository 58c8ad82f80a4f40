"""The archive on the bus: it stores every stream, keeps in step with the bus, and removes old sweeps."""

from __future__ import annotations

import asyncio
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import get_args

from bandwarden.bus.client import Bus
from bandwarden.bus.streams import STREAM_NAMES
from bandwarden.bus.trim import trim_acknowledged
from bandwarden.events.base import Event, Stream
from bandwarden.events.monitoring import OccupancyCounted
from bandwarden.runtime.service import Background, Received, Service, Subscription, every, pause
from bandwarden.settings import load_settings
from bandwarden_archive import metrics
from bandwarden_archive.catching_up import HeadOnTheBus, consumer_name, replay
from bandwarden_archive.hourly.summarising import summarise
from bandwarden_archive.joint_writer import JointWriter
from bandwarden_archive.rebuild import Rebuilder
from bandwarden_archive.settings import ArchiveSettings
from bandwarden_archive.store.append import append
from bandwarden_archive.store.database import Database
from bandwarden_archive.store.entries import entry_of_event
from bandwarden_archive.store.retention import remove_old_sweeps
from bandwarden_archive.sweep_chunks import free_sweep_chunks

__all__ = ["build", "replay"]

_GAUGE_INTERVAL_S = 5.0
_RETENTION_INTERVAL_S = 600.0
_SUMMARY_INTERVAL_S = 300.0
# Every batch costs a sync of the disk, and nobody waits for a sweep.
_SWEEP_LINGER_S, _SWEEP_BATCH = 0.2, 1000


async def build(bus: Bus) -> Service:
    settings = load_settings(ArchiveSettings)
    database = settings.database(create=True)
    await asyncio.to_thread(database.prepare)
    head = HeadOnTheBus(bus, database)
    await head.reconcile()
    await Rebuilder(bus, database).rebuild_if_needed()

    async def store(batch: Sequence[Received[Event]]) -> None:
        await asyncio.to_thread(_store, database, batch)
        await head.reconcile()

    sweep_writer = JointWriter(store)
    # Each stream has a consumer of its own, so that a backlog of sweeps never stands before an alert.
    subscriptions = [
        Subscription.batches(consumer_name(stream), stream, sweep_writer.write, _SWEEP_BATCH, _SWEEP_LINGER_S)
        if stream == "sweep"
        else Subscription.batches(consumer_name(stream), stream, store)
        for stream in get_args(Stream)
    ]
    stream_age = timedelta(hours=settings.sweep_stream_hours)
    background = [
        every(_GAUGE_INTERVAL_S, head.reconcile),
        every(_GAUGE_INTERVAL_S, partial(asyncio.to_thread, metrics.refresh_gauges, database)),
        every(_RETENTION_INTERVAL_S, partial(_free_the_bus, bus, database, head, stream_age)),
        _summaries(database),
    ]
    if settings.sweep_retention_days:
        background.append(_retention(bus, database, timedelta(days=settings.sweep_retention_days)))
    return Service("archive", subscriptions, background, close=partial(asyncio.to_thread, database.close))


def _store(database: Database, batch: Sequence[Received[Event]]) -> None:
    stream = batch[0].event.STREAM
    with metrics.APPEND_SECONDS.labels(stream).time():
        added = append(database, [entry_of_event(e.event, e.origin, e.stored_at, e.payload) for e in batch])
    metrics.APPENDED.labels(stream).inc(added)
    metrics.REPEATS.labels(stream).inc(len(batch) - added)


async def _free_the_bus(bus: Bus, database: Database, head: HeadOnTheBus, age: timedelta) -> None:
    """Recent sweeps stay, since the interference service reads them again after a stop."""
    await head.reconcile()
    keep_from = datetime.now(UTC) - age
    await trim_acknowledged(bus, "sweep", consumer_name("sweep"), keep_from)
    await trim_acknowledged(bus, "result", consumer_name("result"), keep_from, only=OccupancyCounted)
    await free_sweep_chunks(bus, database)


def _summaries(database: Database) -> Background:
    async def take_in(stop: asyncio.Event) -> None:
        steps = summarise(database)
        while not stop.is_set() and await asyncio.to_thread(next, steps, None) is not None:
            pass

    return lambda stop: every(_SUMMARY_INTERVAL_S, partial(take_in, stop))(stop)


def _retention(bus: Bus, database: Database, age: timedelta) -> Background:
    async def remove(stop: asyncio.Event) -> None:
        await _catch_up_with_results(bus, stop)
        steps = remove_old_sweeps(database, datetime.now(UTC) - age)
        while not stop.is_set() and (removed := await asyncio.to_thread(next, steps, None)) is not None:
            metrics.SWEEPS_REMOVED.inc(removed)

    return lambda stop: every(_RETENTION_INTERVAL_S, partial(remove, stop))(stop)


async def _catch_up_with_results(bus: Bus, stop: asyncio.Event) -> None:
    """After a long stop, results that cite old sweeps may still be waiting on the bus."""
    stream, jetstream = STREAM_NAMES["result"], bus.connection.jetstream
    newest = (await bus.connection.patiently(lambda: jetstream.stream_info(stream))).state.last_seq
    while not stop.is_set():
        info = await bus.connection.patiently(lambda: jetstream.consumer_info(stream, consumer_name("result")))
        if not (info.num_pending or info.num_ack_pending) or (info.ack_floor and info.ack_floor.stream_seq >= newest):
            return
        await pause(stop, 0.5)
