"""Which columns of a table are readings, and what their headings and their neighbours say of them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

from bandwarden.tables.headings import Heading, fold, is_unit
from bandwarden.tables.numbers import is_number
from bandwarden.units import UnitError, canonical_unit
from bandwarden_acquisition.readers import describe as words
from bandwarden_acquisition.readers.certificates import is_antenna_factor, is_titled_antenna_factor
from bandwarden_acquisition.readers.column_values import rises_evenly
from bandwarden_acquisition.readers.columns import Headed, is_frequency, is_numbering, is_time
from bandwarden_acquisition.readers.points import Fields, OtherKindError, is_level_unit
from bandwarden_acquisition.readers.settings import Settings

CORRECTION_NAMES = re.compile(
    r"\b(?:factor|af|loss|attenuation|corr|corrections?|gain|s21|transmission|transd\w*|he so|suy hao|hieu chinh"
    r"|коэффициент|потери|затухание|ослабление|поправка|усиление)\b"
)
_NEVER_READINGS = re.compile(
    r"\b(?:lim|limits?|mask|spec|threshold|squelch|floor|ambient|margin|delta|diff|difference|uncertainty|unc|tolerance"
    r"|std|stdev|stddev|sd|sigma|σ|deviation|variance|ref(?:erence)? level|gioi han|nguong|cho phep|mat na|nhieu nen"
    r"|do lech|khong dam bao|предел\w*|норм[аы]|допус\w+|маска|порог|фон|шум\w*|запас|ско|отклонение|погрешность"
    r"|неопределенность)\b"
)
# With a unit of level, these only qualify a reading: "Peak detector (dBuV)", "Height 2 m (dBuV/m)".
_OTHER_QUANTITIES = re.compile(
    r"\b(?:phase|height|azimuth|elevation|angle|bearing|distance|rbw|vbw|bandwidth|time|timestamp|date|comment|notes?"
    r"|detector|count|percent|pct|occupancy|duty|quality|snr|v?swr|return loss"
    r"|dev|err|error|offset|temp|temperature|humidity|lat"
    r"|latitude|lon|longitude|altitude|status|flags?|file info|ghi chu|pha|thoi gian|примечание|детектор|фаза|время"
    r"|азимут|высота|занятость)\b"
)
_OTHER_UNITS = ("blank", "dbi", "дби", "dbd", "rad", "%", "°", "deg")
_BEFORE_CORRECTION = re.compile(r"\b(?:raw|reading|read|uncorrected|so doc|показани\w)\b")
_LEVEL_NAMES = re.compile(r"\b(?:level|amp\w*|trace ?\w|sweep|power|reading|muc|bien do|уровень|амплитуда)\b")
_MEASURED = re.compile(r"\b(?:meas\w*|result|field|signal|emission|e|измерено|результат|ket qua)\b")
_TRACE_STATE = re.compile(r"(?i)view|write|clear|clr|max|min|freeze")


@lru_cache(maxsize=16)
def frequency_columns(headings: tuple[Heading, ...]) -> list[int]:
    return [index for index, heading in enumerate(headings) if is_frequency(heading)]


def is_other_quantity(heading: Heading) -> bool:
    """Whether the heading names neither a level nor a correction: a limit, a deviation, a phase, a percentage."""
    name, unit = heading
    if _NEVER_READINGS.search(name) or (unit or "").lower() in _OTHER_UNITS:
        return True
    if unit and not fold(unit).startswith(("db", "дб")):
        with suppress(UnitError):
            if known := canonical_unit(unit[:40]):
                return not is_level_unit(known)
    return bool(_OTHER_QUANTITIES.search(name)) and not _is_absolute(unit)


def _is_absolute(unit: str | None) -> bool:
    return re.match(r"(?i)d[bB].|дб.", unit or "") is not None


def _is_linear_level(unit: str | None) -> bool:
    return re.fullmatch(r"[pnuµμm]?(?:W|V|V/m)|(?:мк|м)?(?:Вт|В|В/м)", unit or "") is not None


def is_surely_a_level(heading: Heading) -> bool:
    return _is_absolute(heading.unit_text) or _is_linear_level(heading.unit_text) or _names_a_reading(heading.name)


def tell_columns_apart(headings: Sequence[Heading]) -> bool:
    """Level_1 and Level_2 could be anything. Sweep 1 and Sweep 2, or Peak and Average, are each a level."""
    names = [re.sub(r"[\d ]", "", heading.name) for heading in headings]
    is_numbered = all(re.search(r"sweep|trace|scan", name) for name in names)
    return is_numbered or (all(map(is_surely_a_level, headings)) and len(set(names)) == len(names))


def _runs_over_time(table: Headed) -> bool:
    """A scan may log the time of each point, and a record over time the carrier's frequency."""
    rows, axes = table.parts[0], frequency_columns(table.headings)
    if not axes:
        return any(map(is_time, table.headings))
    return (
        is_time(table.headings[0])
        and is_number(rows.first[0])
        and not rises_evenly(rows.read(axes[:1], len(table.headings))[0])
    )


def level_columns(table: Headed) -> list[int]:
    rows, headings = table.parts[0], table.headings
    axes = frequency_columns(headings)
    if _runs_over_time(table):
        raise OtherKindError("time", rows.file)
    if len(rows.first) > len(headings) > 0 and axes:
        headings += (Heading("", None),) * (len(rows.first) - len(headings))
        if len(table.headings) > 1 and rows.unit(len(table.headings) - 1) is None and table.labels[0]:
            cause = f"this row has {len(rows.first)} cells under {len(table.headings)} headings"
            raise rows.error(cause, "With decimal commas, separate the columns with ';'.")
    columns = _readings_among(headings)
    if not any(is_surely_a_level(headings[c]) or _MEASURED.search(headings[c].name) for c in columns):
        has_correction = axes and not columns and any(CORRECTION_NAMES.search(heading.name) for heading in headings)
        if has_correction or any(map(is_antenna_factor, headings)) or is_titled_antenna_factor(table.above):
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
        and not is_other_quantity(headings[index])
        and not is_antenna_factor(headings[index])
        and not (CORRECTION_NAMES.search(name) and (unit or "dB").lower() in ("db", "дб", "db/m", "дб/м", "dbi"))
        and not (has_maximum and re.match(r"min(?:imum)?\b", name))
    ]
    named = [c for c in columns if _is_absolute(headings[c].unit_text) or _names_a_reading(headings[c].name)]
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
