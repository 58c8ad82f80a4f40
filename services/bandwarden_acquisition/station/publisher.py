"""Publishes a station's sweeps until its source ends or it is told to stop."""

from __future__ import annotations

import asyncio
import threading
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, TypeVar

from bandwarden.bus.client import Bus
from bandwarden.errors import UnavailableError
from bandwarden.events.base import Event
from bandwarden.events.monitoring import SweepMeasured
from bandwarden.runtime.service import pause

T = TypeVar("T")

_RETRY_S = 2.0


@dataclass
class Publisher:
    """Once the server has stored a sweep, an outage is waited out, and the source waits too."""

    bus: Bus
    stop: asyncio.Event
    on_first: Callable[[SweepMeasured], None]
    warn: Callable[[str], None]
    count: int = 0
    """Of the sweeps stored."""

    async def publish_all(self, sweeps: Iterator[SweepMeasured]) -> None:
        while not self.stop.is_set() and (sweep := await unless_stopped(lambda: next(sweeps, None), self.stop)):
            await self.publish_sweep(sweep)

    async def publish_sweep(self, sweep: SweepMeasured) -> str:
        identity = await self.publish(sweep)
        if self.count == 0:
            self.on_first(sweep)
        self.count += 1
        return identity

    async def publish(self, event: Event) -> str:
        return await self.patiently(lambda: self.bus.publish(event, self.bus.settings.own_origin))

    async def patiently(self, attempt: Callable[[], Awaitable[T]]) -> T:
        while True:
            try:
                return await attempt()
            except UnavailableError as error:
                if self.count == 0 or self.stop.is_set() or self.bus.connection.client.is_closed:
                    raise
                self.warn(f"{error}; trying again")
                await pause(self.stop, _RETRY_S)


async def unless_stopped(blocking: Callable[[], T], stop: asyncio.Event) -> T | None:
    """In a daemon thread: a read from a silent pipe cannot be interrupted, and must not keep the process alive."""
    result: Future[T] = Future()
    result.set_running_or_notify_cancel()

    def read() -> None:
        try:
            result.set_result(blocking())
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=read, daemon=True).start()
    reading, stopping = asyncio.wrap_future(result), asyncio.ensure_future(stop.wait())
    either: list[asyncio.Future[Any]] = [reading, stopping]
    await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
    stopping.cancel()
    return None if reading.cancel() else reading.result()
