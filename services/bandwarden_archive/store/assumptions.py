"""What the passes in a list assume. It is read from the start of each verdict's bytes, and has no column."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, get_args

import pydantic_core
from sqlalchemy import Connection, LargeBinary, func, select

from bandwarden.verdicts import Assumption
from bandwarden_archive.store.append import PART_BYTES
from bandwarden_archive.store.schema import payloads

# `assumes` stands before `results`. Only the sizes of the plots' arrays come earlier, and seldom fill this much.
_USUAL_START_BYTES = 8192
_MAGIC_AND_LENGTH_BYTES = 8


def assumptions_of(connection: Connection, seqs: Sequence[int]) -> dict[int, tuple[Assumption, ...]]:
    """By the number of each verdict's record."""
    verdicts = _verdict_starts(connection, seqs, _USUAL_START_BYTES)
    for seq in [seq for seq, verdict in verdicts.items() if "results" not in verdict]:
        verdicts |= _verdict_starts(connection, [seq], PART_BYTES)
    return {
        seq: tuple(name for name in get_args(Assumption) if name in (verdict.get("assumes") or ()))
        for seq, verdict in verdicts.items()
    }


def _verdict_starts(connection: Connection, seqs: Sequence[int], size_bytes: int) -> dict[int, dict[str, Any]]:
    if not seqs:
        return {}
    start = func.substr(payloads.c.content, 1, size_bytes, type_=LargeBinary)
    found = connection.execute(select(payloads.c.seq, start).where(payloads.c.seq.in_(seqs)))
    return {seq: _verdict_in(content) for seq, content in found}


def _verdict_in(start: bytes) -> dict[str, Any]:
    """As far as these bytes hold it. Damage is for `verify` to report, and must not stop a list."""
    try:
        header_bytes = int.from_bytes(start[4:_MAGIC_AND_LENGTH_BYTES], "little")
        header = start[_MAGIC_AND_LENGTH_BYTES:][:header_bytes]
        return dict(pydantic_core.from_json(header, allow_partial=True)["event"]["verdict"])
    except (ValueError, KeyError, TypeError):
        return {}
