"""What a table's headings say that its columns are."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import accumulate, chain, pairwise, zip_longest
from typing import NamedTuple

from bandwarden.errors import BadInputError
from bandwarden.tables.headings import Heading, agreed_unit, fold, is_unit, rejoin_units, split_heading, unit_in_cell
from bandwarden.tables.numbers import is_number, split_unit
from bandwarden.tables.numeric import DISTANCE, Line, Rows, Section, sections
from bandwarden.tables.source import SPACES, delimiter_of, split_cells
from bandwarden_acquisition.readers.certificates import polarisation_in

_FREQUENCY = re.compile(r"(?:^| )(?:freq(?:uenc\w+)?|frequenz|частота|tan so)(?: |$)|^(?:f|част|freq\w*)$")
_FREQUENCY_SETTING = re.compile(
    r"\b(?:units?|interpolation|span|start|stop|step|range|ref\w*|counter|offset|err|error|dev|deviation|drift)\b"
)
_ANY_AXIS = ("", "x", "x axis", "x value", "x data", "in", "stimulus")
_TIME = re.compile(r"^(?:t|x axis|time|times|seconds?|время|thoi gian|elapsed time|time axis)$")
_NUMBERING = re.compile(
    r"^(?:|no|nr|n|index|idx|point|points|row|entry|item|id|num|number|seq|pt|unnamed 0|bin"
    r"|stt|tt|номер|no п п|п п|sequence)$"
)
_AFTER_UNIT = re.compile(r"(?i)(?:(?<=[)\]])|(?<=/m)|(?<=\baf)|(?<=factor))[ _]+(?:[hv]|hor\w*|ver\w*)\.?$")
_ONLY_BRACKETS = re.compile(r"(?:\s*+\[(?:[^\[\]]|\[[^\[\]]*+\])++\][,;]?){2,}+\s*")
_WRAPPED_HEADER = re.compile(
    r'(?m)^(?:[^"\n]|"[^"\n]*+")*?(?<![^,;\t\n])"[^"\n]++\n[^"]{1,80}+"(?![^,;\t\n])(?:[^"\n]|"[^"]{0,80}+")*+'
)
_COMMENT = re.compile(r'\s*"?(?:[!%]|//|#(?!DIV/0|N/A|VALUE!|REF!|NUM!|NAME\?|NULL!|#{2,}+[,;\t]|ЗНАЧ|ДЕЛ/0|Н/Д))')


class Headed(NamedTuple):
    """A table: the lines above it, its headings (none if it has no header), and its rows."""

    above: list[Line]
    headings: tuple[Heading, ...]
    labels: tuple[str, ...]
    parts: list[Rows]


def is_frequency(heading: Heading) -> bool:
    unit = (heading.unit_text or "").lower()
    is_bare = heading.name in _ANY_AXIS and unit.endswith(("hz", "гц", "hertz")) and not unit.startswith("d")
    return is_bare or (_FREQUENCY.search(heading.name) is not None and not _FREQUENCY_SETTING.search(heading.name))


def is_time(heading: Heading) -> bool:
    if heading.name in (*_ANY_AXIS, "source") and _is_seconds(heading.unit_text):
        return True
    return _TIME.match(heading.name) is not None and not is_frequency(heading)


def _is_seconds(unit: str | None) -> bool:
    return fold(unit or "") in ("s", "ms", "us", "μs", "ns", "sec", "second", "с", "мс")


def is_numbering(heading: Heading) -> bool:
    return heading.unit_text is None and _NUMBERING.match(heading.name) is not None


def tables_in(text: str, file: str) -> Iterator[Headed]:
    """Comments and repeated headers do not end a table. Any other line within one is an error."""
    text = _with_header_on_one_line(text)
    table: Headed | None = None
    for head, rows in _sections_with_labelled_rows(text, file):
        spoken = [line for line in head if not _COMMENT.match(line.text)]
        if rows is None:
            _refuse_stray_rows(spoken, table, file)
            continue
        found = _headed(head, rows)
        if table is not None and (
            not spoken or (found.headings and found.headings == table.headings and len(spoken) == 1)
        ):
            table.parts.append(rows)
            continue
        if table is not None:
            if not any(is_frequency(heading) or is_time(heading) for heading in found.headings):
                raise _not_a_row(spoken[0], file)
            # One line of numbers above a header is a title, such as a date.
            if table.headings or table.parts[1:] or "\n" in text[table.parts[0].start : table.parts[0].stop].strip():
                yield table
        table = found
    if table is None:
        cure = "Export the trace as CSV, or write a table headed like: Frequency (MHz),Level (dBm)"
        raise BadInputError("has no rows of numbers, so it is no trace or table that is known", file=file, cure=cure)
    yield table


def _with_header_on_one_line(text: str) -> str:
    """A spreadsheet keeps the line breaks of wrapped headings. The rows below keep their line numbers."""
    wrapped = _WRAPPED_HEADER.search(text, 0, 2**12) if '"' in text[: 2**12] else None
    if wrapped is None:
        return text
    header = "\n" * wrapped[0].count("\n") + wrapped[0].replace("\n", " ")
    return text[: wrapped.start()] + header + text[wrapped.end() :]


def _sections_with_labelled_rows(text: str, file: str) -> Iterator[Section]:
    """Rows with text among their first cells, such as a marker's name, are known only by the header above them."""
    found = sections(text, file)
    if (first := next(found, None)) is None:
        return found
    # Above rows of numbers, such lines are an instrument's marker table unless they open the file.
    for header, row in pairwise(first.head[: 30 if first.rows is None else 2]):
        if _heads_labelled_row(header.text, row.text):
            start = sum(len(line) + 1 for line in text.split("\n", row.number - 1)[:-1])
            head = [line for line in first.head if line.number < row.number]
            return iter([Section(head, Rows(file, text, start, len(text), row.number))])
    return chain([first], found)


