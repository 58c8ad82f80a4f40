"""What every route works with."""

from __future__ import annotations

import asyncio
import threading
from collections import OrderedDict
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Request
from sqlalchemy import Connection

from bandwarden.background.tile_file import TileFile
from bandwarden.bus.client import Bus
from bandwarden.events.base import Event
from bandwarden.runtime.workers import Workers
from bandwarden_archive.products import Letterhead
from bandwarden_archive.store.database import Database
from bandwarden_archive.store.records import Record, read_event
from bandwarden_console.settings import ConsoleSettings
from bandwarden_console.tasking.roster import Roster
from bandwarden_console.triage.board import Board
from bandwarden_console.web import API as API

_CACHE_BYTES = 128 * 2**20
_CACHE_EVENTS = 32


class RecentEvents:
    """Keeps the last events that were looked at, so that zooming does not read a huge one again. They never change."""

    def __init__(self) -> None:
        self._held: OrderedDict[str, tuple[Event, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, connection: Connection, record: Record) -> Event:
        with self._lock:
            if record.id not in self._held:
                self._held[record.id] = (read_event(connection, record), record.size)
            self._held.move_to_end(record.id)
            while len(self._held) > 1 and self._is_full():
                self._held.popitem(last=False)
            return self._held[record.id][0]

    def _is_full(self) -> bool:
        return len(self._held) > _CACHE_EVENTS or sum(size for _, size in self._held.values()) > _CACHE_BYTES


@dataclass(frozen=True)
class Console:
    database: Database
    bus: Bus
    settings: ConsoleSettings
    letterhead: Letterhead
    borders: bytes | None
    workers: Workers
    tile_file: TileFile | None = None
    events: RecentEvents = field(default_factory=RecentEvents)
    board: Board = field(default_factory=Board)
    roster: Roster = field(default_factory=Roster)
    adding_a_station: asyncio.Lock = field(default_factory=asyncio.Lock)


async def _console(request: Request) -> Console:
    console: Console = request.app.state.console
    return console


ConsoleDep = Annotated[Console, Depends(_console)]
