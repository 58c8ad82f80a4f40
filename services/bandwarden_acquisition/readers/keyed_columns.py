"""Settings, then `DATA` or `Trace Data`, then rows: Keysight X-series and N934xC, Siglent SSA and Rigol RSA."""

from __future__ import annotations

import re

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.tables.numeric import CUT_OFF_CURE, Line, Rows, sections
from bandwarden.traces import Trace
from bandwarden_acquisition.readers import describe as words
from bandwarden_acquisition.readers import plain
from bandwarden_acquisition.readers.points import (
    Array,
    OtherKindError,
    in_hertz,
    known_unit,
    make_traces,
    require_points,
)
from bandwarden_acquisition.readers.settings import Settings

_DATA_MARK = re.compile(r'(?im)^"?(?:trace )?data(?:["\t ,;]+trace data)*+["\t ,;]*$')


def read(text: str, file: str) -> list[Trace]:
    if not _DATA_MARK.search(text, 0, 2**16):
        return plain.read(text, file, None)
    settings = Settings(file)
    traces: list[Trace] = []
    delimiter, has_data = ",", False
    for head, rows in sections(text, file):
        delimiter = rows.delimiter if rows else delimiter
        settings.read(head, delimiter)
        _read_identity(head, settings)
        is_marked = any(_DATA_MARK.match(line.text) for line in head[-2:])
        if rows and is_marked:
            traces += _traces(rows, settings)
            has_data = True
        elif rows and has_data:
            raise BadInputError("this line is not a row of numbers", file=file, line=head[0].number, cure=CUT_OFF_CURE)
        elif is_marked and not words.is_blank(settings):
            require_points(0, settings.number(*words.POINTS_KEYS), file)
    return traces


def _read_identity(head: list[Line], settings: Settings) -> None:
    for line in head[:6]:
        if model := re.match(r'(?:(?:#\d+)?Machine Module|A\.\d\d\.\d\d\w*)"?[,;\t]"?(\w[\w -]*)', line.text):
            settings.put("model", [model[1]])
        if clock := re.match(r"(\d\d:\d\d:\d\d) (\d\d)\.(\d\d)\.(\d{4})", line.text):
            settings.put("timestamp", [f"{clock[4]}-{clock[2]}-{clock[3]} {clock[1]}"])


def _traces(rows: Rows, settings: Settings) -> list[Trace]:
    values = rows.read(range(max(2, len(rows.first))))
    require_points(values.shape[1], settings.number(*words.POINTS_KEYS), rows.file, rows.line)
    if settings.number("start frequency") == (settings.number("stop frequency") or -1):
        raise OtherKindError("time", rows.file)
    axis_unit = known_unit(settings.text(*words.AXIS_UNIT_KEYS), rows.file) or "Hz"
    traces = []
    for column, axis, levels in _columns(values, settings):
        if not words.is_blank(settings, column) and not np.isnan(levels).all():
            frequencies_hz = in_hertz(axis, axis_unit, rows.file)
            unit = known_unit(settings.text(*words.LEVEL_UNIT_KEYS), rows.file)
            fields = words.describe(settings, column) | {"name": settings.text("trace name", column=column) or None}
            traces += make_traces(frequencies_hz, levels[np.newaxis], unit, [fields], rows.file)
    return traces


def _columns(values: Array, settings: Settings) -> list[tuple[int, Array, Array]]:
    """Each trace's place among a setting's values, its frequencies and its levels."""
    if "Trace Name" in settings.values.get("trace name", ()):
        # Newer Siglent firmware sets the traces side by side, each with its own keys and frequencies.
        return [(place, values[place], values[place + 1]) for place in range(0, len(values) - 1, 2)]
    columns = [levels for levels in values[1:] if not np.array_equal(levels, values[0])]
    return [(place, values[0], levels) for place, levels in enumerate(columns)]
