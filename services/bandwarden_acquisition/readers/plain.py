"""Tables of frequency and levels, with or without a header and settings above it.

Besides typed tables this is the layout of R&S FSH and FPH, Agilent E44xx, N9320B and N9340B, Rigol DSA, Aim-TTi PSA,
RF Explorer and tinySA.
"""

from __future__ import annotations

import re
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.tables.headings import Heading, fold, is_unit
from bandwarden.tables.numbers import is_no_reading, is_number, split_unit
from bandwarden.tables.numeric import CUT_OFF_CURE, Rows
from bandwarden.tables.source import split_cells
from bandwarden.traces import Trace, guessed_unit_note
from bandwarden.units import HZ_PER, format_frequency
from bandwarden_acquisition.readers import describe as words
from bandwarden_acquisition.readers.columns import Headed, is_frequency, is_numbering, is_time, tables_in
from bandwarden_acquisition.readers.points import (
    Array,
    Fields,
    OtherKindError,
    in_hertz,
    known_unit,
    make_traces,
    require_points,
    with_notes,
)
from bandwarden_acquisition.readers.settings import Settings

CORRECTION_NAMES = re.compile(
    r"\b(?:factor|af|loss|attenuation|corr|corrections?|gain|s21|transd\w*|he so|suy hao|hieu chinh|коэффициент|потери"
    r"|затухание|ослабление|поправка|усиление)\b"
)
_NOT_READINGS = re.compile(
    r"\b(?:limit|margin|delta|phase|height|azimuth|angle|rbw|vbw|bandwidth|time|date|uncertainty|comment|notes?|"
    r"gioi han|ghi chu|предел|норма|запас|примечание)\b"
)
_LEVEL_NAMES = re.compile(r"\b(?:level|amp\w*|trace ?\w|sweep|power|reading|muc|bien do|уровень|амплитуда)\b")
_TRACE_STATE = re.compile(r"(?i)view|write|clear|clr|max|min|freeze")


class Series(NamedTuple):
    """A frequency column with the columns of values that go with it."""

    frequencies_hz: Array
    values: Array
    columns: tuple[int, ...]
    unit_guessed: str | None

    def notes(self) -> tuple[str, ...]:
        return (guessed_unit_note(self.unit_guessed),) if self.unit_guessed else ()


def read(text: str, file: str, frequency_unit: str | None) -> list[Trace]:
    traces = []
    for table in tables_in(text, file):
        settings = settings_of(table)
        if "amplitude correction" in settings.values:
            raise OtherKindError("correction", file)
        for series in series_of(table, settings, _level_columns(table), frequency_unit):
            _require_whole(series.frequencies_hz, settings, file)
            traces += _traces(table, settings, series)
    return traces


def settings_of(table: Headed) -> Settings:
    rows = table.parts[0]
    settings = Settings(rows.file).read(table.above, rows.delimiter)
    for line in table.above[:50]:
        cells = split_cells(line.text[:500], rows.delimiter)
        # The N9340B puts several settings on a line, and the E44xx starts with its clock.
        for index, cell in enumerate(cells[2:-1], 2):
            if cell in ("RBW", "Stop Freq", "Span Freq"):
                settings.put(cell, cells[index + 1 : index + 2])
        if unit := re.search(r"Trace Data:?\s*\(Unit:([^)]*)\)", line.text[:500]):
            settings.put("y unit", [unit[1]])
        if line.number == 1 and cells and re.fullmatch(r"[\d/]{8,10} +[\d:]{8}", cells[0]):
            settings.put("timestamp", cells[:1])
    settings.bare_numbers_are_hz = bool(settings.key_among("model", "instrument", "system parameter", "sweep time"))
    return settings


def series_of(table: Headed, settings: Settings, wanted: list[int], frequency_unit: str | None) -> list[Series]:
    """Each of the wanted columns goes with the nearest frequency column to its left, or else with the first."""
    rows = table.parts[0]
    axes = _axes(table.headings)
    is_marked_elsewhere = axes and rows.unit(axes[0]) is None and rows.unit(axes[0] + 1) in HZ_PER
    if not axes or is_marked_elsewhere:
        return [_bare_series(table, settings, frequency_unit)]
    if not wanted:
        raise rows.error("has no column of values beside its frequencies", "Head one like: Level (dBm)")
    found = []
    for axis, group in groupby(wanted, lambda column: max((a for a in axes if a < column), default=axes[0])):
        columns = tuple(group)
        values = _read(table, (axis, *columns))
        unit = rows.unit(axis) or table.headings[axis].unit_text
        found.append(_series(values[0], values[1:], columns, unit, settings, frequency_unit, rows))
    return found


@lru_cache(maxsize=16)
def _axes(headings: tuple[Heading, ...]) -> list[int]:
    return [index for index, heading in enumerate(headings) if is_frequency(heading)]


