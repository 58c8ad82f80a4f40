"""What 0 dBc is, and at which distance a field limit stands."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bandwarden.messages import Catalogue
from bandwarden.spectrum import channel_power_db
from bandwarden_emc.emissions.lines import Limits
from bandwarden_emc.emissions.pack_tables import TraceTest
from bandwarden_emc.emissions.readings import Reading
from bandwarden_emc.emissions.selection import RepeatedSweeps
from bandwarden_emc.emissions.tables import TraceMeasurement
from bandwarden_emc.plan import Entry, Plan

say = Catalogue("emc")
_FAR_FROM_DECLARED_DB = 3.0
_LEAST_POINTS_IN_CHANNEL = 8


class Distances(NamedTuple):
    limit_shift_db: float
    reading_shifts_db: list[float]
    notes: list[str]


class ChannelPower(NamedTuple):
    measured_dbm: float | None = None
    at_most_dbm: float | None = None
    """From a peak trace. It is never 0 dB, but it still shows a forgotten coupler."""


def distances_of(test: TraceTest, entries: Sequence[Entry[TraceMeasurement]]) -> Distances:
    """At distance x the limit gains 20 log(d / x). If the distances differ, the readings move instead."""
    if test.distance_m is None:
        return Distances(0.0, [0.0] * len(entries), [])
    reference_m, reference = test.distance_m, f"{test.distance_m:g}"
    distances_m = [entry.table.distance_m or reference_m for entry in entries]
    shifts_db = [20 * math.log10(reference_m / distance_m) for distance_m in distances_m]
    notes = [say("near_field", reference=reference)] if min(distances_m) < reference_m else []
    if any(entry.table.distance_m is None for entry in entries):
        notes.append(say("distance_assumed", distance=reference))
    if len(set(distances_m)) > 1:
        return Distances(
            0.0, [-shift for shift in shifts_db], [say("distance_normalised", reference=reference), *notes]
        )
    if shifts_db[0]:
        notes.insert(
            0, say("distance_moved", shift_db=shifts_db[0], reference=reference, distance=f"{distances_m[0]:g}")
        )
    return Distances(shifts_db[0], [0.0] * len(entries), notes)


def given_reference_dbm(plan: Plan, entries: Sequence[Entry[TraceMeasurement]]) -> float | None:
    giving = [entry for entry in entries if entry.table.reference_dbm is not None]
    for entry in giving:
        if entry.table.reference_dbm != giving[0].table.reference_dbm:
            cause = f"differs from that of measurement {giving[0].number}, which belongs to the same result"
            raise plan.error(entry.path("reference"), cause, "Give it once.")
    return giving[0].table.reference_dbm if giving else None


def channel_power_of(plan: Plan, readings: Sequence[Reading], centre_hz: float | None) -> ChannelPower:
    """Of several traces that hold the channel the lowest counts, since it gives the strictest mask."""
    width_hz, declared_dbm = plan.pack.head.channel_width_hz, plan.equipment.power_dbm
    if not (centre_hz and width_hz):
        return ChannelPower()
    measured, peaks = [], []
    for reading in readings:
        trace, power_dbm = reading.trace, _sum_dbm(reading, centre_hz - width_hz / 2, centre_hz + width_hz / 2)
        if not math.isfinite(power_dbm):
            continue
        # A max-hold trace overstates the power, so it may tighten the mask and never relax it.
        is_held = trace.max_hold and not isinstance(trace, RepeatedSweeps)
        if reading.detector == "peak":
            peaks.append(power_dbm)
        elif not is_held or (declared_dbm is not None and power_dbm < declared_dbm):
            measured.append((is_held, trace.averaging == "log", power_dbm))
    return ChannelPower(min(measured)[-1] if measured else None, min(peaks, default=None))


def _sum_dbm(reading: Reading, start_hz: float, stop_hz: float) -> float:
    trace, levels = reading.trace, reading.levels
    first, stop = trace.frequencies_hz.searchsorted((start_hz, stop_hz))
    if reading.detector not in ("rms", "sample", "peak") or stop - first < _LEAST_POINTS_IN_CHANNEL:
        return math.nan
    if isinstance(trace, RepeatedSweeps):
        levels = levels + (trace.mean_levels - trace.levels)
    return channel_power_db(trace.frequencies_hz, levels, start_hz, stop_hz, reading.nbw_hz)


def reference_notes(
    plan: Plan, test: TraceTest, limits: Limits, given_dbm: float | None, power: ChannelPower
) -> Iterator[str]:
    measured_dbm, declared_dbm = power.measured_dbm, plan.equipment.power_dbm
    if limits.reference_dbm is not None:
        if given_dbm is not None:
            key = "reference_given"
        elif test.reference == "declared":
            key = "reference_from_power"
        else:
            key = "reference_declared" if measured_dbm is None else "reference_measured"
        yield say(key, power_dbm=limits.reference_dbm)
    if declared_dbm is None:
        return
    if measured_dbm is None and power.at_most_dbm is not None and power.at_most_dbm < declared_dbm:
        measured_dbm = power.at_most_dbm
    if measured_dbm is None and given_dbm is not None:
        measured_dbm = given_dbm - test.reference_offset_db
    if measured_dbm is not None and (difference_db := abs(measured_dbm - declared_dbm)) > _FAR_FROM_DECLARED_DB:
        yield say("power_differs", measured_dbm=measured_dbm, declared_dbm=declared_dbm, difference_db=difference_db)
