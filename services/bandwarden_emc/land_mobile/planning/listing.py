"""The limits that apply to a radio, other than its spurious limit lines, in words and numbers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from bandwarden.units import format_frequency
from bandwarden_emc.land_mobile.planning.radio import Radio
from bandwarden_emc.land_mobile.planning.requirements import power_settings
from bandwarden_emc.land_mobile.planning.responses import response_schedule
from bandwarden_emc.land_mobile.readings.levels import format_offset
from bandwarden_emc.land_mobile.readings.radiated import power_tolerance_db
from bandwarden_emc.land_mobile.receiver.unwanted import offsets_hz


class Figure(NamedTuple):
    quantity: str
    unit: str
    least: float | None = None
    most: float | None = None


def figures_of(radio: Radio, test: str) -> list[Figure]:
    return list(_LISTS[test](radio, test)) if test in _LISTS else []


def _frequency_error(radio: Radio, _: str) -> Iterator[Figure]:
    if limits_hz := radio.frequency_error_limits_hz():
        yield Figure("error", "Hz", -limits_hz[0], limits_hz[0])
        if limits_hz[1] != limits_hz[0]:
            coolest_c, warmest_c = radio.conditions.reduced_temperature_c
            yield Figure(f"error outside {coolest_c:g} to {warmest_c:g} °C", "Hz", -limits_hz[1], limits_hz[1])


def _radiated_power(radio: Radio, _: str) -> Iterator[Figure]:
    uncertainty_db = radio.uncertainty.radiated_power_db
    tolerance_db = power_tolerance_db(uncertainty_db, radio.power.equipment_tolerance_db)
    for setting in power_settings(radio):
        for name, rated_dbm in (("maximum", radio.rated_dbm(setting)), ("mean", radio.rated_average_dbm(setting))):
            if rated_dbm is not None:
                quantity = f"{name}, {setting} power, with an uncertainty of {uncertainty_db:g} dB"
                yield Figure(quantity, "dBm", rated_dbm - tolerance_db, rated_dbm + tolerance_db)
    if radio.declared.power_ceiling_dbm is not None:
        yield Figure("the authority's ceiling", "dBm", most=radio.declared.power_ceiling_dbm)
    yield Figure("change in extreme conditions", "dB", *radio.power.extreme_change_db)


def _adjacent(radio: Radio, _: str) -> Iterator[Figure]:
    for setting in power_settings(radio):
        yield Figure(f"either side, {setting} power", "dBc", most=radio.adjacent_limit_dbc(setting))
    if not radio.declared.unmodulated_carrier:
        yield Figure("either side, extreme conditions", "dBc", most=radio.adjacent_limit_dbc("highest", extreme=True))


def _keying(radio: Radio, test: str) -> Iterator[Figure]:
    rules = radio.keying
    if test != "transients":
        yield Figure("time", "s", most=rules.attack_time_s if test == "attack-time" else rules.release_time_s)
        return
    excursion_hz = radio.spacing_hz / 2 + radio.modulation_allowance_hz
    yield Figure("frequency excursion", "Hz", -excursion_hz, excursion_hz)
    yield Figure("rise and fall time", "s", least=rules.ramp_time_s)
    for setting in power_settings(radio):
        yield Figure(f"adjacent-channel peak, {setting} power", "dBc", most=radio.transient_adjacent_limit_dbc(setting))


def _receiver(radio: Radio, test: str) -> Iterator[Figure]:
    if test == "sensitivity":
        yield Figure("normal conditions", "dBuV/m", most=radio.sensitivity_limit_dbuv_m())
        yield Figure("extreme conditions", "dBuV/m", most=radio.sensitivity_limit_dbuv_m(extreme=True))
    elif test == "high-level-errors":
        yield Figure("bit error ratio", "", most=radio.receiver.bit_error_ratio)
        yield Figure(f"messages lost of {radio.receiver.messages}", "", most=radio.receiver.lost_messages)
    else:
        yield Figure("unwanted over wanted level", "dB", *radio.channel.co_channel_db)


def _withstood(radio: Radio, test: str) -> Iterator[Figure]:
    for offset_hz in offsets_hz(radio, test):
        for extreme in (False, True)[: 2 if test == "selectivity" else 1]:
            limit = radio.withstand_limit_dbuv_m(test, radio.receive_hz + offset_hz, extreme=extreme)
            yield Figure(f"at {format_offset(offset_hz)}{', extreme conditions' * extreme}", "dBuV/m", least=limit)


def _responses(radio: Radio, test: str) -> Iterator[Figure]:
    schedule = response_schedule(radio)
    for frequency_hz, formula in [(radio.receive_hz, "near the channel"), *(schedule.responses if schedule else ())]:
        limit = radio.withstand_limit_dbuv_m(test, frequency_hz)
        yield Figure(f"at {format_frequency(frequency_hz)} ({formula})", "dBuV/m", least=limit)


_LISTS = {
    "frequency-error": _frequency_error,
    "radiated-power": _radiated_power,
    "adjacent-channel-power": _adjacent,
    **dict.fromkeys(("attack-time", "release-time", "transients"), _keying),
    **dict.fromkeys(("sensitivity", "high-level-errors", "co-channel-rejection"), _receiver),
    **dict.fromkeys(("selectivity", "intermodulation", "blocking"), _withstood),
    "spurious-response": _responses,
}
