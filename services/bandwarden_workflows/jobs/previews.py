"""A trace against its limit before it is judged: a file that waits for answers, or a sweep just taken."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.traces import TimeRecord, Trace
from bandwarden.units import dbuv_minus_dbm
from bandwarden.verdicts import Curve, Plot
from bandwarden_acquisition.plans import measure_plan
from bandwarden_emc.checked_plan import Entry
from bandwarden_emc.emissions.planning.conditions import trace_test
from bandwarden_emc.emissions.planning.tables import TraceKeys, TraceMeasurement
from bandwarden_emc.emissions.readings.corrections import path_of
from bandwarden_emc.emissions.readings.reference import distances_of
from bandwarden_emc.plan import read_plan
from bandwarden_workflows.jobs.guessing import limits_of
from bandwarden_workflows.jobs.job import Job
from bandwarden_workflows.jobs.plan_text import Table

_MOST_CURVES = 6
_LOG_AXIS_RATIO = 20


class Preview(NamedTuple):
    plot: Plot
    is_corrected: bool


def preview_of(job: Job, table: Table, traces: Sequence[Trace], label: str) -> Preview:
    """With the path of `table`, where it has one that reaches the limit's unit."""
    plan, traces = job.plan(), traces[:_MOST_CURVES]
    limits = limits_of(plan, table["test"], table)
    unit = limits.unit if limits else traces[0].unit or "dB"
    added_db: list[object] = [_step_db(trace, unit) for trace in traces]
    is_corrected = traces[0].unit == "dBuV/m"
    with suppress(BadInputError):
        measured = measure_plan(job.file_with([{k: v for k, v in table.items() if k != "file"}]), job.open_file)
        plan = read_plan(measured.plan, job.open_file)
        if limits and (entries := plan.entries_of(TraceMeasurement)):
            limits = limits.moved(distances_of(trace_test(plan.pack, table["test"]), entries).limit_shift_db)
        if "corrections" in table:
            entry = cast(Entry[TraceKeys], plan.entries[0])
            stated = (trace.model_copy(update={"unit": trace.unit or entry.table.unit}) for trace in traces)
            added_db = [path_of(plan, entry, measured.files, trace, unit).added_db for trace in stated]
            is_corrected = True
    curves = [
        Curve(
            label=" · ".join(filter(None, (label, trace.name if len(traces) > 1 else None))),
            role="trace" if trace.levels.size > 20 else "points",
            x=trace.frequencies_hz,
            y=trace.levels + np.asarray(added),
        )
        for trace, added in zip(traces, added_db, strict=True)
    ]
    if limits and limits.segments and np.isfinite(limits.segments[0].start_level):
        curves += replace(limits, zero_dbm=None).curves()
    ends_hz = [float(curve.x[end]) for curve in curves for end in (0, -1)]
    x_log = min(ends_hz) > 0 and max(ends_hz) > _LOG_AXIS_RATIO * min(ends_hz)
    return Preview(Plot(x_log=x_log, y_unit=unit, curves=tuple(curves)), is_corrected)


def preview_over_time(record: TimeRecord, label: str) -> Preview:
    first = record.channels[0]
    levels, unit = first.values, first.unit or ""
    if record.is_iq:
        levels, unit = 10 * np.log10(first.values**2 + record.channels[1].values ** 2 + 1e-20), "dB"
    curve = Curve(label=label, role="trace", x=record.times_s, y=levels)
    return Preview(Plot(x_unit="s", y_unit=unit, curves=(curve,)), is_corrected=True)


def _step_db(trace: Trace, unit: str) -> float:
    step_db = dbuv_minus_dbm(trace.impedance_ohm or 50.0)
    return {("dBm", False): step_db, ("dBuV", True): -step_db}.get((str(trace.unit), unit == "dBm"), 0.0)
