"""What 0 dBc is, and at which distance a field limit stands."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from bandwarden.messages import Catalogue
from bandwarden.spectrum import channel_power_db
from bandwarden_emc.emissions.lines import Limits
from bandwarden_emc.emissions.pack_tables import TraceTest
from bandwarden_emc.emissions.readings import Reading
from bandwarden_emc.emissions.tables import TraceMeasurement
from bandwarden_emc.plan import Entry, Plan

say = Catalogue("emc")
_FAR_FROM_DECLARED_DB = 3.0
_LEAST_POINTS_IN_CHANNEL = 8


class Distances(NamedTuple):
    limit_shift_db: float
    reading_shifts_db: list[float]
    notes: list[str]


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


def channel_power_dbm(readings: Sequence[Reading], centre_hz: float, width_hz: float) -> float | None:
    """Of several traces that hold the channel the lowest counts, since it gives the strictest mask."""
    powers = []
    for reading in readings:
        trace, start_hz, stop_hz = reading.trace, centre_hz - width_hz / 2, centre_hz + width_hz / 2
        first, stop = trace.frequencies_hz.searchsorted((start_hz, stop_hz))
        if reading.detector in ("rms", "sample") and not trace.max_hold and stop - first >= _LEAST_POINTS_IN_CHANNEL:
            power_dbm = channel_power_db(trace.frequencies_hz, reading.levels, start_hz, stop_hz, reading.nbw_hz)
            powers += [(trace.averaging == "log", power_dbm)] if math.isfinite(power_dbm) else []
    return min(powers)[1] if powers else None


def reference_notes(
    plan: Plan, test: TraceTest, limits: Limits, given_dbm: float | None, measured_dbm: float | None
) -> list[str]:
    notes = []
    if limits.reference_dbm is not None:
        declared = "reference_declared" if test.reference == "channel-power" else "reference_from_power"
        key = "reference_given" if given_dbm is not None else declared if measured_dbm is None else "reference_measured"
        notes.append(say(key, power_dbm=limits.reference_dbm))
    if measured_dbm is None and given_dbm is not None:
        measured_dbm = given_dbm - test.reference_offset_db
    declared_dbm = plan.equipment.power_dbm
    if measured_dbm is not None and declared_dbm is not None:
        difference_db = abs(measured_dbm - declared_dbm)
        if difference_db > _FAR_FROM_DECLARED_DB:
            notes.append(
                say("power_differs", measured_dbm=measured_dbm, declared_dbm=declared_dbm, difference_db=difference_db)
            )
    return notes
