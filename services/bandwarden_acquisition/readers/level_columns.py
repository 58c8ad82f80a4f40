"""Which columns of a table are readings, and what their headings and their neighbours say of them."""

from __future__ import annotations

import re
from functools import lru_cache

from bandwarden.tables.headings import Heading, fold, is_unit
from bandwarden.tables.numbers import is_number
from bandwarden_acquisition.readers import describe as words
from bandwarden_acquisition.readers.columns import Headed, is_frequency, is_numbering, is_time
from bandwarden_acquisition.readers.points import Fields, OtherKindError
from bandwarden_acquisition.readers.settings import Settings

CORRECTION_NAMES = re.compile(
    r"\b(?:factor|af|loss|attenuation|corr|corrections?|gain|s21|transd\w*|he so|suy hao|hieu chinh|коэффициент|потери"
    r"|затухание|ослабление|поправка|усиление)\b"
)
_NOT_READINGS = re.compile(
    r"\b(?:lim|limits?|mask|spec|threshold|floor|ambient|margin|delta|phase|height|azimuth|angle|rbw|vbw|bandwidth|time"
    r"|date|uncertainty|comment|notes?|detector|gioi han|nguong|cho phep|mat na|nhieu nen|ghi chu|предел\w*|норм[аы]"
    r"|допус\w+|маска|порог|фон|шум\w*|запас|примечание|детектор)\b"
)
_BEFORE_CORRECTION = re.compile(r"\b(?:raw|reading|read|uncorrected|so doc|показани\w)\b")
_LEVEL_NAMES = re.compile(r"\b(?:level|amp\w*|trace ?\w|sweep|power|reading|muc|bien do|уровень|амплитуда)\b")
_TRACE_STATE = re.compile(r"(?i)view|write|clear|clr|max|min|freeze")


@lru_cache(maxsize=16)
def frequency_columns(headings: tuple[Heading, ...]) -> list[int]:
    return [index for index, heading in enumerate(headings) if is_frequency(heading)]


def level_columns(table: Headed) -> list[int]:
    rows, headings = table.parts[0], table.headings
    axes = frequency_columns(headings)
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
    raw = [column for column in columns if _BEFORE_CORRECTION.search(headings[column].name)]
    if raw and (others := [column for column in columns if column not in raw]):
        cause = f"either '{table.labels[raw[0]][:40]}' or '{table.labels[others[0]][:40]}' could be the level to judge"
        raise rows.error(cause, "Keep the corrected levels, or keep the raw ones and name the corrections in the plan.")
    return [column for column in columns if headings[column].unit_text or not rows.holds_words(column)]


@lru_cache(maxsize=16)
def _readings_among(headings: tuple[Heading, ...]) -> list[int]:
    """Limits, margins, corrections, row numbers and the minimum of an auto-peak pair are not readings."""
    axes = frequency_columns(headings)
    has_maximum = any(re.match(r"max(?:imum)?\b", heading.name) for heading in headings)
    columns = [
        index
        for index, (name, unit) in enumerate(headings)
        if index not in axes
        and not (is_numbering(headings[index]) and (name or index < min(axes, default=0) or not axes))
        and not _NOT_READINGS.search(name)
        and (unit or "").lower() not in ("blank", "dbi", "дби")
        and not (CORRECTION_NAMES.search(name) and (unit or "dB").lower() in ("db", "дб", "db/m", "дб/м", "dbi"))
        and not (has_maximum and re.match(r"min(?:imum)?\b", name))
    ]
    absolute = [c for c in columns if re.match(r"(?i)d[bB].|дб.", headings[c].unit_text or "")]
    named = [c for c in columns if c in absolute or _names_a_reading(headings[c].name)]
    return named or columns


def _names_a_reading(name: str) -> bool:
    return bool(_LEVEL_NAMES.search(name) or words.detector_named(name))


@lru_cache(maxsize=16)
def described_columns(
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


def add_column_settings(table: Headed, settings: Settings) -> None:
    """A trace has one detector and one RBW, so a column of them has to agree with itself."""
    for column, (name, _) in enumerate(table.headings):
        if name in (*words.DETECTOR_KEYS, *words.RBW_KEYS) and column < len(table.labels):
            values = {text.lower(): text for rows in table.parts for text in rows.texts(column)}
            if len(values) > 1:
                cause = f"its rows differ in '{table.labels[column][:40]}'"
                raise table.parts[0].error(cause, "Give the rows of each setting a file of their own.")
            if values:
                settings.put(table.labels[column], list(values.values()))
