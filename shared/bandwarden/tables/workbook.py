"""An xlsx workbook as tab-separated text."""

from __future__ import annotations

import io
import re
import unicodedata
import warnings
import zipfile
from datetime import date, time
from typing import Any

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile
from bandwarden.inputs.names import name_key
from bandwarden.inputs.size_limits import MAX_FILE_BYTES, refuse_above

MAX_CELLS = 10_000_000
_MAX_ROWS = 2**20
_MAX_PARTS = 10_000
_MAX_PACKING_RATIO = 100
_MAX_XML_DEPTH = 32
_MAX_TAGS_A_ROW = 100_000
_MAX_TAGS_HELD = 1_000_000


def text_of_workbook(file: OriginalFile) -> str:
    """The active sheet, or else the first visible one that holds anything. Formulas give their saved values."""
    return next(iter(sheets_of(file, most=1).values()))


def sheets_of(file: OriginalFile, title: str | None = None, most: int = _MAX_PARTS) -> dict[str, str]:
    """The visible sheets that hold anything, by title and with the active one first; or else the one named."""
    import openpyxl

    refuse_above(len(file.content), MAX_FILE_BYTES, "bytes a file", file.name)
    texts: dict[str, str] = {}
    try:
        _refuse_bombs(file)
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=True, keep_links=False)
            size = 0
            for sheet in _wanted_sheets(book, title, file.name):
                text = _text_of_sheet(sheet, file.name)
                size += text.count("\t") + 5 * text.count("\n")
                refuse_above(size, 2 * MAX_CELLS, "cells a workbook", file.name)
                if text.strip():
                    texts[sheet.title] = unicodedata.normalize("NFC", text)
                if len(texts) == most:
                    break
    except BadInputError:
        raise
    except Exception as error:  # zipfile, zlib, expat and openpyxl each have errors of their own for a damaged file.
        cause = f"is not a readable xlsx workbook ({str(error)[:80]})"
        raise BadInputError(cause, file=file.name, cure="Save it again as xlsx or CSV.") from None
    if not texts:
        cause = "is empty" if title is None else f"its sheet '{title}' is empty"
        raise BadInputError(cause, file=file.name, cure="Put the table on a visible sheet.")
    return texts


def _wanted_sheets(book: Any, title: str | None, name: str) -> list[Any]:
    if title is None:
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        return sorted(visible, key=lambda sheet: sheet is not book.active)
    if not (named := [sheet for sheet in book.worksheets if name_key(sheet.title) == name_key(title)]):
        cure = f"Its sheets are: {', '.join(book.sheetnames):.500}."
        raise BadInputError(f"has no sheet '{title:.60}'", file=name, cure=cure)
    return [sheet for sheet in named if sheet.title == title] or named[:1]


def _refuse_bombs(file: OriginalFile) -> None:
    """zipfile never unpacks more than a part's declared size, so the declared sizes can be relied on."""
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        parts = archive.infolist()
        refuse_above(len(parts), _MAX_PARTS, "parts a workbook", file.name)
        unpacked_bytes = sum(part.file_size for part in parts)
        limit = min(MAX_FILE_BYTES, max(2**22, _MAX_PACKING_RATIO * len(file.content)))
        refuse_above(unpacked_bytes, limit, "unpacked bytes for a workbook of this size", file.name)
        for part in parts:
            with archive.open(part) as stream:
                if part.filename.endswith((".xml", ".rels")) or stream.peek(1)[:1] == b"<":  # type: ignore[attr-defined]
                    _refuse_heavy_xml(stream, file.name)


def _refuse_heavy_xml(stream: Any, name: str) -> None:
    """openpyxl lets go of rows and strings as it reads them, and keeps every other element in memory."""
    from xml.parsers import expat

    depth = held = in_row = 0
    row_depth: int | None = None

    def start(tag: str, _attributes: object) -> None:
        nonlocal depth, held, in_row, row_depth
        depth += 1
        if row_depth is not None:
            in_row += 1
        elif tag.rpartition(":")[2] in ("row", "si"):
            row_depth, in_row = depth, 0
        else:
            held += 1
        if depth > _MAX_XML_DEPTH or held > _MAX_TAGS_HELD or in_row > _MAX_TAGS_A_ROW:
            raise BadInputError("holds XML that is nested too deeply or too large", file=name, cure="Save it as CSV.")

    def end(_tag: str) -> None:
        nonlocal depth, row_depth
        if depth == row_depth:
            row_depth = None
        depth -= 1

    def doctype(*_: object) -> None:
        raise BadInputError("holds XML with a document type, which no workbook has", file=name)

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler, parser.StartDoctypeDeclHandler = start, end, doctype
    parser.ParseFile(stream)


def _text_of_sheet(sheet: Any, name: str) -> str:
    sheet.reset_dimensions()  # The declared size is often wrong.
    lines: list[str] = []
    cells = characters = 0
    for row in sheet.iter_rows(values_only=True):
        texts = [_text_of_cell(value) for value in row]
        cells += len(texts)
        characters += sum(map(len, texts))
        refuse_above(cells, MAX_CELLS, "cells a sheet", name)
        refuse_above(characters, MAX_FILE_BYTES // 4, "characters a sheet", name)
        refuse_above(len(lines), _MAX_ROWS, "rows a sheet", name)
        lines.append("\t".join(texts))
    return "\n".join(lines) + "\n"


def _text_of_cell(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float):
        # A fourth decimal keeps 1.234 from looking like a thousands group.
        return re.sub(r"^(-?\d{1,3}\.\d{3})$", r"\g<1>0", f"{value:.15g}")
    text = "" if value is None else re.sub(r"[\t\r\n]", " ", str(value))
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
