"""Antenna factors, cable losses and other responses: typed tables, Keysight's correction files and S21."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.tables.headings import Heading
from bandwarden.traces import Correction, Trace
from bandwarden_acquisition.readers.columns import Headed, is_frequency, is_numbering, tables_in
from bandwarden_acquisition.readers.level_columns import CORRECTION_NAMES
from bandwarden_acquisition.readers.plain import series_of, settings_of
from bandwarden_acquisition.readers.points import Array, known_unit
from bandwarden_acquisition.readers.settings import Settings

_ANTENNA_FACTOR = re.compile(r"\b(?:af|antenna factor|he so ang? ?ten|коэффициент калибровки|антенныи \w+)\b")
_GAIN = re.compile(r"\b(?:gain|усилени\w|khuech dai|tang ich)\b")
_LOSS = re.compile(r"\b(?:loss|attenuation|suy hao|потери|затухание|ослабление)\b")
_ADDED = re.compile(r"\b(?:corr|corrections?|transd\w*|hieu chinh|поправка)\b")
_MAX_CORRECTION_DB = 300


def read(text: str, file: str, frequency_unit: str | None) -> Correction:
    table, *others = tables_in(text, file)
    settings = settings_of(table)
    series, *more = series_of(table, settings, _value_columns(table), frequency_unit)
    if others or more or len(series.columns) > 1:
        cure = "Keep one column of frequencies and one of values in each file."
        raise BadInputError("has several columns or tables that could be the correction", file=file, cure=cure)
    column, values_db = series.columns[0], series.values[0]
    if not np.isfinite(values_db).any() or (np.abs(values_db) > _MAX_CORRECTION_DB).any():
        cause = f"its values are missing or beyond ±{_MAX_CORRECTION_DB} dB"
        raise BadInputError(cause, file=file, cure="Check the columns' headings and the decimal mark.")
    name, unit = table.headings[column] if column < len(table.headings) else ("", None)
    kind = _kind(Heading(name, table.parts[0].unit(column) or unit), settings, values_db)
    is_logarithmic = settings.word("frequency interpolation", "interpolation").startswith("log")
    frequencies_hz, values_db = _in_order(series.frequencies_hz, values_db, file)
    return Correction(
        frequencies_hz=frequencies_hz,
        values_db=values_db,
        kind=kind,
        interpolation="log" if is_logarithmic else "linear",
        sign_is_unknown=kind == "table" and _lacks_a_sign(name, settings, values_db),
        notes=series.notes(),
    )


def of_network(traces: Sequence[Trace], file: str) -> Correction:
    for trace in traces:
        if trace.name == "S21" and not trace.is_spectrum:
            return Correction(frequencies_hz=trace.frequencies_hz, values_db=trace.levels, kind="s21")
    cure = "Name a table in dB or dB/m, or a two-port Touchstone file."
    raise BadInputError("holds no correction table and no S21", file=file, cure=cure)


def _value_columns(table: Headed) -> list[int]:
    columns = [i for i, heading in enumerate(table.headings) if not is_frequency(heading) and not is_numbering(heading)]
    for pattern in (_ANTENNA_FACTOR, CORRECTION_NAMES):
        if named := [column for column in columns if pattern.search(table.headings[column].name)]:
            return named
    return [column for column in columns if table.headings[column].unit_text] or columns


def _kind(heading: Heading, settings: Settings, values_db: Array) -> Literal["antenna-factor", "table", "s21"]:
    file = settings.file
    unit, antenna_unit = known_unit(heading.unit_text, file), settings.word("antenna unit")
    if unit not in (None, "dB", "dB/m") or antenna_unit not in ("", "none", "off", "uvm", "dbuvm", "μvm", "dbμvm"):
        cause = f"its values are in {unit or settings.text('antenna unit')[:40]}, which is no correction"
        raise BadInputError(cause, file=file, cure="Give dB, or an antenna factor in dB/m.")
    if unit == "dB/m" or antenna_unit.endswith("vm") or _ANTENNA_FACTOR.search(heading.name):
        return "antenna-factor"
    if "s21" in heading.name.split():
        return "s21"
    # Either of these, added as it stands, would move every reading the wrong way.
    if _GAIN.search(heading.name) or (_LOSS.search(heading.name) and np.nanmedian(values_db) < 0):
        cure = "Head the column 'S21 (dB)' to have it subtracted, or 'Correction (dB)' to have it added."
        raise BadInputError(f"the sign of its column '{heading.name}' could be meant either way", file=file, cure=cure)
    return "table"


def _lacks_a_sign(name: str, settings: Settings, values_db: Array) -> bool:
    """An amplifier's correction and a cable's transmission are both negative, and only a heading tells them apart."""
    is_stated = _ADDED.search(name) or "amplitude correction" in settings.values
    return not is_stated and bool(np.nanmax(values_db) <= 0 and np.nanmin(values_db) < 0)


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
