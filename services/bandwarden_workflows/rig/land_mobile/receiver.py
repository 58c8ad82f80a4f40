"""The receiver's tests with one, two and three signals (§2.3.1 to §2.3.7)."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial

from bandwarden.units import format_frequency
from bandwarden_acquisition.instruments import SettingRefusedError
from bandwarden_emc.land_mobile.planning.radio import Radio
from bandwarden_emc.land_mobile.planning.responses import response_schedule
from bandwarden_emc.land_mobile.receiver.unwanted import offsets_hz
from bandwarden_workflows.rig.land_mobile.signals import Calibration, Signals, logged, threshold_facts
from bandwarden_workflows.rig.land_mobile.site import DIRECTIONS_DEG
from bandwarden_workflows.rig.land_mobile.steps import Facts, NotMeasurableError, Work

TRIED_OVER_LIMIT_DB = 20.0
_CLEAR_OF_A_RESPONSE_CHANNELS = 4
_BLOCKING_SHIFTS = (1.0, 1.1, 0.9)


def sensitivity_on_site(work: Work, calibration: Calibration, height_m: float) -> Facts:
    work.lab.move(height_m=height_m, polarisation="vertical")
    signals = Signals(work, calibration)
    start_dbuv = signals.emf_dbuv(work.radio.sensitivity_limit_dbuv_m(), work.radio.receive_hz)

    def towards(direction_deg: float) -> Facts:
        work.lab.move(direction_deg)
        return _sensitivity(signals, start_dbuv)

    series = [(deg, work.remembered(f"towards-{deg}", partial(towards, deg))) for deg in DIRECTIONS_DEG]
    best_deg, _ = min(series, key=lambda pair: pair[1]["level_dbuv"])
    table = logged(work, "direction", "deg", series) | {"height": f"{height_m:g} m"}
    return {"direction_deg": best_deg, "height_m": height_m, "tables": [table]}


def sensitivity_in_fixture(work: Work) -> Facts:
    """After its reference under normal conditions, it gives the change from that, which needs no calibration."""
    found = _sensitivity(Signals(work, lambda frequency_hz: 0.0), work.earlier.get("level_dbuv", 20.0))
    level_dbuv, log = found["level_dbuv"], logged(work, "offset", "Hz", [(0.0, found)]).get("trials")
    normal_dbuv = work.earlier.get("level_dbuv", level_dbuv)
    comment = f"The emf was {level_dbuv:.2f} dBµV, and {normal_dbuv:.2f} dBµV under normal conditions."
    comment += f" The trials are in {log}." if log else ""
    return {"level_dbuv": level_dbuv, "tables": [{"change": f"{level_dbuv - normal_dbuv:.2f} dB", "comment": comment}]}


def _sensitivity(signals: Signals, start_dbuv: float) -> Facts:
    lowest_dbuv, highest_dbuv = signals.wanted_range_dbuv()
    found = threshold_facts(signals.send_wanted, start_dbuv, highest_dbuv, lowest_dbuv)
    if found["is_bound"]:
        raise NotMeasurableError("the radio receives even the generator's lowest level. Add an attenuator.")
    return found


def high_level_errors(work: Work, calibration: Calibration) -> Facts:
    signals, rules, readings = Signals(work, calibration), work.radio.receiver, []
    signals.start_wanted()
    counts_bits = not isinstance(work.lab.message(), bool)

    def count(ratio_db: float) -> Facts:
        signals.set_wanted(signals.emf_dbuv(work.radio.wanted_level_dbuv_m() + ratio_db, work.radio.receive_hz))
        if counts_bits:
            duration_s = rules.bit_error_time_s
            return {"bit_error_ratio": work.lab.bit_error_ratio(duration_s), "duration": f"{duration_s:g} s"}
        return {"messages": rules.messages, "lost": work.lab.messages_lost(rules.messages)}

    for ratio_db, counted in each_that_can_be_taken(work, "over", rules.high_levels_db, count):
        readings.append({"ratio": f"{ratio_db:g} dB"} | counted)
    return {"tables": [{"readings": readings}] if readings else []}


def with_unwanted(work: Work, calibration: Calibration) -> Facts:
    """Co-channel rejection, selectivity, intermodulation and blocking."""
    test, radio, signals = work.step.test, work.radio, start_signals(work, calibration)
    modulations = {"intermodulation": (None, signals.a_m3), "blocking": (None,)}.get(test, (signals.a_m3,))
    signals.modulate_unwanted(*modulations)

    def at(offset_hz: float) -> Facts:
        return withstood(signals, *(radio.receive_hz + order * offset_hz for order in (1, 2)[: len(modulations)]))

    wanted_hz = _clear_of_responses(radio) if test == "blocking" else offsets_hz(radio, test)
    series = each_that_can_be_taken(work, "offset", wanted_hz, at)
    return {"tables": [logged(work, "offset", "Hz", series)] if series else []}


def start_signals(work: Work, calibration: Calibration) -> Signals:
    """On the site the radio faces the direction in which it hears best."""
    if work.step.setting.wiring == "site-generators":
        work.lab.move(work.earlier["direction_deg"], work.earlier["height_m"], "vertical")
    signals = Signals(work, calibration)
    signals.start_wanted()
    return signals


def required_dbuv(signals: Signals, frequency_hz: float) -> float:
    """The unwanted emf that decides the test: a radio that still works there has its outcome."""
    radio, step = signals.radio, signals.work.step
    if step.test == "co-channel-rejection":
        return signals.emf_dbuv(radio.wanted_level_dbuv_m() + radio.channel.co_channel_db[1], frequency_hz)
    field = radio.withstand_limit_dbuv_m(step.test, frequency_hz, extreme=not step.setting.is_normal)
    return signals.emf_dbuv(field, frequency_hz)


def withstood(signals: Signals, *frequencies_hz: float) -> Facts:
    lowest_dbuv, highest_dbuv = signals.tune_unwanted(*frequencies_hz)
    limit_dbuv = required_dbuv(signals, frequencies_hz[0])
    hardest_dbuv = min(highest_dbuv, limit_dbuv + TRIED_OVER_LIMIT_DB)
    found = threshold_facts(signals.send_unwanted, limit_dbuv, lowest_dbuv, hardest_dbuv)
    if found["is_bound"] and found["level_dbuv"] < limit_dbuv + 0.01:
        # Written down, it would fail a radio that was never tried at the limit.
        short = f"{limit_dbuv - found['level_dbuv']:.1f} dB short of the limit"
        raise NotMeasurableError(f"at {format_frequency(frequencies_hz[0])} the generator's safe level is {short}.")
    return found


def each_that_can_be_taken(
    work: Work, name: str, places: Iterable[float], measure: Callable[[float], Facts]
) -> list[tuple[float, Facts]]:
    taken = []
    for place in places:
        try:
            taken.append((place, work.remembered(f"{name}-{place:.0f}", partial(measure, place))))
        except (NotMeasurableError, SettingRefusedError) as error:
            work.obstacles.append(str(error))
    return taken


def _clear_of_responses(radio: Radio) -> list[float]:
    is_declared_channel = radio.receive_hz == Radio.of(radio.plan).receive_hz
    schedule = response_schedule(radio) if is_declared_channel else None
    responses_hz = [each.frequency_hz - radio.receive_hz for each in schedule.responses] if schedule else []

    def is_clear(offset_hz: float) -> bool:
        return all(abs(offset_hz - each) > _CLEAR_OF_A_RESPONSE_CHANNELS * radio.spacing_hz for each in responses_hz)

    return [
        next(filter(is_clear, (round(offset_hz * shift) for shift in _BLOCKING_SHIFTS)), offset_hz)
        for offset_hz in offsets_hz(radio, "blocking")
    ]
