"""Arithmetic on spectra: noise bandwidth, sums of power, and thinning for plots."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from bandwarden.models import Floats
from bandwarden.traces import Trace

LOG_AVERAGING_LOSS_DB = 2.51
"""How far low a trace that is averaged in dB reads noise."""

EMI_BANDWIDTHS_HZ = (200.0, 9e3, 120e3)

_NBW_PER_RBW = {"3 dB": 1.065, "6 dB": 0.753}
_NEPERS_PER_DB = math.log(10) / 10
_LAYER_RATIO = 1e6


def to_power(levels_db: Floats) -> Floats:
    return np.exp(levels_db * _NEPERS_PER_DB)


def to_db(powers: Floats) -> Floats:
    """No power gives −inf."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.log(powers) / _NEPERS_PER_DB)


def typical(values: Floats) -> float:
    """The median, from at most a few thousand of the values."""
    sample = np.sort(values[:: max(1, values.size // 2000)])
    return float(sample[(sample.size - 1) // 2])


def noise_bandwidth_of_filter_hz(rbw_hz: float, shape: str | None = None) -> float:
    """1.065 × RBW for a "3 dB" filter and 0.753 × RBW for a "6 dB" one, which 200 Hz, 9 and 120 kHz are by default."""
    return rbw_hz * _NBW_PER_RBW[shape or ("6 dB" if rbw_hz in EMI_BANDWIDTHS_HZ else "3 dB")]


def noise_bandwidth_hz(trace: Trace) -> float | None:
    """As the file gives it, else from the RBW. An FFT has its bin width, unless it states a wider RBW."""
    if trace.nbw_hz:
        return trace.nbw_hz
    if trace.sweep_kind == "fft" and trace.frequencies_hz.size > 1:
        step_hz = typical(np.diff(trace.frequencies_hz))
        is_windowed = trace.rbw_hz and not math.isclose(trace.rbw_hz, step_hz, rel_tol=0.005)
        return noise_bandwidth_of_filter_hz(trace.rbw_hz, "3 dB") if trace.rbw_hz and is_windowed else step_hz
    return noise_bandwidth_of_filter_hz(trace.rbw_hz) if trace.rbw_hz else None


def bin_edges_hz(frequencies_hz: Floats) -> Floats:
    """For two points or more: halfway between them, and half a step beyond each end."""
    edges = np.empty(frequencies_hz.size + 1)
    np.add(frequencies_hz[:-1], frequencies_hz[1:], out=edges[1:-1])
    edges[1:-1] *= 0.5
    edges[0], edges[-1] = 2 * frequencies_hz[0] - edges[1], 2 * frequencies_hz[-1] - edges[-2]
    return edges


def channel_power_db(
    frequencies_hz: Floats, levels_db: Floats, start_hz: float, stop_hz: float, nbw_hz: float
) -> float:
    """10 log Σ pᵢ·stepᵢ / NBW from start to stop, edge bins by the share inside, in the unit of the levels.

    NaN where the trace does not hold the whole band, or has a gap or skipped rows in it.
    """
    if frequencies_hz.size < 2:
        return math.nan
    edges = bin_edges_hz(frequencies_hz)
    slack_hz = 1e-6 * (stop_hz - start_hz)
    if edges[0] > start_hz + slack_hz or edges[-1] < stop_hz - slack_hz:
        return math.nan
    first = max(int(np.searchsorted(edges, start_hz + slack_hz, "right")) - 1, 0)
    last = min(int(np.searchsorted(edges, stop_hz - slack_hz)), frequencies_hz.size)
    steps_hz = np.diff(frequencies_hz[max(first - 1, 0) : last + 1])
    if not np.isfinite(levels_db[first:last]).all() or steps_hz.max() > max(1.75 * typical(steps_hz), nbw_hz):
        return math.nan
    widths_hz = np.diff(np.clip(edges[first : last + 1], start_hz, stop_hz))
    return float(to_db(np.asarray(np.sum(to_power(levels_db[first:last]) * widths_hz) / nbw_hz)))


def window_sums(edges_hz: Floats, amounts: Floats, centres_hz: Floats, width_hz: float) -> Floats:
    """For each centre, the sum of the bins' amounts (none negative) in a window, edge bins by the share inside.

    One running sum would lose a spur 130 dB under a carrier to rounding, so each 60 dB layer has its own.
    """
    sums, running = np.zeros(centres_hz.size), np.zeros(edges_hz.size)
    while (largest := amounts.max(initial=0.0)) > 0:
        weak = amounts < largest / _LAYER_RATIO
        is_last = not weak.any()
        np.cumsum(amounts if is_last else np.where(weak, 0.0, amounts), out=running[1:])
        layer = np.interp(centres_hz + width_hz / 2, edges_hz, running)
        layer -= np.interp(centres_hz - width_hz / 2, edges_hz, running)
        sums += np.maximum(layer, 0.0, out=layer)
        if is_last:
            break
        amounts = np.where(weak, amounts, 0.0)
    return sums


def peak_indices(values: Floats, blocks: int) -> NDArray[np.intp]:
    """The index of the highest value in each of at most `blocks` equal blocks. NaN is the lowest."""
    size = max(1, -(-values.size // blocks))
    padded = np.full(-(-values.size // size) * size, -np.inf)
    np.fmax(values, -np.inf, out=padded[: values.size])
    return np.asarray(padded.reshape(-1, size).argmax(axis=1) + np.arange(0, values.size, size))


def thin_keeping_peaks(axis: Floats, values: Floats, most_points: int) -> tuple[Floats, Floats]:
    """At most `most_points` of the points, in order: each block's highest, its lowest, and a gap if it has one."""
    if values.size <= most_points:
        return axis, values
    blocks = max(1, most_points // 3)
    gaps = np.isnan(values)
    first_gaps = peak_indices(gaps.astype(np.float64), blocks)
    kept = np.unique(
        np.concatenate([peak_indices(values, blocks), peak_indices(-values, blocks), first_gaps[gaps[first_gaps]]])
    )
    return axis[kept], values[kept]
