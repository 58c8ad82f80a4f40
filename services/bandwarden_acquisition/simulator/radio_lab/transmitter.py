"""A crystal, a phase-locked loop and a ramped power amplifier."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bandwarden.models import Floats
from bandwarden_acquisition.simulator.scene import Spectrum

ROOM_C = 23.0
KEYED_MODES = ("carrier", "modulated")
_SPLASH_AFTER_S, _SPLASH_WIDTH_S = 0.012, 0.003


@dataclass(frozen=True)
class Emission:
    """A line. Its effective radiated power is that in its best direction, with a vertical test antenna."""

    frequency_hz: float
    erp_dbm: float
    towards_deg: float = 200.0
    modes: tuple[str, ...] = KEYED_MODES


@dataclass(frozen=True)
class Transmitter:
    erp_dbm: float = 37.0
    lowest_erp_dbm: float = 30.0
    crystal_ppm: float = 0.3
    crystal_ppm_per_c: float = -0.012
    gain_db_per_c: float = -0.012
    gain_db_per_supply_db: float = 0.6
    sideband_dbc_per_hz: float = -118.0
    """The modulator's noise, flat out to 2.2 channels."""
    harmonics_dbm: tuple[float, ...] = (-47.0, -53.0)
    lock_offset_hz: float = 9e3
    lock_time_constant_s: float = 1.5e-3
    on_delay_s: float = 4e-3
    off_delay_s: float = 2e-3
    ramp_s: float = 3e-3
    splash_dbc: float = -math.inf
    splash_offset_hz: float = 12.5e3
    """A sideband of the loop's reference, which shows for a moment after key-on."""

    def frequency_hz(self, nominal_hz: float, temperature_c: float) -> float:
        return nominal_hz * (1 + 1e-6 * (self.crystal_ppm + self.crystal_ppm_per_c * (temperature_c - ROOM_C)))

    def power_dbm(self, setting: str, temperature_c: float, supply_ratio: float) -> float:
        drift_db = self.gain_db_per_c * (temperature_c - ROOM_C)
        sag_db = self.gain_db_per_supply_db * 20 * math.log10(supply_ratio)
        return (self.lowest_erp_dbm if setting == "lowest" else self.erp_dbm) + drift_db + sag_db

    def modulated(self, centre_hz: float, power_dbm: float, spacing_hz: float) -> Spectrum:
        """FM by noise-like data has the Gaussian spectrum of its own frequency's distribution (Woodward's theorem)."""
        offsets_hz, sigma_hz = np.linspace(-2.2, 2.2, 221) * spacing_hz, 0.09 * spacing_hz
        per_hz = np.exp(-0.5 * (offsets_hz / sigma_hz) ** 2) / (sigma_hz * math.sqrt(2 * math.pi))
        densities = power_dbm + 10 * np.log10(per_hz + 10 ** (self.sideband_dbc_per_hz / 10))
        return Spectrum(tuple((centre_hz + offsets_hz).tolist()), tuple(densities.tolist()))

    def rise_to_s(self, level_db: float) -> float:
        return 2 / math.pi * self.ramp_s * math.asin(10 ** (level_db / 40))

    def keyed(self, times_s: Floats, offset_hz: float, *, on: bool) -> NDArray[np.complex128]:
        """The complex envelope, 1 at full power, around the edge of the keying line at time 0."""
        progress = np.clip((times_s - (self.on_delay_s if on else self.off_delay_s)) / self.ramp_s, 0.0, 1.0)
        amplitude = np.sin(np.pi / 2 * (progress if on else 1 - progress)) ** 2
        turns = offset_hz * times_s
        if on:
            tau_s = self.lock_time_constant_s
            turns = turns - self.lock_offset_hz * tau_s * np.exp(-np.maximum(times_s, 0.0) / tau_s)
            burst = np.exp(-(((times_s - self.on_delay_s - _SPLASH_AFTER_S) / _SPLASH_WIDTH_S) ** 2))
            splash = burst * np.exp(2j * np.pi * self.splash_offset_hz * times_s) * 10 ** (self.splash_dbc / 20)
            amplitude = amplitude * (1 + splash)
        return np.asarray(amplitude * np.exp(2j * np.pi * turns))
