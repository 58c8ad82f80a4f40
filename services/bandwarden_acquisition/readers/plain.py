"""Tables of frequency and levels, with or without a header and settings above it.

Besides typed tables this is the layout of R&S FSH and FPH, Agilent E44xx, N9320B and N9340B, Rigol DSA, Aim-TTi PSA,
RF Explorer and tinySA.
"""

from __future__ import annotations

import re
from itertools import groupby

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.tables.headings import Heading
from bandwarden.tables.numeric import CUT_OFF_CURE
from bandwarden.tables.source import split_cells
from bandwarden.traces import Trace
from bandwarden.units import format_frequency
from bandwarden_acquisition.readers import describe as words
from bandwarden_acquisition.readers import implied_axis, network_tables
from bandwarden_acquisition.readers.column_values import UNLIKE_NOTE, are_unlike, counts_rows, is_all_zero
from bandwarden_acquisition.readers.columns import Headed, tables_in
from bandwarden_acquisition.readers.level_columns import (
    add_column_settings,
    described_columns,
    frequency_columns,
    is_surely_a_level,
    level_columns,
    tell_columns_apart,
)
from bandwarden_acquisition.readers.monitoring_exports import with_argus_headings, without_display_settings
from bandwarden_acquisition.readers.points import (
    NETWORK_NOTE,
    Array,
    Fields,
    OtherKindError,
    known_unit,
    make_traces,
    require_points,
    with_notes,
)
from bandwarden_acquisition.readers.series import Series, read_columns, series_of, stated_span_hz
from bandwarden_acquisition.readers.settings import Settings

_LEFT_OUT_NOTE = "A column of row numbers or zeros was not read as a trace: {name}."


def read(text: str, file: str, frequency_unit: str | None) -> list[Trace]:
    if (traces := implied_axis.read(text, file, frequency_unit)) is not None:
        return traces
    traces = []
    for table in map(with_argus_headings, tables_in(without_display_settings(text), file)):
        settings = settings_of(table)
        if words.states_a_correction(settings):
            raise OtherKindError("correction", file)
        if settings.word("type") == "rslimitlinedefinition":
            raise BadInputError("holds a limit line, not a spectrum", file=file, cure="Export the trace.")
        if network := network_traces(table, settings, frequency_unit):
            traces += network
            continue
        add_column_settings(table, settings)
        for series in series_of(table, settings, level_columns(table), frequency_unit):
            _require_whole(series.frequencies_hz, settings, file)
            traces += _traces(table, settings, series)
    return traces


def network_traces(table: Headed, settings: Settings, frequency_unit: str | None) -> list[Trace]:
    """None unless the table is a network analyser's."""
    if not (columns := {column.place: column for column in network_tables.columns_of(table)}):
        return []
    traces = []
    for series in series_of(table, settings, list(columns), frequency_unit):
        fields = {"is_spectrum": False, "guessed_frequency_unit": series.unit_guessed}
        fields = with_notes(fields, NETWORK_NOTE, *series.notes())
        own = [
            (columns[place], row) for place, row in zip(series.columns, series.values, strict=True) if place in columns
        ]
        for name, unit, values in network_tables.magnitudes(own):
            traces += make_traces(
                series.frequencies_hz, values[np.newaxis], unit, [fields | {"name": name}], settings.file
            )
    if not traces:
        cure = "Save it as a Touchstone file, or in the log-magnitude format."
        raise table.parts[0].error("is a network analyser's table with no magnitude in dB, and no spectrum", cure)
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


def _only_levels(table: Headed, series: Series) -> tuple[Series, Fields]:
    """Without the columns that their values show to be no levels, and with what has to be said of the rest."""
    headings = [table.headings[c] if c < len(table.headings) else Heading("", None) for c in series.columns]
    kept, notes = [], []
    for index, (heading, values) in enumerate(zip(headings, series.values, strict=True)):
        is_level = is_surely_a_level(heading)
        is_unused = is_all_zero(values) and (len(headings) > 1 or not is_level)
        if is_unused or (not is_level and (len(headings) > 1 or not heading.unit_text) and counts_rows(values)):
            notes.append(_LEFT_OUT_NOTE.format(name=heading.name or series.columns[index] + 1))
        else:
            kept.append(index)
    if not kept:
        raise table.parts[0].error("holds only zeros or row numbers beside its frequencies", "Export the levels.")
    if notes:
        series = series._replace(values=series.values[kept], columns=tuple(series.columns[index] for index in kept))
    names = [heading.name for heading in table.headings]
    if "value count" in names and len(axes := frequency_columns(table.headings)) == 1:
        counts = read_columns(table, (axes[0], names.index("value count")))[1]
        if counts.size == series.values.shape[1]:
            series.values[:, counts == 0] = np.nan
    if len(kept) > 1 and not tell_columns_apart([headings[index] for index in kept]) and are_unlike(series.values):
        return series, {"may_be_no_level": True, "notes": (*notes[:10], UNLIKE_NOTE)}
    return series, {"notes": tuple(notes[:10])}


def _traces(table: Headed, settings: Settings, series: Series) -> list[Trace]:
    rows = table.parts[0]
    series, found = _only_levels(table, series)
    shared = words.describe(settings)
    shared = with_notes(shared | found, *shared.get("notes", ()))
    if series.unit_guessed:
        shared = with_notes(shared | {"guessed_frequency_unit": series.unit_guessed}, *series.notes())
    stated = settings.text(*words.LEVEL_UNIT_KEYS) or settings.unit("reference level", "ref level") or ""
    described = described_columns(table.headings, table.labels, series.columns)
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


def _require_whole(frequencies_hz: Array, settings: Settings, file: str) -> None:
    if not settings.values:
        return
    require_points(frequencies_hz.size, declared := settings.number(*words.POINTS_KEYS), file)
    start_hz, stop_hz = stated_span_hz(settings)
    if declared is not None or start_hz is None or stop_hz is None:
        return
    slack_hz = 1.5 * float(np.abs(np.diff(frequencies_hz)).max(initial=0))
    if abs(frequencies_hz.min() - start_hz) <= slack_hz and frequencies_hz.max() < stop_hz - slack_hz:
        cause = f"is cut off: it ends at {format_frequency(frequencies_hz.max())}, not at {format_frequency(stop_hz)}"
        raise BadInputError(cause, file=file, cure=CUT_OFF_CURE)
