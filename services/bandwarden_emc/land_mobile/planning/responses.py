"""Where a superheterodyne receiver may respond (§2.3.5.3.1)."""

from __future__ import annotations

from typing import NamedTuple

from bandwarden.units import format_frequency
from bandwarden_emc.land_mobile.planning.radio import Radio

RESPONSE_KEYS = "local_oscillator, intermediate_frequencies, switching_range"


class Response(NamedTuple):
    frequency_hz: float
    formula: str


class ResponseSchedule(NamedTuple):
    search_hz: tuple[float, float]
    """The limited range, f_LO ± (ΣIF + sr/2), which is searched whole."""
    responses: list[Response]
    """The image and n·f_LO ± IF₁, each measured whether or not it responds."""


def response_schedule(radio: Radio) -> ResponseSchedule | None:
    """None where the maker has not declared the oscillator, the IFs and the switching range."""
    declared, rules, receive_hz = radio.declared, radio.receiver, radio.receive_hz
    oscillator_hz, switching_hz = declared.local_oscillator_hz, declared.switching_range_hz
    intermediates_hz = [abs(frequency_hz) for frequency_hz in declared.intermediate_frequencies_hz]
    if oscillator_hz is None or switching_hz is None or not intermediates_hz:
        return None
    first_hz = intermediates_hz[0]
    if abs(abs(receive_hz - oscillator_hz) - first_hz) > radio.spacing_hz / 2:
        cause = f"does not mix {format_frequency(receive_hz)} down to the first IF, {format_frequency(first_hz)}"
        cure = "Give the oscillator's frequency on the tested channel, and list the first IF first."
        raise radio.plan.error(("equipment", "local_oscillator"), cause, cure)
    low_hz, high_hz = max(receive_hz / rules.response_span, rules.response_start_hz), receive_hz * rules.response_span
    found: dict[float, str] = {}
    for harmonic in range(1, min(int((high_hz + first_hz) / oscillator_hz), 10_000) + 1):
        for sign, symbol in ((-1, "−"), (1, "+")):
            frequency_hz = harmonic * oscillator_hz + sign * first_hz
            if low_hz <= frequency_hz <= high_hz and abs(frequency_hz - receive_hz) > radio.spacing_hz:
                found.setdefault(frequency_hz, f"{harmonic if harmonic > 1 else ''}LO {symbol} IF1")
    reach_hz = sum(intermediates_hz) + switching_hz / 2
    search_hz = (max(oscillator_hz - reach_hz, 1.0), oscillator_hz + reach_hz)
    return ResponseSchedule(search_hz, [Response(*pair) for pair in sorted(found.items())])
