"""Tektronix RSA and SignalVu CSV: settings in [sections], then a [Trace] for each trace."""

from __future__ import annotations

import re

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.tables.numbers import is_number
from bandwarden.tables.numeric import CUT_OFF_CURE, Line, Rows, sections
from bandwarden.tables.source import delimiter_of, split_cells
from bandwarden.traces import Trace
from bandwarden_acquisition.readers import describe as words
from bandwarden_acquisition.readers.points import Array, Fields, in_hertz, known_unit, make_traces, require_points
from bandwarden_acquisition.readers.settings import Settings


def read(text: str, file: str) -> list[Trace]:
    groups: list[tuple[str, list[Line]]] = [("", [])]
    traces: list[Trace] = []
    for head, rows in sections(text, file):
        for line in head:
            if title := re.match(r'"?\[([^\]]*)\]', line.text):
                groups.append((title[1], []))
            else:
                groups[-1][1].append(line)
        title_text, lines = groups[-1]
        if title_text == "Trace" and lines and rows:
            groups[-1] = ("", lines)
            traces += _traces(rows, lines, groups)
    for title_text, lines in groups:
        if title_text == "Trace" and lines:
            traces += _traces(_bare_levels(lines, file), lines, groups)
    return traces


def _bare_levels(lines: list[Line], file: str) -> Rows:
    """Some exports give levels alone, evenly spread from XStart to XStop."""
    levels = [line for line in lines[1:] if is_number(line.text)]
    if not levels:
        raise BadInputError("is cut off: a trace has no points", file=file, cure=CUT_OFF_CURE)
    cells = "".join(f"{line.text};\n" for line in levels)
    return Rows(file, cells, 0, len(cells), levels[0].number)


def _traces(rows: Rows, lines: list[Line], groups: list[tuple[str, list[Line]]]) -> list[Trace]:
    delimiter = delimiter_of([lines[0].text])
    heading, own = split_cells(lines[0].text, delimiter) or [""], Settings(rows.file).read(lines[1:10], delimiter)
    values = rows.read(range(min(2, len(rows.first))))
    require_points(values.shape[1], own.number("numberpoints"), rows.file, rows.line)
    start, stop = own.number("xstart"), own.number("xstop")
    if len(values) == 2:
        axis, levels = values[::-1] if _is_level_first(values, start) else values
    elif start is not None and stop is not None and 0 <= start < stop:
        axis, levels = np.linspace(start, stop, values.shape[1]), values[0]
    else:
        raise rows.error("has levels with no frequencies", "Export the trace with its X values.")
    axis_unit = known_unit(own.text("xunits") or own.unit("xstart"), rows.file) or "Hz"
    frequencies_hz = in_hertz(axis, axis_unit, rows.file)
    unit = known_unit(heading[2] if len(heading) > 2 else None, rows.file)
    fields = _described(heading[0], groups, rows.file, delimiter)
    return make_traces(frequencies_hz, levels[np.newaxis], unit, [fields], rows.file)


def _is_level_first(values: Array, start: float | None) -> bool:
    """The order of the columns differs between exports."""
    if start is not None:
        return not abs(values[0, 0] - start) <= abs(values[1, 0] - start)
    return bool(np.nan_to_num(values[1]).max() > np.nan_to_num(values[0]).max())


def _described(name: str, groups: list[tuple[str, list[Line]]], file: str, delimiter: str) -> Fields:
    settings = Settings(file)
    for title, lines in groups[:200]:
        is_own = title == "Trace Parameters" and bool(lines) and lines[0].text.strip(' ,;\t"') == name
        if is_own or title in ("Global Parameters", "Parameters", "Results"):
            settings.read(lines[:2000], delimiter)
    # An EMC scan names its detector in its description; the "Detector Type" lines are for other readings.
    description = settings.text("trace description").removeprefix(name)
    settings.forget("detector type", "rf input", "video bandwidth", "type")
    if not settings.key_among("detection") and description.strip():
        settings.put("detection", [description])
    rbws = [value for value in settings.values.get("rbw", []) if value[:1].isdigit()]
    if len(set(rbws)) > 1:
        settings.forget("rbw")
    fields = words.describe(settings) | {"name": name, "instrument": "Tektronix RSA"}
    first = split_cells(groups[0][1][0].text, delimiter) if groups[0][1] else []
    return fields | {"time": words.clock_time(first[-1]) if first else None}
