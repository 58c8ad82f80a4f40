"""Finding a table's header among its titles, and joining the rows that continue it."""

from __future__ import annotations

import re
from collections.abc import Sequence, Set
from itertools import zip_longest

from bandwarden.errors import BadInputError
from bandwarden.tables.headings import (
    fold,
    is_foreign_unit,
    is_unit,
    leading_unit,
    rejoin_units,
    split_heading,
    unit_in_cell,
    with_unit,
)
from bandwarden.tables.numbers import is_number

Row = tuple[int, list[str]]
"""A line's number and its cells."""

MOST_TITLE_ROWS = 100
# What a row of units says of a column that has none.
_REMARK = re.compile(
    r"text|string|name|number|integer|no unit|n/a|utc|local|iso ?8601|wgs ?84|decimal(?: degrees)?|dms|dd"
    r"|yes no|y n|on off|h v|n s|e w|да нет|co khong|(?:yyyy|yy|dd|mm|hh|ss|t| )+"
)
_COORDINATE_FORM = re.compile(r"[±+]?d{2,3}[.,]?mm[.,]?[ms]*|°\s*[nsew]|[nsew]|['′\"″]{1,2}", re.IGNORECASE)


def known_among(cells: Sequence[str], known_names: Set[str]) -> int:
    return len({name for cell in cells[:500] for name in (split_heading(cell).name, fold(cell[:200]))} & known_names)


def header_and_body(rows: Sequence[Row], known_names: Set[str], file: str) -> tuple[list[str], list[Row]]:
    """`known_names` are folded. The header's rows are dropped where they come again, as on each printed page."""
    if len(rows) < 2:
        raise BadInputError("has no rows under a header", file=file, cure="Give a header and at least one row.")
    width = sorted(len(cells) for _, cells in rows[-50:])[min(50, len(rows)) // 2]
    start = _header_row(rows, width, known_names, file)
    header, stop = rejoin_units(rows[start][1], width), start + 1
    if start and _are_tiers(rows[start - 1][1], header, known_names):
        header, start = _stacked(rows[start - 1][1], header, known_names), start - 1
    while stop < min(len(rows) - 1, start + 4):
        line, cells = rows[stop]
        if _is_units_row(cells, rows[stop + 1][1]):
            try:
                header = [_with_cell(*pair) for pair in zip_longest(header, cells, fillvalue="")]
            except BadInputError as error:
                raise error.located(file, line) from None
        elif _are_tiers(header, cells, known_names):
            header = _stacked(header, cells, known_names)
        elif not (known_names and _numbers_the_columns(cells)):
            break
        stop += 1
    repeats = [cells for _, cells in rows[start:stop]]
    return header, [row for row in rows[stop:] if row[1] not in repeats]


def _header_row(rows: Sequence[Row], width: int, known_names: Set[str], file: str) -> int:
    def likeness(index: int) -> tuple[int, bool, bool, int]:
        cells = rows[index][1]
        known, has_only_words = known_among(cells, known_names), not any(map(is_number, cells))
        is_full = len(cells) >= width and sum(map(bool, cells)) > width * 0.6
        # A title may hold a known name or two, and a header may hold numbers, such as an antenna pattern's azimuths.
        return known if known + has_only_words >= 3 else 0, has_only_words, is_full, known

    start = max(range(min(MOST_TITLE_ROWS, len(rows) - 1)), key=likeness)
    if not any(likeness(start)[:2]):
        raise BadInputError("has no header", file=file, line=rows[0][0], cure="Name the columns in the first row.")
    return start


def _is_units_row(cells: Sequence[str], below: Sequence[str]) -> bool:
    """Beside a unit, any words that stand over a number are taken for a unit too, known or not."""
    filled = [(cell, under) for cell, under in zip_longest(cells, below, fillvalue="") if unit_in_cell(cell)]
    others = [(cell, under) for cell, under in filled if not (is_unit(cell) or is_foreign_unit(cell))]
    has_unit = any(leading_unit(cell) and is_number(under) for cell, under in filled)
    return all(
        _REMARK.fullmatch(fold(cell[:40]) or cell)
        or (len(cell) > 1 and _COORDINATE_FORM.fullmatch(cell))
        or (has_unit and is_number(under) and not re.search(r"\d", cell))
        for cell, under in others
    )


def _with_cell(heading: str, cell: str) -> str:
    unit = unit_in_cell(cell)
    return (
        heading
        if not unit or (_REMARK.fullmatch(fold(unit[:40])) and "mmss" not in fold(unit))
        else with_unit(heading, unit)
    )


def _are_tiers(upper: Sequence[str], lower: Sequence[str], known_names: Set[str]) -> bool:
    """Merged cells make two rows of one header, such as `Coordinates` over `Latitude` and `Longitude`."""
    if sum(map(bool, upper)) < 2 or any(re.search(r"(?<![^\W\d_])(?<!\d)\d", cell) for cell in (*upper, *lower)):
        return False
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    if not (any(above and not below for above, below in pairs) and any(below and not above for above, below in pairs)):
        return False
    apart = max(known_among(upper, known_names), known_among(lower, known_names))
    return known_among(_stacked(upper, lower, known_names), known_names) > apart


def _stacked(upper: Sequence[str], lower: Sequence[str], known_names: Set[str]) -> list[str]:
    return [
        with_unit(above, below)
        if is_unit(below)
        else below
        if known_among([below], known_names)
        else f"{above} {below}".strip()
        for above, below in zip_longest(upper, lower, fillvalue="")
    ]


def _numbers_the_columns(cells: Sequence[str]) -> bool:
    """Official forms put 1, 2, 3 and so on under their headings."""
    numbers = [cell.strip("()[]-") for cell in cells if cell]
    return len(numbers) > 3 and numbers == [str(number) for number in range(1, len(numbers) + 1)]
