"""Reading one record: its facts, its exact bytes, and the records around it."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any, TypeVar, cast

from sqlalchemy import Connection, Select, select

from bandwarden.errors import BadInputError
from bandwarden.events.base import Event
from bandwarden.events.codec import decode
from bandwarden.events.monitoring import OccupancyCounted
from bandwarden.events.packing import packed_size, unpack
from bandwarden.events.verdicts import PlanJudged
from bandwarden.files import FileHash, OriginalFile
from bandwarden.models import Buffers, Model
from bandwarden.verdicts import Assumption
from bandwarden_archive.store.append import PART_BYTES
from bandwarden_archive.store.assumptions import assumptions_of
from bandwarden_archive.store.database import DamagedError
from bandwarden_archive.store.entries import from_us
from bandwarden_archive.store.schema import citations, payload_parts, payloads, records, topics

E = TypeVar("E", bound=Event)

OWN_ORIGIN = "_archive"
OWN_STREAM = "archive"
"""The records that the archive writes about itself. They are plain JSON, and never travel on the bus."""
_MOST_NEIGHBOURS = 200


class NotFoundError(BadInputError):
    """The archive does not hold what was asked for."""


class Record(Model):
    """What lists show of a record."""

    seq: int
    id: str
    stream: str
    type: str
    origin: str
    time: datetime
    """When it was measured or, where the event does not say, when the bus stored it."""
    stored_at: datetime
    archived_at: datetime
    title: str
    topic: str | None
    revision: int
    equipment: str | None
    place: str | None
    frequency_hz: float | None
    channel: int | None
    outcome: str | None
    assumes: tuple[Assumption, ...] = ()
    """What a verdict's pass rests on beyond the data."""
    latitude_deg: float | None
    longitude_deg: float | None
    size: int
    sha256: str
    link: str


class StoredFile(FileHash):
    size: int


class RecordDetail(Record):
    files: list[StoredFile]
    cites: list[str]
    cited_by: list[Record]
    """The newest 200."""
    current_id: str
    """The current revision of its topic: its own id, unless a later one has replaced it."""
    removed: bool
    """Whether its bytes are gone, as retention leaves an old sweep or a replaced count of occupancy."""


def select_records() -> Select[Any]:
    return select(*(column for column in records.columns if column.name not in ("cites", "files")))


def fetch(connection: Connection, query: Select[Any]) -> list[Record]:
    rows = connection.execute(query).mappings().all()
    passes = [row["seq"] for row in rows if (row["type"], row["outcome"]) == (PlanJudged.TYPE, "pass")]
    assumed = assumptions_of(connection, passes)
    return [_record({**row, "assumes": assumed.get(row["seq"], ())}) for row in rows]


def find(connection: Connection, record_id: str) -> Record:
    """By its id, or by a start of it that no other record shares."""
    prefix = record_id.lower()
    found = []
    if re.fullmatch(r"[0-9a-f]{4,32}", prefix):
        span = records.c.id.between(prefix.ljust(32, "0"), prefix.ljust(32, "f"))
        found = fetch(connection, select_records().where(span).limit(2))
    if len(found) > 1:
        raise BadInputError(f"several records' ids start with {prefix}", cure="Give more of the id.")
    if not found:
        raise NotFoundError(f"the archive has no record {record_id!r:.50}", cure="Take the id from a list of records.")
    return found[0]


def with_ids(connection: Connection, ids: Sequence[str]) -> list[Record]:
    """Those that the archive holds, in the order asked for."""
    found: dict[str, Record] = {}
    for start in range(0, len(ids), 500):
        query = select_records().where(records.c.id.in_(ids[start : start + 500]))
        found |= {record.id: record for record in fetch(connection, query)}
    return [found[record_id] for record_id in ids if record_id in found]


def citing(connection: Connection, record_id: str, record_type: str | None = None) -> list[Record]:
    """The newest records that rest on this one."""
    query = select_records().join(citations, citations.c.seq == records.c.seq).where(citations.c.cited_id == record_id)
    if record_type:
        query = query.where(records.c.type + "" == record_type)
    return fetch(connection, query.order_by(citations.c.seq.desc()).limit(_MOST_NEIGHBOURS))


def all_citing(connection: Connection, ids: Sequence[str], record_type: str) -> list[Record]:
    """Every record of that type that rests on any of these, oldest first."""
    found: dict[int, Record] = {}
    for start in range(0, len(ids), 500):
        seqs = select(citations.c.seq).where(citations.c.cited_id.in_(ids[start : start + 500]))
        query = select_records().where(records.c.seq.in_(seqs), records.c.type + "" == record_type)
        found |= {record.seq: record for record in fetch(connection, query)}
    return [found[seq] for seq in sorted(found)]


