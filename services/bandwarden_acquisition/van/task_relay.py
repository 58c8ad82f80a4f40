"""Brings the hub's tasks to a station that publishes to a server of its own, and so never meets the hub."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

from nats.aio.msg import Msg

from bandwarden.bus.client import Bus
from bandwarden.bus.subjects import Subject
from bandwarden.errors import BadInputError
from bandwarden.events.codec import decode
from bandwarden.events.monitoring import SweepMeasured
from bandwarden.events.tasks import TASK_LIST_KEY, TaskListRevised
from bandwarden.runtime.service import every

_FETCH_EVERY_S = 5.0


class TaskRelay:
    """It asks only for stations that take tasks, so a van's link carries nothing more."""

    def __init__(self, van: Bus, hub: Callable[[], Awaitable[Bus]], name_at_hub: Callable[[str], str]) -> None:
        self._van, self._hub, self._name_at_hub = van, hub, name_at_hub
        self._relayed: dict[str, TaskListRevised | None] = {}

    async def run(self, stop: asyncio.Event) -> None:
        await self._van.connection.client.subscribe(f"bandwarden.{SweepMeasured.STREAM}.>", cb=self._note)
        await every(_FETCH_EVERY_S, self._relay)(stop)

    async def _note(self, message: Msg) -> None:
        with suppress(BadInputError):
            origin = Subject.parse(message.subject).origin
            sweep = None if origin in self._relayed else decode(message.data)
            if isinstance(sweep, SweepMeasured) and sweep.site.capabilities:
                self._relayed[origin] = None

    async def _relay(self) -> None:
        for origin, before in list(self._relayed.items()):
            with suppress(BadInputError):
                listed = await (await self._hub()).last(TaskListRevised, self._name_at_hub(origin), TASK_LIST_KEY)
                if listed and listed != before:
                    await self._van.publish(listed, origin)
                    self._relayed[origin] = listed
