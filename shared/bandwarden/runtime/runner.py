"""Runs one service until it is told to stop."""

from __future__ import annotations

import asyncio
import signal
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import suppress

import structlog

from bandwarden.bus.client import Bus
from bandwarden.bus.connection import BUS_ERRORS
from bandwarden.bus.restored import Rebuild, read_rebuild
from bandwarden.bus.streams import STREAM_NAMES
from bandwarden.errors import UnavailableError
from bandwarden.runtime import replay
from bandwarden.runtime.consumer import Consumer
from bandwarden.runtime.metrics import BACKLOG, STREAM_BYTES, STREAM_MESSAGES
from bandwarden.runtime.service import Service, every

Builder = Callable[[Bus], Awaitable[Service]]

_WATCH_INTERVAL_S = 5.0


class Runner:
    """If the bus loses its data or is rebuilt under it, it builds the service anew, since its memory no longer fits."""

    def __init__(self, bus: Bus, build: Builder, stop: asyncio.Event) -> None:
        self._bus = bus
        self._build = build
        self._stop = stop
        self._halt = asyncio.Event()
        self._service = Service("")
        self._consumers: list[Consumer] = []
        self._rebuild: Rebuild | None = None
        self._sweep_streams: tuple[str, ...] = ()
        self._is_set_up = False

    @classmethod
    async def prepare(cls, bus: Bus, build: Builder, stop: asyncio.Event) -> Runner:
        """Sets up the streams, the service's state and its consumers. Doing so again changes nothing."""
        runner = cls(bus, build, stop)
        await runner._set_up()
        return runner

    def problems(self) -> list[str]:
        offline = [] if self._bus.connection.client.is_connected else ["not connected to NATS"]
        waiting = [] if self._is_set_up else ["the bus is being rebuilt from the archive"]
        return offline + waiting + [consumer.problem for consumer in self._consumers if consumer.problem]

    async def run(self) -> None:
        """If any part fails, the others finish their work in hand and the failure is raised."""
        await self._run_until_halted()
        while not self._stop.is_set():
            await self._set_up()
            await self._run_until_halted()

    async def _set_up(self) -> None:
        bus, self._halt = self._bus, asyncio.Event()
        bus.forget_state()
        await bus.ensure_streams()
        self._sweep_streams = await bus.stream_names("sweep")
        self._service = service = await self._build(bus)
        needs_word = bus.settings.await_archive and service.resume is not None
        self._rebuild = await replay.finished_rebuild(bus, self._stop, needs_word)
        await replay.recover(bus, service, self._rebuild or Rebuild(), self._stop)
        subscriptions = map(replay.for_new, service.subscriptions) if service.resume else service.subscriptions
        self._consumers = [
            Consumer(bus, subscription, self._halt, stream)
            for subscription in subscriptions
            for stream in await bus.stream_names(subscription.stream)
        ]
        for consumer in self._consumers:
            await consumer.create()
        self._is_set_up = True

    async def _run_until_halted(self) -> None:
        parts = [consumer.run() for consumer in self._consumers]
        background = [work(self._halt) for work in self._service.background]
        watchers = [
            asyncio.ensure_future(self._halt_when_stopped()),
            asyncio.ensure_future(every(_WATCH_INTERVAL_S, self._watch_the_bus)(self._halt)),
        ]
        outcomes = await asyncio.gather(
            self._halt.wait(), *map(self._stopping_all, [*parts, *background]), return_exceptions=True
        )
        for watcher in watchers:
            watcher.cancel()
        if self._service.close:
            await self._service.close()
        for outcome in outcomes:
            # What was under way when the bus changed may fail, and is done again.
            if isinstance(outcome, BaseException) and self._is_set_up:
                raise outcome
        if self._bus.connection.client.is_closed:
            raise UnavailableError(f"the NATS server at {self._bus.settings.public_url} has closed the connection")

    async def _halt_when_stopped(self) -> None:
        await self._stop.wait()
        self._halt.set()

    async def _stopping_all(self, part: Awaitable[None]) -> None:
        try:
            await part
        except BaseException:
            if self._is_set_up:
                self._stop.set()
            raise

    async def _watch_the_bus(self) -> None:
        if self._bus.connection.client.is_closed:
            self._stop.set()
            return
        before, self._rebuild = self._rebuild, await read_rebuild(self._bus)
        if (self._rebuild.name != (before or Rebuild()).name) if self._rebuild else before is not None:
            structlog.get_logger().warning("the bus has lost its data or is being rebuilt, so this service starts anew")
            self._is_set_up = False
            self._halt.set()
            return
        if len(await self._bus.stream_names("sweep")) > len(self._sweep_streams):
            structlog.get_logger().info("the sweeps are split over more streams, so this service starts anew")
            self._is_set_up = False
            self._halt.set()
            return
        backlogs: Counter[str] = Counter()
        for consumer in self._consumers:
            backlogs[consumer.name] += await consumer.backlog()
        for name, count in backlogs.items():
            BACKLOG.labels(name).set(count)
        with suppress(*BUS_ERRORS):
            for name in {*STREAM_NAMES.values(), *self._sweep_streams}:
                state = (await self._bus.connection.jetstream.stream_info(name)).state
                STREAM_MESSAGES.labels(name).set(state.messages)
                STREAM_BYTES.labels(name).set(state.bytes)


def stop_on_signals() -> asyncio.Event:
    """An event that Ctrl-C or SIGTERM sets."""
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
    return stop