def current_id(connection: Connection, record: Record) -> str:
    query = select(topics.c.id).where(topics.c.topic == record.topic, topics.c.stream == record.stream)
    return connection.scalar(query) or record.id


def detail(connection: Connection, record: Record) -> RecordDetail:
    row = connection.execute(select(records.c.cites, records.c.files).where(records.c.seq == record.seq)).one()
    return RecordDetail(
        **{name: getattr(record, name) for name in Record.model_fields},
        files=[StoredFile(name=name, sha256=sha256, size=size) for name, sha256, size in json.loads(row.files)],
        cites=json.loads(row.cites),
        cited_by=citing(connection, record.id),
        current_id=current_id(connection, record),
        removed=connection.scalar(select(payloads.c.seq).where(payloads.c.seq == record.seq)) is None,
    )


def later_parts(connection: Connection, record_id: str, size: int) -> Iterator[bytes]:
    """One at a time, so that checking a huge event takes little memory. They end early where one is missing."""
    for part in range(1, -(-size // PART_BYTES)):
        query = select(payload_parts.c.content).where(payload_parts.c.id == record_id, payload_parts.c.part == part)
        content = connection.scalar(query)
        if not isinstance(content, bytes):
            return
        yield content


def payload_pieces(connection: Connection, record_id: str, size: int, start: object) -> Iterator[bytes]:
    """A record's bytes as they travelled, given its first stored part. They end early where they are damaged."""
    if not isinstance(start, bytes):
        return
    if (stored_size := packed_size(start)) is None:
        yield start
        yield from later_parts(connection, record_id, size)
        return
    with suppress(BadInputError):
        yield unpack(b"".join([start, *later_parts(connection, record_id, stored_size)]), size)


def intact_payload(connection: Connection, record_id: str, size: int, sha256: str, start: object) -> bytes | None:
    payload = b"".join(payload_pieces(connection, record_id, size, start))
    return payload if hashlib.sha256(payload).hexdigest() == sha256 else None


def read_payload(connection: Connection, record: Record) -> bytes:
    """The bytes that travelled on the bus, checked against their hash."""
    start = connection.scalar(select(payloads.c.content).where(payloads.c.seq == record.seq))
    if start is None and record.stream == "sweep":
        raise NotFoundError(f"the sweep {record.id} is past its retention, and only its facts and hash remain")
    if start is None and record.type == OccupancyCounted.TYPE and current_id(connection, record) != record.id:
        raise NotFoundError(f"the count {record.id} was replaced by a later one, and only its facts and hash remain")
    if (payload := intact_payload(connection, record.id, record.size, record.sha256, start)) is None:
        raise DamagedError(f"record {record.id} does not match its hash. Run `bandwarden archive verify`.")
    return payload


def read_event(connection: Connection, record: Record) -> Event:
    if record.stream == OWN_STREAM:
        raise BadInputError(f"record {record.id} is a note of the archive's own, and holds no event")
    return decode(read_payload(connection, record))


def read_outline(connection: Connection, record: Record) -> Any:
    """The event as plain JSON, in which each array and each file's content is only its number in the payload."""
    payload = read_payload(connection, record)
    return json.loads(payload if record.stream == OWN_STREAM else decode(payload).model_dump_json(context=Buffers()))


def read_originals(connection: Connection, record: Record) -> list[OriginalFile]:
    """A record's own files, and those of the measurements that it rests on."""
    own = detail(connection, record)
    holders = [record] * bool(own.files) + [r for r in with_ids(connection, own.cites) if r.stream == "measurement"]
    files = (file for holder in holders for file in read_event(connection, holder).originals())
    return list({(file.name, file.sha256): file for file in files}.values())


def read_as(connection: Connection, record: Record, event_class: type[E]) -> E:
    if record.type != event_class.TYPE:
        raise BadInputError(f"record {record.id} is a {record.type}, and this needs a {event_class.TYPE}")
    return cast(E, read_event(connection, record))


def _record(row: Mapping[Any, Any]) -> Record:
    try:
        time, stored_at, archived_at = (from_us(row[name]) for name in ("time_us", "stored_us", "archived_us"))
        return Record(**row, time=time, stored_at=stored_at, archived_at=archived_at)
    except (TypeError, ValueError, OverflowError):
        raise DamagedError(f"record number {row['seq']} is damaged. Run `bandwarden archive verify`.") from None
