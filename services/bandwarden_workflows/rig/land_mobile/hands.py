"""What the operator does where no instrument can: cables, the chamber, the supply, positions and the radio's keys."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol, TypeVar

from bandwarden.errors import UnavailableError
from bandwarden.units import SECONDS_PER, format_frequency, scaled_parser
from bandwarden_workflows.operator import Operator
from bandwarden_workflows.rig.land_mobile.steps import Setting, Step, Wiring

T = TypeVar("T")

SOAK_WITHOUT_A_SENSOR_S = 3600.0
_WIRINGS: dict[Wiring, str] = {
    "site-analyser": "Put the radio on the turntable, and connect the test antenna to the analyser",
    "substitution": "Put the substitution antenna in the radio's place, and connect the first generator to it",
    "site-generators": "Put the radio on the turntable, and connect the generators to the test antenna",
    "fixture-analyser": "Have the radio in the fixture, and connect the fixture to the analyser through an attenuator",
    "fixture-generators": "Have the radio in the fixture, and connect the generators to the fixture",
}
_MODES = {
    "off": "Switch the radio off",
    "standby": "Put the radio in standby on {frequency}",
    "receive": "Let the radio receive on {frequency}",
    "carrier": "Key the radio on {frequency} at its {power} power, with no modulation",
    "modulated": "Key the radio on {frequency} at its {power} power, with its test signal",
}
_WARM_UP = {
    False: "Let the radio stand by or receive for 1 min",
    True: "Let the radio transmit for 1 min and receive for 4 min, or transmit for 30 min if made for continuous use",
}
_WORDS = dict.fromkeys(("y", "yes"), True) | dict.fromkeys(("n", "no"), False)
_parse_duration_s = scaled_parser(SECONDS_PER, "90 min", positive=True)


class Hands(Protocol):
    def begin(self, step: Step) -> None: ...
    def rewire(self, setting: Setting) -> None: ...
    def set_supply(self, setting: Setting) -> None: ...
    def tune_antenna(self, frequency_hz: float) -> None: ...
    def soak(self, chamber_c: float, *, is_hot: bool) -> float:
        """Gives the time that the radio spent at that temperature before it was switched on."""


class RadioControl(Protocol):
    def switch(self, mode: str, frequency_hz: float, power_setting: str) -> None: ...
    def message(self) -> bool | float: ...
    def bit_error_ratio(self, duration_s: float) -> float: ...


class StandIn(Hands, Protocol):
    """In a rehearsal, it takes the place of the operator and of the radio's command."""

    @property
    def world(self) -> RadioControl: ...


class OperatorHands:
    """With no operator, the first set-up of a run is taken to be in place, and a second one stops the run."""

    def __init__(self, operator: Operator) -> None:
        self._operator = operator
        self._test = ""
        self._assumed: set[str] = set()

    def begin(self, step: Step) -> None:
        self._test = step.test

    def rewire(self, setting: Setting) -> None:
        remarks = f" ({setting.remarks})" if setting.remarks else ""
        normal = ", under normal conditions" if setting.is_normal else ""
        self._have_done("wiring", f"{_WIRINGS[setting.wiring]}{remarks}{normal}")

    def set_supply(self, setting: Setting) -> None:
        self._have_done("supply", f"Set the radio's supply to {setting.supply or 'normal'}")

    def tune_antenna(self, frequency_hz: float) -> None:
        self._have_done("antenna", f"Tune the substitution antenna to {format_frequency(frequency_hz)}")

    def soak(self, chamber_c: float, *, is_hot: bool) -> float:
        self._operator.ask(f"Set the chamber to {chamber_c:g} °C, with the radio off. Press Enter when it is there.")
        started = time.monotonic()
        question = "Press Enter when the radio is in thermal balance, or type how long it has soaked, such as 90 min."
        while True:
            soak_s = self._answer(
                question, lambda text: _parse_duration_s(text) if text else time.monotonic() - started
            )
            short = f"That is {soak_s / 60:.0f} min, and 1 h is needed unless the balance was measured. Was it? (y/n)"
            if soak_s >= SOAK_WITHOUT_A_SENSOR_S or self._answer(short, _yes_or_no):
                break
        self._have_done("warm-up", _WARM_UP[is_hot])
        return soak_s

    def turn_to(self, azimuth_deg: float) -> None:
        self._have_done("azimuth", f"Turn the table to {azimuth_deg % 360:.0f}°")

    def raise_to(self, height_m: float) -> None:
        self._have_done("height", f"Move the test antenna to {height_m:.2f} m")

    def polarise(self, polarisation: str) -> None:
        self._have_done("polarisation", f"Make the polarisation {polarisation}")

    def switch(self, mode: str, frequency_hz: float, power_setting: str) -> None:
        if mode != "off" or self._operator.is_present():
            self._have_done("mode", _MODES[mode].format(frequency=format_frequency(frequency_hz), power=power_setting))

    def message(self) -> bool | float:
        def parsed(text: str) -> bool | float:
            return _WORDS[text] if text in _WORDS else _ratio(text)

        return self._answer("Send one message. Was it received? (y/n, or a bit error ratio such as 2e-3)", parsed)

    def bit_error_ratio(self, duration_s: float) -> float:
        return self._answer(f"Count bit errors for {duration_s / 60:g} min. What is the ratio? (such as 0.0)", _ratio)

    def messages_lost(self, count: int) -> int:
        return self._answer(
            f"Send {count} messages. How many were lost?", lambda text: range(count + 1).index(int(text))
        )

    def _have_done(self, kind: str, instruction: str) -> None:
        if self._operator.is_present():
            self._operator.ask(f"{instruction}. Press Enter when ready.")
        elif kind in self._assumed:
            raise UnavailableError(f"{self._test} needs a new set-up, and no operator is here: {instruction}.")
        else:
            self._operator.tell(f"  Taken as done: {instruction}.")
            self._assumed.add(kind)

    def _answer(self, question: str, parse: Callable[[str], T]) -> T:
        while True:
            text = self._operator.ask(question).strip().lower()
            with suppress(ValueError):
                return parse(text)
            self._operator.tell(f"'{text:.40}' is no answer to that.")


def _yes_or_no(text: str) -> bool:
    if text not in _WORDS:
        raise ValueError(text)
    return _WORDS[text]


def _ratio(text: str) -> float:
    """A bare 1 or 0 could also mean yes or no, which are the opposites."""
    ratio = float(text.replace(",", "."))
    if text in ("0", "1") or not 0 <= ratio <= 1:
        raise ValueError(text)
    return ratio
