"""Documents, exports and bundles are made in workers, so that none can end the archive or hold up another."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import structlog
from fastapi import HTTPException
from sqlalchemy import Connection

from bandwarden.runtime.workers import WorkerError
from bandwarden_archive.products import from_record
from bandwarden_archive.store.records import Record, find
from bandwarden_console.context import Console

T = TypeVar("T")


def made_in_worker(console: Console, record_id: str, make: Callable[[Connection, Record], T]) -> T:
    """The worker reads the record itself, so a huge one never enters this process."""
    with console.database.reading() as connection:
        record = find(connection, record_id)
    return in_worker(console, partial(from_record, console.settings, record.id, make), record.id)


def in_worker(console: Console, work: Callable[[], T], subject: str) -> T:
    try:
        return console.workers.run(work)
    except WorkerError as error:
        structlog.get_logger().error("document not made", record=subject, cause=str(error))
        raise HTTPException(503, str(error)) from None
