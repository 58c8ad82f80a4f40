"""The `key, value, unit` lines above a trace."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from bandwarden.errors import BadInputError
from bandwarden.tables.headings import fold, is_unit, split_heading
from bandwarden.tables.numbers import NumberStyle, split_unit
from bandwarden.tables.numeric import Line
from bandwarden.tables.source import split_cells
from bandwarden.units import HZ_PER
from bandwarden_acquisition.readers.points import known_unit

_KEY_AND_VALUE = re.compile(r"([^:=]{1,60}?)\s*[:=]\s*(\S.*)")


class Settings:
    """Keys are folded ("Num Points:" is "num points"), and a later line replaces an earlier one."""

    def __init__(self, file: str, *, bare_numbers_are_hz: bool = True) -> None:
        self.file = file
        self.bare_numbers_are_hz = bare_numbers_are_hz
        self.values: dict[str, list[str]] = {}
        self._key_units: dict[str, str | None] = {}

    def read(self, lines: Iterable[Line], delimiter: str) -> Settings:
        for line in lines:
            text = line.text[:2000].lstrip("#!%/ ")
            cells = split_cells(text, delimiter if delimiter != " " else ",")
            if cells and (pair := _KEY_AND_VALUE.fullmatch(cells[0])):
                has_decimal_comma = len(cells) > 1 and pair[2].isdigit() and cells[1][:1].isdigit()
                cells = [pair[1], f"{pair[2]},{cells[1]}"] if has_decimal_comma else [pair[1], pair[2], *cells[1:]]
            if cells:
                self.put(cells[0], cells[1:])
        return self

    def put(self, key: str, values: Sequence[str]) -> None:
        name, unit = split_heading(key)
        if name:
            self.values[name] = list(values)
            self._key_units[name] = unit if unit and is_unit(unit) else None

    def forget(self, *keys: str) -> None:
        for key in keys:
            self.values.pop(key, None)

    def key_among(self, *keys: str) -> str | None:
        return next((key for key in keys if any(self.values.get(key, ()))), None)

    def text(self, *keys: str, column: int = 0) -> str:
        """The value of the first of these keys that has one. A line may give one value for each trace."""
        values = self.values.get(self.key_among(*keys) or "", [""])
        filled = [value for value in values if value] or [""]
        if len(filled) == 1 or column == 0:
            return filled[0]
        return values[column] if column < len(values) else ""

    def word(self, *keys: str, column: int = 0) -> str:
        """The value as lower-case letters and digits only."""
        return fold(self.text(*keys, column=column)).replace(" ", "")

    def number(self, *keys: str) -> float | None:
        written = split_unit(self.text(*keys))[0]
        try:
            # An instrument writes no thousands separators; a person might.
            return NumberStyle(frozenset(".," if self.bare_numbers_are_hz else ".")).parse(written)
        except ValueError:
            return None

    def unit(self, *keys: str) -> str | None:
        """As written: after the number, in the next cell, or in the key."""
        if (key := self.key_among(*keys)) is None:
            return None
        value, *rest = filter(None, self.values[key])
        return split_unit(value)[1] or next(filter(is_unit, rest[:1]), None) or self._key_units[key]

    def hertz(self, *keys: str) -> float | None:
        if (value := self.number(*keys)) is None:
            return None
        unit = known_unit(self.unit(*keys), self.file) or ("Hz" if self.bare_numbers_are_hz else "")
        if unit not in HZ_PER:
            return None
        if abs(value) > 1e13:
            raise BadInputError(f"its {self.key_among(*keys)} of {value:g} {unit} is out of range", file=self.file)
        return float(f"{value * HZ_PER[unit]:.15g}")
