"""Who makes a change, and waiting until the archive shows it."""

from __future__ import annotations

import asyncio
import time
from typing import Annotated, TypedDict

from anyio import to_thread
from fastapi import Request
from pydantic import Field

from bandwarden.errors import BadInputError
from bandwarden_archive.store import records
from bandwarden_console.context import Console

TypedName = Annotated[str | None, Field(max_length=200, description="Read only where the console has no users")]
Comment = Annotated[str | None, Field(max_length=2000)]

_ARCHIVE_WAIT_S = 10.0


class Author(TypedDict):
    by: str
    authenticated: bool


def author_of(request: Request, typed_name: str | None) -> Author:
    if request.state.user:
        return Author(by=request.state.user.name, authenticated=True)
    if not (typed_name and typed_name.strip()):
        raise BadInputError("a change needs the name of whoever makes it", cure="Give `by`.")
    return Author(by=typed_name.strip(), authenticated=False)


async def is_archived_soon(console: Console, record_id: str) -> bool:
    """So that the next page shows the change. The bus has it either way."""

    def is_archived() -> bool:
        with console.database.reading() as connection:
            return bool(records.with_ids(connection, [record_id]))

    deadline = time.monotonic() + _ARCHIVE_WAIT_S
    while not (found := await to_thread.run_sync(is_archived)) and time.monotonic() < deadline:
        await asyncio.sleep(0.05)
    return found
