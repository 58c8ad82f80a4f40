"""What 0 dBc is, and at which distance a field limit stands."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from bandwarden.radio.spectrum import LOG_AVERAGING_LOSS_DB, channel_power_db
from bandwarden.sentences.messages import Catalogue
from bandwarden_emc.checked_plan import Entry, Plan
from bandwarden_emc.emissions.limits.lines import Limits
from bandwarden_emc.emissions.limits.pack_tables import TraceTest
from bandwarden_emc.emissions.planning.tables import TraceMeasurement
from bandwarden_emc.emissions.readings.corrected import Reading
from bandwarden_emc.emissions.readings.selection import RepeatedSweeps

say = Catalogue("emc")
_LEAST_POINTS_IN_CHANNEL = 8


class Distances(NamedTuple):
    limit_shift_db: float
    reading_shifts_db: list[float]
    notes: list[str]
    stated_for_m: float | None = None
    """Where rows have distances of their own: the one that they are all moved to."""


def distances_of(test: TraceTest, entries: Sequence[Entry[TraceMeasurement]]) -> Distances:
    """At distance x the limit gains 20 log(d / x). If the distances differ, the readings move instead."""
    if test.distance_m is None:
        return Distances(0.0, [0.0] * len(entries), [])
    reference_m, reference = test.distance_m, f"{test.distance_m:g}"
    distances_m = [entry.table.distance_m or reference_m for entry in entries]
    shifts_db = [20 * math.log10(reference_m / distance_m) for distance_m in distances_m]
    if test.has_row_distances and not any(entry.table.distance_m for entry in entries):
        return Distances(0.0, [0.0] * len(entries), [say("distance_as_printed")])
    if test.has_row_distances and len(set(distances_m)) == 1:
        is_printed = distances_m[0] in {row.distance_m or reference_m for row in test.limit}
        note = say("distance_stated_for" if is_printed else "distance_not_printed", distance=f"{distances_m[0]:g}")
        return Distances(0.0, [0.0] * len(entries), [note], distances_m[0])
    notes = (
        [say("near_field", reference=reference)]
        if min(distances_m) < reference_m and not test.has_row_distances
        else []
    )
    if any(entry.table.distance_m is None for entry in entries):
        notes.append(say("distance_assumed", distance=reference))
    if len(set(distances_m)) > 1:
        notes.insert(0, say("distance_normalised", reference=reference))
        return Distances(0.0, [-shift for shift in shifts_db], notes, reference_m)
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


def channel_hz_of(plan: Plan, centre_hz: float | None) -> tuple[float, float] | None:
    width_hz = plan.pack.head.channel_width_hz
    return (centre_hz - width_hz / 2, centre_hz + width_hz / 2) if centre_hz and width_hz else None


def channel_power_dbm(plan: Plan, readings: Sequence[Reading], channel_hz: tuple[float, float]) -> float | None:
    """Of several traces that hold the channel the lowest counts, since it gives the strictest mask."""
    declared_dbm, measured = plan.equipment.power_dbm, []
    for reading in readings:
        if reading.detector == "peak" or not math.isfinite(power_dbm := power_between_dbm(reading, *channel_hz)):
            continue
        # A max-hold trace overstates the power, so it may tighten the mask and never relax it.
        if not is_held(reading) or (declared_dbm is not None and power_dbm < declared_dbm):
            measured.append((is_held(reading), reading.trace.averaging == "log", power_dbm))
    return min(measured)[-1] if measured else None


def is_held(reading: Reading) -> bool:
    return reading.trace.max_hold and not isinstance(reading.trace, RepeatedSweeps)


def power_between_dbm(reading: Reading, start_hz: float, stop_hz: float) -> float:
    """NaN where the trace does not give it."""
    trace, levels = reading.trace, reading.levels
    first, stop = trace.frequencies_hz.searchsorted((start_hz, stop_hz))
    if reading.detector not in ("rms", "sample", "peak") or stop - first < _LEAST_POINTS_IN_CHANNEL:
        return math.nan
    if isinstance(trace, RepeatedSweeps):
        levels = levels + (trace.mean_levels - trace.levels)
    loss_db = LOG_AVERAGING_LOSS_DB if trace.averaging == "log" and reading.detector != "peak" else 0.0
    return channel_power_db(trace.frequencies_hz, levels, start_hz, stop_hz, reading.nbw_hz) + loss_db


def reference_notes(test: TraceTest, limits: Limits, given_dbm: float | None, own_dbm: float | None) -> list[str]:
    if limits.reference_dbm is None:
        return []
    key = "reference_from_power" if test.reference == "declared" else "reference_declared"
    if own_dbm is not None:
        key = "reference_measured" if given_dbm is None else "reference_given"
    return [say(key, power_dbm=limits.reference_dbm)]
