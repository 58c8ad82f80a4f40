"""The operator's record: the blank one that the schedule writes, and the rows of a filled one."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bandwarden.errors import suggest
from bandwarden.tables import Column, Table, fold
from bandwarden.units import HZ_PER, SECONDS_PER, Quantity, UnitError, parse_quantity
from bandwarden_emc.immunity.schedule import PortSchedule, format_level
from bandwarden_emc.immunity.tables import Coupling, stress_of
from bandwarden_emc.logs import yes_or_no

HEADER = ("Test", "Port", "Coupling", "Frequency (Hz)", "Required", "Criterion", "Level", "Duration (ms)", "Met")
_BOTH_SIGNS = re.compile(r"±|\+/?-")
_COUPLINGS: dict[str, Coupling] = {
    "line to line": "line-to-line", "line line": "line-to-line", "day day": "line-to-line",
    "line to earth": "line-to-earth", "line to ground": "line-to-earth", "day dat": "line-to-earth",
}  # fmt: skip


class Row(NamedTuple):
    """One stress that was applied."""

    file: str
    line: int
    level: float
    signs: frozenset[int]
    met: bool | None
    frequency_hz: float | None
    duration_s: float | None
    coupling: Coupling | None


def blank_rows(schedules: Iterable[PortSchedule]) -> Iterator[list[str]]:
    """Under `HEADER`. The operator fills in Level and Met."""
    for schedule in schedules:
        frequencies = [f"{frequency_hz:.0f}" for frequency_hz in schedule.frequencies_hz()] or [""]
        for step in schedule.steps:
            duration = "" if step.duration_s is None else f"{step.duration_s * 1e3:g}"
            for frequency in frequencies:
                place = [schedule.test, schedule.port.name, step.coupling or "", frequency]
                yield [*place, format_level(step), schedule.rules.criterion, "", duration, ""]


def format_record(rows: Iterable[list[str]]) -> bytes:
    """With a BOM, so that spreadsheets read it as UTF-8, and with no cell that they would run as a formula."""
    text = io.StringIO()
    safe_rows = ([f"'{cell}" if cell.lstrip().startswith(tuple("=+-@")) else cell for cell in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows([HEADER, *safe_rows])
    return text.getvalue().encode("utf-8-sig")


def _name(text: str) -> str:
    return text.strip().removeprefix("'").strip().casefold()


def check_names(table: Table, tests: list[str], ports: list[str]) -> None:
    """A row for a mistyped test or port would otherwise be skipped, with any failure that it records."""
    for column, known in ((_tests(table), tests), (_ports(table), ports)):
        names = set(map(_name, known))
        for row in range(len(table)):
            if column and _name(column.text(row)) not in names:
                raise column.error(row, f"{column.text(row)[:40]!r} is not declared", suggest(column.text(row), known))


def names_ports(table: Table) -> bool:
    return _ports(table) is not None


def names_tests(table: Table) -> bool:
    return _tests(table) is not None


def _tests(table: Table) -> Column | None:
    return table.find("test", "phép thử", "испытание")


def _ports(table: Table) -> Column | None:
    return table.find("port", "cổng", "порт")


def rows_for(table: Table, schedule: PortSchedule) -> list[Row]:
    """Those of this test and port. One with neither a level nor an answer has not been done."""
    filters = [(_tests(table), _name(schedule.test)), (_ports(table), _name(schedule.port.name))]
    levels = table.require("level", "mức", "уровень")
    answers = table.require("met", "criterion met", "result", "đạt", "kết quả", "результат")
    frequencies = table.require("frequency", "tần số", "частота") if schedule.rules.sweep else None
    has_durations = any(step.duration_s for step in schedule.steps)
    durations = table.require("duration", "thời gian", "длительность") if has_durations else None
    has_couplings = any(step.coupling for step in schedule.steps)
    couplings = table.require("coupling", "chế độ", "связь") if has_couplings else None
    rows = []
    for row in range(len(table)):
        is_own = all(column is None or _name(column.text(row)) == name for column, name in filters)
        if is_own and (levels.text(row) or answers.text(row)):
            rows.append(
                Row(
                    table.name,
                    table.lines[row],
                    *_level(levels, row, schedule.steps[0].level.unit),
                    yes_or_no(answers, row),
                    frequencies.scaled(row, HZ_PER) if frequencies else None,
                    durations.scaled(row, SECONDS_PER) if durations else None,
                    _coupling(couplings, row) if couplings else None,
                )
            )
    return rows


def _level(column: Column, row: int, unit: str) -> tuple[float, frozenset[int]]:
    text = column.text(row).strip().removeprefix("'")
    bare = _BOTH_SIGNS.sub("", text).removesuffix("rms").strip()
    if not bare:
        raise column.error(row, "the cell is empty", "Write the level that was applied.")
    try:
        written = f"{bare} {column.unit or ''}" if bare[-1].isdigit() else bare
        level: Quantity = stress_of(*parse_quantity(written, f"10 {unit}"))
    except UnitError as error:
        raise column.error(row, str(error)) from None
    if level.unit != unit:
        raise column.error(row, f"this test's level is in {unit}, not in {level.unit}")
    return abs(level.value), frozenset((1, -1) if _BOTH_SIGNS.search(text) else (1 if level.value > 0 else -1,))


def _coupling(column: Column, row: int) -> Coupling:
    if (coupling := _COUPLINGS.get(fold(column.text(row)))) is None:
        raise column.error(row, "names no coupling", "Write line-to-line or line-to-earth.")
    return coupling
