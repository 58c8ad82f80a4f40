"""What follows from the records: each topic's current revision, each source's last word, and counts by type."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection, Table, select, tuple_

from bandwarden_archive.store.database import upsert
from bandwarden_archive.store.entries import Row
from bandwarden_archive.store.schema import search_stations, sources, tallies, topics
from bandwarden_archive.store.search_texts import is_routine, station_row

# Results carry the origin of the source that they concern, but that source did not send them.
# An origin that starts with _ is a part of the system itself.
_STREAMS_FROM_SOURCES = ("measurement", "sweep")
_TOPIC_COLUMNS, _SOURCE_COLUMNS = (tuple(table.columns.keys()) for table in (topics, sources))


def citations_of(row: Mapping[Any, Any]) -> list[Row]:
    if row["cites"] == "[]":
        return []
    return [{"seq": row["seq"], "cited_id": cited_id} for cited_id in json.loads(row["cites"])]


class Summaries:
    """Ties between revisions go to the greater id, so that the order of arrival never matters."""

    def __init__(self) -> None:
        self._topics: dict[tuple[str, str], Row] = {}
        self._sources: dict[str, Row] = {}
        self._tallies: Counter[str] = Counter()
        self._stations: set[tuple[str, str, str]] = set()

    def add(self, row: Mapping[Any, Any]) -> None:
        self._tallies[row["type"]] += 1
        if is_routine(row):
            self._stations.add((row["type"], row["origin"], row["place"]))
        if row["topic"] is not None:
            key = (row["topic"], row["stream"])
            held = self._topics.get(key)
            if held is None or (row["revision"], row["id"]) > (held["revision"], held["id"]):
                self._topics[key] = {name: row[name] for name in _TOPIC_COLUMNS}
        if row["stream"] in _STREAMS_FROM_SOURCES and not row["origin"].startswith("_"):
            held = self._sources.get(row["origin"])
            if held is None or row["stored_us"] >= held["stored_us"]:
                self._sources[row["origin"]] = {name: row[name] for name in _SOURCE_COLUMNS}

    def merge_into(self, connection: Connection) -> None:
        _keep_greater(connection, topics, list(self._topics.values()), ("revision", "id"))
        _keep_greater(connection, sources, list(self._sources.values()), ("stored_us", "seq"))
        if self._stations:
            connection.execute(upsert(connection, search_stations).on_conflict_do_nothing(), self._station_rows())
        insert = upsert(connection, tallies)
        total = {"records": tallies.c.records + insert.excluded.records}
        connection.execute(insert.on_conflict_do_update(index_elements=["type"], set_=total), self._tally_rows())

    def tables_that_differ(self, connection: Connection) -> list[str]:
        expected = {topics: self._topics.values(), sources: self._sources.values(), tallies: self._tally_rows()}
        expected[search_stations] = self._station_rows()
        return [
            table.name
            for table, rows in expected.items()
            if Counter(tuple(row.values()) for row in rows) != Counter(map(tuple, connection.execute(select(table))))
        ]

    def _station_rows(self) -> list[Row]:
        return [station_row(*station) for station in self._stations]

    def _tally_rows(self) -> list[Row]:
        return [{"type": record_type, "records": count} for record_type, count in self._tallies.items()]


def _keep_greater(connection: Connection, table: Table, rows: list[Row], rank: tuple[str, str]) -> None:
    if not rows:
        return
    insert = upsert(connection, table)
    statement = insert.on_conflict_do_update(
        index_elements=list(table.primary_key),
        set_={column.name: insert.excluded[column.name] for column in table.columns if not column.primary_key},
        where=tuple_(*(insert.excluded[name] for name in rank)) > tuple_(*(table.c[name] for name in rank)),
    )
    connection.execute(statement, rows)
