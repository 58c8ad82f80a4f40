"""What stands at the simulated analyser's input."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bandwarden.models import Floats

DEFAULT_FLOOR_DBM_PER_HZ = -150.0
_DVBT_WIDTH_HZ = 7.61e6
# (Offset past the last carrier in Hz, dB from the level in the channel) of a transmitter that meets the critical mask.
_DVBT_EDGE = ((0.0, 0.0), (5e3, -15.0), (45e3, -30.0))
_DVBT_SHOULDER = ((395e3, -56.0), (2.195e6, -70.0), (8.195e6, -100.0), (16.195e6, -160.0))
_RIPPLE_PERIOD_HZ = 1.9e6


@dataclass(frozen=True)
class Line:
    """A carrier. With a duty under 1 it is pulsed, and `level_dbm` is its level while on."""

    frequency_hz: float
    level_dbm: float
    duty: float = 1.0
    period_s: float = 0.0
    """From one pulse to the next. At 0 they come so fast that every point meets many."""


@dataclass(frozen=True)
class Spectrum:
    """A noise-like signal: straight lines in dB between its points, and nothing outside them."""

    frequencies_hz: tuple[float, ...]
    densities_dbm_per_hz: tuple[float, ...]

    def density_mw_per_hz(self, frequencies_hz: Floats) -> Floats:
        level = np.interp(frequencies_hz, self.frequencies_hz, self.densities_dbm_per_hz, left=-np.inf, right=-np.inf)
        return np.asarray(10 ** (level / 10))

    def power_mw(self) -> float:
        frequencies_hz = np.linspace(self.frequencies_hz[0], self.frequencies_hz[-1], 20001)
        return float(np.trapezoid(self.density_mw_per_hz(frequencies_hz), frequencies_hz))


@dataclass(frozen=True)
class Scene:
    spectra: tuple[Spectrum, ...] = ()
    lines: tuple[Line, ...] = ()
    floor_dbm_per_hz: float = DEFAULT_FLOOR_DBM_PER_HZ
    """The analyser's own noise."""

    def power_mw(self) -> float:
        lines_mw = sum(10 ** (line.level_dbm / 10) for line in self.lines)
        return float(lines_mw + sum(spectrum.power_mw() for spectrum in self.spectra))


def dvbt_spectrum(
    centre_hz: float,
    power_dbm: float,
    *,
    shoulder_rise_db: float = 0.0,
    ripple_db: float = 0.0,
    width_hz: float = _DVBT_WIDTH_HZ,
) -> Spectrum:
    """A DVB-T signal of the given channel power.

    Its shoulders, 4.2 MHz from the centre, are 56 dB down plus `shoulder_rise_db`: over 6 dB breaks the critical mask
    and over 16 dB the other. `ripple_db` is the standard deviation of an echo's ripple across the channel.
    """
    skirt = [*_DVBT_EDGE, *((offset, min(level + shoulder_rise_db, -20.0)) for offset, level in _DVBT_SHOULDER)]
    skirt_hz, skirt_db = (np.array(column[1:]) for column in zip(*skirt, strict=True))
    channel_hz = np.linspace(-width_hz / 2, width_hz / 2, 201)
    channel_db = ripple_db * math.sqrt(2) * np.sin(2 * np.pi * channel_hz / _RIPPLE_PERIOD_HZ)
    density_dbm_per_hz = power_dbm - 10 * math.log10(np.trapezoid(10 ** (channel_db / 10), channel_hz))
    offsets_hz = np.concatenate([-width_hz / 2 - skirt_hz[::-1], channel_hz, width_hz / 2 + skirt_hz])
    levels_db = np.concatenate([skirt_db[::-1], channel_db, skirt_db])
    return Spectrum(tuple((centre_hz + offsets_hz).tolist()), tuple((density_dbm_per_hz + levels_db).tolist()))
