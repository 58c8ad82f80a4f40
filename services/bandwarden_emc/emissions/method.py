"""The method "traces": limit lines and masks that a pack holds as data."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from bandwarden.errors import suggest
from bandwarden.events.plans import MeasuredFile
from bandwarden.messages import Catalogue
from bandwarden.toml_input import error_at
from bandwarden.verdicts import Missing, Outcome, Result
from bandwarden_emc.emissions.assessment import assess
from bandwarden_emc.emissions.awaited import progress_of
from bandwarden_emc.emissions.conditions import Condition, trace_test
from bandwarden_emc.emissions.engine import guard_band_db, judge_readings
from bandwarden_emc.emissions.limits import limits_for, ruling_text
from bandwarden_emc.emissions.lines import Limits
from bandwarden_emc.emissions.pack_tables import TraceTest
from bandwarden_emc.emissions.readings import Reading, readings_of
from bandwarden_emc.emissions.reference import (
    ChannelPower,
    channel_power_of,
    distances_of,
    given_reference_dbm,
    reference_notes,
)
from bandwarden_emc.emissions.required import missing_of, required_of
from bandwarden_emc.emissions.tables import TraceMeasurement, Transmitter
from bandwarden_emc.methods import Judged, Method
from bandwarden_emc.plan import Entry, Plan

say = Catalogue("emc")
_NAME = "traces"


class TraceMethod(Method):
    equipment_model = Transmitter

    def measurement_model(self, test: str) -> type[TraceMeasurement]:
        return TraceMeasurement

    def check(self, plan: Plan) -> None:
        mask = plan.equipment_as(Transmitter).mask
        for test in plan.pack.tests_of(_NAME):
            table = trace_test(plan.pack, test)
            if table.reference == "channel-power" and not plan.pack.head.channel_width_hz:
                cause, cure = "needs the width of the channel", "Add channel_width to the head of the pack."
                raise error_at(plan.pack.file, ("test", test, "reference"), cause, cure)
            names = table.mask_names
            if mask and names and mask not in names:
                raise plan.error(("equipment", "mask"), f"'{test}' has no mask '{mask:.80}'", suggest(mask, names))
        if mask and not any(trace_test(plan.pack, test).mask_names for test in plan.pack.tests_of(_NAME)):
            raise plan.error(("equipment", "mask"), f"{plan.pack.head.id} has no masks to choose from", "Remove it.")

    def required(self, plan: Plan) -> list[Missing]:
        return [item for test in plan.pack.tests_of(_NAME) for item in required_of(plan, test)]

    def missing(self, plan: Plan) -> list[Missing]:
        return [item for test in plan.pack.tests_of(_NAME) for item in missing_of(plan, test)]

    def judge(self, plan: Plan, files: Mapping[str, MeasuredFile]) -> list[Judged]:
        return [
            judge_condition(plan, test, condition, entries, files)
            for test in plan.pack.tests_of(_NAME)
            for condition, entries in progress_of(plan, test).held.items()
        ]


def judge_condition(
    plan: Plan,
    name: str,
    condition: Condition,
    entries: Sequence[Entry[TraceMeasurement]],
    files: Mapping[str, MeasuredFile],
) -> Judged:
    if condition.port and condition.port.exempt:
        return _exempt(plan, name, condition, entries)
    test, given_dbm = trace_test(plan.pack, name), given_reference_dbm(plan, entries)
    distances, outline = distances_of(test, entries), limits_for(plan, name, condition, reference_dbm=0.0)
    readings = [
        reading
        for entry, shift_db in zip(entries, distances.reading_shifts_db, strict=True)
        if outline.segments
        for reading in readings_of(plan, entry, files, outline.unit, shift_db, noise_like=test.noise_like)
    ]
    holds_carrier = outline.unit == "dBm" and (test.mask or test.reference == "channel-power")
    power = channel_power_of(plan, readings, condition.frequency_hz) if holds_carrier else ChannelPower()
    measured_dbm = power.measured_dbm if test.reference == "channel-power" else None

    def resolve(alternative: str | None = None) -> Limits:
        reference_dbm = measured_dbm if given_dbm is None else given_dbm
        limits = limits_for(plan, name, condition, reference_dbm=reference_dbm, alternative=alternative)
        return limits.moved(distances.limit_shift_db)

    limits = resolve()
    notes = [*reference_notes(plan, test, limits, given_dbm, power), *distances.notes]
    result, plots = judge_readings(plan, name, limits, readings, condition=condition.keys(), notes=notes)
    decisive = tuple(_decisive_rulings(test, resolve, readings, guard_band_db(plan, readings), result.outcome))
    update = {
        "notes": (*result.notes, *decisive),
        "rulings": (*result.rulings, *decisive),
        "measurements": tuple(entry.number for entry in entries),
    }
    return Judged(result.model_copy(update=update), plots)


def _decisive_rulings(
    test: TraceTest,
    resolve: Callable[[str | None], Limits],
    readings: Sequence[Reading],
    guard_db: float,
    outcome: Outcome,
) -> Iterator[str]:
    """Those whose other reading of the text would change the outcome."""
    limits = resolve(None)
    for ruling in dict.fromkeys(row.alternative.ruling for row in test.limit if row.alternative):
        other = resolve(ruling)
        if other != limits and assess(other, readings, guard_db).outcome != outcome:
            yield ruling_text(ruling)
    if test.peak_ruling and outcome != "fail":
        as_peak = tuple(replace(one, detector="peak") for one in limits.segments if one.detector == "quasi-peak")
        peaks = [reading for reading in readings if reading.detector == "peak"]
        if peaks and assess(replace(limits, segments=as_peak), peaks, guard_db).outcome == "fail":
            yield ruling_text(test.peak_ruling)


def _exempt(plan: Plan, name: str, condition: Condition, entries: Sequence[Entry[TraceMeasurement]]) -> Judged:
    head = plan.pack.tests[name]
    result = Result(
        test=name,
        outcome="not-applicable",
        clause=head.clause,
        title=head.title,
        condition=condition.keys(),
        notes=(say("exempt_port"),),
        measurements=tuple(entry.number for entry in entries),
    )
    return Judged(result)


METHOD = TraceMethod()
