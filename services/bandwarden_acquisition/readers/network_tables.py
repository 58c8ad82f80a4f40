"""A network analyser's table: S-parameters or formatted data, which are no spectrum."""

from __future__ import annotations

import re
from typing import Literal, NamedTuple

import numpy as np

from bandwarden.tables.headings import fold
from bandwarden_acquisition.readers.columns import Headed
from bandwarden_acquisition.readers.level_columns import CORRECTION_NAMES, frequency_columns
from bandwarden_acquisition.readers.points import Array

Form = Literal["real", "imaginary", "phase", "dB", "linear", "other", "unstated"]

_PARAMETER = re.compile(r"(?:\b|(?<=db)|(?<=re)|(?<=im)|(?<=mag))s ?([1-4]) ?([1-4])(?!\d)")
_UNNAMED = re.compile(r"\b(?:formatted data|v?swr|return ?loss|refl\w*|log ?mag\w*|ксвн?)\b")
_MATCH = re.compile(r"\b(?:v?swr|return ?loss|ксвн?)\b")
_FORMS: dict[Form, str] = {
    "phase": r"\b(?:deg\w*|rad|phase|ang|angle|arg|фаза|pha)\b",
    "other": r"\b(?:v?swr|delay|ohms?|ns|ксвн?)\b",
    "dB": r"\b(?:db|дб|log ?mag\w*|mlog)(?:\b|s\d)",
    "real": r"\b(?:re|real)(?:\b|s\d)",
    "imaginary": r"\b(?:im|imag\w*)(?:\b|s\d)",
    "linear": r"\b(?:lin|linear|linmag|mlin)\b|^mag trc|^s\d\d mag$",
}


class Column(NamedTuple):
    place: int
    parameter: str | None
    """Such as "S21"."""
    form: Form
    label: str


def columns_of(table: Headed) -> list[Column]:
    """The columns of values, or none if the table is no network analyser's."""
    axes = frequency_columns(table.headings)
    found, is_network = [], False
    for place, (name, unit) in enumerate(table.headings if axes else ()):
        words = f"{name} {fold(unit or '')}".strip()
        if place in axes or not words or place >= len(table.parts[0].first):
            continue
        if re.search(r"\b(?:db(?!mag)[muμwv]|дб[мв])", words):
            return []
        match = _PARAMETER.search(words)
        form = _form_of(words)
        is_named = bool(match or _UNNAMED.search(words))
        if not is_named and (CORRECTION_NAMES.search(name) or unit == "dB/m"):
            return []
        is_network |= is_named
        if is_named or form != "unstated":
            label = table.labels[place][:80] if place < len(table.labels) else name
            found.append(Column(place, f"S{match[1]}{match[2]}" if match else None, form, label))
    if [(column.parameter, column.form in ("dB", "unstated")) for column in found] == [("S21", True)]:
        return []  # A typed correction table.
    others = [column for column in found if not _MATCH.search(fold(column.label))]
    if len(others) < len(found) and len(others) == 1 and not others[0].parameter:
        return []  # A data sheet gives a part's match beside its response.
    forms = {column.form for column in found}
    has_phase = any(re.search(r"phase|фаза|\bpha\b", fold(column.label)) for column in found)
    return found if is_network or ("dB" in forms and has_phase) or {"real", "imaginary"} <= forms else []


def _form_of(words: str) -> Form:
    for form, pattern in _FORMS.items():
        if re.search(pattern, words):
            return form
    return "unstated"


def magnitudes(columns: list[tuple[Column, Array]]) -> list[tuple[str, str | None, Array]]:
    """Each trace's name, unit and values, with S21 first. Phases, and the second number of a pair, are left out."""
    traces: list[tuple[str, str | None, Array]] = []
    for index, (column, row) in enumerate(columns):
        name = column.parameter or column.label
        earlier = columns[index - 1][0] if index else None
        is_second = earlier and not column.parameter and fold(column.label).startswith("formatted") and index % 2
        if column.form == "imaginary" and earlier and earlier.form == "real":
            if not any(other.form == "dB" and other.parameter == column.parameter for other, _ in columns):
                traces.append((column.parameter or "Magnitude", "dB", _decibels(np.hypot(columns[index - 1][1], row))))
        elif column.form == "linear" and not (row < 0).any():
            traces.append((name, "dB", _decibels(row)))
        elif column.form in ("dB", "linear", "unstated") and not is_second:
            traces.append((name, None if column.form == "unstated" else "dB", row))
    return sorted(traces, key=lambda trace: trace[0] != "S21")


def _decibels(ratios: Array) -> Array:
    return np.asarray(20 * np.log10(np.where(ratios > 0, ratios, np.nan)))
