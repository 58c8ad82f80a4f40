"""The method "traces": limit lines and masks that a pack holds as data."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, cast

from bandwarden.errors import suggest
from bandwarden.events.plans import MeasuredFile
from bandwarden.inputs.toml_input import error_at
from bandwarden.sentences.messages import Catalogue
from bandwarden.verdicts import Missing, Outcome, Result, worst_outcome
from bandwarden_emc.checked_plan import Entry, Plan
from bandwarden_emc.emissions.deciding.assessment import assess
from bandwarden_emc.emissions.engine import guard_band_db, judge_readings
from bandwarden_emc.emissions.limits.applicable import Site, limits_for, ruling_text
from bandwarden_emc.emissions.limits.lines import Limits
from bandwarden_emc.emissions.limits.pack_tables import TraceTest
from bandwarden_emc.emissions.planning.awaited import progress_of
from bandwarden_emc.emissions.planning.conditions import Condition, condition_of, trace_test
from bandwarden_emc.emissions.planning.required import missing_of, required_of
from bandwarden_emc.emissions.planning.tables import TraceMeasurement, Transmitter
from bandwarden_emc.emissions.readings.corrected import Reading, readings_of
from bandwarden_emc.emissions.readings.reference import (
    channel_hz_of,
    channel_power_dbm,
    distances_of,
    given_reference_dbm,
    reference_notes,
)
from bandwarden_emc.methods import Judged, Method
from bandwarden_emc.plan_tables import Measurement
from bandwarden_emc.validity.channel import Mask, channel_flaws
from bandwarden_emc.validity.declared import is_near_declared, measured_powers_dbm
from bandwarden_emc.validity.flaws import with_flaws
from bandwarden_emc.validity.video import video_flaws

say, say_validity = Catalogue("emc"), Catalogue("validity")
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
            named = plan.equipment_as(Transmitter).equipment_class
            if named and table.class_names and named.strip().upper() not in table.class_names:
                cure = f"Its classes are {' and '.join(table.class_names)}."
                raise plan.error(("equipment", "class"), f"{plan.pack.head.id} has no class '{named:.80}'", cure)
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
        measured = [
            _Measured.of(plan, test, condition, entries, files)
            for test in plan.pack.tests_of(_NAME)
            for condition, entries in progress_of(plan, test).held.items()
        ]
        return [_judged(plan, one, measured) for one in measured]

    def set_up_of(self, plan: Plan, entry: Entry[Measurement]) -> dict[str, str]:
        condition = condition_of(plan, cast(Entry[TraceMeasurement], entry))
        return {} if condition.is_exempt else replace(condition, name=None).keys()

    def unstated(self, plan: Plan, entry: Entry[Measurement]) -> list[str]:
        table = cast(TraceMeasurement, entry.table)
        stated = {"distance": table.distance_m, "polarisation": table.polarisation}
        is_radiated = trace_test(plan.pack, table.test).distance_m is not None
        return [key for key, value in stated.items() if is_radiated and value is None]

    def muting_clauses(self, plan: Plan) -> dict[str, str]:
        tests = (test for test in plan.pack.tests_of(_NAME) if trace_test(plan.pack, test).retuning)
        return {test: plan.pack.tests[test].clause for test in tests}


class _Measured(NamedTuple):
    """The measurements of one test under one condition."""

    name: str
    condition: Condition
    entries: Sequence[Entry[TraceMeasurement]]
    readings: Sequence[Reading] = ()
    channel_hz: tuple[float, float] | None = None
    """Set where the traces are meant to show the channel."""
    channel_dbm: float | None = None

    @classmethod
    def of(
        cls,
        plan: Plan,
        name: str,
        condition: Condition,
        entries: Sequence[Entry[TraceMeasurement]],
        files: Mapping[str, MeasuredFile],
    ) -> _Measured:
        if condition.is_exempt:
            return cls(name, condition, entries)
        test, outline = trace_test(plan.pack, name), limits_for(plan, name, condition, reference_dbm=0.0)
        readings = [
            reading
            for entry, shift_db in zip(entries, distances_of(test, entries).reading_shifts_db, strict=True)
            if outline.segments
            for reading in readings_of(plan, entry, files, outline.unit, shift_db)
        ]
        holds_carrier = outline.unit == "dBm" and (test.mask or test.reference == "channel-power")
        if not holds_carrier or not (channel_hz := channel_hz_of(plan, condition.frequency_hz)):
            return cls(name, condition, entries, readings)
        return cls(name, condition, entries, readings, channel_hz, channel_power_dbm(plan, readings, channel_hz))


def _judged(plan: Plan, own: _Measured, measured: Sequence[_Measured]) -> Judged:
    """Where the plan both declares a power and measures it, the one that gives the worse result counts."""
    if own.condition.is_exempt:
        return _exempt(plan, own.name, own.condition, own.entries)
    test, given_dbm = trace_test(plan.pack, own.name), given_reference_dbm(plan, own.entries)
    alike = [one for one in measured if one.condition.frequency_hz == own.condition.frequency_hz]
    metered_dbm = measured_powers_dbm(plan, [entry for one in alike for entry in one.entries])
    # A mask's own text says what its 0 dB is, so only a power meter adds to the declared power there.
    summed_dbm = [] if test.mask else [round(one.channel_dbm, 1) for one in alike if one.channel_dbm is not None]
    powers_dbm = [dbm for dbm in (*metered_dbm, *summed_dbm) if is_near_declared(plan, dbm)]
    is_metered = any(is_near_declared(plan, dbm) for dbm in measured_powers_dbm(plan, own.entries))
    zero_dbm = given_dbm
    if zero_dbm is None and own.channel_dbm is not None:
        is_uncalibrated = is_metered and not is_near_declared(plan, own.channel_dbm)
        if test.reference == "channel-power":
            zero_dbm = own.channel_dbm
        elif is_uncalibrated:
            zero_dbm = own.channel_dbm + test.reference_offset_db
    variants = {_limits(plan, own, zero_dbm): (plan, zero_dbm)}
    if given_dbm is not None and not test.mask and plan.equipment.power_dbm is not None:
        variants.setdefault(_limits(plan, own, None), (plan, None))
    for dbm in (min(powers_dbm), max(powers_dbm)) if powers_dbm else ():
        at_power = replace(plan, equipment=plan.equipment.model_copy(update={"power_dbm": dbm}))
        variants.setdefault(_limits(at_power, own, zero_dbm), (at_power, zero_dbm))
    judged = [_judged_under(plan, own, limits, *variant) for limits, variant in variants.items()]
    outcome = worst_outcome(one.result.outcome for one in judged)
    worst = min((one for one in judged if one.result.outcome == outcome), key=lambda one: one.result.margin or 0.0)
    if own.channel_hz is None:
        return worst
    is_ratio = zero_dbm is not None and next(iter(variants)).zero_dbm is not None
    mean_dbm = zero_dbm - test.reference_offset_db if zero_dbm is not None and is_ratio else None
    mask = Mask(test, own.entries, own.readings, own.channel_hz, mean_dbm, is_metered)
    return worst._replace(result=with_flaws(worst.result, channel_flaws(plan, mask)))


def _limits(plan: Plan, own: _Measured, zero_dbm: float | None, alternative: str | None = None) -> Limits:
    distances = distances_of(trace_test(plan.pack, own.name), own.entries)
    distances_m = {entry.number: entry.table.distance_m for entry in own.entries}
    scans = tuple((one.frequencies_hz[0], one.frequencies_hz[-1], distances_m[one.number]) for one in own.readings)
    site = Site(distances.stated_for_m, scans)
    limits = limits_for(plan, own.name, own.condition, reference_dbm=zero_dbm, alternative=alternative, site=site)
    return limits.moved(distances.limit_shift_db)


def _judged_under(plan: Plan, own: _Measured, limits: Limits, at_power: Plan, zero_dbm: float | None) -> Judged:
    test, readings, guard_db = trace_test(plan.pack, own.name), own.readings, guard_band_db(plan, own.readings)
    notes = reference_notes(test, limits, given_reference_dbm(plan, own.entries), zero_dbm)
    if at_power is not plan:
        notes = [say_validity("limits_from_measured", power_dbm=at_power.equipment.power_dbm)]
    notes += distances_of(test, own.entries).notes
    judged = judge_readings(plan, own.name, limits, readings, condition=own.condition.keys(), notes=notes)
    result, resolve = judged.result, partial(_limits, at_power, own, zero_dbm)
    decisive = tuple(_decisive_rulings(test, resolve, readings, guard_db, result.outcome, plan.head.strict))
    update = {
        "notes": (*result.notes, *decisive),
        "rulings": (*result.rulings, *decisive),
        "measurements": tuple(entry.number for entry in own.entries),
    }
    flaws = video_flaws(limits, readings, guard_db, result.outcome)
    return judged._replace(result=with_flaws(result.model_copy(update=update), flaws))


def _decisive_rulings(
    test: TraceTest,
    resolve: Callable[[str | None], Limits],
    readings: Sequence[Reading],
    guard_db: float,
    outcome: Outcome,
    strict: bool,
) -> Iterator[str]:
    """Those whose other reading of the text would change the outcome."""
    limits = resolve(None)
    for ruling in dict.fromkeys(row.alternative.ruling for row in test.limit if row.alternative):
        other = resolve(ruling)
        if other != limits and assess(other, readings, guard_db, strict=strict).outcome != outcome:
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
