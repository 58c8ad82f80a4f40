"""Tables as xlsx and CSV, in which a user's text is never a formula."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Sequence
from typing import NamedTuple

from bandwarden.documents.blocks import plain

Value = str | float | int | bool | None

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_XLSX_CELL_CHARACTERS = 32_767
_FULL_SHADE = {"end_type": "num", "end_value": 100, "end_color": "6BA1DE"}


class Sheet(NamedTuple):
    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[Value]]
    percents_from: int | None = None
    """From this column on, counted from 0, the cells are percentages, and are shaded as a heat map."""


def _cleaned(value: Value) -> Value:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return plain(value) if isinstance(value, str) else value


def _csv_text(value: Value) -> Value:
    """CSV has no types, so an apostrophe is the only way to keep a spreadsheet from computing a text."""
    value = _cleaned(value)
    if isinstance(value, bool):
        return str(value).lower()
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS) else value


def to_csv(sheet: Sheet) -> bytes:
    """UTF-8 with a BOM, without which Excel garbles Vietnamese and Russian. Every text is quoted."""
    text = io.StringIO()
    csv.writer(text).writerow(sheet.header)
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_csv_text, row) for row in sheet.rows)
    return text.getvalue().encode("utf-8-sig")


def to_xlsx(sheets: Sequence[Sheet]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.formatting.rule import ColorScaleRule
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    workbook, bold = Workbook(write_only=True), Font(bold=True)
    for sheet in sheets:
        page = workbook.create_sheet(sheet.name)
        page.freeze_panes = "A2"
        for number, column in enumerate(zip(sheet.header, *sheet.rows[:200], strict=True), 1):
            longest = max(len(value) if isinstance(value, str) else 10 for value in column)
            page.column_dimensions[get_column_letter(number)].width = min(longest + 2, 70)
        percents_from = len(sheet.header) if sheet.percents_from is None else sheet.percents_from
        if sheet.rows and percents_from < len(sheet.header):
            first, last = get_column_letter(percents_from + 1), get_column_letter(len(sheet.header))
            shades = ColorScaleRule("num", 0, "F3F5F8", **_FULL_SHADE)  # type: ignore[no-untyped-call]
            page.conditional_formatting.add(f"{first}2:{last}{len(sheet.rows) + 1}", shades)
        for row in (sheet.header, *sheet.rows):
            cells: list[object] = []
            for index, value in enumerate(map(_cleaned, row)):
                if not isinstance(value, str) and not (value and index >= percents_from):
                    cells.append(value)
                    continue
                cell = WriteOnlyCell(page, value[:_XLSX_CELL_CHARACTERS] if isinstance(value, str) else value)
                if isinstance(value, str):
                    cell.data_type = "s"
                    cell.quotePrefix = value.lstrip().startswith(_FORMULA_STARTS)
                else:
                    cell.number_format = "0.0##"
                if row is sheet.header:
                    cell.font = bold
                cells.append(cell)
            page.append(cells)
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()
