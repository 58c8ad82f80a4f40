"""A table file as lines of text, and the delimiter that splits them into cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile
from bandwarden.inputs.size_limits import MAX_FILE_BYTES, refuse_above
from bandwarden.inputs.text import decode_text

MAX_COLUMNS = 16_384
SPACES = " "
"""As a delimiter: any run of white space."""

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_CONTROL_CHARACTERS = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_SPACED_NUMBERS = re.compile(r"[-+−]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?(?: +[-+−]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)+")


def is_workbook(file: OriginalFile) -> bool:
    return file.content.startswith(b"PK\x03\x04")


def text_of(file: OriginalFile) -> str:
    """The text with plain line ends. A workbook gives tab-separated lines, numbered as its rows are."""
    refuse_above(len(file.content), MAX_FILE_BYTES, "bytes a file", file.name)
    if is_workbook(file):
        from bandwarden.tables.workbook import text_of_workbook

        return text_of_workbook(file)
    if file.content.startswith(_OLD_EXCEL):
        raise BadInputError("is an old or encrypted Office file", file=file.name, cure="Save it as xlsx or CSV.")
    text = decode_text(file.content, file.name)
    if _CONTROL_CHARACTERS.search(text, 0, 4096):
        raise BadInputError("is not a text file or a workbook", file=file.name, cure="Export it as CSV or ASCII.")
    # Some analysers end each header field with a NUL. A run of them is a hole that a failed write left.
    if "\0" in text:
        text = re.sub(r"(?<=[\d.,;])\0{4,}(?=[^\0])|\0(?<=\d\0)\0*(?=[\d.])", "\ufffd", text).replace("\0", "")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip("\x1a")
    if not text or text.isspace():
        raise BadInputError("is empty", file=file.name, cure="Export it again.")
    return text


def first_lines(text: str, count: int, start: int = 0, stop: int | None = None) -> list[str]:
    """Up to `count` lines that hold something, from a bounded stretch of the text."""
    end = min(start + 2**12 * count, len(text) if stop is None else stop)
    lines = text[start:end].split("\n", 2 * count)[: 2 * count]
    return [line for line in lines if line.strip()][:count]


def delimiter_of(lines: Sequence[str]) -> str:
    """The separator that most lines have. A comma comes last, since it also marks decimals."""
    sample = "\n".join([line[:2000] for line in lines])
    if "," in sample and not any(character in sample for character in '; \t|"'):
        return ","
    bare = re.sub(r'"[^"\n]*"', "0", sample).replace(",\t", ",").replace(";\t", ";").split("\n")
    for delimiter in ";\t|":
        having = sum(delimiter in line.strip(" ").lstrip("\t") for line in bare)
        if having * 2 > len(bare) or having > sum("," in line for line in bare):
            return delimiter
    if sum(bool(_SPACED_NUMBERS.fullmatch(line.strip())) for line in bare) * 2 > len(bare):
        return SPACES
    return "," if any("," in line for line in bare) else SPACES


def split_cells(line: str, delimiter: str) -> list[str]:
    """The trimmed cells of one line, without the empty ones at its end."""
    if delimiter == SPACES:
        cells = [cell.strip('"') for cell in line.split(None, MAX_COLUMNS)]
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter, MAX_COLUMNS)
    return trimmed(cells)


def trimmed(cells: Sequence[str]) -> list[str]:
    kept = [cell.strip() for cell in cells]
    while kept and not kept[-1]:
        kept.pop()
    return kept
