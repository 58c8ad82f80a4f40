"""Events as rows, and the hash that chains each row to the one before. No I/O."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from operator import itemgetter
from typing import Any

from bandwarden.events.base import Event, Facts
from bandwarden.events.codec import encode, event_id
from bandwarden.events.packing import pack
from bandwarden.files import OriginalFile

Row = dict[str, Any]

FIRST_LINK = "0" * 64
CHAINED_COLUMNS = (
    *("seq", "id", "stream", "type", "origin", "stored_us", "archived_us", "time_us", "title", "topic", "revision"),
    *("equipment", "place", "frequency_hz", "channel", "outcome", "latitude_deg", "longitude_deg"),
    *("size", "sha256", "cites", "files"),
)
"""Part of the stored format: exported heads depend on this order."""

_chained_values = itemgetter(*CHAINED_COLUMNS)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_EARLIEST_US, _LATEST_US = ((datetime(year, 1, 1, tzinfo=UTC) - _EPOCH) // _MICROSECOND for year in (1000, 9999))
# PostgreSQL cannot index a value above 2,700 bytes. The event itself keeps the whole text.
_LABEL_CHARACTERS = 300
_TITLE_CHARACTERS = 1000
_CHANNEL_WIDTH_HZ = 8e6
_BANDS = ((76e6, 3, 3), (174e6, 6, 12), (470e6, 21, 69))
"""The lower edge and the first and last channel of each band of the 8 MHz raster."""
_encode_values = json.JSONEncoder(separators=(",", ":"), default=repr).encode


@dataclass(frozen=True)
class Entry:
    """A record that has no place in the chain yet."""

    row: Row
    payload: bytes
    """As it is stored, which for a sweep is packed. The row's size and hash are those of the unpacked bytes."""


def to_us(time: datetime) -> int:
    """A time with no zone counts as UTC."""
    since_epoch = (time if time.tzinfo else time.replace(tzinfo=UTC)) - _EPOCH
    return min(max(since_epoch // _MICROSECOND, _EARLIEST_US), _LATEST_US)


def from_us(time_us: int) -> datetime:
    return _EPOCH + time_us * _MICROSECOND


def label(text: str | None, limit: int = _LABEL_CHARACTERS) -> str | None:
    """Text as both databases can store and index it."""
    return None if text is None else text[:limit].replace("\0", "\ufffd").encode(errors="replace").decode()


def channel_of(frequency_hz: float) -> int | None:
    for lower_edge_hz, first, last in _BANDS:
        channel = first + int((frequency_hz - lower_edge_hz) // _CHANNEL_WIDTH_HZ)
        if first <= channel <= last:
            return channel
    return None


def link_after(previous_link: str, row: Mapping[Any, Any]) -> str:
    values = _encode_values([previous_link, *_chained_values(row)])
    return hashlib.sha256(values.encode()).hexdigest()


def entry_of_event(event: Event, origin: str, stored_at: datetime, payload: bytes | None = None) -> Entry:
    """`payload` is the event as it travelled, where it did."""
    payload = encode(event) if payload is None else payload
    return make_entry(event.STREAM, event.TYPE, origin, stored_at, payload, event.facts(), event.originals())


def make_entry(
    stream: str,
    record_type: str,
    origin: str,
    stored_at: datetime,
    payload: bytes,
    facts: Facts,
    originals: Iterable[OriginalFile] = (),
) -> Entry:
    frequency_hz = _finite(facts.frequency_hz)
    files = dict.fromkeys((file.name, file.sha256, len(file.content)) for file in originals)
    row = {
        "id": event_id(origin, payload),
        "stream": stream,
        "type": record_type,
        "origin": label(origin),
        "stored_us": to_us(stored_at),
        "time_us": to_us(facts.time or stored_at),
        "title": label(facts.title, _TITLE_CHARACTERS),
        "topic": _topic(facts.topic),
        "revision": min(max(facts.revision, -(2**63)), 2**63 - 1),
        "equipment": label(facts.equipment),
        "place": label(facts.place),
        "frequency_hz": frequency_hz,
        "channel": None if frequency_hz is None else channel_of(frequency_hz),
        "outcome": label(facts.outcome),
        "latitude_deg": _finite(facts.latitude_deg),
        "longitude_deg": _finite(facts.longitude_deg),
        "size": len(payload),
        "sha256": hashlib.sha256(payload).hexdigest(),
        "cites": _encode_values(list(dict.fromkeys(map(label, facts.cites)))) if facts.cites else "[]",
        "files": _encode_values(list(files)) if files else "[]",
    }
    return Entry(row, pack(payload))


def _topic(topic: str | None) -> str | None:
    # Cutting a topic short could merge two things into one.
    if topic is None or label(topic) == topic:
        return topic
    return hashlib.sha256(topic.encode(errors="surrogatepass")).hexdigest()


def _finite(value: float | None) -> float | None:
    # SQLite gives back NaN as NULL and -0.0 as 0.0, and either would break the link.
    return float(value) + 0.0 if value is not None and math.isfinite(value) else None