def _heads_labelled_row(header_line: str, row_line: str) -> bool:
    delimiter = delimiter_of([header_line, row_line])
    header, row = split_cells(header_line, delimiter), split_cells(row_line, delimiter)
    header = rejoin_units(header, len(row))
    axis = next((i for i, cell in enumerate(header) if is_frequency(split_heading(cell))), len(row))
    return axis < len(row) > 2 and is_number(row[axis]) and not any(map(is_number, header))


def _refuse_stray_rows(lines: Sequence[Line], table: Headed | None, file: str) -> None:
    """Text after the last row is a footer, unless it holds a number and so may be a damaged row."""
    if table is not None:
        strays = (line for line in lines if any(map(is_number, split_cells(line.text, table.parts[0].delimiter))))
    else:
        strays = (line for line in lines[1:2] if line.text[:1].isdigit() and is_frequency(split_heading(lines[0].text)))
    if stray := next(strays, None):
        raise _not_a_row(stray, file)


def _not_a_row(line: Line, file: str) -> BadInputError:
    cure = "Give a frequency or a time and its values, or start the line with # to make it a comment."
    return BadInputError(f"{line.text[:40]!r} is not a row of numbers", file=file, line=line.number, cure=cure)


def _headed(head: list[Line], rows: Rows) -> Headed:
    if head and head[-1].text.strip(' ,;\t"') == "DATA":
        return Headed(head, (), (), [rows])
    for depth in range(1, min(len(head), 6) + 1):
        labels = _labels(head[-depth].text, rows.delimiter, len(rows.first))
        if not _names_an_axis(labels):
            continue
        if depth > 1 or not _is_units_row(labels):
            between = [line for line in head[len(head) - depth + 1 :] if not _COMMENT.match(line.text)]
            lower = [_labels(line.text, rows.delimiter, len(rows.first)) for line in between]
            labels, lower = _with_subheadings(labels, lower, len(rows.first))
            if len(lower) > 1 or not all(map(_is_units_row, lower)):
                raise _not_a_row(between[-1], rows.file)
            return _joined(head[:-depth], labels, lower[0] if lower else (), rows)
        has_row_above = len(head) > 1 and (rows.delimiter == SPACES or re.search(r"[,;\t|]|\s\s", head[-2].text))
        names = _labels(head[-2].text, rows.delimiter, len(labels)) if has_row_above else ()
        if len(names) > 1 and not is_number(names[1]):
            joined, left = _with_subheadings(names, [labels], len(rows.first))
            if not left:
                return _joined(head[:-2], joined, (), rows)
        if len(names) >= len(labels) and len(names) > 1 and not any(is_number(split_unit(n)[0]) for n in names[:1]):
            return _joined(head[:-2], names, labels, rows)
        return _joined(head[:-1], labels, (), rows)
    labels = _labels(head[-1].text, rows.delimiter, len(rows.first)) if head else ()
    if len(labels) == len(rows.first) and not any(is_number(split_unit(label)[0]) for label in labels):
        return _joined(head, labels, (), rows)
    return Headed(head, (), (), [rows])


