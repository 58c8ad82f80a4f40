"""Traces without end, each with its time, from a software-defined radio. These block."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path

from bandwarden.errors import BadInputError
from bandwarden.inputs.survey_plan import time_zone_named
from bandwarden.traces import Trace
from bandwarden_acquisition.readers.sdr_power import sweeps_in
from bandwarden_acquisition.station.lines import lines_of
from bandwarden_acquisition.station.plan import SdrTable, StationPlan

Warn = Callable[[str], None]
TimedTraces = Iterator[tuple[Trace, datetime]]

_MAX_BAD_ROWS_IN_A_ROW = 20
_TICK = timedelta(microseconds=1)


def traces_of(plan: StationPlan, folder: Path, warn: Warn) -> TimedTraces:
    if plan.sdr:
        yield from _from_sdr(plan.sdr, folder, plan.station.interval_s, warn)


def _from_sdr(table: SdrTable, folder: Path, interval_s: float | None, warn: Warn) -> TimedTraces:
    path = None if table.file == "-" else folder / table.file
    zone = time_zone_named(table.time_zone) if table.time_zone else None
    written_before = told_before = datetime.fromtimestamp(0, UTC)
    for trace in _readable_sweeps(lines_of(path, follow=table.follow), str(path or "standard input"), warn):
        written = _in_zone(trace.time or written_before, zone, written_before)
        if written < written_before:
            warn(f"the clock went back to {written:%Y-%m-%d %H:%M:%S} UTC: set it")
        # The tools' own pace jitters.
        elif interval_s and (written - told_before).total_seconds() < 0.75 * interval_s:
            continue
        # rtl_power writes whole seconds, and a sweep that is not later than the last would count as a repeat.
        told_before = told_before + _TICK if written == written_before else written
        written_before = written
        yield trace, told_before


def _in_zone(written: datetime, zone: tzinfo | None, before: datetime) -> datetime:
    """Both tools write local time with no zone. When summer time ends, an hour is written twice."""
    first, second = (written.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    return second if first < before <= second else first


class _CountedLines:
    """Lines that go on where they were after the parser has given up on one."""

    def __init__(self, lines: Iterator[str]) -> None:
        self._lines = lines
        self.number = 0
        self.has_failed = False

    def __iter__(self) -> Iterator[str]:
        try:
            for line in self._lines:
                self.number += 1
                yield line
        except BadInputError:
            self.has_failed = True
            raise


def _readable_sweeps(lines: Iterator[str], name: str, warn: Warn) -> Iterator[Trace]:
    """A bad row, such as a power cut leaves, costs one sweep. Nothing but bad rows is the wrong file."""
    rows, has_read = _CountedLines(lines), False
    problems: list[BadInputError] = []
    while len(problems) < _MAX_BAD_ROWS_IN_A_ROW:
        try:
            for trace in sweeps_in(rows, name):
                _tell(problems, warn)
                has_read = True
                yield trace
        except BadInputError as error:
            if rows.has_failed:
                raise
            problems.append(BadInputError(error.cause, file=name, line=rows.number))
        else:
            if has_read:
                _tell(problems, warn)
                return
            break
    first = problems[0] if problems else BadInputError("holds no sweep")
    raise BadInputError(first.cause, file=name, line=first.line, cure="Give the output of rtl_power or hackrf_sweep.")


def _tell(problems: list[BadInputError], warn: Warn) -> None:
    for problem in problems:
        warn(f"{problem}; that sweep is left out")
    problems.clear()
