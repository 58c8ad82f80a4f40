"""Which measurements the regulation asks of a radio, and which of them a plan lacks."""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

from bandwarden.sentences.messages import Catalogue
from bandwarden.verdicts import Missing
from bandwarden_emc.checked_plan import Entry
from bandwarden_emc.land_mobile.planning.conditions import Condition, Supply, as_plan_keys, condition_of, temperature_of
from bandwarden_emc.land_mobile.planning.radio import PowerSetting, Radio
from bandwarden_emc.land_mobile.planning.tables import RadioMeasurement, SupplyLevel
from bandwarden_emc.validity.declared import MUTING_KEY, denies_muting

say = Catalogue("regulations")

METHOD_NAME = "land-mobile"
RECEIVER_TESTS = (
    "sensitivity", "high-level-errors", "co-channel-rejection", "selectivity", "spurious-response", "intermodulation",
    "blocking", "receiver-spurious",
)  # fmt: skip
_POLARISATIONS = ("vertical", "horizontal")
MUTING_CLAUSE = "§2.2.7.1"
_POLARISED_TESTS = ("radiated-power", "spurious", "receiver-spurious")
_EXTREME_TESTS = ("frequency-error", "radiated-power", "sensitivity", "selectivity")
_EXTREME_SUPPLIES: tuple[SupplyLevel, ...] = ("low", "high")
_SAME_TEMPERATURE_C = 1.0


class Requirement(NamedTuple):
    test: str
    condition: Condition
    mode: str | None = None
    polarisation: str | None = None


def tests_for(radio: Radio) -> list[str]:
    role = radio.declared.role
    return [
        test
        for test in radio.plan.pack.tests_of(METHOD_NAME)
        if role != ("transmitter" if test in RECEIVER_TESTS else "receiver")
        and (test != "frequency-error" or radio.frequency_error_limits_hz())
    ]


def power_settings(radio: Radio) -> list[PowerSetting]:
    return ["highest"] if radio.declared.lowest_power_dbm is None else ["highest", "lowest"]


def requirements_of(radio: Radio) -> list[Requirement]:
    required = []
    for test in tests_for(radio):
        polarisations = _POLARISATIONS if test in _POLARISED_TESTS else (None,)
        mode = "operating" if test == "spurious" else None
        for setting in power_settings(radio)[: 1 if test in RECEIVER_TESTS else 2]:
            required += [Requirement(test, Condition(setting), mode, each) for each in polarisations]
            extremes = product(_extreme_temperatures_c(radio, test), _EXTREME_SUPPLIES)
            required += [Requirement(test, Condition(setting, *extreme)) for extreme in extremes]
        if mode and radio.declared.standby:
            required += [Requirement(test, Condition(), "standby", each) for each in polarisations]
    return required


def _extreme_temperatures_c(radio: Radio, test: str) -> list[float]:
    if test not in _EXTREME_TESTS and (test != "adjacent-channel-power" or radio.declared.unmodulated_carrier):
        return []
    has_wider_limit = test == "frequency-error" and len(set(radio.frequency_error_limits_hz() or ())) > 1
    reduced_c = radio.conditions.reduced_temperature_c if has_wider_limit else ()
    return sorted([*radio.conditions.extreme_temperature_c, *reduced_c])


def lacking(radio: Radio) -> list[Missing]:
    made = [entry for entry in radio.plan.entries_of(RadioMeasurement) if entry.table.is_made()]
    missing = [
        as_missing(radio, required)
        for required in requirements_of(radio)
        if not any(_fills(radio, entry, required) for entry in made if entry.table.test == required.test)
    ]
    tests = tests_for(radio)
    is_declared = radio.plan.head.declarations.get(MUTING_KEY) is True or denies_muting(radio.plan)
    if "transients" in tests and not is_declared:
        missing.append(Missing(test="transients", clause=MUTING_CLAUSE, text=say("declare_muting")))
    if tests and not Supply.of(radio).volts:
        missing.append(Missing(test=tests[0], clause="§2.1.2", text=say("declare_supply")))
    return missing


def _fills(radio: Radio, entry: Entry[RadioMeasurement], required: Requirement) -> bool:
    table, wanted = entry.table, required.condition
    actual = condition_of(radio, entry, receives=required.test in RECEIVER_TESTS)
    is_at_power = required.mode == "standby" or actual.power_setting == wanted.power_setting
    if actual.frequency_hz or not is_at_power or required.mode not in (None, table.mode):
        return False
    if required.polarisation and not polarisations_of(table) & {None, required.polarisation}:
        return False
    if wanted.temperature_c is None or isinstance(wanted.supply, float):
        return not actual.is_extreme
    temperature_c = temperature_of(radio, table)
    is_reached = temperature_c is not None and _reaches(radio, temperature_c, wanted.temperature_c)
    return is_reached and Supply.of(radio).reaches(actual.supply, wanted.supply)


def polarisations_of(table: RadioMeasurement) -> set[str | None]:
    """None stands for the stronger of both."""
    own: str | None = getattr(table, "polarisation", None)
    return {reading.polarisation or own for reading in getattr(table, "readings", ())} or {own}


def _reaches(radio: Radio, actual_c: float, wanted_c: float) -> bool:
    """An extreme is met at or beyond it. An end of the reduced range is met from inside, where its limit applies."""
    coldest_c, hottest_c = radio.conditions.extreme_temperature_c
    if wanted_c in (coldest_c, hottest_c):
        return actual_c <= coldest_c if wanted_c == coldest_c else actual_c >= hottest_c
    coolest_c, warmest_c = radio.conditions.reduced_temperature_c
    return coolest_c <= actual_c <= warmest_c and abs(actual_c - wanted_c) <= _SAME_TEMPERATURE_C


def as_missing(radio: Radio, required: Requirement) -> Missing:
    head, condition = radio.plan.pack.tests[required.test], required.condition
    keys = as_plan_keys(radio, condition, is_keyed=required.test not in RECEIVER_TESTS and required.mode != "standby")
    keys |= {key: value for key in ("mode", "polarisation") if (value := getattr(required, key))}
    phrases = [say(keys[key]) for key in ("mode", "power_setting", "polarisation") if key in keys]
    if condition.is_extreme:
        phrases += [say("at_temperature", temperature=keys["temperature"]), say(f"supply_{condition.supply}")]
        phrases += [keys["supply"]] if keys["supply"] != condition.supply else []
    else:
        phrases.append(say("normal_conditions"))
    text = say("missing_under", title=head.title, clause=head.clause, conditions=", ".join(phrases))
    return Missing(test=required.test, clause=head.clause, text=text, condition=keys)
