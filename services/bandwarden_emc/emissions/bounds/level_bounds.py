"""What a reading proves about the level in a limit's own bandwidth.

A spectrum is a smooth part, which scales with the bandwidth, and lines, which do not and may lie anywhere:

    upper = smooth · gain for noise + (reading − smooth) · gain for a line at its worst place
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bandwarden.models import Floats
from bandwarden.radio.spectrum import (
    EMI_BANDWIDTHS_HZ,
    LOG_AVERAGING_LOSS_DB,
    noise_bandwidth_of_filter_hz,
    to_db,
    to_power,
)
from bandwarden_emc.emissions.bounds.filter_model import response, sum_of_line, swept_response
from bandwarden_emc.emissions.bounds.smooth_part import smooth_share
from bandwarden_emc.emissions.bounds.sums import sums_over_bandwidth
from bandwarden_emc.emissions.limits.lines import Segment
from bandwarden_emc.emissions.readings.corrected import Reading
from bandwarden_emc.emissions.readings.selection import SAME_BANDWIDTH

_READS_AT_LEAST = {
    "peak": {"quasi-peak", "rms", "average", "sample"},
    "quasi-peak": {"average"},
    "rms": {"average"},
}
_WIDEST_NOISE_RBW_HZ = 100e3
_SAME_SHAPE = 0.15
# At this step or finer, a comb of lines between the points cannot look like a smooth spectrum.
_FINE_STEP_RBWS = 0.52


class Bounds(NamedTuple):
    """In dB, by the reading's own detector. NaN at gaps."""

    lower: Floats
    upper: Floats
    line_share: Floats | None = None
    """The share of the upper bound that may lie anywhere in the point's cell. None if all of it may."""


class Gains(NamedTuple):
    """From a reading to the limit's bandwidth, in dB."""

    least_db: float
    most_db: float
    smooth_db: float
    """For the smooth part. Outside a noise-like domain that may be lines too, so it is `most_db`."""


def sides_given(reading: Reading, segment: Segment) -> tuple[bool, bool]:
    """Whether its detector gives a lower bound, and whether an upper one."""
    used, needed = reading.detector, segment.detector
    is_own = used == needed or (segment.as_read and used == "peak")
    return (
        is_own or used in _READS_AT_LEAST.get(needed, ()),
        (is_own or needed in _READS_AT_LEAST.get(used, ())) and not hides_keyed_carriers(reading, segment),
    )


def hides_keyed_carriers(reading: Reading, segment: Segment) -> bool:
    return reading.trace.averaging == "log" and not segment.noise_like


def has_own_bandwidth(reading: Reading, segment: Segment) -> bool:
    """Only a CISPR limit fixes the filter's shape. A limit on mean power fixes its noise bandwidth."""
    if not math.isclose(reading.rbw_hz, segment.bandwidth_hz, rel_tol=SAME_BANDWIDTH):
        return False
    is_any_shape = segment.detector != "rms" and segment.bandwidth_hz not in EMI_BANDWIDTHS_HZ
    usual_hz = noise_bandwidth_of_filter_hz(segment.bandwidth_hz)
    return is_any_shape or math.isclose(reading.nbw_hz, usual_hz, rel_tol=_SAME_SHAPE)


def scales_as_noise(reading: Reading, segment: Segment) -> bool:
    return segment.noise_like and reading.rbw_hz <= _WIDEST_NOISE_RBW_HZ


def gains_of(reading: Reading, segment: Segment) -> Gains:
    """Filters are compared by their noise bandwidths. Impulses scale with 20 log, and noise with 10 log."""
    if segment.as_read or has_own_bandwidth(reading, segment):
        return Gains(0.0, 0.0, 0.0)
    is_impulsive = segment.detector in ("peak", "quasi-peak")
    is_a_filter = is_impulsive or segment.bandwidth_hz in EMI_BANDWIDTHS_HZ
    limit_hz = noise_bandwidth_of_filter_hz(segment.bandwidth_hz) if is_a_filter else segment.bandwidth_hz
    change_db = (20 if is_impulsive else 10) * math.log10(limit_hz / reading.nbw_hz)
    most_db = max(change_db, 0.0)
    return Gains(min(change_db, 0.0), most_db, change_db if scales_as_noise(reading, segment) else most_db)


