"""Changing a plan's keys, and leaving its comments, its order and its line ends as they are."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import tomlkit
from tomlkit.items import AoT, Comment
from tomlkit.items import Table as TomlTable

from bandwarden.files import OriginalFile
from bandwarden.inputs.toml_input import parse_toml, strict_toml_of

Table = dict[str, Any]


class PlanText:
    """In `changes`, None removes its key."""

    def __init__(self, file: OriginalFile) -> None:
        self._name, self._has_crlf = file.name, b"\r\n" in file.content
        self._document: Any = tomlkit.parse(strict_toml_of(file).rstrip("\n") + "\n")
        self._loose_comments = ""

    def update(self, table: str, changes: Mapping[str, Any]) -> None:
        """With no name, the head of the plan."""
        if table and changes and _spelt(self._document, table) not in self._document:
            self._document[table] = tomlkit.table()
        if changes:
            _change(self._document[_spelt(self._document, table)] if table else self._document, changes)

    def update_entry(self, array: str, index: int, changes: Mapping[str, Any]) -> None:
        _change(self._document[_spelt(self._document, array)][index], changes)

    def append(self, array: str, table: Mapping[str, Any]) -> None:
        array = _spelt(self._document, array)
        if not self._document.get(array):
            self._document.pop(array, None)
            self._document[array] = tomlkit.aot()
        entries = self._document[array]
        entry: Any = tomlkit.table() if isinstance(entries, AoT) else tomlkit.inline_table()
        _change(entry, table)
        entries.append(entry)
        if isinstance(entry, TomlTable):
            entry.trivia.indent = "\n"

    def remove(self, array: str, index: int) -> None:
        """Its comment lines stay, since they may speak of the next table."""
        entries = self._document[_spelt(self._document, array)]
        if isinstance(entries, AoT):
            own = (item.as_string().rstrip() for _, item in entries[index].value.body if isinstance(item, Comment))
            comments = entries[index].trivia.indent.lstrip("\n") + "".join(f"{line}\n" for line in own)
            if index + 1 < len(entries):
                entries[index + 1].trivia.indent = comments + entries[index + 1].trivia.indent
            else:
                self._loose_comments = comments + self._loose_comments
        del entries[index]

    def entries(self, array: str) -> list[Table]:
        return list(parse_toml(self.file()).get(array, []))

    def file(self) -> OriginalFile:
        text = tomlkit.dumps(self._document) + self._loose_comments
        return OriginalFile.of(self._name, (text.replace("\n", "\r\n") if self._has_crlf else text).encode())


def _spelt(table: Mapping[str, Any], key: str) -> str:
    """A plan's keys may be written in any letter case."""
    return key if key in table else next((written for written in table if written.lower() == key), key)


def _change(table: Any, changes: Mapping[str, Any]) -> None:
    for key, value in changes.items():
        key = _spelt(table, key)
        if value is None or isinstance(table.get(key), AoT):
            table.pop(key, None)
        if value is not None:
            with _before_closing_comments(table):
                table[key] = _inline(value)


@contextmanager
def _before_closing_comments(table: Any) -> Iterator[None]:
    """The comments at the end of a table are those that stand above the next one."""
    body = table.value.body if isinstance(table, TomlTable) else []
    closing = []
    while body and body[-1][0] is None and body[-1][1].as_string():
        closing.append(body.pop())
    yield
    body.extend(reversed(closing))


def _inline(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _inline(inner) for key, inner in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array.multiline(any(isinstance(inner, dict) for inner in value))
    return value
