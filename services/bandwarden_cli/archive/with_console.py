"""What `serve archive` runs: the archive service and, where it has a port, the console in the same process."""

from __future__ import annotations

from dataclasses import replace

from bandwarden.bus.client import Bus
from bandwarden.runtime.service import Service
from bandwarden.settings import load_settings
from bandwarden_archive import service as archive_service
from bandwarden_console.settings import ConsoleSettings


async def build(bus: Bus) -> Service:
    settings = load_settings(ConsoleSettings)
    archive = await archive_service.build(bus)
    if settings.http_port is None:
        return archive
    from bandwarden_console.server import console_server

    return replace(archive, background=[*archive.background, await console_server(bus, settings)])
