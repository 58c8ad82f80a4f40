"""Numbers in cells: either decimal mark, thousands groups and typographic minus signs."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import NamedTuple, Self

from bandwarden.tables.headings import is_unit
from bandwarden.units import MINUS_SIGNS

NUMBER_CURE = "Write plain numbers with one decimal mark and no thousands separators."
_PLAIN = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_ONE_GROUP = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([.,'’ \xa0\u202f\u2009])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", re.ASCII)
_NO_READING = re.compile(r"|-+|[-+]?(?:nan(?:\(ind\))?|inf(?:inity)?|∞|1\.#\w*)|#?n/?a|null|none|н/д", re.IGNORECASE)


def tidy(cell: str) -> str:
    text = cell.strip()
    return text if text.isascii() else text.translate(MINUS_SIGNS)


def is_number(cell: str) -> bool:
    text = tidy(cell)
    return len(text) < 100 and bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def split_unit(cell: str) -> tuple[str, str | None]:
    """The number and the unit of a cell such as "650 MHz" or "-7.4e+01dBm"."""
    match = None if cell[-1:].isdigit() else re.fullmatch(r"(.{0,60}\d)\s?(\D{1,20})", cell)
    return (match[1], match[2].strip()) if match and is_unit(match[2]) else (cell, None)


def may_hide_thousands(cells: Iterable[str]) -> bool:
    """Whole numbers beside ones like 1.000 and 4.500, with none that shows the mark to be a decimal one."""
    kinds = {"whole" if cell.isdigit() else "group" if _ONE_GROUP.fullmatch(cell) else "other" for cell in cells}
    return kinds == {"whole", "group"}


def is_no_reading(cell: str) -> bool:
    """An empty cell, or what instruments and people put in place of a reading."""
    return _NO_READING.fullmatch(tidy(cell)) is not None


class NumberStyle(NamedTuple):
    """What a table's unambiguous numbers show of its marks, by which a number like 1,234 is read."""

    decimal_marks: frozenset[str] = frozenset()
    group_marks: frozenset[str] = frozenset()

    @classmethod
    def of(cls, cells: Iterable[str], delimiter: str = "") -> Self:
        decimal_marks: set[str] = set()
        group_marks: set[str] = set()
        for text in map(tidy, cells):
            if len(text) >= 100 or _ONE_GROUP.fullmatch(text):
                continue
            if _PLAIN.fullmatch(text):
                decimal_marks.update(mark for mark in ".," if mark in text)
            elif grouped := _GROUPED.fullmatch(text):
                group_marks.add(grouped[2])
                decimal_marks.update(text[grouped.end(1) : grouped.end(1) + 1])
        return cls(frozenset(decimal_marks), frozenset(group_marks)).under(delimiter)

    def under(self, delimiter: str) -> Self:
        """With nothing else to go by, semicolons are what spreadsheets write when the comma marks decimals."""
        if delimiter == ";" and not self.decimal_marks and "," not in self.group_marks:
            return self._replace(decimal_marks=frozenset(",."))
        return self

    def parse(self, cell: str) -> float:
        """Raises ValueError for a cell that is no finite number, or that could be either of two."""
        text = tidy(cell)
        if not is_number(text):
            raise ValueError(f"{cell[:40]!r} is not a number")
        if (lone := _ONE_GROUP.fullmatch(text)) and self._groups_thousands(lone[1], text):
            return float(text.replace(lone[1], ""))
        if not _PLAIN.fullmatch(text) and (grouped := _GROUPED.fullmatch(text)):
            text = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
        if not math.isfinite(value := float(text.replace(",", "."))):
            raise ValueError(f"{cell[:40]!r} is out of range")
        return value

    def _groups_thousands(self, mark: str, text: str) -> bool:
        is_decimal = mark in self.decimal_marks or (mark == "." and not self.decimal_marks and not self.group_marks)
        if is_decimal == (mark in self.group_marks):
            raise ValueError(f"the '{mark}' in {text} may mark thousands or decimals")
        return not is_decimal
