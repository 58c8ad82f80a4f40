"""Joins the batches of several streams into one write, since each write costs a sync of the disk."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from typing import Generic, TypeVar

T = TypeVar("T")

_GATHERING_S = 0.01


class JointWriter(Generic[T]):
    def __init__(self, store: Callable[[Sequence[T]], Awaitable[None]]) -> None:
        self._store = store
        self._turn = asyncio.Lock()
        self._waiting: dict[object, Sequence[T]] = {}
        self._stored: set[object] = set()

    async def write(self, batch: Sequence[T]) -> None:
        """Returns once the batch is stored. After a joint write has failed, each of the others tries for itself."""
        ticket = object()
        self._waiting[ticket] = batch
        try:
            await asyncio.sleep(_GATHERING_S)
            async with self._turn:
                if ticket in self._stored:
                    return
                joined = {ticket: batch}
                if ticket in self._waiting:
                    joined, self._waiting = self._waiting, {}
                await self._store([item for each in joined.values() for item in each])
                self._stored.update(joined)
        finally:
            self._waiting.pop(ticket, None)
            self._stored.discard(ticket)
