"""A table's frequency columns, each with the columns of values that go with it."""

from __future__ import annotations

from itertools import groupby
from typing import NamedTuple

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.tables.numbers import NUMBER_CURE, is_no_reading, is_number, may_hide_thousands, split_unit
from bandwarden.tables.numeric import Rows
from bandwarden.traces import guessed_unit_note
from bandwarden.units import HZ_PER
from bandwarden_acquisition.readers import describe as words
from bandwarden_acquisition.readers.columns import Headed
from bandwarden_acquisition.readers.level_columns import (
    frequency_columns,
)
from bandwarden_acquisition.readers.points import (
    Array,
    in_hertz,
    known_unit,
)
from bandwarden_acquisition.readers.settings import Settings


class Series(NamedTuple):
    """A frequency column with the columns of values that go with it."""

    frequencies_hz: Array
    values: Array
    columns: tuple[int, ...]
    unit_guessed: str | None

    def notes(self) -> tuple[str, ...]:
        return (guessed_unit_note(self.unit_guessed),) if self.unit_guessed else ()


def series_of(table: Headed, settings: Settings, wanted: list[int], frequency_unit: str | None) -> list[Series]:
    """Each of the wanted columns goes with the nearest frequency column to its left, or else with the first."""
    rows = table.parts[0]
    axes = frequency_columns(table.headings)
    is_marked_elsewhere = axes and rows.unit(axes[0]) is None and rows.unit(axes[0] + 1) in HZ_PER
    if not axes or is_marked_elsewhere:
        return [_bare_series(table, settings, wanted, frequency_unit)]
    if not wanted:
        raise _no_levels(table)
    found = []
    for axis, group in groupby(wanted, lambda column: max((a for a in axes if a < column), default=axes[0])):
        columns = tuple(group)
        values = read_columns(table, (axis, *columns))
        _refuse_hidden_thousands(values[0], rows, axis)
        unit = rows.unit(axis) or table.headings[axis].unit_text
        found.append(_series(values[0], values[1:], columns, unit, settings, frequency_unit, rows))
    return found


def _no_levels(table: Headed) -> BadInputError:
    found = ", ".join(f"'{label[:40]}'" for label in table.labels[:8] if label)
    cause = "has no column of levels beside its frequencies" + (f", among {found}" if found else "")
    return table.parts[0].error(cause, "Export the levels in dBm, dBuV or dBuV/m, headed like: Level (dBm)")


def read_columns(table: Headed, columns: tuple[int, ...]) -> Array:
    parts = [rows.read(columns, len(table.headings)) for rows in table.parts]
    values = parts[0] if len(parts) == 1 else np.hstack(parts)
    if np.isnan(values[0]).any():
        values = values[:, ~np.isnan(values).all(axis=0)]
    if not values.size:
        raise table.parts[0].error("has no numbers under its headings")
    return values


def _refuse_hidden_thousands(axis: Array, rows: Rows, column: int) -> None:
    """30, 300, 1.000, 4.500 runs in order only if its marks are not decimal ones."""
    is_out_of_order = (axis[1:] < axis[:-1]).any() and (axis[1:] > axis[:-1]).any()
    if is_out_of_order and axis.max() < 1000 and may_hide_thousands(rows.texts(column)):
        raise rows.error("its frequencies are out of order, and a mark in them may stand for thousands", NUMBER_CURE)


def _series(
    axis: Array, values: Array, columns: tuple[int, ...], written: str | None, settings: Settings,
    frequency_unit: str | None, rows: Rows,
) -> Series:  # fmt: skip
    written = written or settings.text(*words.AXIS_UNIT_KEYS) or frequency_unit
    if not written and settings.key_among("rfunit"):
        written = settings.unit("frequency range")
    unit = known_unit(written, rows.file, rows.line - 1)
    if unit is None and (stop_hz := stated_span_hz(settings)[1]):
        unit = next((name for name, factor in HZ_PER.items() if 0.5 < stop_hz / factor / max(axis[-1], 1e-9) < 2), None)
    guess = "Hz" if axis.max() > 100_000 else "MHz"
    return Series(in_hertz(axis, unit or guess, rows.file), values, columns, None if unit else guess)


def _bare_series(table: Headed, settings: Settings, wanted: list[int], frequency_unit: str | None) -> Series:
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
    values = read_columns(table, tuple(columns))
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
    if len(table.headings) == len(rows.first) and not in_hz:
        others = [index for index in others if columns[index] in wanted]
    if not others:
        raise _no_levels(table)
    column = columns[axis]
    _refuse_hidden_thousands(values[axis], rows, column)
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


def stated_span_hz(settings: Settings) -> tuple[float | None, float | None]:
    start_hz, stop_hz = (settings.hertz(f"{end} frequency", f"{end} freq", end) for end in ("start", "stop"))
    centre_hz = settings.hertz("center frequency", "centre frequency", "center freq", "centre", "center")
    span_hz = settings.hertz("span", "span freq", "frequency span")
    if stop_hz is None and centre_hz and span_hz:
        return centre_hz - span_hz / 2, centre_hz + span_hz / 2
    return start_hz, stop_hz
