"""A superheterodyne receiver for FSK. Every unwanted signal ends as power at its demodulator."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

from bandwarden_acquisition.simulator.radio_lab.transmitter import ROOM_C

_BOLTZMANN_MW_PER_HZ_K = 1.380649e-20
_PASSBAND_CHANNELS = 0.64
_OSCILLATOR_HARMONICS = 8
MESSAGE_BITS, MOST_CORRECTED_BITS = 4096, 40
THRESHOLD_BIT_ERROR_RATIO = 0.0087
"""At which 80 % of such messages can be corrected."""


class Signal(NamedTuple):
    frequency_hz: float
    power_mw: float
    carries_data: bool


@dataclass(frozen=True)
class Receiver:
    first_if_hz: float = 10.7e6
    oscillator_above: bool = True
    noise_figure_db: float = 5.0
    noise_figure_db_per_c: float = 0.03
    capture_db: float = 6.5
    """How much less a signal of constant envelope harms than noise of its power, thanks to the limiter."""
    if_filter_poles: int = 12
    if_stopband_db: float = 110.0
    """What leaks round the IF filter in the adjacent channel. It falls with the square of the offset."""
    image_rejection_db: float = 120.0
    oscillator_noise_dbc_per_hz: float = -170.0
    intercept_dbm: float = 20.0
    overload_mw: float = math.inf
    lost_in_overload: float = 0.0
    """The share of messages."""
    strays: tuple[tuple[float, float], ...] = ()
    """Each frequency that reaches the IF by a stray path, and its loss in dB."""

    def bit_error_ratio(
        self, signals: Sequence[Signal], tuned_hz: float, spacing_hz: float, temperature_c: float = ROOM_C
    ) -> float:
        """Non-coherent FSK: exp(−SNR / 2) / 2."""
        width_hz = _PASSBAND_CHANNELS * spacing_hz
        wanted = [signal for signal in signals if signal.carries_data]
        others = [signal for signal in signals if not signal.carries_data]
        wanted_mw = sum(each.power_mw * self._passed(each.frequency_hz - tuned_hz, spacing_hz) for each in wanted)
        figure_db = self.noise_figure_db + self.noise_figure_db_per_c * (temperature_c - ROOM_C)
        noise_mw = _BOLTZMANN_MW_PER_HZ_K * 290 * width_hz * _ratio(figure_db)
        noise_mw += sum(each.power_mw for each in others) * _ratio(self.oscillator_noise_dbc_per_hz) * width_hz
        carriers_mw = sum(each.power_mw * self._converted(each.frequency_hz, tuned_hz, spacing_hz) for each in others)
        for near, far in permutations(others, 2):
            product_mw = near.power_mw**2 * far.power_mw / _ratio(self.intercept_dbm) ** 2
            carriers_mw += product_mw * self._passed(2 * near.frequency_hz - far.frequency_hz - tuned_hz, spacing_hz)
        return math.exp(-wanted_mw / (noise_mw + carriers_mw / _ratio(self.capture_db)) / 2) / 2

    def lost_share(self, signals: Sequence[Signal]) -> float:
        return self.lost_in_overload if any(signal.power_mw > self.overload_mw for signal in signals) else 0.0

    def oscillator_hz(self, tuned_hz: float) -> float:
        return tuned_hz + (self.first_if_hz if self.oscillator_above else -self.first_if_hz)

    def _converted(self, frequency_hz: float, tuned_hz: float, spacing_hz: float) -> float:
        """A switching mixer converts with every harmonic of its oscillator, the n-th one n times weaker in voltage."""
        gain = self._passed(frequency_hz - tuned_hz, spacing_hz)
        oscillator_hz = self.oscillator_hz(tuned_hz)
        if abs(frequency_hz - tuned_hz) > 10 * spacing_hz:
            for harmonic in range(1, _OSCILLATOR_HARMONICS + 1):
                beat_hz = abs(frequency_hz - harmonic * oscillator_hz)
                passed = self._passed(beat_hz - self.first_if_hz, spacing_hz)
                gain += passed / _ratio(self.image_rejection_db) / harmonic**2
        for stray_hz, loss_db in self.strays:
            gain += self._passed(frequency_hz - stray_hz, spacing_hz) / _ratio(loss_db)
        return gain

    def _passed(self, offset_hz: float, spacing_hz: float) -> float:
        """A Butterworth filter, and the leak round it."""
        channels = abs(offset_hz) / spacing_hz
        butterworth = 1 / (1 + math.pow(channels / (_PASSBAND_CHANNELS / 2), 2 * self.if_filter_poles))
        return butterworth + 1 / _ratio(self.if_stopband_db) / max(channels, 1.0) ** 2


def _ratio(level_db: float) -> float:
    return math.pow(10, level_db / 10)
