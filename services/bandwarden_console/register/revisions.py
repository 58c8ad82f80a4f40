"""The register's revisions, as the archive holds them."""

from __future__ import annotations

from datetime import datetime
from typing import NamedTuple, cast

from sqlalchemy import Connection

from bandwarden.events.surveys import RegisterEdit, RegisterReplaced
from bandwarden.models import Model
from bandwarden.register.changes import Change, changes_between
from bandwarden.stations import Register
from bandwarden_archive.store.records import NotFoundError, Record, fetch, select_records
from bandwarden_archive.store.schema import records
from bandwarden_console.context import Console

_REVISIONS_A_PAGE = 10
_HIGHEST = 2**62


class Revision(NamedTuple):
    number: int
    stations: Register


class RevisionMade(Model):
    revision: int
    id: str
    time: datetime
    file: str | None
    """The table that it came from. None where a row was edited."""
    edit: RegisterEdit | None
    stations: int
    changes: list[Change]


class RevisionPage(Model):
    revisions: list[RevisionMade]
    next: int | None
    """Goes in `before` for the next page."""


def read_revision(console: Console, number: int | None = None) -> Revision:
    """By default the newest. With none yet, that is an empty one with the number 0."""
    with console.database.reading() as connection:
        found = _newest_below(connection, _HIGHEST if number is None else number + 1, 1)
        if number is not None and [record.revision for record in found] != [number]:
            raise NotFoundError(f"the register has no revision {number}")
        if not found:
            return Revision(0, Register())
        return Revision(found[0].revision, _event(console, connection, found[0]).station_register)


def revision_page(console: Console, before: int | None = None, limit: int = _REVISIONS_A_PAGE) -> RevisionPage:
    with console.database.reading() as connection:
        found = _newest_below(connection, _HIGHEST if before is None else before, limit + 1)
        events = [_event(console, connection, record) for record in found]
    earlier = [*(event.station_register for event in events[1:]), Register()]
    made = [
        RevisionMade(
            revision=event.revision,
            id=record.id,
            time=record.time,
            file=event.file.name if event.station_register.source or not event.edit else None,
            edit=event.edit,
            stations=len(event.station_register.stations),
            changes=changes_between(old, event.station_register),
        )
        for record, event, old in zip(found[:limit], events, earlier, strict=False)
    ]
    return RevisionPage(revisions=made, next=made[-1].revision if len(found) > limit else None)


def _newest_below(connection: Connection, revision: int, limit: int) -> list[Record]:
    query = select_records().where(records.c.type == RegisterReplaced.TYPE)
    query = query.where(records.c.revision < max(min(revision, _HIGHEST), 0))
    return fetch(connection, query.order_by(records.c.revision.desc(), records.c.id.desc()).limit(limit))


def _event(console: Console, connection: Connection, record: Record) -> RegisterReplaced:
    return cast(RegisterReplaced, console.events.get(connection, record))
