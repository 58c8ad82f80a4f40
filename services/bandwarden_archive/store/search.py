"""Finding records by a part of a name, a serial number or a place."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, Table, and_, insert, select, tuple_

from bandwarden_archive.store.records import payload_pieces
from bandwarden_archive.store.schema import payloads, records, search_records, search_stations
from bandwarden_archive.store.search_texts import ROUTINE_TYPES, record_text, squeezed, station_row

_MOST_STATIONS_APART = 40
"""Up to here each is read from its own stretch of an index. More are common enough to be met soon in any order."""
_MOST_WORDS = 10
_RECORDS_A_STEP = 128


def searches(connection: Connection, text: str, keys: Select[Any], types: Sequence[str]) -> list[Select[Any]]:
    """Narrows `keys`, a query of the records, to what the text finds. The parts do not overlap."""
    if not (words := _words(connection, text)):
        return []
    seqs = select(search_records.c.seq).where(_holds(search_records, words))
    found = [keys.where(records.c.seq.in_(seqs), (records.c.type + "").in_(types))]
    for record_type in sorted(set(types) & set(ROUTINE_TYPES)):
        stations, of_type = _stations(record_type, words), keys.where(records.c.type == record_type)
        few = connection.execute(stations.limit(_MOST_STATIONS_APART + 1)).all()
        if len(few) > _MOST_STATIONS_APART:
            found.append(of_type.where(tuple_(records.c.origin + "", records.c.place + "").in_(stations)))
        else:
            found += [of_type.where(records.c.place == place, records.c.origin + "" == origin) for origin, place in few]
    return found


def stations_named(connection: Connection, text: str, limit: int) -> list[tuple[str, str]]:
    """The origin and the name of each fixed station that the text finds."""
    words = _words(connection, text)
    query = _stations(ROUTINE_TYPES[0], words).order_by(search_stations.c.place).limit(limit) if words else None
    return [] if query is None else [(origin, place) for origin, place in connection.execute(query)]


def fill_if_empty(connection: Connection) -> None:
    """For the records that an earlier release stored."""
    if any(connection.execute(select(table).limit(1)).first() for table in (search_records, search_stations)):
        return
    is_routine = and_(records.c.type.in_(ROUTINE_TYPES), records.c.place.is_not(None))
    stations = select(records.c.type, records.c.origin, records.c.place).where(is_routine).distinct()
    if rows := [station_row(*station) for station in connection.execute(stations)]:
        connection.execute(insert(search_stations), rows)
    step = select(records, payloads.c.content).outerjoin(payloads, payloads.c.seq == records.c.seq).where(~is_routine)
    step, done = step.order_by(records.c.seq).limit(_RECORDS_A_STEP), 0
    while stored := connection.execute(step.where(records.c.seq > done)).mappings().all():
        texts = [{"seq": row["seq"], "text": stored_text(connection, row, row["content"])} for row in stored]
        connection.execute(insert(search_records), texts)
        done = stored[-1]["seq"]


def stored_text(connection: Connection, row: Any, start: object) -> str:
    """`start` is the record's first part."""
    return record_text(row, payload_pieces(connection, row["id"], row["size"], start))


def _words(connection: Connection, text: str) -> list[str]:
    """The text as one part of a name. Where no record has that, each of its words may stand in another name."""
    whole, words = squeezed(text), [word for word in map(squeezed, text.split()) if word]
    if not 1 < len(words) <= _MOST_WORDS:
        return [whole] if whole else []
    lookups = (select(table).where(_holds(table, [whole])).limit(1) for table in (search_stations, search_records))
    return [whole] if any(connection.execute(lookup).first() for lookup in lookups) else words


def _stations(record_type: str, words: Sequence[str]) -> Select[str, str]:
    table = search_stations
    return select(table.c.origin, table.c.place).where(table.c.type == record_type, _holds(table, words))


def _holds(table: Table, words: Sequence[str]) -> ColumnElement[bool]:
    return and_(*(table.c.text.contains(word) for word in words))
