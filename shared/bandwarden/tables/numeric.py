"""Long runs of numeric rows, and the lines of text between them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.errors import BadInputError
from bandwarden.inputs.size_limits import MAX_TRACE_POINTS, refuse_above
from bandwarden.tables.headings import is_unit
from bandwarden.tables.numbers import NUMBER_CURE, NumberStyle, is_no_reading, is_number, split_unit
from bandwarden.tables.source import SPACES, delimiter_of, first_lines, split_cells
from bandwarden.units import HZ_PER, canonical_unit

MAX_TEXT_LINES = 100_000
MAX_VALUES = 3 * MAX_TRACE_POINTS
CUT_OFF_CURE = "Export or copy the file again."
DISTANCE = re.compile(r"(?i)(?<![\d.,])(\d{1,3}(?:[.,]\d{1,2})?)[ -]?(?:m|м|met(?:er|re)s?|mét)(?![^\W_]|/)")
_CHUNK_CHARACTERS = 2**18
_MAY_BE_ROW = re.compile(r"""[ \t,;"]*+[-+−–—‒‐‑]?\.?\d""")
_END_OF_ROWS = re.compile(r"""\n(?![ \t,;"]*+(?:[-+−–—‒‐‑.\d\n]|(?i:nan|inf|#?n/a)\b|\Z))""")


class Line(NamedTuple):
    number: int
    text: str


