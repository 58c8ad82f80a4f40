"""Choosing a file's traces, and completing them with what the plan says. Where the two disagree, neither wins."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.events.plans import MeasuredFile
from bandwarden.models import Floats
from bandwarden.radio.spectrum import noise_bandwidth_hz, noise_bandwidth_of_filter_hz, to_db, to_power
from bandwarden.sentences.messages import Catalogue
from bandwarden.traces import Trace, guessed_unit_note
from bandwarden.units import HZ_PER, format_frequency
from bandwarden_emc.checked_plan import Entry, Plan
from bandwarden_emc.emissions.planning.tables import TraceKeys
from bandwarden_emc.emissions.readings.column_choice import refuse_doubtful_columns
from bandwarden_emc.judge import file_named

say = Catalogue("emc")
SAME_BANDWIDTH = 0.005
"""Two bandwidths that differ by less than this share are the same."""


class RepeatedSweeps(Trace):
    """Its levels are the highest at each frequency. Their mean power, in dB, gives the channel power."""

    mean_levels: Floats


def traces_of(plan: Plan, entry: Entry[TraceKeys], files: Mapping[str, MeasuredFile]) -> list[Trace]:
    """Each has its RBW, noise bandwidth, detector and unit."""
    name = entry.table.file
    if name is None:
        raise plan.error(entry.path(), "the key 'file' is missing", "Name the trace's file, or remove the measurement.")
    traces = _chosen(plan, entry, list(file_named(files, name).traces))
    refuse_doubtful_columns(plan, entry, traces)
    if not all(trace.is_spectrum for trace in traces):
        cause = f"{name} holds a network analyser's S-parameters, not a spectrum"
        raise plan.error(entry.path("file"), cause, "Save the trace in spectrum-analyser mode.")
    traces = [trace for trace in traces if not trace.is_minimum]
    if not traces:
        cause = f"{name} holds a min-hold or negative-peak trace, which bounds no emission"
        raise plan.error(entry.path("file"), cause, "Measure with the peak detector, or with the limit's own.")
    groups: dict[object, list[Trace]] = {}
    for trace in (
        _completed(plan, entry, in_frequency_unit(trace, entry.table.frequency_unit, name)) for trace in traces
    ):
        groups.setdefault((trace.detector, trace.rbw_hz), []).append(trace)
    return [trace for group in groups.values() for trace in _without_repeats(plan, entry, group)]


def in_frequency_unit(trace: Trace, unit: str | None, file: str) -> Trace:
    """Replaces a reader's guess. A unit that the file itself gives stands."""
    if unit is None:
        return trace
    if (guess := trace.guessed_frequency_unit) is None:
        return trace.model_copy(update={"notes": (*trace.notes, say("frequency_unit_unused", file=file))})
    notes = (
        *(note for note in trace.notes if note != guessed_unit_note(guess)),
        say("frequency_unit_given", file=file, unit=unit),
    )
    frequencies_hz = np.round(trace.frequencies_hz * (HZ_PER[unit] / HZ_PER[guess]), 3)
    if not (np.diff(frequencies_hz) > 0).all():
        raise BadInputError(f"in {unit} its frequencies run together", file=file, cure="Check frequency_unit.")
    return trace.model_copy(update={"frequencies_hz": frequencies_hz, "guessed_frequency_unit": None, "notes": notes})


def _chosen(plan: Plan, entry: Entry[TraceKeys], traces: list[Trace]) -> list[Trace]:
    keys = entry.table
    if not traces:
        raise plan.error(entry.path("file"), f"{keys.file} holds no spectrum")
    if keys.trace is None:
        return [trace for trace in traces if trace.detector == keys.detector and keys.detector] or traces
    if isinstance(keys.trace, int):
        chosen = traces[keys.trace - 1 : keys.trace]
    else:
        chosen = [trace for trace in traces if (trace.name or "").lower() == keys.trace.lower()]
        chosen = chosen or [trace for number, trace in enumerate(traces, 1) if str(number) == keys.trace]
    if not chosen:
        names = ", ".join(f"{number} ({trace.name or 'unnamed'})" for number, trace in enumerate(traces[:12], 1))
        raise plan.error(entry.path("trace"), f"{keys.file} has no such trace", f"Its live traces are {names}.")
    return chosen