def _read(table: Headed, columns: tuple[int, ...]) -> Array:
    parts = [rows.read(columns, len(table.headings)) for rows in table.parts]
    values = parts[0] if len(parts) == 1 else np.hstack(parts)
    if np.isnan(values[0]).any():
        values = values[:, ~np.isnan(values).all(axis=0)]
    if not values.size:
        raise table.parts[0].error("has no numbers under its headings")
    return values


def _series(
    axis: Array, values: Array, columns: tuple[int, ...], written: str | None, settings: Settings,
    frequency_unit: str | None, rows: Rows,
) -> Series:  # fmt: skip
    unit = known_unit(written or settings.text(*words.AXIS_UNIT_KEYS) or frequency_unit, rows.file, rows.line - 1)
    if unit is None and (stop_hz := _stated_span_hz(settings)[1]):
        unit = next((name for name, factor in HZ_PER.items() if 0.5 < stop_hz / factor / max(axis[-1], 1e-9) < 2), None)
    guess = "Hz" if axis.max() > 100_000 else "MHz"
    return Series(in_hertz(axis, unit or guess, rows.file), values, columns, None if unit else guess)


def _bare_series(table: Headed, settings: Settings, frequency_unit: str | None) -> Series:
    """With no heading to name it, the frequency is the column that runs one way and is no row count."""
    rows = table.parts[0]
    columns = [index for index, cell in enumerate(rows.first) if is_number(split_unit(cell)[0])]
    if not columns:
        raise rows.error("its rows are not laid out alike", "Use one separator throughout.")
    columns += [index for index, cell in enumerate(rows.first) if cell and is_no_reading(cell)]
    columns.sort()
    if len(columns) == 1:
        columns.append(columns[0] + 1)
    in_hz = [column for column in columns if known_unit(rows.unit(column), rows.file, rows.line) in HZ_PER]
    if not in_hz and len(columns) > 2 and rows.delimiter == "," and not any("." in cell for cell in rows.first):
        raise rows.error("its commas may mark columns or decimals", "Add a header, or separate columns with ';'.")
    values = _read(table, tuple(columns))
    if (
        len(columns) > 2
        and values[0, 0] in (0, 1)
        and np.array_equal(values[0] - values[0, 0], np.arange(values.shape[1]))
    ):
        columns, values = columns[1:], values[1:]
    axis = columns.index(in_hz[0]) if in_hz and in_hz[0] in columns else _likely_axis(values, rows)
    others = [
        index for index in range(len(columns)) if index != axis and not np.array_equal(values[index], values[axis])
    ]
    if not others:
        raise rows.error("has no column of values beside its frequencies", "Head one like: Level (dBm)")
    column = columns[axis]
    written = rows.unit(column) or (table.headings[column].unit_text if column < len(table.headings) else None)
    kept = tuple(columns[index] for index in others)
    return _series(values[axis], values[others], kept, written, settings, frequency_unit, rows)


def _likely_axis(values: Array, rows: Rows) -> int:
    def likeness(column: Array) -> tuple[bool, bool, bool]:
        is_possible = bool(np.isfinite(column).all() and column.min() >= 0)
        steps = np.diff(column) if is_possible else np.zeros(1)
        is_ordered = max((steps > 0).mean(), (steps < 0).mean()) > 0.9 if steps.size else True
        return is_possible, is_possible and column.max() > 400, bool(is_ordered)

    axis = max((0, len(values) - 1), key=lambda index: likeness(values[index]))
    if not any(likeness(values[axis])[1:]):
        raise rows.error("no column runs in order as frequencies do", "Add a header: Frequency (MHz),Level (dBm)")
    return axis


def _level_columns(table: Headed) -> list[int]:
    rows, headings = table.parts[0], table.headings
    axes = _axes(headings)
    if any(map(is_time, headings[:1] if axes else headings)) and (not axes or is_number(rows.first[0])):
        raise OtherKindError("time", rows.file)
    if len(rows.first) > len(headings) > 0 and axes:
        headings += (Heading("", None),) * (len(rows.first) - len(headings))
        if len(table.headings) > 1 and rows.unit(len(table.headings) - 1) is None and table.labels[0]:
            cause = f"this row has {len(rows.first)} cells under {len(table.headings)} headings"
            raise rows.error(cause, "With decimal commas, separate the columns with ';'.")
    columns = _readings_among(headings)
    if axes and not columns and any(CORRECTION_NAMES.search(heading.name) for heading in headings):
        raise OtherKindError("correction", rows.file)
    is_text = [cell[:1].isalpha() and cell.lower() not in ("nan", "n/a", "inf") for cell in rows.first]
    return [c for c in columns if headings[c].unit_text or c >= len(is_text) or not is_text[c]]


