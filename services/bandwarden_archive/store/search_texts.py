"""The text by which each record is found. `verify` works it out again, so a change here needs a migration."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

from bandwarden.tables.headings import fold
from bandwarden_archive.store.entries import Row

ROUTINE_TYPES = ("sweep-measured", "occupancy-counted")
"""A station sends these without end, so they share one text for each station."""

_MAGIC, _PREFIX_BYTES = b"BWE1", 8
_NAMING_KEYS = (
    b"name|serial|serial_number|model|manufacturer|applicant|customer|zone|station|transmitter|instrument|instruments"
    b"|report_number|by|assignee|comment"
)
# Read from the JSON's text, so that it needs no model of any release and little time for a huge verdict.
_NAMING_VALUE = re.compile(rb'"(?:' + _NAMING_KEYS + rb')":("(?:[^"\\]++|\\.)*+")')


def squeezed(text: str) -> str:
    """Only letters and digits, in lower case with no accents: "Hà Nội" is "hanoi", and "SN-17/b" is "sn17b"."""
    return fold(fold(text)).replace(" ", "")  # Unfolding a sign such as № gives capitals again.


def is_routine(row: Mapping[Any, Any]) -> bool:
    return row["type"] in ROUTINE_TYPES and row["place"] is not None


@lru_cache(maxsize=32_768)
def station_row(record_type: str, origin: str, place: str) -> Row:
    return {"type": record_type, "origin": origin, "place": place, "text": _joined([origin, place])}


def record_text(row: Mapping[Any, Any], parts: Iterable[bytes]) -> str:
    """`parts` are the event's bytes, of which only the header is read."""
    names = [row["title"], row["equipment"], row["place"], row["origin"]]
    header = b"" if row["stream"] == "sweep" else _header(parts)  # Retention may remove a sweep's bytes.
    for value in dict.fromkeys(_NAMING_VALUE.findall(header)):
        with suppress(ValueError):  # Damage is for `verify` to report.
            names.append(json.loads(value))
    return _joined(names)


def _joined(names: Iterable[object]) -> str:
    return " ".join(dict.fromkeys(squeezed(name) for name in names if isinstance(name, str)))


def _header(parts: Iterable[bytes]) -> bytes:
    start, end = b"", _PREFIX_BYTES
    for part in parts:
        start += part
        end = _PREFIX_BYTES + int.from_bytes(start[len(_MAGIC) : _PREFIX_BYTES], "little")
        if len(start) >= end or not start.startswith(_MAGIC):
            break
    return start[_PREFIX_BYTES:end] if start.startswith(_MAGIC) else b""
