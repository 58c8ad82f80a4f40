"""Antenna factors, cable losses and other responses: typed tables, Keysight's correction files and S21."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.tables.headings import Heading
from bandwarden.tables.source import split_cells
from bandwarden.traces import Correction, Trace, guessed_unit_note
from bandwarden_acquisition.readers.certificates import (
    distance_m_in,
    is_antenna_factor,
    is_titled_antenna_factor,
    names_antenna_factor,
    polarisation_in,
)
from bandwarden_acquisition.readers.column_values import counts_rows, is_all_zero
from bandwarden_acquisition.readers.columns import Headed, is_frequency, is_numbering, tables_in
from bandwarden_acquisition.readers.describe import states_a_correction
from bandwarden_acquisition.readers.level_columns import CORRECTION_NAMES, is_other_quantity
from bandwarden_acquisition.readers.plain import network_traces, settings_of
from bandwarden_acquisition.readers.points import Array, known_unit
from bandwarden_acquisition.readers.series import Series, series_of
from bandwarden_acquisition.readers.settings import Settings

_ANTENNA_UNITS = ("", "none", "off", "db", "uvm", "dbuvm", "μvm", "dbμvm")
_GAIN = re.compile(r"\b(?:gain|усилени\w|khuech dai|tang ich)\b")
_LOSS = re.compile(r"\b(?:loss|attenuation|suy hao|потери|затухание|ослабление)\b")
_ADDED = re.compile(r"\b(?:corr|corrections?|transd\w*|hieu chinh|поправка)\b")
_MAX_CORRECTION_DB = 300
_MAX_COLUMNS = 24
# A measured transmission may pass 0 dB by its error.
_TRANSMISSION_ERROR_DB = 0.5
_CHOSEN_NOTE = "The correction is taken from the column '{name}'."


def read(text: str, file: str, frequency_unit: str | None) -> Correction:
    found: list[Correction] = []
    for table in tables_in(text, file):
        settings = settings_of(table)
        if network := network_traces(table, settings, frequency_unit):
            found.append(of_network(network, file))
            continue
        for series in series_of(table, settings, _value_columns(table), frequency_unit):
            places = [i for i, values in enumerate(series.values) if not _is_filler(table, series.columns[i], values)]
            found += [_column(table, settings, series, place) for place in places[: _MAX_COLUMNS + 1] or [0]]
        if len(found) > _MAX_COLUMNS:
            break
    if len(found) == 1:
        return found[0]
    uses = {(column.distance_m, column.polarisation) for column in found}
    if len(uses) < len(found) or len(found) > _MAX_COLUMNS or len({column.kind for column in found}) > 1:
        raise several_columns(found, file)
    columns = [c.model_copy(update={"notes": (*c.notes, _CHOSEN_NOTE.format(name=c.name))}) for c in found]
    first = found[0]
    return Correction(
        frequencies_hz=first.frequencies_hz,
        values_db=np.full(first.values_db.size, np.nan),
        kind=first.kind,
        interpolation=first.interpolation,
        columns=tuple(columns),
        notes=first.notes,
    )


def several_columns(columns: Sequence[Correction], file: str) -> BadInputError:
    names = ", ".join(f"'{column.name}'" for column in columns[:8] if column.name)
    cause = "has several columns or tables that could be the correction" + (f": {names}" if names else "")
    return BadInputError(cause, file=file, cure="Keep one column of frequencies and one of values in each file.")


def of_network(traces: Sequence[Trace], file: str) -> Correction:
    for trace in filter(is_transmission, traces):
        notes = (guessed_unit_note(trace.guessed_frequency_unit),) if trace.guessed_frequency_unit else ()
        return Correction(frequencies_hz=trace.frequencies_hz, values_db=trace.levels, kind="s21", notes=notes)
    cure = "Name a table in dB or dB/m, or a two-port Touchstone file."
    if not any(trace.is_spectrum or re.fullmatch(r"S(\d)\1", trace.name or "") for trace in traces):
        cure = "If it is a transmission in dB, head that column 'S21 (dB)'. Or save it as a Touchstone file."
    raise BadInputError("holds no correction table and no S21 in dB", file=file, cure=cure)


def is_transmission(trace: Trace) -> bool:
    """With no unit and no negative value, an S21 may be a ratio as well as a gain in dB."""
    return trace.name == "S21" and not trace.is_spectrum and bool(trace.unit or (trace.levels < 0).any())


def _value_columns(table: Headed) -> list[int]:
    headings = table.headings
    columns = [i for i, heading in enumerate(headings) if not is_frequency(heading) and not is_numbering(heading)]
    # A gain in dBi is kept to be refused by its unit.
    columns = [i for i in columns if not is_other_quantity(headings[i])] or [
        i for i in columns if _GAIN.search(headings[i].name)
    ]
    return (
        [i for i in columns if is_antenna_factor(headings[i]) or names_antenna_factor(headings[i].name)]
        or [i for i in columns if CORRECTION_NAMES.search(headings[i].name)]
        or [i for i in columns if headings[i].unit_text]
        or columns
    )


def _is_filler(table: Headed, column: int, values: Array) -> bool:
    has_unit = column < len(table.headings) and table.headings[column].unit_text
    return bool(np.isnan(values).all() or (not has_unit and (is_all_zero(values) or counts_rows(values))))


def _column(table: Headed, settings: Settings, series: Series, place: int) -> Correction:
    file, column, values_db = settings.file, series.columns[place], series.values[place]
    if not np.isfinite(values_db).any() or (np.abs(values_db) > _MAX_CORRECTION_DB).any():
        cause = f"its values are missing or beyond ±{_MAX_CORRECTION_DB} dB"
        raise BadInputError(cause, file=file, cure="Check the columns' headings and the decimal mark.")
    name, unit = table.headings[column] if column < len(table.headings) else ("", None)
    kind = _kind(Heading(name, table.parts[0].unit(column) or unit), table, settings, values_db)
    # A certificate leaves a column empty beyond the frequencies that it was calibrated at.
    first, last = np.flatnonzero(np.isfinite(values_db))[[0, -1]]
    frequencies_hz, values_db = _in_order(series.frequencies_hz[first : last + 1], values_db[first : last + 1], file)
    label = _label(table, column)
    scale = settings.word("frequency interpolation", "interpolation", "xaxisscaling")
    return Correction(
        frequencies_hz=frequencies_hz,
        values_db=values_db,
        kind=kind,
        interpolation="log" if scale.startswith("log") else "linear",
        sign_is_unknown=kind == "table" and _lacks_a_sign(name, settings, values_db),
        name=label[:80] or None,
        distance_m=distance_m_in(label),
        polarisation=polarisation_in(label),
        notes=series.notes(),
    )


def _label(table: Headed, column: int) -> str:
    """A column's heading, with the distance or polarisation that the line above gives to it or to its whole table."""
    label = table.labels[column] if column < len(table.labels) else ""
    rows = table.parts[0]
    cells = split_cells(table.above[-1].text[:2000], rows.delimiter.strip(" ") or "\t") if table.above else []
    upper = next(filter(None, reversed(cells[: column + 1])), "")
    adds_distance = distance_m_in(upper) and not distance_m_in(label)
    adds_polarisation = polarisation_in(upper) and not polarisation_in(label)
    return f"{label} {upper}".strip() if (adds_distance or adds_polarisation) and upper != label else label