def _with_subheadings(
    labels: tuple[str, ...], lower: list[tuple[str, ...]], width: int
) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    """Joins rows such as `,3 m,10 m` to the headings above them, and gives back the other rows."""
    others = []
    for cells in lower:
        # A lone V is a volt, unless an H stands beside it.
        is_qualifier = [bool(DISTANCE.search(cell) or (polarisation_in(cell) and cell != "V")) for cell in cells]
        if not any(is_qualifier) or any(map(is_number, cells)):
            others.append(cells)
            continue
        if len(cells) == width - 1 and is_qualifier[0]:
            cells = ("", *cells)  # Under spaces, the empty first cell is lost.
        labels = _stacked(labels, cells, width)
    return labels, others


def _stacked(upper: Sequence[str], lower: Sequence[str], width: int) -> tuple[str, ...]:
    """Two rows of headings as one. A merged cell is saved in its first column only, and holds for the next ones."""
    width = max(width, len(upper), len(lower))

    def spread(cells: Sequence[str]) -> Iterator[str]:
        padded = [*cells, *[""] * (width - len(cells))]
        return accumulate(padded, lambda left, cell: cell or ("" if is_frequency(split_heading(left)) else left))

    tops, bottoms = list(spread(upper)), list(spread(lower))
    # Under a new heading, an empty cell is no continuation of its neighbour.
    for index in range(1, width):
        if not any(lower[index : index + 1]):
            bottoms[index] = bottoms[index - 1] if tops[index] == tops[index - 1] else ""
    return tuple(f"{top} {bottom}".strip() for top, bottom in zip(tops, bottoms, strict=True))


def _joined(above: list[Line], names: tuple[str, ...], units: tuple[str, ...], rows: Rows) -> Headed:
    headings = _headings(names)
    if units:
        pairs = zip_longest(headings, map(unit_in_cell, units), fillvalue=None)
        headings = tuple(
            Heading(heading.name if heading else "", agreed_unit(heading, unit, rows.file) if heading else unit)
            for heading, unit in pairs
        )
    return Headed(above, headings, names, [rows])


def _is_units_row(cells: Sequence[str]) -> bool:
    first = next(filter(unit_in_cell, cells), None)
    return first is None or is_unit(first)


@lru_cache(maxsize=16)
def _headings(labels: tuple[str, ...]) -> tuple[Heading, ...]:
    return tuple(map(_heading, labels))


def _heading(label: str) -> Heading:
    """The "m" of a distance is not the column's unit, and neither is a polarisation that follows the unit."""
    if (distance := DISTANCE.search(label[:200])) is None and not _AFTER_UNIT.search(label[:200]):
        return split_heading(label)
    rest = _AFTER_UNIT.sub("", DISTANCE.sub("", label[:200]).strip())
    name, unit = split_heading(re.sub(r"[(\[][ ,@]*[)\]]|@", "", rest).strip(" ,_"))
    return Heading(f"{name} {distance[1]}m".strip() if distance else name, unit)


@lru_cache(maxsize=16)
def _names_an_axis(labels: tuple[str, ...]) -> bool:
    is_setting = (
        any(is_number(split_unit(label)[0]) and not DISTANCE.match(label) for label in labels[1:2]) and len(labels) <= 3
    )
    is_axis = any(is_frequency(heading) or is_time(heading) for heading in _headings(labels))
    is_title = len(labels) == 1 and not is_unit(labels[0])
    return is_axis and not is_title and not (is_setting and labels[0] != "x-axis")


@lru_cache(maxsize=16)
def _labels(line: str, delimiter: str, width: int) -> tuple[str, ...]:
    text = line.lstrip("#!% ") if not line.startswith(f"#{delimiter}") or delimiter == SPACES else line
    if _ONLY_BRACKETS.fullmatch(text[:2000]):
        return tuple(rejoin_units(re.split(r"\][,;]?\s*\[", text[:2000].strip(" \t,;")[1:-1]), width))
    if delimiter != SPACES and delimiter in text:
        return tuple(rejoin_units(split_cells(text, delimiter), width))
    if "\t" in text or ";" in text or (delimiter != SPACES and "," in text):
        return tuple(rejoin_units(split_cells(text, delimiter_of([text])), width))
    # Under spaces, a heading runs to its unit or to a wide gap.
    words = rejoin_units([word.rstrip(",") for word in split_cells(text, SPACES)], width)
    by_gaps = re.split(r"(?<=[)\]])\s+|\s{2,}", text[:2000].strip())
    return tuple(words if len(words) == width else by_gaps)
