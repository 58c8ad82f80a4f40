"""Publishes a station's sweeps until its source ends or it is told to stop."""

from __future__ import annotations

import asyncio
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any

from bandwarden.bus.client import Bus
from bandwarden.errors import UnavailableError
from bandwarden.events.monitoring import SweepMeasured
from bandwarden.runtime.service import pause

_RETRY_S = 2.0


async def publish_sweeps(
    bus: Bus,
    sweeps: Iterator[SweepMeasured],
    stop: asyncio.Event,
    on_first: Callable[[SweepMeasured], None],
    warn: Callable[[str], None],
) -> int:
    """Returns how many the server has stored. Once one is, an outage is waited out, and the source waits too."""
    count = 0
    while not stop.is_set() and (sweep := await _next_unless_stopped(sweeps, stop)):
        while True:
            try:
                await bus.publish(sweep, bus.settings.own_origin)
                break
            except UnavailableError as error:
                if count == 0 or stop.is_set() or bus.connection.client.is_closed:
                    raise
                warn(f"{error}; trying again")
                await pause(stop, _RETRY_S)
        if count == 0:
            on_first(sweep)
        count += 1
    return count


async def _next_unless_stopped(sweeps: Iterator[SweepMeasured], stop: asyncio.Event) -> SweepMeasured | None:
    """In a daemon thread: a read from a silent pipe cannot be interrupted, and must not keep the process alive."""
    result: Future[SweepMeasured | None] = Future()
    result.set_running_or_notify_cancel()

    def read() -> None:
        try:
            result.set_result(next(sweeps, None))
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=read, daemon=True).start()
    reading, stopping = asyncio.wrap_future(result), asyncio.ensure_future(stop.wait())
    either: list[asyncio.Future[Any]] = [reading, stopping]
    await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
    stopping.cancel()
    return None if reading.cancel() else reading.result()
