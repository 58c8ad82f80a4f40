"""A backup is one SQLite file, whichever database it came from, and restores into either."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Connection, Table, delete, insert, select

from bandwarden.errors import BadInputError, UnavailableError
from bandwarden_archive.store.append import read_head
from bandwarden_archive.store.database import DamagedError, Database, sqlite_url
from bandwarden_archive.store.schema import metadata, payload_parts, payloads, records, sessions, users
from bandwarden_archive.store.verify import Progress, Verification, verify


def back_up(database: Database, path: Path, progress: Progress | None = None) -> Verification:
    """Copies one snapshot and verifies the copy. A damaged archive is still copied, as it may be the last."""
    database.prepare()
    if path.exists():
        raise BadInputError("already exists", file=str(path), cure="Give each backup a new name.")
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with closing(Database(sqlite_url(partial), create=True)) as copy:
            copy.prepare()
            partial.chmod(0o600)  # It holds the console's password hashes.
            _copy(database, copy, progress)
            verification = verify(copy, progress=progress)
        partial.replace(path)
    finally:
        if partial.exists():
            partial.unlink()
    return verification


def restore(path: Path, database: Database, progress: Progress | None = None) -> Verification:
    """Into an archive with no records, in one transaction, and only from a backup that verifies."""
    if not path.is_file():
        raise BadInputError("no such backup", file=str(path), cure="Check its name and folder.")
    with _opened_backup(path, database) as backup:
        verification = verify(backup, progress=progress)
        if not verification.intact:
            return verification
        _copy(backup, database, progress)
    return verify(database, verification.head, progress)


@contextmanager
def _opened_backup(path: Path, target: Database) -> Iterator[Database]:
    """An earlier release's backup is migrated in a copy, so that that release can still restore it."""
    with closing(Database(sqlite_url(path))) as backup:
        is_current = True
        with suppress(DamagedError):  # `verify` reports it.
            is_current = backup.is_current()
        if is_current:
            yield backup
            return
    target.prepare()
    with TemporaryDirectory(dir=target.path and target.path.parent) as folder:
        try:
            copy = shutil.copyfile(path, Path(folder, path.name))
        except OSError as error:
            raise UnavailableError(f"the backup cannot be copied to {folder} ({error.strerror})") from None
        with closing(Database(sqlite_url(copy))) as backup:
            yield backup


def _copy(source: Database, target: Database, progress: Progress | None) -> None:
    with source.reading() as reader, target.writing() as writer:
        if read_head(writer, lock=True).seq or writer.scalar(select(records.c.seq).limit(1)):
            cure = "Restore into a new folder or an empty database, before the archive service starts."
            raise BadInputError("already holds records", file=target.name, cure=cure)
        for table in metadata.sorted_tables:
            # Accounts that were made for the new archive stand.
            if table is sessions or (table is users and writer.scalar(select(users.c.name).limit(1))):
                continue
            writer.execute(delete(table))
            _copy_table(reader, writer, table, progress if table is payloads else None)


def _copy_table(reader: Connection, writer: Connection, table: Table, progress: Progress | None) -> None:
    total = read_head(reader).seq if progress else 0
    query = select(table).execution_options(yield_per=64 if table in (payloads, payload_parts) else 2000)
    for rows in reader.execute(query).mappings().partitions():
        writer.execute(insert(table), [dict(row) for row in rows])
        if progress:
            progress(rows[-1]["seq"], total)