@lru_cache(maxsize=16)
def _readings_among(headings: tuple[Heading, ...]) -> list[int]:
    """Limits, margins, corrections, row numbers and the minimum of an auto-peak pair are not readings."""
    axes = _axes(headings)
    has_maximum = any(re.match(r"max(?:imum)?\b", heading.name) for heading in headings)
    columns = [
        index
        for index, (name, unit) in enumerate(headings)
        if index not in axes
        and not (is_numbering(headings[index]) and (name or index < min(axes, default=0) or not axes))
        and not _NOT_READINGS.search(name)
        and (unit or "").lower() != "blank"
        and not (CORRECTION_NAMES.search(name) and (unit or "dB").lower() in ("db", "дб", "db/m", "дб/м", "dbi"))
        and not (has_maximum and re.match(r"min(?:imum)?\b", name))
    ]
    absolute = [c for c in columns if re.match(r"(?i)d[bB].|дб.", headings[c].unit_text or "")]
    named = [c for c in columns if c in absolute or _names_a_reading(headings[c].name)]
    return named or columns


def _names_a_reading(name: str) -> bool:
    return bool(_LEVEL_NAMES.search(name) or words.detector_named(name))


def _traces(table: Headed, settings: Settings, series: Series) -> list[Trace]:
    rows = table.parts[0]
    shared: Fields = words.describe(settings)
    if series.unit_guessed:
        shared = with_notes(shared | {"guessed_frequency_unit": series.unit_guessed}, *series.notes())
    stated = settings.text(*words.LEVEL_UNIT_KEYS) or settings.unit("reference level", "ref level") or ""
    described = _described(table.headings, table.labels, series.columns)
    has_cell_units = any(not cell[-1:].isdigit() for cell in rows.first)
    units = [
        (has_cell_units and rows.unit(c)) or unit or stated
        for c, (unit, _) in zip(series.columns, described, strict=True)
    ]
    traces, start = [], 0
    for written, group in groupby(units):
        stop = start + len(list(group))
        fields = [shared | own for _, own in described[start:stop]]
        unit = known_unit(written, rows.file, rows.line - 1)
        traces += make_traces(series.frequencies_hz, series.values[start:stop], unit, fields, rows.file)
        start = stop
    return traces


@lru_cache(maxsize=16)
def _described(
    headings: tuple[Heading, ...], labels: tuple[str, ...], columns: tuple[int, ...]
) -> list[tuple[str | None, Fields]]:
    """Each column's unit as written, and the name and detector that its heading gives."""
    described: list[tuple[str | None, Fields]] = []
    for column in columns:
        name, unit = headings[column] if column < len(headings) else ("", None)
        fields: Fields = {"name": labels[column][:80]} if column < len(labels) and labels[column] else {}
        if unit and not is_unit(unit) and (_TRACE_STATE.match(unit) or words.detector_named(unit)):
            name, unit = f"{name} {fold(unit)}", None
        if re.search(r"\bmax ?hold", name):
            fields["max_hold"] = True
        if re.search(r"\bmin(?:imum| ?hold| ?peak)?\b", name):
            fields["is_minimum"] = True
        if detector := words.detector_named(_LEVEL_NAMES.sub("", name)):
            fields["detector"] = detector
        described.append((unit, fields))
    if all(fields.get("detector", "average") == "average" for _, fields in described):
        # With no other detector beside it, "Average" may as well mean the mean of several sweeps.
        for _, fields in described:
            fields.pop("detector", None)
    return described


def _stated_span_hz(settings: Settings) -> tuple[float | None, float | None]:
    start_hz, stop_hz = (settings.hertz(f"{end} frequency", f"{end} freq", end) for end in ("start", "stop"))
    centre_hz = settings.hertz("center frequency", "centre frequency", "center freq", "centre", "center")
    span_hz = settings.hertz("span", "span freq", "frequency span")
    if stop_hz is None and centre_hz and span_hz:
        return centre_hz - span_hz / 2, centre_hz + span_hz / 2
    return start_hz, stop_hz


def _require_whole(frequencies_hz: Array, settings: Settings, file: str) -> None:
    if not settings.values:
        return
    require_points(frequencies_hz.size, declared := settings.number(*words.POINTS_KEYS), file)
    start_hz, stop_hz = _stated_span_hz(settings)
    if declared is not None or start_hz is None or stop_hz is None:
        return
    slack_hz = 1.5 * float(np.abs(np.diff(frequencies_hz)).max(initial=0))
    if abs(frequencies_hz.min() - start_hz) <= slack_hz and frequencies_hz.max() < stop_hz - slack_hz:
        cause = f"is cut off: it ends at {format_frequency(frequencies_hz.max())}, not at {format_frequency(stop_hz)}"
        raise BadInputError(cause, file=file, cure=CUT_OFF_CURE)
