"""The output of rtl_power and hackrf_sweep: `date, time, low, high, step, samples, level, level, …` for each hop."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.inputs.size_limits import MAX_TRACE_POINTS, refuse_above
from bandwarden.tables.dates import parse_time
from bandwarden.tables.numeric import CUT_OFF_CURE, MAX_VALUES
from bandwarden.traces import Trace
from bandwarden_acquisition.readers.points import MAX_TRACES, Array, in_decibels, parse_levels

_MAX_LINES = 2_000_000


class Hop(NamedTuple):
    time: datetime | None
    low_hz: float
    first_hz: float
    step_hz: float
    levels: Array
    cells: int


def read(text: str, file: str) -> list[Trace]:
    refuse_above(text.count("\n"), _MAX_LINES, "lines a file of sweeps", file)
    refuse_above(text.count(","), MAX_VALUES, "numbers a file", file)
    return sweeps_of(_hops(io.StringIO(text), file), file)


def sweeps_of(hops: Iterable[Hop], file: str) -> list[Trace]:
    traces = []
    for trace in _sweeps(hops, file):
        traces.append(trace)
        refuse_above(len(traces), MAX_TRACES, "sweeps a file", file)
    return traces


def sweeps_in(lines: Iterable[str], file: str) -> Iterator[Trace]:
    """For a live stream."""
    return _sweeps(_hops(lines, file), file)


def _sweeps(arriving: Iterable[Hop], file: str) -> Iterator[Trace]:
    """A sweep ends when a frequency repeats; hops that it lacks are gaps."""
    hops: dict[float, Hop] = {}
    first: dict[float, Hop] = {}
    gap_points = 0
    for hop in arriving:
        if hop.low_hz in hops:
            first = first or hops
            gap_points += sum(h.levels.size for low_hz, h in first.items() if low_hz not in hops)
            refuse_above(gap_points, MAX_VALUES, "missing points a file", file)
            yield from _sweep(hops, first, file)
            hops = {}
        hops[hop.low_hz] = hop
    if hops:
        yield from _sweep(hops, first, file)


def _hops(lines: Iterable[str], file: str) -> Iterator[Hop]:
    previous: Hop | None = None
    for number, line in enumerate(lines, 1):
        if not line.strip(" ,;\t\r\n") or line.startswith("#"):
            continue
        hop = parse_hop(line, file, number)
        is_unfinished = not line.endswith("\n") and not re.search(r"(?:\.\d{2,}|[a-zA-Z])\W*$", line[-20:])
        if is_unfinished or (previous and previous.step_hz == hop.step_hz and hop.cells == previous.cells - 1):
            raise BadInputError("this row is cut off", file=file, line=number, cure=CUT_OFF_CURE)
        yield (previous := hop)


def parse_hop(line: str, file: str, number: int | None = None) -> Hop:
    if ";" in line or "\t" in line:
        line = re.sub("[;\t]", ",", line.replace(",", "."))
    try:
        day, clock, *numbers, cells = line.replace('"', "").strip().rstrip(",").split(",", 6)
        low_hz, high_hz, step_hz, _samples = map(float, numbers)
        moment = _time(f"{day.strip()} {clock.strip()}")
        if not (0 <= low_hz < high_hz < 1e13 and 1e-3 < step_hz < 1e13):
            raise ValueError
    except ValueError:
        cause = "this is not a row of date, time, low, high, step, samples and levels"
        raise BadInputError(cause, file=file, line=number, cure=CUT_OFF_CURE) from None
    levels = parse_levels(cells, file, number)
    bins = max(1, round((high_hz - low_hz) / step_hz))
    # The step is printed to 0.01 Hz, which blurs the count of a very fine FFT.
    slack = int(bins * 0.005 / step_hz)
    if not bins - slack <= levels.size <= bins + slack + 3:
        cause = f"this row has {levels.size:,} levels where its span and step need {bins:,}"
        raise BadInputError(cause, file=file, line=number, cure=CUT_OFF_CURE)
    # rtl_power repeats its last value and names each bin by its lower edge; hackrf_sweep does neither.
    if levels.size > bins - slack and (not slack or levels[-1] == levels[-2]):
        return Hop(moment, low_hz, low_hz, step_hz, levels[: min(bins + slack, levels.size - 1)], levels.size)
    return Hop(moment, low_hz, low_hz + step_hz / 2, step_hz, levels, levels.size)


@lru_cache(maxsize=4)
def _time(text: str) -> datetime:
    return parse_time(text)


def _sweep(hops: dict[float, Hop], first: dict[float, Hop], file: str) -> list[Trace]:
    gaps = [hop._replace(levels=np.full(hop.levels.size, np.nan)) for low, hop in first.items() if low not in hops]
    frequencies_hz, levels = _joined(sorted([*hops.values(), *gaps], key=lambda hop: hop.low_hz))
    refuse_above(levels.size, MAX_TRACE_POINTS, "points a trace", file)
    levels, _ = in_decibels(levels, "dB", file)
    if np.isnan(levels).all():
        return []
    opening = next(iter(hops.values()))
    return [
        Trace(
            frequencies_hz=frequencies_hz,
            levels=levels,
            unit="dB",
            nbw_hz=opening.step_hz,
            sweep_kind="fft",
            averaging="power" if opening.first_hz == opening.low_hz else None,
            instrument="rtl_power" if opening.first_hz == opening.low_hz else "hackrf_sweep",
            time=opening.time,
            notes=("The levels are uncalibrated.",),
        )
    ]


def _joined(hops: Sequence[Hop]) -> tuple[Array, Array]:
    """Where hops overlap, the higher reading stands. Between hops that do not meet there is one NaN point."""
    axes, parts = [], []
    for hop, following in zip(hops, [*hops[1:], None], strict=True):
        axes.append(hop.first_hz + hop.step_hz * np.arange(hop.levels.size))
        parts.append(hop.levels)
        if following and following.first_hz - axes[-1][-1] > 1.9 * hop.step_hz:
            axes.append(axes[-1][-1:] + hop.step_hz)
            parts.append(np.array([np.nan]))
    axis_hz, levels = np.concatenate(axes), np.concatenate(parts)
    order = np.argsort(axis_hz, kind="stable")
    firsts = np.flatnonzero(np.diff(axis_hz[order], prepend=-1.0))
    return axis_hz[order][firsts], np.fmax.reduceat(levels[order], firsts)
