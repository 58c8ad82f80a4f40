"""The summaries stand outside the chain, so each of their rows carries a checksum against accidents."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

from sqlalchemy import Connection, select

from bandwarden_archive.store.entries import Row
from bandwarden_archive.store.schema import occupancy_hours, rasters, sweep_hour_progress, sweep_hour_tiles, sweep_hours


def digest(*values: object) -> str:
    hashed = hashlib.sha256()
    for value in values:
        hashed.update((value if isinstance(value, bytes) else ascii(value).encode()) + b"\n")
    return hashed.hexdigest()[:32]


def with_checksum(row: Mapping[Any, Any]) -> Row:
    return {**row, "checksum": digest(*(row[name] for name in sorted(row) if name != "checksum"))}


def is_sound(row: Mapping[Any, Any]) -> bool:
    return bool(with_checksum(row)["checksum"] == row["checksum"])


def damage_to_summaries(connection: Connection, newest_seq: int) -> Iterator[str]:
    match connection.execute(select(sweep_hour_progress)).all():
        case [(int(done_seq), int(goal_seq))] if 0 <= done_seq <= goal_seq <= newest_seq:
            pass
        case _:
            yield "the note of how far the sweeps are summarised was changed"
    for table in (rasters, sweep_hours, sweep_hour_tiles, occupancy_hours):
        rows = connection.execute(select(table).execution_options(yield_per=200)).mappings()
        if damaged := sum(not is_sound(row) for row in rows):
            yield f"the hourly summaries are damaged in {damaged:,} rows of the table {table.name}"
