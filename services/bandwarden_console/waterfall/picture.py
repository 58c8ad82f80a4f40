"""Spectra as rows and columns. Each cell holds its highest level, so no zoom hides a peak. No I/O."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import groupby

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.models import Floats, Model
from bandwarden.radio.spectrum import typical
from bandwarden_archive.hourly.reading import Raster
from bandwarden_archive.hourly.statistics import Levels
from bandwarden_console.waterfall.spectra import Kept, Source, Spectrum, View

_MOST_SPANS = 12


class Row(Model):
    time: datetime
    until: datetime
    levels: Floats
    """The highest level in each column, or null where no sweep has one."""


class Span(Model):
    start_hz: float
    stop_hz: float


class Waterfall(Model):
    """Its unit and, unless one is asked for, its span are those of the newest routine sweep."""

    start_hz: float
    stop_hz: float
    """The centres of the first and the last column."""
    unit: str
    since: datetime
    until: datetime
    source: Source
    sweeps: int
    is_cut: bool
    """It shows only the newest sweeps of the period, since the others have no hourly summary yet."""
    other_spans: list[Span]
    """Those of tasks and of earlier settings, the newest first."""
    rows: list[Row]
    """Newest first."""


class ColumnPeaks:
    """Takes the levels at these frequencies to columns that are centred from start to stop."""

    def __init__(self, frequencies_hz: Floats, start_hz: float, stop_hz: float, columns: int) -> None:
        centres_hz = np.linspace(start_hz, stop_hz, columns)
        half_hz = (stop_hz - start_hz) / (columns - 1) / 2
        bounds = np.searchsorted(frequencies_hz, np.append(centres_hz - half_hz, stop_hz + half_hz))
        self._has_points = np.diff(bounds) > 0
        self._starts, self._end = bounds[:-1][self._has_points], bounds[-1]
        # A column that is narrower than a point takes the point that it lies in.
        nearest = np.rint(np.interp(centres_hz, frequencies_hz, np.arange(frequencies_hz.size))).astype(np.intp)
        reach_hz = 0.51 * typical(np.diff(frequencies_hz)) if frequencies_hz.size > 1 else 0
        self._in_a_point = ~self._has_points & (np.abs(frequencies_hz[nearest] - centres_hz) <= reach_hz)
        self._nearest = nearest[self._in_a_point]

    def of(self, levels: Levels) -> Floats:
        peaks = np.full(self._has_points.size, np.nan)
        if self._starts.size:
            peaks[self._has_points] = np.fmax.reduceat(levels[: self._end], self._starts)
        peaks[self._in_a_point] = levels[self._nearest]
        return peaks


def waterfall_of(kept: Kept, view: View, most_columns: int, most_rows: int) -> Waterfall:
    raster = next((each for each in kept.spectra[::-1] if not each.raster.is_tasked), kept.spectra[-1]).raster
    start_hz, stop_hz, points = _points_in_view(kept.spectra, raster, view)
    point_hz = (stop_hz - start_hz) / (points - 1)
    low_hz, high_hz = start_hz - point_hz, stop_hz + point_hz
    shown = [
        each
        for each in kept.spectra
        if each.raster.unit == raster.unit and each.raster.start_hz < high_hz and each.raster.stop_hz > low_hz
    ]
    since, until = view.since or shown[0].time, view.until or shown[-1].until
    if kept.source == "hours":
        since, until = min(since, shown[0].time), max(until, shown[-1].until)
    axes = {id(each.frequencies_hz): each.frequencies_hz for each in shown}
    peaks = {key: ColumnPeaks(axis, start_hz, stop_hz, min(most_columns, points)) for key, axis in axes.items()}
    rows = []
    for own in _slots(shown, since, (until - since) / most_rows) if view.since else ([each] for each in shown):
        levels = np.fmax.reduce([peaks[id(each.frequencies_hz)].of(each.levels) for each in own])
        rows.append(Row(time=own[0].time, until=own[-1].until, levels=levels.round(1)))
    spans = dict.fromkeys((each.raster.start_hz, each.raster.stop_hz) for each in kept.spectra[::-1])
    del spans[raster.start_hz, raster.stop_hz]
    return Waterfall(
        start_hz=start_hz,
        stop_hz=stop_hz,
        unit=raster.unit,
        since=since,
        until=until,
        source=kept.source,
        sweeps=sum(each.sweeps for each in shown),
        is_cut=kept.is_cut,
        other_spans=[Span(start_hz=span[0], stop_hz=span[1]) for span in list(spans)[:_MOST_SPANS]],
        rows=rows[::-1],
    )


def _points_in_view(spectra: Sequence[Spectrum], raster: Raster, view: View) -> tuple[float, float, int]:
    """The first, the last and their number. A zoom goes by the finest sweep in it, which may be a task's."""
    if view.low_hz > 0 or view.high_hz < math.inf:
        alike = {each.raster for each in spectra if each.raster.unit == raster.unit}
        low_hz = max(view.low_hz, min(each.start_hz for each in alike))
        high_hz = min(view.high_hz, max(each.stop_hz for each in alike))
        raster = min(alike, key=lambda each: (step_hz(each), each.start_hz))
    else:
        low_hz, high_hz = raster.start_hz, raster.stop_hz
    step = step_hz(raster)
    first, last = (
        math.ceil((low_hz - raster.start_hz) / step - 1e-6),
        math.floor((high_hz - raster.start_hz) / step + 1e-6),
    )
    if last <= first:
        raise BadInputError("the span holds fewer than two points of the sweeps", cure="Ask for a wider one.")
    return raster.start_hz + first * step, raster.start_hz + last * step, last - first + 1


def step_hz(raster: Raster) -> float:
    return (raster.stop_hz - raster.start_hz) / (raster.points - 1)


def _slots(spectra: Sequence[Spectrum], since: datetime, slot: timedelta) -> Iterator[list[Spectrum]]:
    slot += timedelta.resolution
    return (list(own) for _, own in groupby(spectra, lambda each: (each.time - since) // slot))
