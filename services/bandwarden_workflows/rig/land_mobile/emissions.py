"""Spurious radiation: max-hold scans round the radio, and a final reading of each line at its own maximum."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from bandwarden.traces import Trace
from bandwarden.units import format_frequency
from bandwarden_acquisition.instruments import SweepSettings
from bandwarden_acquisition.instruments.positioner import Polarisation
from bandwarden_emc.emissions.limits.lines import Segment
from bandwarden_emc.land_mobile.planning.tables import Substitution
from bandwarden_workflows.rig.land_mobile.site import (
    DIRECTIONS_DEG,
    find_maximum,
    generator_over_analyser_db,
    substituted,
)
from bandwarden_workflows.rig.land_mobile.steps import Facts, Work
from bandwarden_workflows.rig.land_mobile.transmitter import find_carrier_hz, unspoilt
from bandwarden_workflows.rig.setups import Setup

# A scan's fixed heights and directions can read a line this much under its maximum.
_SEARCHED_WITHIN_DB = 15.0
_CLEAR_OF_AMBIENT_DB = 6.0
_MOST_LINES = 20
_SAME_LINE_RBWS = 3
_DWELL_S = 1e-3
_CORRECTION_KNOTS = 101
_HEIGHT_SHARES = (0.0, 0.55)


class _Line(NamedTuple):
    excess_db: float
    frequency_hz: float
    scan: int


def scan_round(work: Work, setup: Setup, polarisation: Polarisation) -> Facts:
    lab, highest_hz = work.lab, work.lab.analyser_top_hz()
    segments = [part for segment in setup.limits.segments if (part := segment.part(0.0, highest_hz))]
    if highest_hz < setup.limits.segments[-1].stop_hz:
        work.obstacles.append(f"the analyser ends at {format_frequency(highest_hz)}.")
    lab.move(polarisation=polarisation)
    scans = work.remembered("scans", partial(_scans, work, setup, segments))
    tables, lines = list(scans["tables"]), [_Line(*line) for line in scans["lines"]]
    finals = []
    for line in lines[:_MOST_LINES]:
        final = work.remembered(f"line-{line.frequency_hz:.0f}", partial(_final, work, setup, segments, line))
        tables.append(tables[line.scan] | final["tables"][0])
        finals.append(final["line"])
    if len(lines) > _MOST_LINES:
        note = f"Of {len(lines)} lines near the limit, the maximum was searched for the {_MOST_LINES} strongest."
        tables[0] = tables[0] | {"comment": f"{tables[0]['comment']} {note}"}
    return {"tables": [table | {"polarisation": polarisation} for table in tables], "lines": finals}


def substituted_lines(work: Work, polarisation: Polarisation, substitution: Substitution) -> Facts:
    readings = []
    for frequency_hz, rbw_hz, level_dbm in work.earlier["lines"]:
        work.lab.move(polarisation=polarisation)
        around = SweepSettings(frequency_hz - rbw_hz, frequency_hz + rbw_hz, rbw_hz, points=101, dwell_s=_DWELL_S)
        added_db = generator_over_analyser_db(work, partial(_peak_dbm, work, around), frequency_hz, level_dbm)
        readings.append({"frequency": f"{frequency_hz:.0f} Hz"} | substituted(level_dbm + added_db, substitution))
    return {"tables": [{"polarisation": polarisation, "readings": readings}] if readings else []}


def _switch_on(work: Work, setup: Setup) -> None:
    if setup.condition.mode == "operating":
        work.transmit()
    else:
        work.lab.switch(
            "standby" if setup.condition.mode == "standby" else "receive", setup.condition.frequency_hz or 0
        )


def _confirm_carrier(work: Work, setup: Setup) -> None:
    if setup.condition.mode == "operating" and work.lab.choices.check_carrier:
        find_carrier_hz(work)


def _scans(work: Work, setup: Setup, segments: Sequence[Segment]) -> Facts:
    """Where a scan comes near the limit, it is repeated with the radio off, to tell ambient signals and noise."""
    lab, (lowest_m, highest_m) = work.lab, work.lab.heights_m
    heights_m = list(dict.fromkeys(round(lowest_m + share * (highest_m - lowest_m), 2) for share in _HEIGHT_SHARES))
    positions, sweeps = list(product(heights_m, DIRECTIONS_DEG)), [_sweep_of(segment) for segment in segments]
    _switch_on(work, setup)
    held: dict[int, Trace] = {}
    for count, (height_m, azimuth_deg) in enumerate(positions):
        lab.operator.progress(f"  scan at {azimuth_deg}° and {height_m:g} m", count, len(positions))
        lab.move(azimuth_deg, height_m)
        for index, settings in enumerate(sweeps):
            held[index] = _higher(held.get(index), lab.sweep(settings))
        _confirm_carrier(work, setup)
    comment = f"The highest of 8 directions, at {' and '.join(f'{height_m:g} m' for height_m in heights_m)}."
    tables = [{"file": work.save_trace(f"scan-{index + 1}.csv", held[index]), "comment": comment} for index in held]
    near = {index: points for index in held if (points := _near_the_limit(setup, segments[index], held[index]))}
    ambient: dict[int, Trace] = {}
    for (height_m, _), index in product(positions, near):
        lab.switch("off", work.radio.transmit_hz)
        lab.move(height_m=height_m)
        ambient[index] = _higher(ambient.get(index), lab.sweep(sweeps[index]))
    lines: list[_Line] = []
    for index, trace in ambient.items():
        tables[index]["noise_floor"] = work.save_trace(f"ambient-{index + 1}.csv", trace)
        lines += _lines(index, held[index], trace, near[index])
    return {"tables": tables, "lines": sorted(lines, reverse=True)}


def _sweep_of(segment: Segment) -> SweepSettings:
    points = math.ceil((segment.stop_hz - segment.start_hz) / segment.bandwidth_hz) + 1
    return SweepSettings(
        segment.start_hz, segment.stop_hz, segment.bandwidth_hz, points=max(points, 101), dwell_s=_DWELL_S
    )


def _higher(held: Trace | None, new: Trace) -> Trace:
    if held is None:
        return new
    update = {"levels": np.maximum(held.levels, new.levels), "overloaded": held.overloaded or new.overloaded}
    return new.model_copy(update=update | {"max_hold": True})


def _near_the_limit(setup: Setup, segment: Segment, trace: Trace) -> list[tuple[float, int]]:
    """Each point with its excess over the limit, the highest first."""
    knots_hz = np.geomspace(segment.start_hz, segment.stop_hz, _CORRECTION_KNOTS)
    knots_db = np.array([setup.correction_db(frequency_hz) for frequency_hz in knots_hz.tolist()])
    knots_db[np.isnan(knots_db)] = np.nanmax(knots_db, initial=-400.0)
    excess_db = trace.levels + np.interp(trace.frequencies_hz, knots_hz, knots_db) - segment.start_level
    near = [] if trace.overloaded else np.flatnonzero(excess_db > -_SEARCHED_WITHIN_DB).tolist()
    return sorted(((float(excess_db[point]), point) for point in near), reverse=True)


def _lines(scan: int, trace: Trace, ambient: Trace, near: list[tuple[float, int]]) -> Iterator[_Line]:
    frequencies_hz, is_taken = trace.frequencies_hz, np.zeros(trace.levels.size, dtype=bool)
    reach = math.ceil(_SAME_LINE_RBWS * (trace.rbw_hz or 0.0) / (frequencies_hz[1] - frequencies_hz[0]))
    for excess_db, point in near:
        if not is_taken[point] and trace.levels[point] >= ambient.levels[point] + _CLEAR_OF_AMBIENT_DB:
            is_taken[max(point - reach, 0) : point + reach + 1] = True
            yield _Line(excess_db, float(frequencies_hz[point]), scan)


def _final(work: Work, setup: Setup, segments: Sequence[Segment], line: _Line) -> Facts:
    segment = segments[line.scan]
    rbw_hz = segment.bandwidth_hz
    start_hz = max(line.frequency_hz - 2 * rbw_hz, segment.start_hz + 1)
    stop_hz = min(line.frequency_hz + 2 * rbw_hz, segment.stop_hz - 1)
    around = replace(_sweep_of(segment), start_hz=start_hz, stop_hz=stop_hz, points=101)
    work.lab.operator.tell(f"  searching for the maximum at {format_frequency(line.frequency_hz)}")
    _switch_on(work, setup)
    maximum = find_maximum(work.lab, partial(_peak_dbm, work, around), line.frequency_hz)
    trace = unspoilt(work.lab.sweep(around))
    _confirm_carrier(work, setup)
    top = int(np.argmax(trace.levels))
    table = {
        "file": work.save_trace(f"final-{line.frequency_hz:.0f}.csv", trace),
        "height": f"{maximum.height_m:g} m",
        "comment": f"At its maximum, with the table at {maximum.azimuth_deg:g}°.",
    }
    return {"tables": [table], "line": [float(trace.frequencies_hz[top]), rbw_hz, float(trace.levels[top])]}


def _peak_dbm(work: Work, settings: SweepSettings) -> float:
    return float(unspoilt(work.lab.sweep(settings)).levels.max())
