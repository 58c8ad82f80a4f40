"""The immunity record as a few ticks and the exceptions. It is kept as the table that `check` reads."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Literal, NamedTuple

from bandwarden.errors import BadInputError
from bandwarden.events.base import key_for
from bandwarden.files import OriginalFile
from bandwarden.tables import read_table
from bandwarden.units import UnitError, format_frequency, parse_frequency_hz
from bandwarden_emc.checked_plan import Plan
from bandwarden_emc.immunity.record import format_record
from bandwarden_emc.immunity.schedule import METHOD_NAME, PortSchedule, format_level, is_inside, schedules_of
from bandwarden_emc.immunity.tables import StepRule
from bandwarden_workflows.jobs.job import Job, add_measurements
from bandwarden_workflows.jobs.kept_files import keep

_FORM_RECORD = "immunity-form.csv"
_RANGE = re.compile(r"\s*(?:–|—|\.\.|(?<![eE])-|\bto\b|\bđến\b|\bдо\b)\s*")
_MOST_RECORD_BYTES = 20 * 2**20
Met = Literal["", "yes", "no"]
Band = tuple[float, float]


class Ticks(NamedTuple):
    met: Met = ""
    """Empty for a step that is not done."""
    level: str = ""
    """What was applied, if it is not the required level."""
    not_met_at: str = ""
    not_tested_at: str = ""
    """These two list frequencies and ranges of a sweep, with semicolons between them."""


class Step(NamedTuple):
    schedule: PortSchedule
    rule: StepRule
    other_record: str | None
    """A record from elsewhere that serves this test and port. The form then leaves the step alone."""

    @property
    def cells(self) -> tuple[str, ...]:
        """Test, Port, Coupling, Required and Duration, as the record writes them."""
        duration = "" if self.rule.duration_s is None else f"{self.rule.duration_s * 1e3:g}"
        return (
            self.schedule.test,
            self.schedule.port.name,
            self.rule.coupling or "",
            format_level(self.rule),
            duration,
        )

    @property
    def key(self) -> str:
        return key_for(*self.cells)[:10]


def _is_of_the_form(table: Mapping[str, object]) -> bool:
    return str(table.get("record", "")).endswith(f"/{_FORM_RECORD}") and "withdrawn" not in table


def steps_of(plan: Plan) -> list[Step]:
    steps = []
    for test in plan.pack.tests_of(METHOD_NAME):
        standing = [one for one in plan.head.measurement if one["test"] == test and "withdrawn" not in one]
        others = [one for one in standing if one.get("record") and not _is_of_the_form(one)]
        for schedule in schedules_of(plan, test):
            port = schedule.port.name.casefold()
            other = next((one["record"] for one in others if str(one.get("port", port)).casefold() == port), None)
            steps += [Step(schedule, rule, other) for rule in schedule.steps]
    return steps


def ticks_of(job: Job) -> dict[str, Ticks]:
    """By the key of each step."""
    plan = job.plan()
    name = next((one["record"] for one in plan.head.measurement if _is_of_the_form(one)), None)
    text = job.open_file(name).content.decode("utf-8-sig", errors="replace") if name else ""
    rows: dict[tuple[str, ...], list[list[str]]] = {}
    for row in ([cell.removeprefix("'") for cell in row] for row in csv.reader(io.StringIO(text)) if len(row) == 9):
        rows.setdefault((*row[:3], row[4], row[7]), []).append(row)
    return {step.key: _ticks(step, rows[step.cells]) for step in steps_of(plan) if step.cells in rows}


def _ticks(step: Step, rows: list[list[str]]) -> Ticks:
    level = next((row[6] for row in rows if row[6] not in ("", row[4])), "")
    if not any(row[8] == "yes" for row in rows) and all(row[8] for row in rows):
        return Ticks("no", level)
    runs: dict[str, list[str]] = {"no": [], "": []}
    for met, run in groupby((row for row in rows if row[3].isdecimal()), key=lambda row: row[8]):
        frequencies = [format_frequency(float(row[3])) for row in run]
        runs.setdefault(met, []).append(" – ".join(dict.fromkeys((frequencies[0], frequencies[-1]))))
    return Ticks("yes", level, "; ".join(runs["no"]), "; ".join(runs[""]))


def save_ticks(job: Job, ticks: Mapping[str, Ticks]) -> None:
    """Each save is a new file, so the plan never names a record that it was not judged with."""
    with job.editing() as text:
        steps = [step for step in steps_of(job.plan()) if not step.other_record and any(ticks.get(step.key, ()))]
        rows = [row for step in steps for row in _rows(step, ticks[step.key])]
        wanted = dict.fromkeys(step.cells[:2] for step in steps)
        name = keep(job.folder, OriginalFile.of(_FORM_RECORD, format_record(rows)))[0] if rows else None
        for index, table in reversed(list(enumerate(text.entries("measurement")))):
            if _is_of_the_form(table) and (place := (table["test"], table.get("port", ""))) in wanted:
                text.update_entry("measurement", index, {"record": name})
                del wanted[place]
            elif _is_of_the_form(table):
                text.remove("measurement", index)
        add_measurements(text, [{"test": test, "port": port, "record": name} for test, port in wanted])


def _rows(step: Step, ticks: Ticks) -> Iterator[list[str]]:
    test, port, coupling, required, duration = step.cells
    if not ticks.met:
        raise BadInputError("A step has a level or an exception, but no tick. Tick it, or clear them.")

    def row(frequency: str, met: str) -> list[str]:
        level = (ticks.level or required) if met else ""
        return [test, port, coupling, frequency, required, step.schedule.rules.criterion, level, duration, met]

    if not step.schedule.rules.sweep:
        yield row("", ticks.met)
        return
    failed, skipped = _bands(step, ticks.not_met_at), _bands(step, ticks.not_tested_at)
    stepped_hz = step.schedule.frequencies_hz()
    # An exception between two steps must not be lost: a failure gets a row, and a gap takes the nearest step.
    skipped += [(hz, hz) for low_hz, _ in skipped for hz in [min(stepped_hz, key=lambda one: abs(one - low_hz))]]
    for frequency_hz in sorted({*stepped_hz, *(end for band in failed for end in band)}):
        met = "no" if is_inside(frequency_hz, failed) else "" if is_inside(frequency_hz, skipped) else ticks.met
        yield row(f"{frequency_hz:.0f}", met)


def _bands(step: Step, written: str) -> list[Band]:
    """From text such as "120 MHz; 200 – 210 MHz"."""
    sweep, bands = step.schedule.rules.sweep, []
    for part in filter(None, map(str.strip, re.split(r";|, ", written))):
        ends = _RANGE.split(part, maxsplit=1)
        unit = re.sub(r"^[\d.,\s]+", "", ends[-1])
        try:
            ends_hz = sorted(round(parse_frequency_hz(f"{end} {unit}" if end[-1:].isdigit() else end)) for end in ends)
        except UnitError:
            ends_hz = []
        if not ends_hz or not unit:
            raise BadInputError(f"{part!r:.60} is no frequency or range", cure='Write it like "200 – 210 MHz".')
        if ends_hz[0] < sweep[0].start_hz or ends_hz[-1] > sweep[-1].stop_hz:
            start, stop = format_frequency(sweep[0].start_hz), format_frequency(sweep[-1].stop_hz)
            raise BadInputError(f"{part!r:.60} is outside the sweep from {start} to {stop}")
        bands.append((float(ends_hz[0]), float(ends_hz[-1])))
    return bands


def tests_in_record(plan: Plan, file: OriginalFile) -> list[str]:
    """The immunity tests that a table names in its column Test, if it is a record."""
    tests = plan.pack.tests_of(METHOD_NAME)
    is_named = file.name.lower().endswith(".xlsx") or any(test.encode() in file.content[:4096] for test in tests)
    if not (tests and is_named) or len(file.content) > _MOST_RECORD_BYTES:
        return []
    try:
        table = read_table(file)
        column = table.find("test", "phép thử", "испытание")
    except BadInputError:
        return []
    named = {column.text(row).strip().casefold() for row in range(len(table))} if column else set()
    return [test for test in tests if test in named]


def add_record(job: Job, name: str, tests: Sequence[str]) -> bool:
    """False if the plan names it already."""
    with job.editing() as text:
        if is_new := all(one.get("record") != name for one in text.entries("measurement")):
            add_measurements(text, [{"test": test, "record": name} for test in tests])
    return is_new
