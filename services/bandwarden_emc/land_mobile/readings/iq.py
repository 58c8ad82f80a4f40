"""Power, frequency and adjacent-channel power from complex samples."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bandwarden.models import Floats
from bandwarden_emc.land_mobile.readings.keying import Envelope

Samples = NDArray[np.complex128]

FILTER_REACH_S = 2e-3
"""The adjacent-channel filter looks this far to either side of a sample."""
_RESOLUTION_S = 20e-6
_SILENCE = 1e-30
_KAISER_BETA = 9.0


def power_db(power: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(power, _SILENCE)))


def envelope_of(samples: Samples, start_s: float, rate_hz: float, centre_offset_hz: float) -> Envelope:
    """Power is |x|², and frequency the phase step between samples. Both are averaged over 20 µs."""
    block = max(1, min(round(rate_hz * _RESOLUTION_S), samples.size // 2))
    count = samples.size // block
    steps = samples[1:] * samples[:-1].conj()
    steps = np.concatenate([steps[:1], steps])
    power = (np.abs(samples[: count * block]) ** 2).reshape(count, block).mean(axis=1)
    turn = np.angle(steps[: count * block].reshape(count, block).sum(axis=1))
    times_s = start_s + (np.arange(count) * block + (block - 1) / 2) / rate_hz
    return Envelope(times_s, power_db(power), turn * rate_hz / (2 * np.pi) + centre_offset_hz)


def filtered_power_db(
    samples: Samples, rate_hz: float, centre_hz: float, response: Sequence[tuple[float, float]]
) -> Floats:
    """The envelope behind a filter. `response` gives its loss in dB at distances from its centre."""
    reach = int(FILTER_REACH_S * rate_hz)
    distances_hz, losses_db = zip(*response, strict=True)
    grid_hz = np.fft.rfftfreq(16 * reach, 1 / rate_hz)
    gain = 10 ** (-np.interp(grid_hz, (0.0, *distances_hz), (0.0, *losses_db), right=np.inf) / 20)
    lags = np.arange(-reach, reach + 1)
    taps = np.fft.irfft(gain)[lags] * np.kaiser(lags.size, _KAISER_BETA)
    tuned = taps / taps.sum() * np.exp(2j * np.pi * centre_hz / rate_hz * lags)
    size = 1 << (samples.size + lags.size).bit_length()
    output = np.fft.ifft(np.fft.fft(samples, size) * np.fft.fft(tuned, size))[reach : reach + samples.size]
    return power_db(np.abs(output) ** 2)
