"""A table as cells of text under a header, and its columns as numbers and times."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile
from bandwarden.size_limits import refuse_above
from bandwarden.tables.dates import parse_time
from bandwarden.tables.headings import fold, is_unit, rejoin_units, split_heading, unit_in_cell
from bandwarden.tables.numbers import NUMBER_CURE, NumberStyle, is_no_reading, is_number, split_unit
from bandwarden.tables.source import MAX_COLUMNS, SPACES, delimiter_of, first_lines, split_cells, text_of, trimmed
from bandwarden.units import UnitError, canonical_unit

if TYPE_CHECKING:
    from bandwarden.events.plans import TableText

MAX_ROWS = 1_000_000
MAX_CELLS = 10_000_000
_Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Table:
    """Every row is as wide as the header. Rows count from 0; `lines` gives each one's line in the file."""

    name: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    lines: tuple[int, ...]
    delimiter: str = ""

    @classmethod
    def of(cls, text: TableText, name: str) -> Table:
        if len(text.rows) != len(text.lines) or any(len(row) != len(text.header) for row in text.rows):
            raise BadInputError("has rows that do not match its header", file=name)
        return cls(name, text.header, text.rows, text.lines, text.delimiter)

    def as_text(self) -> TableText:
        from bandwarden.events.plans import TableText

        return TableText(header=self.header, rows=self.rows, lines=self.lines, delimiter=self.delimiter)

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, *names: str) -> Column | None:
        """The column with the first of these names that any has, whatever its case, accents and unit."""
        for name in map(fold, names):
            found = [i for i, cell in enumerate(self.header) if name in (split_heading(cell).name, fold(cell))]
            if len(found) > 1:
                raise BadInputError(f"has {len(found)} columns named '{name}'", file=self.name, cure="Keep one.")
            if found:
                return Column(self, found[0])
        return None

    def require(self, *names: str) -> Column:
        if (column := self.find(*names)) is None:
            cause = f"has no column '{names[0]}' among {', '.join(filter(None, self.header)):.200}"
            raise BadInputError(cause, file=self.name, cure=f"Head one column with: {' or '.join(names)}.")
        return column

    def error(self, row: int, cause: str, cure: str | None = None) -> BadInputError:
        return BadInputError(cause, file=self.name, line=self.lines[row], cure=cure)

    @cached_property
    def number_style(self) -> NumberStyle:
        return NumberStyle.of((cell for row in self.rows[:1000] for cell in row), self.delimiter)


@dataclass(frozen=True)
class Column:
    """Each method raises BadInputError with the file, the line and the column."""

    table: Table
    index: int

    @property
    def heading(self) -> str:
        return self.table.header[self.index]

    @cached_property
    def unit(self) -> str | None:
        """The header's unit as `bandwarden.units` spells it, or None if it gives none."""
        return unit_of_heading(self.heading, self.table.name)

    def text(self, row: int) -> str:
        return self.table.rows[row][self.index]

    def number(self, row: int) -> float:
        if not self.text(row):
            raise self.error(row, "the cell is empty", "Fill it in.")
        return self._parse(self.text(row), row)

    def optional_number(self, row: int) -> float | None:
        return None if is_no_reading(self.text(row)) else self.number(row)

    def quantity(self, row: int) -> tuple[float, str | None]:
        """The number with the unit written beside it ("650 MHz"), or else with the header's."""
        number, written_unit = split_unit(self.text(row))
        if written_unit is None:
            return self.number(row), self.unit
        try:
            return self._parse(number, row), canonical_unit(written_unit)
        except UnitError as error:
            raise self.error(row, str(error)) from None

    def scaled(self, row: int, factors: Mapping[str, float], default_unit: str | None = None) -> float:
        """In the base unit of `factors`, such as `units.HZ_PER`. `default_unit` is for a table that names none."""
        value, unit = self.quantity(row)
        if (unit := unit or default_unit) not in factors or unit is None:
            raise self.error(row, f"the unit is {unit or 'missing'}", f"Put one of {', '.join(factors)} in the header.")
        return float(f"{value * factors[unit]:.15g}")

    def time(self, row: int, zone: tzinfo | None = UTC) -> datetime:
        """ISO 8601 or day first. `zone` is for cells that name none."""
        try:
            return parse_time(self.text(row), zone)
        except ValueError as error:
            raise self.error(row, str(error), "Write it like 2026-10-25T14:30:00Z.") from None

    def error(self, row: int, cause: str, cure: str | None = None) -> BadInputError:
        return self.table.error(row, f"column '{self.heading[:60]}': {cause}", cure)

    @cached_property
    def _style(self) -> NumberStyle:
        own = NumberStyle.of(split_unit(row[self.index])[0] for row in self.table.rows[:1000])
        return own if own.decimal_marks or own.group_marks else self.table.number_style

    def _parse(self, text: str, row: int) -> float:
        try:
            return self._style.parse(text)
        except ValueError as error:
            raise self.error(row, str(error), NUMBER_CURE) from None