@dataclass(frozen=True)
class Rows:
    """The stretch `text[start:stop]`, which begins on the file's line `line`."""

    file: str
    text: str
    start: int
    stop: int
    line: int

    @cached_property
    def delimiter(self) -> str:
        return delimiter_of(first_lines(self.text, 5, self.start, self.stop))

    @cached_property
    def first(self) -> list[str]:
        return split_cells(self._first_line, self.delimiter)

    @cached_property
    def line_ends(self) -> int:
        return self.text.count("\n", self.start, self.stop)

    def unit(self, column: int) -> str | None:
        """The unit that the first row writes in or beside this column's cell."""
        return _written_unit(self.first, column)

    def holds_words(self, column: int) -> bool:
        """Whether the first row has a label or a remark in this column."""
        return column < len(self.first) and self.first[column][:1].isalpha() and not is_no_reading(self.first[column])

    def texts(self, column: int) -> Iterator[str]:
        """The filled cells of a column, as written."""
        for chunk in self._chunks():
            for line in chunk.split("\n"):
                yield from filter(None, split_cells(line, self.delimiter)[column : column + 1])

    def error(self, cause: str, cure: str | None = None) -> BadInputError:
        return BadInputError(cause, file=self.file, line=self.line, cure=cure)

    def read(self, columns: Sequence[int], width: int = 0) -> NDArray[np.float64]:
        """One array a column, with NaN for no reading. `width` is the number of headings, if there are any."""
        refuse_above(self.line_ends, MAX_TRACE_POINTS, "points a trace", self.file)
        refuse_above(self.line_ends * len(columns), MAX_VALUES, "numbers a file", self.file)
        self._refuse_cut_last_row(max(columns))
        values = np.empty((len(columns), self.line_ends + 1))
        count, line = 0, self.line
        for chunk in self._chunks():
            lines = chunk.split("\n")
            part = self._read_quickly(chunk, lines, columns)
            if part is None:
                part = self._read_carefully(lines, line, columns, max(width, len(self.first)))
            values[:, count : count + len(part)] = part.T
            count, line = count + len(part), line + len(lines)
        return values[:, :count]

    @cached_property
    def _first_line(self) -> str:
        end = self.text.find("\n", self.start, self.stop)
        return self.text[self.start : self.stop if end < 0 else end]

    @cached_property
    def _style(self) -> NumberStyle:
        lines = first_lines(self.text, 200, self.start, self.stop)
        cells = (split_unit(cell)[0] for line in lines for cell in split_cells(line, self.delimiter)[:8])
        return NumberStyle.of(cells, self.delimiter)

    @cached_property
    def _has_commas_in_cells(self) -> bool:
        return self.delimiter != "," and self.text.find(",", self.start, self.stop) >= 0

    def _chunks(self) -> Iterator[str]:
        position = self.start
        while position < self.stop:
            end = self.text.find("\n", min(position + _CHUNK_CHARACTERS, self.stop - 1), self.stop)
            end = self.stop if end < 0 else end
            if end - position > 16 * _CHUNK_CHARACTERS:
                raise self.error("has a row of over 4 MB", "Put one point on each line.")
            yield self.text[position:end]
            position = end + 1

    def _read_quickly(self, chunk: str, lines: list[str], columns: Sequence[int]) -> NDArray[np.float64] | None:
        """None unless every row is plain numbers, laid out as the first."""
        if not chunk or chunk.isspace() or any(map(is_unit, filter(str.isalpha, self.first))):
            return None
        if "−" in chunk:
            chunk = chunk.replace("−", "-")
            lines = chunk.split("\n")
        if self._has_commas_in_cells:
            if "." in chunk or "," not in self._style.decimal_marks or self._style.group_marks:
                return None
            lines = chunk.replace(",", ".").split("\n")
        delimiter = None if self.delimiter == SPACES else self.delimiter
        cells = len(self._first_line.split(delimiter))
        used = None if delimiter is None or list(columns) == list(range(cells)) else columns
        try:
            part = np.loadtxt(lines, delimiter=delimiter, usecols=used, comments=None, quotechar='"', ndmin=2)
            if '"' in chunk and len(part) != sum(map(bool, lines)):
                return None  # An open quote has joined two lines.
            if used is None:
                return part[:, columns] if part.shape[1] == cells else None
        except (ValueError, IndexError):
            return None
        return part if chunk.count(self.delimiter) == len(part) * (cells - 1) else None

    def _read_carefully(self, lines: list[str], line: int, columns: Sequence[int], width: int) -> NDArray[np.float64]:
        values = []
        for number, text in enumerate(lines, line):
            if not (cells := split_cells(text, self.delimiter)):
                continue
            try:
                if len(cells) > width or (self.delimiter == SPACES and len(cells) < len(self.first)):
                    raise ValueError(f"this row has {len(cells)} cells where the table has {width}")
                values.append([self._number(cells, column) for column in columns])
            except ValueError as error:
                raise BadInputError(str(error), file=self.file, line=number, cure=NUMBER_CURE) from None
        return np.array(values, dtype=np.float64).reshape(-1, len(columns))

    def _number(self, cells: list[str], column: int) -> float:
        if column >= len(cells) or is_no_reading(cells[column]):
            return np.nan
        value = self._style.parse(split_unit(cells[column])[0])
        written, first = _written_unit(cells, column), self.unit(column)
        if written == first:
            return value
        unit, first_unit = canonical_unit(written or ""), canonical_unit(first or "")
        if unit in HZ_PER and first_unit in HZ_PER:
            return value * HZ_PER[unit] / HZ_PER[first_unit]
        if unit != first_unit:
            raise ValueError(f"this row has {written or 'no unit'} where the first has {first or 'no unit'}")
        return value

    def _refuse_cut_last_row(self, last_column: int) -> None:
        """A file that stops with no line end is whole only if its last row looks like those before it."""
        if self.stop < len(self.text) or self.text.endswith("\n"):
            return
        *earlier, last = self.text[max(self.start, self.stop - 2**16) :].split("\n")[-51:]
        rows = [cells for line in earlier[1:] or earlier if (cells := split_cells(line, self.delimiter))]
        cells = split_cells(last, self.delimiter)
        if not rows or not cells:
            return
        is_short = len(cells) < min(last_column + 1, *map(len, rows))
        lacks_its_end = all(line.endswith(";") for line in earlier) and not last.endswith(";") and len(rows) >= 8
        if is_short or lacks_its_end or last.count('"') % 2 or is_shortened(cells[-1], [row[-1] for row in rows]):
            cure = f"{CUT_OFF_CURE} If the row is whole, end it with a line break."
            raise BadInputError("the last row is cut off", file=self.file, line=self.line + self.line_ends, cure=cure)


