"""The radio that a rehearsal shows each test. One part of it is trimmed to give the margin that is wanted."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from bandwarden.errors import BadInputError
from bandwarden.units import format_frequency
from bandwarden_acquisition.simulator.radio_lab.receiver import THRESHOLD_BIT_ERROR_RATIO, Receiver
from bandwarden_acquisition.simulator.radio_lab.transmitter import Emission, Transmitter
from bandwarden_acquisition.simulator.radio_lab.world import Field, SimulatedRadio
from bandwarden_emc.land_mobile.planning.radio import Radio
from bandwarden_emc.land_mobile.planning.requirements import RECEIVER_TESTS
from bandwarden_emc.land_mobile.planning.tables import PowerMeasurement
from bandwarden_emc.land_mobile.readings.radiated import power_tolerance_db
from bandwarden_emc.land_mobile.receiver.unwanted import offsets_hz
from bandwarden_emc.land_mobile.spurious import spurious_limits
from bandwarden_workflows.rig.land_mobile.steps import Step
from bandwarden_workflows.rig.simulated_bench import PlantedFault

_CLEAN_MARGIN_DB, _CLEAN_CO_CHANNEL_DB = 6.0, 3.0
_FAULT_HZ = 613.4567e6
_LONGEST_EXCESS_S = 0.05
# The part that limits each test, from a value that is far too poor to one that is far too good.
_TRIMMED = {
    "co-channel-rejection": ("capture_db", -60.0, 60.0),
    "selectivity": ("if_stopband_db", 0.0, 160.0),
    "spurious-response": ("image_rejection_db", 0.0, 160.0),
    "intermodulation": ("intercept_dbm", -120.0, 60.0),
    "blocking": ("oscillator_noise_dbc_per_hz", -40.0, -220.0),
}


def simulated_radio(step: Step, faults: Sequence[PlantedFault]) -> SimulatedRadio:
    radio, test = step.radio, step.test
    built = _as_declared(radio)
    if test in RECEIVER_TESTS[:-1]:
        return _receiving(built, radio, test, faults)
    for fault in faults:
        if "spurious" in test:
            built = replace(built, emissions=(*built.emissions, _emission(radio, fault)))
        else:
            built = replace(built, transmitter=replace(built.transmitter, **_spoilt(built.transmitter, step, fault)))
    return built


def _as_declared(radio: Radio) -> SimulatedRadio:
    declared, rated_dbm = radio.declared, radio.plan.equipment.power_dbm
    ceiling_dbm = math.inf if declared.power_ceiling_dbm is None else declared.power_ceiling_dbm - 1.5
    highest_dbm = min(37.0 if rated_dbm is None else rated_dbm, ceiling_dbm)
    lowest_dbm = highest_dbm if declared.lowest_power_dbm is None else min(declared.lowest_power_dbm, ceiling_dbm)
    beat_hz = (declared.local_oscillator_hz or 0.0) - Radio.of(radio.plan).receive_hz
    built = SimulatedRadio(
        radio.spacing_hz,
        Transmitter(erp_dbm=highest_dbm, lowest_erp_dbm=lowest_dbm),
        Receiver(first_if_hz=abs(beat_hz), oscillator_above=beat_hz > 0),
    )
    if rated_dbm is None or declared.average_power_dbm is None:
        return built
    mean_db = declared.average_power_dbm - rated_dbm
    depth = _edge(lambda depth: replace(built, pattern_depth=depth).mean_pattern_db() >= mean_db, 0.7, 0.0)
    return replace(built, pattern_depth=depth)


def _emission(radio: Radio, fault: PlantedFault) -> Emission:
    frequency_hz, is_own = fault.frequency_hz or _FAULT_HZ, fault.test == "spurious"
    for segment in spurious_limits(radio, "operating" if is_own else "receiver").segments:
        if segment.start_hz <= frequency_hz <= segment.stop_hz:
            modes = ("carrier", "modulated") if is_own else ("receive",)
            return Emission(frequency_hz, segment.start_level + fault.excess, 112.0, modes)
    cause = f"'{fault.test}' has no limit at {format_frequency(frequency_hz)}"
    raise BadInputError(cause, cure="Plant the fault at another frequency.")


def _spoilt(transmitter: Transmitter, step: Step, fault: PlantedFault) -> dict[str, Any]:
    radio, rules, excess, setting = step.radio, step.radio.keying, fault.excess, step.power_setting
    if fault.test == "frequency-error":
        limit_hz, _ = radio.frequency_error_limits_hz() or (0.0, 0.0)
        return {"crystal_ppm": 1e6 * (limit_hz + excess) / radio.transmit_hz, "crystal_ppm_per_c": 0.0}
    if fault.test == "radiated-power":
        stated = (one.table for one in radio.plan.entries_of(PowerMeasurement) if one.table.temperature_c is None)
        uncertainty_db = next((table.uncertainties.get("dB", 0.0) for table in stated), 0.0)
        limit_dbm = radio.rated_dbm("highest") + power_tolerance_db(uncertainty_db, radio.power.equipment_tolerance_db)
        return {"erp_dbm": min(limit_dbm, radio.declared.power_ceiling_dbm or math.inf) + excess}
    if fault.test == "adjacent-channel-power":
        width_db = 10 * math.log10(radio.channel.adjacent_bandwidth_hz)
        return {"sideband_dbc_per_hz": radio.adjacent_limit_dbc(setting) + excess - width_db}
    if fault.test == "transients":
        return {
            "splash_dbc": radio.transient_adjacent_limit_dbc(setting) + excess,
            "splash_offset_hz": radio.spacing_hz,
        }
    if abs(excess) > _LONGEST_EXCESS_S:
        raise BadInputError(f"a fault in '{fault.test}' is in seconds", cure="Plant one of at most 0.05.")
    if fault.test == "attack-time":
        return {"on_delay_s": rules.attack_time_s + excess - transmitter.rise_to_s(rules.power_band_db[0])}
    fall_s = transmitter.ramp_s - transmitter.rise_to_s(rules.release_level_db)
    return {"off_delay_s": rules.release_time_s + excess - fall_s}


def _receiving(built: SimulatedRadio, radio: Radio, test: str, faults: Sequence[PlantedFault]) -> SimulatedRadio:
    tuned_hz, fault = radio.receive_hz, next(iter(faults), None)
    clean_db = _CLEAN_CO_CHANNEL_DB if test == "co-channel-rejection" else _CLEAN_MARGIN_DB
    margin_db = -fault.excess if fault else clean_db
    # The mean over the directions is at the limit less the margin, and the best direction is better by the pattern.
    best_dbuv_m = radio.sensitivity_limit_dbuv_m() + built.mean_pattern_db()
    faintest = [Field(tuned_hz, best_dbuv_m - (margin_db if test == "sensitivity" else _CLEAN_MARGIN_DB), True)]
    efficiency_db = _edge(lambda db: _works(replace(built, antenna_efficiency_db=db), tuned_hz, faintest), -80.0, 40.0)
    built = replace(built, antenna_efficiency_db=efficiency_db)

    def with_part(**parts: Any) -> SimulatedRadio:
        return replace(built, receiver=replace(built.receiver, **parts))

    def withstands(candidate: SimulatedRadio, frequencies_hz: Sequence[float], margin_db: float) -> bool:
        wanted = Field(tuned_hz, radio.wanted_level_dbuv_m(), True)
        return all(
            _works(candidate, tuned_hz, [wanted, *_unwanted(radio, test, hz, margin_db)]) for hz in frequencies_hz
        )

    if test == "high-level-errors" and fault:
        rules = radio.receiver
        loudest = Field(tuned_hz, radio.wanted_level_dbuv_m() + max(rules.high_levels_db) - 10, True)
        share = (rules.lost_messages + fault.excess) / rules.messages
        return with_part(overload_mw=built.signal_of(loudest, tuned_hz).power_mw, lost_in_overload=share)
    if test not in _TRIMMED:
        return built
    part, poor, good = _TRIMMED[test]
    if test != "spurious-response":
        where_hz = [tuned_hz + offset_hz for offset_hz in offsets_hz(radio, test)]
        return with_part(**{part: _edge(lambda x: withstands(with_part(**{part: x}), where_hz, margin_db), poor, good)})
    oscillator_hz = built.receiver.oscillator_hz(tuned_hz)
    image_hz = [2 * oscillator_hz - tuned_hz]
    built = with_part(**{part: _edge(lambda x: withstands(with_part(**{part: x}), image_hz, clean_db), poor, good)})
    if not fault:
        return built
    # On no scheduled frequency and no round one, so that only the search can find it.
    stray_hz = fault.frequency_hz or oscillator_hz + 0.3819 * (tuned_hz - oscillator_hz)
    loss_db = _edge(lambda db: withstands(with_part(strays=((stray_hz, db),)), [stray_hz], margin_db), poor, good)
    return with_part(strays=((stray_hz, loss_db),))


def _unwanted(radio: Radio, test: str, frequency_hz: float, margin_db: float) -> list[Field]:
    if test == "co-channel-rejection":
        return [Field(frequency_hz, radio.wanted_level_dbuv_m() + radio.channel.co_channel_db[0] + margin_db)]
    frequencies_hz = [frequency_hz, 2 * frequency_hz - radio.receive_hz][: 2 if test == "intermodulation" else 1]
    return [Field(hz, radio.withstand_limit_dbuv_m(test, frequency_hz) + margin_db) for hz in frequencies_hz]


def _works(built: SimulatedRadio, tuned_hz: float, fields: Sequence[Field]) -> bool:
    signals = [built.signal_of(field, tuned_hz) for field in fields]
    return built.receiver.bit_error_ratio(signals, tuned_hz, built.spacing_hz) <= THRESHOLD_BIT_ERROR_RATIO


def _edge(is_good: Callable[[float], bool], poor: float, good: float) -> float:
    for _ in range(24):
        middle = (poor + good) / 2
        poor, good = (poor, middle) if is_good(middle) else (middle, good)
    return good
