"""Reaching the bus from a command."""

from __future__ import annotations

import asyncio
import json
from collections.abc import Awaitable, Callable
from typing import TypeVar

from bandwarden.bus.client import Bus, connect
from bandwarden.bus.subjects import source_name
from bandwarden.settings import BusSettings, load_settings

T = TypeVar("T")


def on_the_bus(nats_url: str | None, origin: str | None, work: Callable[[Bus], Awaitable[T]]) -> T:
    """Connects, does the work and closes. The flags override the environment."""
    settings = load_settings(BusSettings, nats_url=nats_url, origin=origin)
    source_name(settings.own_origin)

    async def run() -> T:
        async with connect(settings) as bus:
            return await work(bus)

    return asyncio.run(run())


async def authenticated_login(bus: Bus) -> str | None:
    """As the server knows it. One that asks for no login takes any user's name unchecked."""
    client = bus.connection.client
    if not client._server_info.get("auth_required"):
        return None
    answer = await bus.connection.patiently(lambda: client.request("$SYS.REQ.USER.INFO", timeout=5))
    user = json.loads(answer.data).get("data", {}).get("user")
    # A server with one token for all names nobody.
    return str(user) if user and user != "[REDACTED]" else None
