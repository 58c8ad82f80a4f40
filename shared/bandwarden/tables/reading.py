"""From a file to its table: the sheet, the separator and the rows."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterable, Iterator, Set
from itertools import islice
from typing import NamedTuple

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile
from bandwarden.inputs.size_limits import refuse_above
from bandwarden.tables.header import MOST_TITLE_ROWS, Row, header_and_body, known_among
from bandwarden.tables.headings import fold
from bandwarden.tables.numbers import is_number
from bandwarden.tables.source import (
    MAX_COLUMNS,
    SPACES,
    delimiter_of,
    first_lines,
    is_workbook,
    split_cells,
    text_of,
    trimmed,
)
from bandwarden.tables.table import Table

MAX_ROWS = 1_000_000
MAX_CELLS = 10_000_000


class Found(NamedTuple):
    table: Table
    sheet: str | None = None
    other_sheets: tuple[str, ...] = ()
    """They would do as well, and were not read."""


def read_table(file: OriginalFile, known_names: Iterable[str] = ()) -> Table:
    """Skips titles, comments and empty rows. `known_names` of columns help to tell the header from a title."""
    text, names = text_of(file), set(map(fold, known_names))
    return _table(text, "\t" if is_workbook(file) else _delimiter(text, names), names, file.name)


def find_table(
    file: OriginalFile, known_names: Iterable[str], fits: Callable[[Table], bool], cure: str, sheet: str | None = None
) -> Found:
    """In a workbook: the sheet named, else the active one if it `fits`, else the only one that does.

    `cure` says how to choose among several. Where none fits, the likeliest is returned for the caller to refuse.
    """
    if not is_workbook(file):
        if sheet is not None:
            raise BadInputError(f"is no workbook, so it has no sheet '{sheet}'", file=file.name, cure="Name no sheet.")
        return Found(read_table(file, known_names))
    from bandwarden.tables.workbook import sheets_of

    names, sheets = set(map(fold, known_names)), sheets_of(file, sheet)
    tables: dict[str, Table] = {}
    errors: dict[str, BadInputError] = {}
    for title, text in sheets.items():
        try:
            tables[title] = _table(text, "\t", names, f"{file.name}, sheet '{title}'" if len(sheets) > 1 else file.name)
        except BadInputError as error:
            errors[title] = error
    fitting = [title for title, table in tables.items() if fits(table)]
    active = next(iter(sheets))
    if len(fitting) > 1 and active not in fitting:
        raise BadInputError(f"has such a table on several sheets: {', '.join(fitting):.300}", file=file.name, cure=cure)
    likeness = {title: _most_known(text, "\t", names) for title, text in sheets.items()}
    likeliest = max(sheets, key=likeness.__getitem__)
    # A fault in the likeliest sheet must not send the reader on to a lesser one.
    chosen = fitting[0] if fitting and (likeliest not in errors or active in fitting) else likeliest
    if chosen in errors:
        raise errors[chosen]
    return Found(tables[chosen], chosen, tuple(fitting[1:]))


def _most_known(text: str, delimiter: str, known_names: Set[str]) -> int:
    lines = first_lines(text, MOST_TITLE_ROWS)
    return max((known_among(split_cells(line, delimiter), known_names) for line in lines), default=0)


def _delimiter(text: str, known_names: Set[str]) -> str:
    delimiter = delimiter_of(first_lines(text, 100))
    if delimiter == SPACES and not any(
        len(line.split()) > 1 and is_number(line.split()[0]) for line in first_lines(text, 9)
    ):
        delimiter = ","
    if not known_names:
        return delimiter
    # Titles may outnumber the rows of a short table.
    known = {other: _most_known(text, other, known_names) for other in dict.fromkeys((delimiter, *";\t,|"))}
    best = max(known, key=known.__getitem__)
    return best if known[best] >= 3 and (known[delimiter] < 3 or delimiter == SPACES) else delimiter


def _table(text: str, delimiter: str, known_names: Set[str], name: str) -> Table:
    refuse_above(text.count("\n"), 2 * MAX_ROWS, "lines a table", name)
    refuse_above(text.count(delimiter), MAX_CELLS, "cells a table", name)
    rows = list(islice(_rows(text, delimiter, name), MAX_ROWS + 1))
    refuse_above(len(rows), MAX_ROWS, "rows a table", name)
    header, body = header_and_body(rows, known_names, name)
    refuse_above(len(header) * len(body), MAX_CELLS, "cells a table", name)
    for line, cells in body:
        if len(cells) > len(header):
            cause = f"this row has {len(cells)} cells under {len(header)} headings"
            cure = "Head every column, and quote cells that hold the separator, such as a decimal comma."
            raise BadInputError(cause, file=name, line=line, cure=cure)
    padded = tuple((*cells, *[""] * (len(header) - len(cells))) for _, cells in body)
    return Table(name, tuple(header), padded, tuple(line for line, _ in body), delimiter)


def _rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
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
