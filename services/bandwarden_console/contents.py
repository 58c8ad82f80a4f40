"""What an event says, as lists and tables, for the records that have no page of their own."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

from pydantic import BaseModel

from bandwarden.files import FileHash, OriginalFile

MOST_ROWS = 200
_UNIT_OF_SUFFIX = {
    **{"_dbuv_m": "dBµV/m", "_dbuv": "dBµV", "_dbm": "dBm", "_dbi": "dBi", "_db": "dB"},
    **{"_hz": "Hz", "_deg": "°", "_percent": "%", "_m": "m", "_s": "s"},
}
# The page shows these under Evidence, or they mean something only to a program.
_LEFT_OUT = ("cites", "id", "ids", "key", "topic", "revision", "lines")


class Value(NamedTuple):
    name: str
    unit: str | None
    value: Any


class Block(NamedTuple):
    """One row is a list of facts, and several are a table."""

    title: str
    rows: list[list[Value]]
    total: int


def contents_of(title: str, models: Sequence[BaseModel]) -> Iterator[Block]:
    shown = [dict(model) for model in models[:MOST_ROWS] if not isinstance(model, OriginalFile | FileHash)]
    names = [name for name in shown[0] if name.rpartition("_")[2] not in _LEFT_OUT] if shown else []
    plain = [name for name in names if any(_is_plain(row.get(name)) for row in shown)]
    if plain:
        yield Block(title, [[_value(name, row.get(name)) for name in plain] for row in shown], len(models))
    if len(shown) == 1:
        # A place's own values go before those of its whole survey.
        for name in sorted(names, key=lambda name: name == "survey"):
            inner = shown[0][name]
            inner = inner if isinstance(inner, tuple) else (inner,)
            if inner and isinstance(inner[0], BaseModel):
                yield from contents_of(name, inner)


def _is_plain(value: object) -> bool:
    """Text, a number, a time or a list of sentences. Arrays are plotted, and files are downloaded."""
    if isinstance(value, tuple):
        return bool(value) and isinstance(value[0], str)
    return value != "" if isinstance(value, str) else isinstance(value, int | float | date)


def _value(name: str, value: object) -> Value:
    suffix = next((suffix for suffix in _UNIT_OF_SUFFIX if name.endswith(suffix)), "")
    return Value(name.removesuffix(suffix), _UNIT_OF_SUFFIX.get(suffix), value if _is_plain(value) else None)
