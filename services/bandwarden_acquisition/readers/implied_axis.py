"""Sweeps with no frequency column: the lines above give the start and the stop, or the frequencies head the columns."""

from __future__ import annotations

import re

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.inputs.size_limits import refuse_above
from bandwarden.tables.headings import fold, is_unit, split_heading
from bandwarden.tables.numbers import is_no_reading, is_number, split_unit
from bandwarden.tables.numeric import CUT_OFF_CURE, Line, Rows
from bandwarden.tables.source import delimiter_of, split_cells
from bandwarden.traces import Trace, guessed_unit_note
from bandwarden.units import HZ_PER
from bandwarden_acquisition.readers import describe as words
from bandwarden_acquisition.readers.column_values import UNLIKE_NOTE, are_unlike, counts_rows
from bandwarden_acquisition.readers.columns import is_frequency, is_time
from bandwarden_acquisition.readers.points import MAX_TRACES, Array, in_hertz, known_unit, make_traces, with_notes
from bandwarden_acquisition.readers.settings import Settings

_MAX_HEAD_LINES = 100
_FEWEST_FREQUENCY_HEADINGS = 5
_LARGEST_LEVEL = 400
_SWEEP_LABEL = re.compile(r"(?:sweep|date|time|timestamp|datetime|milliseconds|utc|freq\w*|thoi gian|время|дата)\b")
_POINTS_KEYS = (*words.POINTS_KEYS, "npoints", "bins", "steps per entry")
_CURE = "Add a column of frequencies, or lines above such as: # Start = 470 MHz, # Stop = 790 MHz, # Points = 401"


def read(text: str, file: str, frequency_unit: str | None) -> list[Trace] | None:
    """None for a table that has, or may have, a frequency column."""
    head: list[Line] = []
    position = 0
    for number in range(1, _MAX_HEAD_LINES):
        end = text.find("\n", position)
        line = text[position : end if end >= 0 else None][: 2**22]
        cells = _cells(line)
        if (labels := _labels_before_frequencies(cells)) and end >= 0:
            body = _rows(text, file, end + 1, number + 1)
            if len(body.first) == len(cells):
                return _headed_by_frequencies(
                    head, Rows(file, text, position, end + 1, number), labels, body, frequency_unit
                )
        if any(map(is_number, cells[:2])) and all(is_number(cell) or is_no_reading(cell) for cell in cells[:20]):
            return _between_stated_ends(head, _rows(text, file, position, number), frequency_unit)
        if end < 0 or (len(cells) > 1 and _names_axis(cells)):
            break
        if cells:
            head.append(Line(number, line))
        position = end + 1
    return None


def _cells(line: str) -> list[str]:
    return split_cells(line, delimiter_of([line]))


def _rows(text: str, file: str, start: int, line: int) -> Rows:
    while text.startswith("\n", start):
        start, line = start + 1, line + 1
    return Rows(file, text, start, len(text), line)


def _names_axis(cells: list[str]) -> bool:
    headings = map(split_heading, cells[:50])
    return not any(is_number(split_unit(cell)[0]) for cell in cells[:50]) and any(
        is_frequency(heading) or (is_time(heading) and heading.unit_text) for heading in headings
    )


def _settings(head: list[Line], file: str) -> Settings:
    """A line may hold several keys, each followed by its number."""
    settings = Settings(file, bare_numbers_are_hz=False)
    for line in head:
        delimiter = delimiter_of([line.text])
        settings.read([line], delimiter)
        cells = split_cells(line.text[:2000].lstrip("#!% "), delimiter if delimiter != " " else ",")
        for index, cell in enumerate(cells if len(cells) > 2 else ()):
            if "=" in cell:
                settings.read([Line(line.number, cell)], delimiter)
            elif cell[:1].isalpha() and not is_unit(cell) and cells[index + 1 :]:
                settings.put(cell, [cells[index + 1], *filter(is_unit, cells[index + 2 : index + 3])])
    return settings


def _labels_before_frequencies(cells: list[str]) -> int:
    """How many cells, such as Date and Time, stand before a row of rising frequencies. 0 for any other line."""
    count = next((index for index, cell in enumerate(cells[:8]) if is_number(split_unit(cell)[0])), 0)
    numbers = [split_unit(cell)[0].replace(",", ".") for cell in cells[count : count + 20]]
    if not count or len(numbers) < _FEWEST_FREQUENCY_HEADINGS:
        return 0
    if not all(_SWEEP_LABEL.match(fold(cell)) for cell in cells[:count]):
        return 0
    try:
        values = np.array(numbers, dtype=np.float64)
    except ValueError:
        return 0
    # Sweeps that are headed 1, 2, 3 stand beside a frequency column.
    is_numbering = values[0] <= 1 or (is_frequency(split_heading(cells[0])) and counts_rows(values))
    return count if (np.diff(values) > 0).all() and not is_numbering else 0


def _headed_by_frequencies(
    head: list[Line], header: Rows, labels: int, rows: Rows, frequency_unit: str | None
) -> list[Trace] | None:
    if is_frequency(split_heading(header.first[0])) and is_number(split_unit(rows.first[0])[0]):
        return None
    settings, columns = _settings(head, rows.file), range(labels, len(header.first))
    axis, levels = header.read(columns)[:, 0], rows.read(columns)
    written = header.unit(labels) or settings.unit(*_keys("start"))
    written = written or next((h.unit_text for h in map(split_heading, header.first[:labels]) if is_frequency(h)), None)
    if (declared := settings.number("total data entries")) and levels.shape[1] < declared:
        raise rows.error(f"is cut off: it has {levels.shape[1]:,} of its {declared:,.0f} sweeps", CUT_OFF_CURE)
    return _traces(axis, written or frequency_unit, levels.T.copy(), settings.text(*words.LEVEL_UNIT_KEYS), settings)


