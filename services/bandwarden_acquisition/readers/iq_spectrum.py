"""The power spectrum of IQ samples, by Welch's method."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bandwarden.errors import BadInputError
from bandwarden.models import Floats
from bandwarden.radio.spectrum import to_db
from bandwarden.traces import FILLER_UP_TO_DB, Trace

# Its side lobes are over 105 dB down, under the deepest mask.
_KAISER_BETA, _NBW_BINS, _RBW_BINS = 14.0, 2.1613, 2.046
_FEWEST_BANDWIDTHS_IN_THE_RATE = 250
_FEWEST_AVERAGES = 20
_POINTS_AT_ONCE = 2**21


class Use(NamedTuple):
    nbw_hz: float
    kept_share: float
    """Of the sample rate. Beyond it a receiver's filter rolls off, and would hide an emission."""
    most_clipped_share: float


FOR_LIMITS = Use(4e3, 0.8, 0.0)
FOR_SURVEYS = Use(30e3, 0.88, 1e-3)
"""It holds a DVB-T channel at that standard's own rate, 64/7 MS/s."""


def spectrum_of(i: Floats, q: Floats, rate_hz: float, centre_hz: float, use: Use, file: str) -> Trace:
    """In dB of full scale: a line reads its power, and noise its power in NBW = rate × Σw² / (Σw)²."""
    nbw_hz = min(use.nbw_hz, rate_hz / _FEWEST_BANDWIDTHS_IN_THE_RATE)
    length, averages = round(_NBW_BINS * rate_hz / nbw_hz), i.size / rate_hz * nbw_hz
    if averages < _FEWEST_AVERAGES:
        cure = f"Record at least {1e3 * _FEWEST_AVERAGES / nbw_hz:.2g} ms in one piece."
        raise BadInputError("is too short to give a spectrum", file=file, cure=cure)
    if np.isnan(i).any() or np.isnan(q).any():
        raise BadInputError("holds samples that are not numbers", file=file, cure="Record it again.")
    window = np.kaiser(length, _KAISER_BETA)
    # With twice the points, a line between two of them reads at most 0.2 dB low.
    size = 1 << (2 * length - 1).bit_length()
    parts_i, parts_q = (sliding_window_view(part, length)[:: length // 3] for part in (i, q))
    total, batch = np.zeros(size), max(1, _POINTS_AT_ONCE // size)
    with np.errstate(over="ignore", invalid="ignore"):
        for first in range(0, len(parts_i), batch):
            bins = np.fft.fft((parts_i[first : first + batch] + 1j * parts_q[first : first + batch]) * window, size)
            total += (bins.real**2 + bins.imag**2).sum(axis=0)
    offsets_hz = np.fft.fftshift(np.fft.fftfreq(size, 1 / rate_hz))
    kept = (np.abs(offsets_hz) <= (use.kept_share / 2 + 1 / size) * rate_hz) & (centre_hz + offsets_hz > 0)
    levels = to_db(np.fft.fftshift(total)[kept] / len(parts_i) / window.sum() ** 2)
    if not (np.isfinite(levels).any() and np.nanmax(levels) > FILLER_UP_TO_DB and np.nanmax(levels) < math.inf):
        raise BadInputError("holds no signal", file=file, cure="Check its core:datatype, or record it again.")
    scatter = f"Noise scatters by about {4.34 / math.sqrt(averages):.2g} dB at each point."
    return Trace(
        frequencies_hz=centre_hz + offsets_hz[kept],
        levels=np.maximum(levels, FILLER_UP_TO_DB + 1),
        unit="dB",
        rbw_hz=_RBW_BINS * rate_hz / length,
        nbw_hz=float(rate_hz * (window**2).sum() / window.sum() ** 2),
        detector="rms",
        sweep_kind="fft",
        averaging="power",
        notes=(f"Computed from IQ samples, over the middle {use.kept_share:.0%} of their rate. {scatter}",),
    )