def _completed(plan: Plan, entry: Entry[TraceKeys], trace: Trace) -> Trace:
    keys = entry.table
    stated = {
        "rbw": ("rbw_hz", keys.rbw_hz),
        "detector": ("detector", keys.detector),
        "unit": ("unit", keys.unit),
        "impedance": ("impedance_ohm", keys.impedance_ohm),
        "averaging": ("averaging", keys.averaging),
    }
    update: dict[str, object] = {}
    for key, (attribute, in_plan) in stated.items():
        in_file = getattr(trace, attribute)
        if in_file is None or (key == "averaging" and in_plan and trace.averaging_is_assumed):
            update[attribute] = in_plan
        elif in_plan is not None and not _agree(in_plan, in_file):
            said = format_frequency(in_file) if key == "rbw" else in_file
            raise plan.error(entry.path(key), f"{keys.file} says {said}", "Correct the key or remove it.")
    update |= {
        "sweep_kind": "stepped" if trace.sweep_kind == "stepped" else keys.sweep or trace.sweep_kind,
        "max_hold": keys.max_hold or trace.max_hold,
        "overloaded": keys.overloaded or trace.overloaded,
        "nbw_hz": keys.nbw_hz or trace.nbw_hz,
    }
    return _with_derived_settings(plan, entry, trace.model_copy(update=update))


def _with_derived_settings(plan: Plan, entry: Entry[TraceKeys], trace: Trace) -> Trace:
    is_fft, shape = trace.sweep_kind == "fft", entry.table.rbw_shape
    nbw_hz, detector = noise_bandwidth_hz(trace), trace.detector
    if shape and trace.rbw_hz and not trace.nbw_hz:
        nbw_hz = noise_bandwidth_of_filter_hz(trace.rbw_hz, shape)
    if is_fft and trace.averaging and detector in (None, "sample"):
        detector = "rms"
    rbw_hz = trace.rbw_hz or (nbw_hz if is_fft else None)
    needed = (("rbw", rbw_hz, "100 kHz"), ("detector", detector, "peak"), ("unit", trace.unit, "dBm"))
    for key, value, example in needed:
        if value is None:
            cause = f"neither {entry.table.file} nor the plan gives the {'RBW' if key == 'rbw' else key}"
            raise plan.error(entry.path(), cause, f"Add the key '{key}', such as {key} = \"{example}\".")
    if not (rbw_hz and nbw_hz and 0 < rbw_hz < math.inf and 0.25 <= nbw_hz / rbw_hz <= 4):
        raise plan.error(entry.path("nbw"), "the noise bandwidth does not fit the RBW", "Check both and their units.")
    return trace.model_copy(update={"rbw_hz": rbw_hz, "nbw_hz": nbw_hz, "detector": detector})


def _agree(in_plan: object, in_file: object) -> bool:
    if isinstance(in_plan, float) and isinstance(in_file, float):
        return math.isclose(in_plan, in_file, rel_tol=SAME_BANDWIDTH)
    return in_plan == in_file


def _without_repeats(plan: Plan, entry: Entry[TraceKeys], traces: list[Trace]) -> list[Trace]:
    """Judged apart, a quiet sweep or a min-hold trace would hide what another one shows."""
    traces = sorted(traces, key=lambda trace: trace.frequencies_hz[0])
    spans_hz = [trace.frequencies_hz[[0, -1]] for trace in traces]
    if all(left[0] < right[0] and left[1] <= right[0] for left, right in pairwise(spans_hz)):
        return traces
    valid = [trace for trace in traces if not trace.overloaded] or traces
    first = valid[0]
    if not all(
        trace.unit == first.unit and np.array_equal(trace.frequencies_hz, first.frequencies_hz) for trace in valid
    ):
        cause = f"{entry.table.file} holds {len(traces)} overlapping traces with the same settings"
        raise plan.error(entry.path("file"), cause, "Choose one with the key 'trace', such as trace = 1.")
    highest, total, counts = first.levels.copy(), np.zeros(first.levels.size), np.zeros(first.levels.size)
    for trace in valid:
        np.fmax(highest, trace.levels, out=highest)
        total += np.nan_to_num(to_power(trace.levels))
        counts += ~np.isnan(trace.levels)
    # The least favourable kind of averaging among them stands for all.
    averagings = {trace.averaging for trace in valid}
    is_raw = None in averagings and first.detector == "sample"
    averaging = None if is_raw else "log" if "log" in averagings else first.averaging
    notes = (*first.notes, say("sweeps_merged", file=entry.table.file, count=len(traces)))
    fields = dict(first) | {"levels": highest, "max_hold": True, "averaging": averaging, "notes": notes}
    if any(trace.max_hold for trace in valid):
        return [Trace(**fields)]
    return [RepeatedSweeps(**fields, mean_levels=to_db(total / np.maximum(counts, 1)))]
