"""How many bytes may be on their way to the hub at once, and whose turn it is."""

from __future__ import annotations

import asyncio
import heapq
import itertools
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

# What is on its way is the most that a cut can waste, and what an urgent message must wait for.
_LINK_TIME_S = 5.0
LEAST_BYTES, MOST_BYTES = 40_000, 512_000

Rank = tuple[int, int]


class Window:
    """Holds about five seconds of the link, by the rate at which the hub has answered. The lowest rank goes first."""

    def __init__(self) -> None:
        self.size_bytes = LEAST_BYTES
        self._numbers = itertools.count()
        self._waiting: list[tuple[Rank, int, int, asyncio.Future[int]]] = []
        self._on_the_way: dict[int, int] = {}
        self._oldest_since = 0.0

    def stalled_s(self) -> float:
        """How long the oldest message has been the next to be answered. Time behind others does not count."""
        return time.monotonic() - self._oldest_since if self._on_the_way else 0.0

    @asynccontextmanager
    async def turn(self, rank: Rank, size_bytes: int) -> AsyncIterator[None]:
        """Send one message inside it, and wait for the answer."""
        number, admitted = next(self._numbers), asyncio.get_running_loop().create_future()
        heapq.heappush(self._waiting, (rank, number, size_bytes, admitted))
        self._admit()
        try:
            carried_bytes, started = await admitted, time.monotonic()
            yield
            self._learn(carried_bytes, time.monotonic() - started)
        finally:
            if number == next(iter(self._on_the_way), None):
                self._oldest_since = time.monotonic()
            self._on_the_way.pop(number, None)
            self._admit()

    def _admit(self) -> None:
        used_bytes = sum(self._on_the_way.values()) if self._waiting else 0
        while self._waiting and used_bytes < self.size_bytes:
            _, number, size_bytes, admitted = heapq.heappop(self._waiting)
            if not admitted.cancelled():
                if not self._on_the_way:
                    self._oldest_since = time.monotonic()
                self._on_the_way[number] = size_bytes
                admitted.set_result(used_bytes := used_bytes + size_bytes)

    def _learn(self, carried_bytes: int, took_s: float) -> None:
        fits_bytes = round(carried_bytes * _LINK_TIME_S / max(took_s, 1e-3))
        # A quick answer to a few bytes does not show that the link is slow.
        wanted_bytes = max(self.size_bytes, fits_bytes) if took_s < _LINK_TIME_S else fits_bytes
        self.size_bytes = min(max(wanted_bytes, LEAST_BYTES), MOST_BYTES)
