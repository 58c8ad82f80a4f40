"""The land mobile tests as a method: measurements are grouped by test and condition, and each group is judged."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, cast

from bandwarden.errors import suggest
from bandwarden.events.plans import MeasuredFile
from bandwarden.inputs.toml_input import error_at
from bandwarden.units import format_frequency
from bandwarden.verdicts import Missing, Result
from bandwarden_emc.checked_plan import Entry, Plan, operating_frequency_hz
from bandwarden_emc.land_mobile.criteria import Finding, Group, flaw_told_by
from bandwarden_emc.land_mobile.planning import tables
from bandwarden_emc.land_mobile.planning.conditions import Condition, Supply, as_plan_keys, condition_of
from bandwarden_emc.land_mobile.planning.radio import PowerSetting, Radio, RadioTable
from bandwarden_emc.land_mobile.planning.requirements import (
    METHOD_NAME,
    MUTING_CLAUSE,
    RECEIVER_TESTS,
    as_missing,
    lacking,
    requirements_of,
    tests_for,
)
from bandwarden_emc.land_mobile.planning.responses import response_schedule
from bandwarden_emc.land_mobile.readings.levels import typed_spots
from bandwarden_emc.land_mobile.receiver import unwanted, wanted_signal
from bandwarden_emc.land_mobile.spurious import judge_spurious
from bandwarden_emc.land_mobile.transmitter import adjacent, carrier, timing, transients
from bandwarden_emc.land_mobile.validity.ambiguities import ambiguity_notes, other_readings, without_copies
from bandwarden_emc.land_mobile.validity.set_up import set_up_flaws, set_up_notes, unstated_keys
from bandwarden_emc.land_mobile.validity.site import site_of
from bandwarden_emc.methods import Judged, Method
from bandwarden_emc.plan_tables import Measurement


class _Test(NamedTuple):
    model: type[tables.RadioMeasurement]
    find: Callable[[Group[Any]], Finding] | None = None


_TESTS = {
    "frequency-error": _Test(tables.FrequencyMeasurement, carrier.frequency_error),
    "radiated-power": _Test(tables.PowerMeasurement, carrier.radiated_power),
    "adjacent-channel-power": _Test(tables.SpectrumMeasurement, adjacent.adjacent_channel_power),
    "spurious": _Test(tables.TransmitterSpuriousMeasurement),
    "attack-time": _Test(tables.KeyingMeasurement, timing.attack_time),
    "release-time": _Test(tables.KeyingMeasurement, timing.release_time),
    "transients": _Test(tables.TransientsMeasurement, transients.transients),
    "sensitivity": _Test(tables.SensitivityMeasurement, wanted_signal.sensitivity),
    "high-level-errors": _Test(tables.ErrorsMeasurement, wanted_signal.high_level_errors),
    "co-channel-rejection": _Test(tables.UnwantedMeasurement, unwanted.co_channel_rejection),
    "selectivity": _Test(tables.UnwantedMeasurement, unwanted.selectivity),
    "spurious-response": _Test(tables.ResponseMeasurement, unwanted.spurious_response),
    "intermodulation": _Test(tables.UnwantedMeasurement, unwanted.intermodulation),
    "blocking": _Test(tables.UnwantedMeasurement, unwanted.blocking),
    "receiver-spurious": _Test(tables.SpuriousMeasurement),
}


class _Key(NamedTuple):
    test: str
    condition: Condition
    mode: str | None
    polarisation: str | None


class LandMobile(Method):
    equipment_model = RadioTable
    reads_conditions = True

    def measurement_model(self, test: str) -> type[tables.RadioMeasurement]:
        return _TESTS[test].model if test in _TESTS else tables.RadioMeasurement

    def check(self, plan: Plan) -> None:
        for test in plan.pack.tests_of(METHOD_NAME):
            if test not in _TESTS:
                raise error_at(plan.pack.file, ("test", test), "is no land mobile test", suggest(test, _TESTS))
        radio = Radio.of(plan)
        Supply.of(radio)
        site_of(plan)
        response_schedule(radio)
        for entry in plan.entries_of(tables.RadioMeasurement):
            operating_frequency_hz(plan.pack, plan.file, entry.path("frequency"), entry.table.frequency_hz, None)

    def required(self, plan: Plan) -> list[Missing]:
        radio = Radio.of(plan)
        return [as_missing(radio, required) for required in requirements_of(radio)]

    def missing(self, plan: Plan) -> list[Missing]:
        return lacking(Radio.of(plan))

    def judge(self, plan: Plan, files: Mapping[str, MeasuredFile]) -> list[Judged]:
        radio = Radio.of(plan)
        entries: dict[_Key, list[Entry[tables.RadioMeasurement]]] = {}
        for entry in plan.entries_of(tables.RadioMeasurement):
            if entry.table.is_made():
                entries.setdefault(_key_of(radio, entry), []).append(entry)
        groups = {
            key: Group(
                replace(
                    radio.tuned_to(key.condition.frequency_hz),
                    measured_dbm=_measured_powers_dbm(radio, entries, key.condition.frequency_hz),
                ),
                key.test,
                key.condition,
                without_copies(own),
                files,
                extreme_limits=key.condition.is_extreme,
            )
            for key, own in entries.items()
        }
        judged, routine = [], set[str]()
        for key, group in groups.items():
            normal = key._replace(condition=key.condition._replace(temperature_c=None, supply="normal"))
            # What is in order is said once.
            own_routine = dict.fromkeys(set_up_notes(group))
            notes = [*ambiguity_notes(group), *(note for note in own_routine if note not in routine)]
            routine.update(own_routine)
            linked = replace(group, normal=groups.get(normal) if normal != key else None)
            judged.append(_judged(radio, key, linked, notes))
        return judged

    def set_up_of(self, plan: Plan, entry: Entry[Measurement]) -> dict[str, str]:
        radio, own = Radio.of(plan), cast(Entry[tables.RadioMeasurement], entry)
        key = _key_of(radio, own)
        own_hz = key.condition.frequency_hz or (radio.receive_hz if key.test in RECEIVER_TESTS else radio.transmit_hz)
        usual = {"frequency": format_frequency(own_hz), "temperature": "normal", "supply": "normal"}
        keys = usual | as_plan_keys(radio, key.condition, is_keyed=key.test not in RECEIVER_TESTS)
        return keys | {name: value for name in ("mode", "polarisation") if (value := getattr(key, name))}

    def unstated(self, plan: Plan, entry: Entry[Measurement]) -> list[str]:
        radio, own = Radio.of(plan), cast(Entry[tables.RadioMeasurement], entry)
        return unstated_keys(radio, own.table, _key_of(radio, own).condition)

    def muting_clauses(self, plan: Plan) -> dict[str, str]:
        return {"transients": MUTING_CLAUSE} if "transients" in tests_for(Radio.of(plan)) else {}


def _measured_powers_dbm(
    radio: Radio, entries: Mapping[_Key, list[Entry[tables.RadioMeasurement]]], frequency_hz: float | None
) -> tuple[tuple[PowerSetting, float], ...]:
    metered_dbm = radio.plan.equipment.measured_power_dbm
    powers: list[tuple[PowerSetting, float]] = [] if metered_dbm is None else [("highest", metered_dbm)]
    for key, own in entries.items():
        if key.test == "radiated-power" and key.condition.frequency_hz == frequency_hz:
            spots = (
                spot
                for entry in own
                for spot in typed_spots(cast(Entry[tables.WithReadings], entry), radio.transmit_hz)
            )
            powers += [(key.condition.power_setting, spot.level.value) for spot in spots if spot.level.unit == "dBm"]
    return tuple(powers)


def _key_of(radio: Radio, entry: Entry[tables.RadioMeasurement]) -> _Key:
    table = entry.table
    condition = condition_of(radio, entry, receives=table.test in RECEIVER_TESTS)
    if not isinstance(table, tables.SpuriousMeasurement):
        return _Key(table.test, condition, None, None)
    mode = table.mode if table.test == "spurious" else None
    condition = condition._replace(power_setting="highest") if mode == "standby" else condition
    return _Key(table.test, condition, mode, table.polarisation)


def _judged(declared: Radio, key: _Key, group: Group[Any], notes: list[str]) -> Judged:
    radio, head, receives = group.radio, group.radio.plan.pack.tests[key.test], key.test in RECEIVER_TESTS
    keys = as_plan_keys(declared, key.condition, is_keyed=not receives and key.mode != "standby")
    blank = Result(
        test=key.test,
        outcome="inconclusive",
        frequency_hz=radio.receive_hz if receives else radio.transmit_hz,
        clause=head.clause,
        title=head.title,
        condition=keys | {name: value for name in ("mode", "polarisation") if (value := getattr(key, name))},
        measurements=tuple(entry.number for entry in group.entries),
    )
    flaws = set_up_flaws(group)
    if (find := _TESTS[key.test].find) is None:
        return judge_spurious(group, blank.model_copy(update={"notes": tuple(notes)}), flaws)
    finding, guard_band = find(group), radio.plan.head.decision_rule == "guard-band"
    outcome = finding.result(blank, guard_band=guard_band).outcome
    for variant, doubt in other_readings(group):
        if find(variant).result(blank, guard_band=guard_band).outcome != outcome:
            flaws.append(flaw_told_by("limit-in-doubt", doubt))
    finding.flaws += flaws
    finding.notes += notes
    return Judged(finding.result(blank, guard_band=guard_band), finding.plots)


METHOD = LandMobile()