def bounds_of(reading: Reading, segment: Segment, part: slice, left_hz: Floats, right_hz: Floats) -> Bounds:
    """For some of its points, each of which answers for a line anywhere between its left and right end."""
    gains, levels, proven = gains_of(reading, segment), reading.levels[part], reading.proven_levels[part]
    shown = line_response(reading, part, left_hz, right_hz)
    noise_gain = 10 ** (gains.most_db / 10)
    # A swept RMS bin holds all the power that it crossed. Other readings may miss each of several lines.
    line_gain = noise_gain + 1 / shown - 1 if reading.is_swept and reading.detector == "rms" else noise_gain / shown
    is_plain = gains.smooth_db == gains.most_db == 0 and bool((shown == 1).all())
    smooth = np.zeros(1) if is_plain else _smooth_share(reading, segment, part)
    smooth_gain = 10 ** (gains.smooth_db / 10)
    lower = proven + gains.least_db
    if scales_as_noise(reading, segment):
        lower = proven + to_db(smooth * smooth_gain + (1 - smooth) * 10 ** (gains.least_db / 10))
    in_lines = (1 - smooth) * line_gain
    total = smooth * smooth_gain + in_lines
    bounds = Bounds(lower, levels + to_db(total), in_lines / total if smooth.any() else None)
    if is_summed(reading, segment):
        bounds = _with_sums(bounds, reading, segment, part, smooth * smooth_gain * to_power(levels))
    elif reading.detector == "peak" and segment.detector == "rms" and gains.most_db > 0 and reading.covers_its_bins:
        bounds = _with_peak_sums(bounds, reading, segment, part)
    if reading.trace.averaging == "log":
        bounds = bounds._replace(upper=bounds.upper + LOG_AVERAGING_LOSS_DB)
    return bounds._replace(lower=np.minimum(bounds.lower, bounds.upper))


def is_summed(reading: Reading, segment: Segment) -> bool:
    return reading.detector == "rms" and gains_of(reading, segment).most_db > 0


def line_response(reading: Reading, part: slice, left_hz: Floats, right_hz: Floats) -> Floats:
    """The least share of a line that each point shows. It has one value only, if that serves for all."""
    tuned, nbw_hz = reading.tuned, reading.nbw_hz
    if reading.is_swept and reading.detector == "peak" and reading.covers_its_bins:
        return np.ones(1)
    from_hz, to_hz = tuned.left_hz[part], tuned.right_hz[part]
    shown = np.ones(1)
    if not (reading.is_swept and reading.covers_its_bins):
        shown = response(np.maximum(np.maximum(from_hz - left_hz, right_hz - to_hz), 0.0) / nbw_hz)
    if reading.is_swept:
        widths = (to_hz - from_hz) / nbw_hz
        is_even = widths.max() < widths.min() * 1.001
        shown = shown * swept_response(widths.max(keepdims=True) if is_even else widths, reading.detector)
    return shown


def _smooth_share(reading: Reading, segment: Segment, part: slice) -> Floats:
    if scales_as_noise(reading, segment) or reading.step_hz(part) <= _FINE_STEP_RBWS * reading.rbw_hz:
        return smooth_share(reading, part, with_corners=segment.noise_like)
    return np.zeros(1)


def _with_sums(bounds: Bounds, reading: Reading, segment: Segment, part: slice, smooth: Floats) -> Bounds:
    """Where a window is measured whole, its sum is the upper bound. Any sum may raise the lower one."""
    sums = sums_over_bandwidth(reading, segment, part)
    if sums is None:
        return bounds
    nbw_hz = reading.nbw_hz
    # An FFT's bins share a line's power among them with no ripple, as a sweep's do.
    is_swept = reading.is_swept or reading.trace.sweep_kind == "fft"
    of_line = sum_of_line(segment.bandwidth_hz / nbw_hz, sums.step_hz / nbw_hz, is_swept=is_swept)
    in_lines = np.maximum(sums.at_most - smooth, 0.0)
    total = sums.at_most + in_lines * (1 / of_line.least - 1)
    upper, own = to_db(total), bounds.upper
    with np.errstate(invalid="ignore", divide="ignore"):
        line_share = np.where(sums.is_whole, in_lines / of_line.least / total, 1.0)
    return Bounds(
        np.maximum(bounds.lower, to_db(sums.at_least / of_line.most)),
        np.where(sums.is_whole & ~np.isnan(own), upper, np.maximum(upper, own)),
        line_share,
    )


def _with_peak_sums(bounds: Bounds, reading: Reading, segment: Segment, part: slice) -> Bounds:
    """No bin holds more than its peak, so one line in a narrow RBW is not taken for noise across the whole window."""
    sums = sums_over_bandwidth(reading, segment, part) if reading.is_swept else None
    if sums is None:
        return bounds
    of_line = sum_of_line(segment.bandwidth_hz / reading.nbw_hz, sums.step_hz / reading.nbw_hz, is_swept=True)
    upper = np.where(sums.is_whole, to_db(sums.at_most / of_line.least), np.inf)
    return bounds._replace(upper=np.minimum(bounds.upper, upper))
