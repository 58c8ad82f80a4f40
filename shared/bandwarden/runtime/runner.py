"""Runs one service until it is told to stop."""

from __future__ import annotations

import asyncio
import signal
from collections.abc import Awaitable, Callable
from contextlib import suppress

from bandwarden.bus.client import Bus
from bandwarden.bus.connection import BUS_ERRORS
from bandwarden.bus.streams import STREAM_NAMES
from bandwarden.errors import UnavailableError
from bandwarden.runtime.consumer import Consumer
from bandwarden.runtime.metrics import STREAM_BYTES, STREAM_MESSAGES
from bandwarden.runtime.service import Service, every

Builder = Callable[[Bus], Awaitable[Service]]

_WATCH_INTERVAL_S = 5.0


class Runner:
    def __init__(self, bus: Bus, service: Service, stop: asyncio.Event) -> None:
        self._bus = bus
        self._service = service
        self._stop = stop
        self._consumers = [Consumer(bus, subscription, stop) for subscription in service.subscriptions]

    @classmethod
    async def prepare(cls, bus: Bus, build: Builder, stop: asyncio.Event) -> Runner:
        """Sets up the streams and the service's consumers. Doing so again changes nothing."""
        await bus.ensure_streams()
        runner = cls(bus, await build(bus), stop)
        for consumer in runner._consumers:
            await consumer.create()
        return runner

    def problems(self) -> list[str]:
        offline = [] if self._bus.connection.client.is_connected else ["not connected to NATS"]
        return offline + [consumer.problem for consumer in self._consumers if consumer.problem]

    async def run(self) -> None:
        """If any part fails, the others finish their work in hand and the failure is raised."""
        parts = [consumer.run() for consumer in self._consumers]
        background = [work(self._stop) for work in self._service.background]
        watcher = asyncio.ensure_future(every(_WATCH_INTERVAL_S, self._watch_the_bus)(self._stop))
        outcomes = await asyncio.gather(
            self._stop.wait(), *map(self._stopping_all, [*parts, *background]), return_exceptions=True
        )
        watcher.cancel()
        if self._service.close:
            await self._service.close()
        for outcome in outcomes:
            if isinstance(outcome, BaseException):
                raise outcome
        if self._bus.connection.client.is_closed:
            raise UnavailableError(f"the NATS server at {self._bus.settings.public_url} has closed the connection")

    async def _stopping_all(self, part: Awaitable[None]) -> None:
        try:
            await part
        except BaseException:
            self._stop.set()
            raise

    async def _watch_the_bus(self) -> None:
        if self._bus.connection.client.is_closed:
            self._stop.set()
            return
        for consumer in self._consumers:
            await consumer.report_backlog()
        with suppress(*BUS_ERRORS):
            for name in STREAM_NAMES.values():
                state = (await self._bus.connection.jetstream.stream_info(name)).state
                STREAM_MESSAGES.labels(name).set(state.messages)
                STREAM_BYTES.labels(name).set(state.bytes)


def stop_on_signals() -> asyncio.Event:
    """An event that Ctrl-C or SIGTERM sets."""
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
    return stop
