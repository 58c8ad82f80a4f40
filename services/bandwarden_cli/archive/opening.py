"""Opening the archive that a command names."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Annotated

import typer
from sqlalchemy import Connection

from bandwarden.settings import load_settings
from bandwarden_archive.settings import ArchiveSettings
from bandwarden_archive.store.database import Database

RecordId = Annotated[str, typer.Argument(metavar="ID", help="A record's id, or enough of its start.")]


def opened(data: Path, *, create: bool = False) -> closing[Database]:
    """BANDWARDEN_DATABASE_URL, where it is set, goes before the folder."""
    return closing(load_settings(ArchiveSettings, data_dir=data).database(create=create))


@contextmanager
def snapshot(data: Path) -> Iterator[Connection]:
    with opened(data) as database, database.reading() as connection:
        yield connection