def is_shortened(cell: str, earlier: Sequence[str]) -> bool:
    """Whether a file's last number lacks digits that those before it have. A few typed ones set no pattern."""
    if len(earlier) < 8:
        return cell[-2:-1].isdigit() and cell[-1] in ".," and earlier[-1][-1:].isdigit()

    def tail(pattern: str, text: str) -> int:
        return len(match[0]) if (match := re.search(pattern, text[:100])) else 0

    whole, exponent, fraction = r"\d+", r"[eE][-+]?\d*", r"[.,]\d*"
    fractions = {tail(fraction, text) for text in earlier}
    least = min(fractions) if len(fractions) == 1 else min(*fractions, 4)
    return is_number(earlier[-1]) and (
        not is_number(cell)
        or (cell.lstrip("-+").isdigit() and tail(whole, cell) < min(tail(whole, text) for text in earlier))
        or tail(fraction, cell) < least
        or tail(exponent, cell) < min(tail(exponent, text) for text in earlier)
    )


def _written_unit(cells: Sequence[str], column: int) -> str | None:
    if column >= len(cells):
        return None
    beside = cells[column + 1] if column + 1 < len(cells) else ""
    return split_unit(cells[column])[1] or (beside if beside[:1].isalpha() and is_unit(beside) else None)


class Section(NamedTuple):
    """Lines of text, and the numeric rows that follow them."""

    head: list[Line]
    rows: Rows | None


def sections(text: str, file: str) -> Iterator[Section]:
    position, number, text_lines = 0, 1, 0
    head: list[Line] = []
    while position < len(text):
        end = text.find("\n", position)
        end = len(text) if end < 0 else end
        line = text[position : min(end, position + 2**18)]
        if _is_numeric_row(line):
            rows = Rows(file, text, position, _end_of_rows(text, end), number)
            yield Section(head, rows)
            head, position, number = [], rows.stop, number + rows.line_ends
            continue
        if line.strip(' \t,;"'):
            head.append(Line(number, line))
        position, number, text_lines = end + 1, number + 1, text_lines + 1
        if text_lines > MAX_TEXT_LINES:
            raise BadInputError(f"has over {MAX_TEXT_LINES:,} lines that are not rows of numbers", file=file)
    if head:
        yield Section(head, None)


def _end_of_rows(text: str, position: int) -> int:
    size = 2**13
    while position < len(text):
        stop = text.find("\n", position + size)
        stop = len(text) if stop < 0 else stop
        # Deleting the characters of numbers is several times faster than looking at the start of each line.
        has_words = text[position:stop].encode(errors="replace").translate(None, b"0123456789+-.eE,; \t\n")
        if has_words and (match := _END_OF_ROWS.search(text, position, stop)):
            return match.end()
        position, size = stop, min(2 * size, _CHUNK_CHARACTERS)
    return len(text)


def _is_numeric_row(line: str) -> bool:
    if not _MAY_BE_ROW.match(line):
        return False
    delimiter = delimiter_of([line[:200]])
    cells = split_cells(line[:200].lstrip(" \t,;"), delimiter)
    if DISTANCE.match(" ".join(cells[:2])):
        return False  # A row of headings, such as "3 m, 10 m".
    if len(cells) == 1:
        return is_number(cells[0]) and delimiter != SPACES
    second = cells[2] if len(cells) > 2 and is_unit(cells[1]) else cells[1]
    return is_number(split_unit(cells[0])[0]) and (is_number(split_unit(second)[0]) or is_no_reading(second))