def unit_of_heading(heading: str, file: str, line: int | None = None) -> str | None:
    if (written := split_heading(heading).unit_text) is None:
        return None
    try:
        unit = canonical_unit(written)
    except UnitError as error:
        raise BadInputError(f"column '{heading[:60]}': {error}", file=file, line=line) from None
    if unit is None:
        cure = "Write it like MHz, dBm, dBuV, dBuV/m, dB or m."
        raise BadInputError(f"column '{heading[:60]}': unknown unit '{written}'", file=file, line=line, cure=cure)
    return unit


def read_table(file: OriginalFile, known_names: Iterable[str] = ()) -> Table:
    """Skips titles, comments and empty rows. `known_names` of columns help to tell the header from a title."""
    text = text_of(file)
    refuse_above(text.count("\n"), 2 * MAX_ROWS, "lines a table", file.name)
    delimiter = delimiter_of(first_lines(text, 100))
    if delimiter == SPACES and not any(
        len(line.split()) > 1 and is_number(line.split()[0]) for line in first_lines(text, 9)
    ):
        delimiter = ","
    refuse_above(text.count(delimiter), MAX_CELLS, "cells a table", file.name)
    rows = list(islice(_rows(text, delimiter, file.name), MAX_ROWS + 1))
    refuse_above(len(rows), MAX_ROWS, "rows a table", file.name)
    header, body = _header_and_body(rows, {fold(name) for name in known_names}, file.name)
    refuse_above(len(header) * len(body), MAX_CELLS, "cells a table", file.name)
    for line, cells in body:
        if len(cells) > len(header):
            cause = f"this row has {len(cells)} cells under {len(header)} headings"
            cure = "Head every column, and quote cells that hold the separator, such as a decimal comma."
            raise BadInputError(cause, file=file.name, line=line, cure=cure)
    padded = tuple((*cells, *[""] * (len(header) - len(cells))) for _, cells in body)
    return Table(file.name, tuple(header), padded, tuple(line for line, _ in body), delimiter)


def _rows(text: str, delimiter: str, name: str) -> Iterator[_Row]:
    lines = text.split("\n")
    if delimiter == SPACES:
        yield from ((n, cells) for n, line in enumerate(lines, 1) if (cells := split_cells(line, SPACES)))
        return
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            refuse_above(len(cells), MAX_COLUMNS, "columns a table", name)
            if reader.line_num == len(lines) > line and "\n" in cells[-1].strip() and lines[-1].count('"') == 0:
                raise csv.Error("a quote is never closed")
            if (kept := trimmed(cells)) and not (len(kept) == 1 and kept[0].startswith(("# ", "sep="))):
                yield line, kept
            line = reader.line_num + 1
    except csv.Error as error:
        raise BadInputError(f"is not a table ({error})", file=name, line=line, cure="Check the quotes.") from None


def _header_and_body(rows: Sequence[_Row], known_names: set[str], name: str) -> tuple[list[str], Sequence[_Row]]:
    if len(rows) < 2:
        raise BadInputError("has no rows under a header", file=name, cure="Give a header and at least one row.")
    head = [cells for _, cells in rows[: min(50, len(rows) - 1)]]
    width = sorted(len(cells) for _, cells in rows[-50:])[min(50, len(rows)) // 2]

    def likeness(cells: list[str]) -> tuple[bool, int, bool]:
        known = sum(split_heading(cell).name in known_names for cell in cells)
        return not any(map(is_number, cells)), known, len(cells) >= width and sum(map(bool, cells)) > width * 0.6

    start = max(range(len(head)), key=lambda index: likeness(head[index]))
    if not likeness(head[start])[0]:
        raise BadInputError("has no header", file=name, line=rows[0][0], cure="Name the columns in the first row.")
    header, body = rejoin_units(head[start], width), rows[start + 1 :]
    units = [unit_in_cell(cell) for cell in body[0][1]]
    if len(body) > 1 and len(units) <= len(header) and all(is_unit(cell) for cell in units if cell):
        header = [f"{cell} ({unit})" if unit else cell for cell, unit in zip(header, units, strict=False)] + header[
            len(units) :
        ]
        body = body[1:]
    return header, [row for row in body if row[1] != head[start]]
