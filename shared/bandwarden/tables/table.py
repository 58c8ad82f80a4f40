"""A table as cells of text under a header, and its columns as numbers and times."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from functools import cached_property
from typing import TYPE_CHECKING

from bandwarden.errors import BadInputError
from bandwarden.tables.dates import parse_time
from bandwarden.tables.headings import fold, split_heading
from bandwarden.tables.numbers import NUMBER_CURE, NumberStyle, is_no_reading, split_unit
from bandwarden.units import UnitError, canonical_unit

if TYPE_CHECKING:
    from bandwarden.events.plans import TableText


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
        for name in names:
            if len(found := self.find_all(name)) > 1:
                cause = f"has {len(found)} columns named '{fold(name)}': {', '.join(c.heading for c in found):.200}"
                raise BadInputError(cause, file=self.name, cure="Keep one.")
            if found:
                return found[0]
        return None

    def find_all(self, name: str) -> list[Column]:
        return [Column(self, index) for index in self._indices.get(fold(name), ())]

    def require(self, *names: str) -> Column:
        if (column := self.find(*names)) is None:
            cause = f"has no column '{names[0]}' among {', '.join(filter(None, self.header)):.200}"
            raise BadInputError(cause, file=self.name, cure=f"Head one column with: {' or '.join(names)}.")
        return column

    def error(self, row: int, cause: str, cure: str | None = None) -> BadInputError:
        return BadInputError(cause, file=self.name, line=self.lines[row], cure=cure)

    @cached_property
    def _indices(self) -> dict[str, list[int]]:
        indices = defaultdict(list)
        for index, cell in enumerate(self.header):
            for name in {split_heading(cell).name, fold(cell)} - {""}:
                indices[name].append(index)
        return indices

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
        cure = "Give the column in a unit such as MHz, dBm, dBuV, dBuV/m, dB or m."
        raise BadInputError(f"column '{heading[:60]}': unknown unit '{written}'", file=file, line=line, cure=cure)
    return unit