def _kind(
    heading: Heading, table: Headed, settings: Settings, values_db: Array
) -> Literal["antenna-factor", "table", "s21"]:
    if is_antenna_factor(heading):
        return "antenna-factor"
    file = settings.file
    unit, antenna_unit = known_unit(heading.unit_text, file), settings.word("antenna unit", "yaxisunit")
    antenna_unit = antenna_unit.removeprefix("level")
    if unit not in (None, "dB", "dB/m") or antenna_unit not in _ANTENNA_UNITS:
        cause = f"its values are in {unit or settings.text('antenna unit', 'yaxisunit')[:40]}, which is no correction"
        raise BadInputError(cause, file=file, cure="Give dB, or an antenna factor in dB/m.")
    if unit == "dB/m" or antenna_unit.endswith("vm"):
        return "antenna-factor"
    if "s21" in heading.name.split():
        return "s21"
    # Either of these, added as it stands, would move every reading the wrong way.
    if _GAIN.search(heading.name) or (_LOSS.search(heading.name) and np.nanmedian(values_db) < 0):
        cure = "Head the column 'S21 (dB)' to have it subtracted, or 'Correction (dB)' to have it added."
        raise BadInputError(f"the sign of its column '{heading.name}' could be meant either way", file=file, cure=cure)
    return "antenna-factor" if is_titled_antenna_factor(table.above) and not _LOSS.search(heading.name) else "table"


def _lacks_a_sign(name: str, settings: Settings, values_db: Array) -> bool:
    """An amplifier's correction and a cable's transmission are both negative, and only a heading tells them apart."""
    is_negative = np.nanmax(values_db) <= _TRANSMISSION_ERROR_DB and np.nanmin(values_db) < -np.nanmax(values_db)
    return bool(is_negative) and not _ADDED.search(name) and not states_a_correction(settings)


def _in_order(frequencies_hz: Array, values_db: Array, file: str) -> tuple[Array, Array]:
    """Two neighbouring rows at one frequency are a step, as where an antenna changes band."""
    if frequencies_hz[0] > frequencies_hz[-1]:
        frequencies_hz, values_db = frequencies_hz[::-1], values_db[::-1]
    order = np.argsort(frequencies_hz, kind="stable")
    frequencies_hz, values_db = frequencies_hz[order], values_db[order]
    repeats = np.flatnonzero(np.diff(frequencies_hz) == 0) + 1
    differing = repeats[values_db[repeats] != values_db[repeats - 1]]
    if (np.diff(repeats) == 1).any() or (order[differing] - order[differing - 1] != 1).any():
        raise BadInputError("gives several values for one frequency", file=file, cure="Keep one row for each.")
    frequencies_hz[repeats] = np.nextafter(frequencies_hz[repeats], np.inf)
    return frequencies_hz, values_db
