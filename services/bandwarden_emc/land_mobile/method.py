"""The land mobile tests as a method: measurements are grouped by test and condition, and each group is judged."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from bandwarden.errors import suggest
from bandwarden.events.plans import MeasuredFile
from bandwarden.messages import Catalogue
from bandwarden.toml_input import error_at
from bandwarden.verdicts import Missing, Result
from bandwarden_emc.land_mobile import adjacent, carrier, receiver, tables, timing, transients, unwanted
from bandwarden_emc.land_mobile.conditions import Condition, Supply, as_plan_keys, condition_of, temperature_of
from bandwarden_emc.land_mobile.criteria import Finding, Group
from bandwarden_emc.land_mobile.doubts import doubt_notes, other_readings, without_copies
from bandwarden_emc.land_mobile.radio import Radio, RadioTable
from bandwarden_emc.land_mobile.requirements import METHOD_NAME, RECEIVER_TESTS, as_missing, lacking, requirements_of
from bandwarden_emc.land_mobile.responses import response_schedule
from bandwarden_emc.land_mobile.site import site_notes, site_of
from bandwarden_emc.land_mobile.spurious import SPURIOUS_TESTS, judge_spurious
from bandwarden_emc.methods import Judged, Method
from bandwarden_emc.plan import Entry, Plan, operating_frequency_hz

say = Catalogue("regulations")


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
    "sensitivity": _Test(tables.SensitivityMeasurement, receiver.sensitivity),
    "high-level-errors": _Test(tables.ErrorsMeasurement, receiver.high_level_errors),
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
                radio.tuned_to(key.condition.frequency_hz),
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
            unmet, own_routine = _set_up_notes(group)
            # What is in order is said once. What is not is said on every result that it touches.
            notes = [*unmet, *doubt_notes(group), *(note for note in own_routine if note not in routine)]
            routine.update(own_routine)
            judged.append(_judged(radio, key, replace(group, normal=groups.get(normal)), notes))
        return judged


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
    faults = _condition_faults(group)
    if (find := _TESTS[key.test].find) is None:
        return judge_spurious(group, blank.model_copy(update={"notes": tuple(notes)}), faults)
    finding, guard_band = find(group), radio.plan.head.decision_rule == "guard-band"
    outcome = finding.result(blank, guard_band=guard_band).outcome
    for variant, doubt in other_readings(group):
        if find(variant).result(blank, guard_band=guard_band).outcome != outcome:
            faults.append(doubt)
    finding.faults += faults
    finding.notes += notes
    return Judged(finding.result(blank, guard_band=guard_band), finding.plots)


def _set_up_notes(group: Group[tables.RadioMeasurement]) -> tuple[list[str], list[str]]:
    """The site checks that are not met, and the notes on the rest."""
    radio, notes = group.radio, dict[str, bool]()
    frequency_hz = radio.receive_hz if group.test in RECEIVER_TESTS else radio.transmit_hz
    for entry in group.entries:
        on_site = group.test in ("radiated-power", "sensitivity") and not group.condition.is_extreme
        radiated = on_site or group.test in SPURIOUS_TESTS or unwanted.is_radiated(group.test, entry.table)
        analysed = isinstance(entry.table, tables.SpectrumMeasurement)
        notes |= {say("temperature_assumed"): True} if temperature_of(radio, entry.table) is None else {}
        notes |= site_notes(radio, entry.table.distance_m, frequency_hz, radiated=radiated, analysed=analysed)
    return [note for note in notes if not notes[note]], [note for note in notes if notes[note]]


def _condition_faults(group: Group[tables.RadioMeasurement]) -> list[str]:
    """Humidity and the mains frequency have normal ranges, and no extreme ones."""
    rules, site, faults = group.radio.conditions, site_of(group.radio.plan), []
    low, high = rules.normal_humidity_percent
    for entry in group.entries:
        humidity = site.humidity_percent if entry.table.humidity_percent is None else entry.table.humidity_percent
        if humidity is not None and not low <= humidity <= high and group.condition.temperature_c is None:
            faults.append(say("humidity_outside", humidity=humidity, low=low, high=high))
    low, high = rules.mains_frequency_hz
    if site.mains_frequency_hz and not low <= site.mains_frequency_hz <= high:
        faults.append(say("mains_outside", frequency=site.mains_frequency_hz, low=low, high=high))
    return faults


METHOD = LandMobile()