def _keys(word: str) -> tuple[str, ...]:
    forms = ("{} frequency", "{} freq", "{}freq", "frequency {}", "freq {}", "f {}", "f{}", "{}")
    return tuple(form.format(word) for form in forms)


def _stated_range(settings: Settings) -> tuple[float | None, float | None, float | None, str | None]:
    """Start, stop and step, and their unit: hertz, or None if they are bare numbers."""
    keys = [
        _keys("start"),
        _keys("stop") + _keys("end"),
        _keys("step"),
        _keys("center") + _keys("centre"),
        _keys("span"),
    ]
    has_units = any(settings.unit(*names) for names in (keys[0], keys[3]))
    start, stop, step, centre, span = ((settings.hertz if has_units else settings.number)(*names) for names in keys)
    if start is None and centre and span:
        start, stop = centre - span / 2, centre + span / 2
    return start, stop, step, "Hz" if has_units else None


def _between_stated_ends(head: list[Line], rows: Rows, frequency_unit: str | None) -> list[Trace] | None:
    settings, width = _settings(head, rows.file), len(rows.first)
    start, stop, step, unit = _stated_range(settings)
    points = settings.number(*_POINTS_KEYS)
    if not points and start is not None and stop and step and 0 < step <= stop - start < 1e9 * step:
        points = round((stop - start) / step) + 1
    if start is None or not points or not (stop or step):
        if width == 1 and all(len(_cells(line)) <= 1 for line in rows.text[rows.start :][:2000].split("\n")):
            raise rows.error("has one column of numbers, and does not give its frequencies", _CURE)
        return None
    if width > 1 and _has_frequency_column(rows, start):
        return None
    values = rows.read(range(width))
    if width > 1 and counts_rows(values[0]):
        values = values[1:]
    levels = _one_sweep_a_row(values, points, " ".join(fold(line.text[:2000]) for line in head), rows)
    count = levels.shape[1]
    # Where the stop is the far edge of the last bin, the step places the points.
    if step and (not stop or abs(step * count - (stop - start)) < step / 100):
        stop = start + step * (count - 1)
    is_logarithmic = settings.word("sweep type", "frequency scale", "x axis", "spacing").startswith("log") and start > 0
    if not stop or stop <= start:
        raise rows.error("its stop frequency is not above its start", _CURE)
    axis = (np.geomspace if is_logarithmic else np.linspace)(start, stop, count)
    level_unit = settings.text(*words.LEVEL_UNIT_KEYS) or _unit_over_columns(head[-1].text, rows)
    return _traces(axis, unit or settings.text(*words.AXIS_UNIT_KEYS) or frequency_unit, levels, level_unit, settings)


def _has_frequency_column(rows: Rows, start: float) -> bool:
    stop = rows.start + len("\n".join(rows.text[rows.start : rows.start + 2**20].split("\n", 20)[:20]))
    try:
        sample = Rows(rows.file, rows.text, rows.start, stop, rows.line).read(range(len(rows.first)))
    except BadInputError:
        return True  # The reader of plain tables names the fault.
    for column in (*sample[:2], sample[-1]):
        is_start = any(np.isclose(column[0] * factor, start) for factor in HZ_PER.values())
        steps = np.diff(column)
        runs_in_order = (column >= 0).all() and ((steps > 0).all() or (steps < 0).all())
        if is_start or _LARGEST_LEVEL < column[0] < 1e13 or (steps.size and runs_in_order and not counts_rows(column)):
            return True
    return False


def _one_sweep_a_row(columns: Array, points: float, said: str, rows: Rows) -> Array:
    fits_down, fits_across = columns.shape[1] == points, len(columns) == points
    if fits_down and fits_across:
        fits_down, fits_across = "each column" in said, "each row" in said
        if fits_down == fits_across:
            cure = "Add a line above: # Each column is a sweep, or # Each row is a sweep"
            raise rows.error("either its rows or its columns could be the sweeps", cure)
    if not (fits_down or fits_across):
        cause = (
            f"has {columns.shape[1]:,} rows of {len(columns):,} levels, but its header declares {points:,.0f} points"
        )
        raise rows.error(cause, CUT_OFF_CURE)
    return np.ascontiguousarray(columns if fits_down else columns.T)


def _unit_over_columns(line: str, rows: Rows) -> str | None:
    cells = split_cells(line.lstrip("#!% "), rows.delimiter if len(rows.first) > 1 else "\t")
    if len(cells) != len(rows.first) or re.search(r"[=:]|\d\s*(?:db|дб)", line[:2000].lower()):
        return None
    units = {unit for _, unit in map(split_heading, cells) if unit and fold(unit).startswith(("db", "дб"))}
    if len(units) > 1:
        raise rows.error("its columns differ in unit, and none is a frequency", "Add a column of frequencies.")
    return next(iter(units), None)


def _traces(axis: Array, written: str | None, levels: Array, level_unit: str | None, settings: Settings) -> list[Trace]:
    file = settings.file
    refuse_above(len(levels), MAX_TRACES, "sweeps a file", file)
    fields = words.describe(settings)
    if are_unlike(levels):
        fields = with_notes(fields | {"may_be_no_level": True}, UNLIKE_NOTE)
    if (unit := known_unit(written, file)) is None:
        unit = "Hz" if axis.max() > 100_000 else "MHz"
        fields = with_notes(fields | {"guessed_frequency_unit": unit}, guessed_unit_note(unit))
    return make_traces(in_hertz(axis, unit, file), levels, known_unit(level_unit, file), [fields] * len(levels), file)
