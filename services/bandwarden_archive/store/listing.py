"""Lists whose cost depends on the size of the page, and not on the size of the archive."""

from __future__ import annotations

import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from pydantic import Field
from sqlalchemy import ColumnElement, Connection, Select, Text, func, literal, select, tuple_, union_all
from sqlalchemy.types import BigInteger

from bandwarden.errors import BadInputError
from bandwarden.models import Model
from bandwarden_archive.store.entries import label, to_us
from bandwarden_archive.store.records import Record, fetch, select_records
from bandwarden_archive.store.schema import FILTER_COLUMNS, records, sources, tallies, topics
from bandwarden_archive.store.search import searches

MAX_PAGE_RECORDS = 1000
_MOST_SEARCH_CHARACTERS = 300


class Filters(Model):
    """All that are given must hold. Text matches whole and exactly, except in `search`."""

    type: tuple[str, ...] = Field((), max_length=100, description="Any of these record types")
    since: datetime | None = Field(None, description="From this time on; UTC unless it says otherwise")
    until: datetime | None = Field(None, description="Before this time")
    place: str | None = None
    equipment: str | None = None
    channel: int | None = Field(None, ge=0, le=1000, description="A television channel of the 8 MHz raster")
    frequency_hz: float | None = Field(None, allow_inf_nan=False)
    outcome: str | None = None
    origin: str | None = Field(None, description="The source that sent it, or that it concerns")
    topic: str | None = Field(None, description="The revisions of one zone, case or alert")
    current: bool = Field(False, description="Only the current revision of each topic")
    search: str | None = Field(
        None, description="A part of a name, a serial number or a place, in any letter case, with or without accents"
    )


class Page(Model):
    records: list[Record]
    next: str | None
    """The cursor of the next page, if there is one."""


class SourcePage(Model):
    sources: list[Record]
    """The last record that each source sent. Its `stored_at` is when that source was last heard."""
    next: str | None


def count_by_type(connection: Connection) -> dict[str, int]:
    return {row.type: row.records for row in connection.execute(select(tallies).order_by(tallies.c.type))}


def list_records(connection: Connection, filters: Filters, limit: int = 50, cursor: str | None = None) -> Page:
    """Newest first. Each type is read from its own stretch of an index, so a rare one is found among many sweeps."""
    before = _parse_cursor(cursor) if cursor else None
    types = [name for name in connection.scalars(_possible_types(filters)) if not filters.type or name in filters.type]
    if not types:
        return Page(records=[], next=None)
    keys = _keys(filters, before).limit(limit + 1)
    of_type = keys.selected_columns.time_us.table.c.type
    if filters.search:
        parts = searches(connection, filters.search[:_MOST_SEARCH_CHARACTERS], keys, types)
    else:
        parts = [keys.where(of_type == name) for name in types]
    if not parts:
        return Page(records=[], next=None)
    merged = union_all(*(part.subquery().select() for part in parts)).subquery()
    found = connection.execute(select(merged).order_by(*(c.desc() for c in merged.c)).limit(limit + 1)).all()
    query = select_records().where(records.c.seq.in_([key.seq for key in found[:limit]]))
    page = sorted(fetch(connection, query), key=lambda record: (record.time, record.seq), reverse=True)
    return Page(records=page, next="{}_{}".format(*found[limit - 1]) if len(found) > limit else None)


def every_record(connection: Connection, filters: Filters) -> Iterator[Record]:
    """Newest first, read page by page."""
    page = list_records(connection, filters, MAX_PAGE_RECORDS)
    yield from page.records
    while page.next:
        page = list_records(connection, filters, MAX_PAGE_RECORDS, page.next)
        yield from page.records


def last_archived(connection: Connection, record_type: str, limit: int) -> list[Record]:
    """In order of arrival, since a verdict of today may be on a trace of last year."""
    seqs = select(records.c.seq).where(records.c.type == record_type).order_by(records.c.seq.desc())
    return _in_order(connection, seqs.limit(limit))


def list_sources(connection: Connection, limit: int = 50, cursor: str | None = None) -> SourcePage:
    """By name."""
    seqs = select(sources.c.seq).where(sources.c.origin > label(cursor or "")).order_by(sources.c.origin)
    page = _in_order(connection, seqs.limit(limit + 1))
    return SourcePage(sources=page[:limit], next=page[limit - 1].origin if len(page) > limit else None)


def sources_by_silence(connection: Connection, limit: int, *, longest_first: bool) -> list[Record]:
    order = sources.c.stored_us if longest_first else sources.c.stored_us.desc()
    return _in_order(connection, select(sources.c.seq).order_by(order).limit(limit))


def count_sources(connection: Connection, heard_since: datetime | None = None) -> int:
    query = select(func.count()).select_from(sources)
    return connection.scalar(query.where(sources.c.stored_us >= to_us(heard_since)) if heard_since else query) or 0


def _in_order(connection: Connection, seq_query: Select[Any]) -> list[Record]:
    seqs = connection.scalars(seq_query).all()
    found = {record.seq: record for record in fetch(connection, select_records().where(records.c.seq.in_(seqs)))}
    return [found[seq] for seq in seqs if seq in found]


def _parse_cursor(cursor: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"(-?[0-9]{1,18})_([0-9]{1,18})", cursor)):
        raise BadInputError("the cursor is not one that a list gave", cure="Pass on `next` unchanged.")
    return int(match[1]), int(match[2])


def _given(filters: Filters) -> dict[str, Any]:
    """As the columns hold them, the narrowest first."""
    given = {name: value for name in FILTER_COLUMNS if (value := getattr(filters, name)) is not None}
    return {name: label(value) if isinstance(value, str) else value for name, value in given.items()}


def _possible_types(filters: Filters) -> Select[Any]:
    """Those that meet each filter by itself. It spares a walk through a station's sweeps in search of an outcome."""
    lookups = [select(records.c.time_us).where(records.c[name] == value) for name, value in _given(filters).items()]
    if filters.current:
        lookups.append(select(topics.c.time_us))
    query = select(tallies.c.type)
    for lookup in lookups:
        time_us = lookup.selected_columns.time_us
        # Asking for the first, where EXISTS would do, keeps PostgreSQL on the index.
        first = lookup.where(time_us.table.c.type == tallies.c.type).order_by(time_us).limit(1)
        query = query.where(first.scalar_subquery().is_not(None))
    return query


def _keys(filters: Filters, before: tuple[int, int] | None) -> Select[Any]:
    """The times and numbers of the matching records, newest first."""
    given = _given(filters)
    table = topics if filters.current and not filters.search and given.keys() <= {"outcome"} else records
    query = select(table.c.time_us, table.c.seq).order_by(table.c.time_us.desc(), table.c.seq.desc())
    for rank, (name, value) in enumerate(given.items()):
        column = _unindexed(table.c[name]) if rank else table.c[name]
        query = query.where(column == value)
    if filters.current and table is records:
        query = query.where(select(topics.c.seq).where(topics.c.seq == records.c.seq).exists())
    if filters.since:
        query = query.where(table.c.time_us >= to_us(filters.since))
    # One upper bound, so that the index is entered at the right spot.
    bounds = [bound for bound in (before, filters.until and (to_us(filters.until), 0)) if bound]
    if bounds:
        bound = tuple_(*(literal(value, BigInteger) for value in min(bounds)))
        query = query.where(tuple_(table.c.time_us, table.c.seq) < bound)
    return query


def _unindexed(column: ColumnElement[Any]) -> ColumnElement[Any]:
    """The same value as an expression, which keeps the planner on the index of the narrowest filter."""
    return column + ("" if isinstance(column.type, Text) else 0)
