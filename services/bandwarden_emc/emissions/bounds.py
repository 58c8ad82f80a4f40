"""What a reading proves about the level in a limit's own detector and bandwidth."""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bandwarden.models import Floats
from bandwarden.spectrum import LOG_AVERAGING_LOSS_DB, to_db, to_power, typical, window_sums
from bandwarden_emc.emissions.cells import Flags, overhangs_of
from bandwarden_emc.emissions.lines import Segment
from bandwarden_emc.emissions.readings import Reading
from bandwarden_emc.emissions.selection import SAME_BANDWIDTH

_READS_AT_LEAST = {
    "peak": {"quasi-peak", "rms", "average", "sample"},
    "quasi-peak": {"average"},
    "rms": {"average"},
}
_WIDEST_NOISE_RBW_HZ = 100e3
_LINE_RBWS = 3
_LINE_DB = 3.0
_MOST_NEIGHBOURS = 30
_ROUNDING_HZ = 1e-3


def bounds_of(reading: Reading, segment: Segment, part: slice) -> tuple[Floats, Floats]:
    """The lower and the upper bound at some of its points: ∓inf where it gives none, and NaN at gaps."""
    lower, upper = _in_bandwidth(reading, segment, part)
    if reading.trace.averaging == "log":
        upper = upper + LOG_AVERAGING_LOSS_DB
    gives_lower, gives_upper = sides_given(reading, segment)
    if not gives_upper:
        upper = upper + np.inf
    if not gives_lower:
        return np.broadcast_to(-np.inf, upper.shape), upper
    return (lower if lower is upper else np.minimum(lower, upper)), upper


def sides_given(reading: Reading, segment: Segment) -> tuple[bool, bool]:
    """Whether its detector gives a lower bound, and whether an upper one."""
    used, needed = reading.detector, segment.detector
    if used == needed or (segment.as_read and used == "peak"):
        return True, True
    return used in _READS_AT_LEAST.get(needed, ()), needed in _READS_AT_LEAST.get(used, ())


def has_own_bandwidth(reading: Reading, segment: Segment) -> bool:
    return math.isclose(reading.rbw_hz, segment.bandwidth_hz, rel_tol=SAME_BANDWIDTH)


def scales_as_noise(reading: Reading, segment: Segment) -> bool:
    return segment.noise_like and reading.rbw_hz <= _WIDEST_NOISE_RBW_HZ and not has_own_bandwidth(reading, segment)


def _in_bandwidth(reading: Reading, segment: Segment, part: slice) -> tuple[Floats, Floats]:
    levels = reading.levels[part]
    proven = levels if reading.proven_levels is reading.levels else reading.proven_levels[part]
    noise_db = 10 * math.log10(segment.bandwidth_hz / reading.nbw_hz)
    is_wider = reading.rbw_hz > segment.bandwidth_hz
    if scales_as_noise(reading, segment):
        upper = levels + noise_db
        if is_wider:
            upper = np.where(_may_be_line(reading, part), np.maximum(levels, upper), upper)
        return proven + noise_db, upper
    is_impulsive = segment.detector in ("peak", "quasi-peak")
    change_db = 20 * math.log10(segment.bandwidth_hz / reading.rbw_hz) if is_impulsive else noise_db
    if segment.as_read or has_own_bandwidth(reading, segment):
        lower, upper = proven, levels
    elif is_wider:
        lower, upper = proven + change_db, levels
    elif reading.detector == "rms":
        lower, upper = _summed(reading, segment, part, max(change_db, 0.0))
    else:
        lower, upper = proven, levels + max(change_db, 0.0)
    is_wide = reading.cells.is_wide[part]
    if reading.detector == "rms" and is_wide.any():
        steps_hz = reading.bins.right_hz[part] - reading.bins.left_hz[part]
        upper = np.where(is_wide, np.maximum(upper, levels + to_db(steps_hz / reading.nbw_hz)), upper)
    return lower, upper


def _summed(reading: Reading, segment: Segment, part: slice, most_gain_db: float) -> tuple[Floats, Floats]:
    """Σ pᵢ·stepᵢ / NBW around each point. Where its window is not all measured, a point has only its own level."""
    centres_hz, cells, bandwidth_hz = reading.frequencies_hz[part], reading.cells, segment.bandwidth_hz
    from_hz = segment.sum_from_hz or -np.inf
    near = slice(
        int(np.searchsorted(cells.right_hz, max(centres_hz[0] - bandwidth_hz / 2, from_hz + _ROUNDING_HZ))),
        int(np.searchsorted(cells.left_hz, centres_hz[-1] + bandwidth_hz / 2)) + 1,
    )
    left_hz, right_hz = cells.left_hz[near], cells.right_hz[near]
    weights = (right_hz - left_hz) / reading.nbw_hz
    is_unusable = np.isnan(reading.levels[near]) | cells.is_wide[near]
    has_holes = not np.array_equal(left_hz[1:], right_hz[:-1])
    edges_hz = np.column_stack([left_hz, right_hz]).ravel() if has_holes else np.append(left_hz, right_hz[-1])

    def sums(amounts: Floats) -> Floats:
        amounts[is_unusable] = 0.0
        if has_holes:
            amounts = np.column_stack([amounts, np.zeros(amounts.size)]).ravel()[:-1]
        return window_sums(edges_hz, amounts, centres_hz, bandwidth_hz)

    lower = upper = to_db(sums(to_power(reading.levels[near]) * weights))
    overhangs_hz = overhangs_of(reading.frequencies_hz, cells, near)
    if overhangs_hz.any() or reading.proven_levels is not reading.levels:
        # A point proves only its own step. Counted over all that it covers, a line beside it would read high.
        weights -= overhangs_hz / reading.nbw_hz
        lower = to_db(sums(to_power(reading.proven_levels[near]) * weights))
    if has_holes or is_unusable.any():
        is_cut = sums(right_hz - left_hz) < bandwidth_hz * (1 - 1e-6)
    else:
        is_cut = (centres_hz < left_hz[0] + bandwidth_hz / 2) | (centres_hz > right_hz[-1] - bandwidth_hz / 2)
    if left_hz[0] <= from_hz:
        stopped = slice(int(np.searchsorted(centres_hz, left_hz[0] + bandwidth_hz / 2)))
        wanted_hz = centres_hz[stopped] + bandwidth_hz / 2 - left_hz[0]
        is_cut[stopped] = sums(right_hz - left_hz)[stopped] < wanted_hz * (1 - 1e-6)
        # A line at the very start has half its skirt below it: at most half of what a point on or under it reads.
        is_on_or_under = reading.frequencies_hz[near.start] <= from_hz
        share = 0.5 - overhangs_hz[0] / reading.nbw_hz if is_on_or_under else 1.0
        upper = upper.copy()
        upper[stopped] = to_db(to_power(upper[stopped]) + share * np.nan_to_num(to_power(reading.levels[near][:1])))
    if is_cut.any():
        lower = lower.copy()
        lower[is_cut] = reading.proven_levels[part][is_cut]
        upper[is_cut] = np.maximum(upper[is_cut], reading.levels[part][is_cut] + most_gain_db)
    return lower, upper


def _may_be_line(reading: Reading, part: slice) -> Flags:
    """3 dB or more over the median of the points within 3 RBW, or with no neighbours to tell by."""
    frequencies_hz, cells = reading.frequencies_hz, reading.cells
    if frequencies_hz.size < 3:
        return np.ones(frequencies_hz[part].size, dtype=bool)
    step_hz = typical(np.diff(frequencies_hz[max(part.start - 1, 0) : part.stop + 1]))
    reach = min(max(int(_LINE_RBWS * reading.rbw_hz / step_hz + 1e-6), 1), frequencies_hz.size - 1)
    # On a dense trace the median of every few points is as good, and keeps the cost linear.
    stride = -(-reach // _MOST_NEIGHBOURS)
    levels = np.where(np.isnan(reading.levels), -np.inf, reading.trace.levels)
    windows = sliding_window_view(np.pad(levels, reach, mode="reflect"), 2 * reach + 1)[part][::stride, ::stride]
    middle = (windows.shape[1] - 1) // 2
    medians = np.concatenate(
        [np.partition(windows[row : row + 20_000], middle)[:, middle] for row in range(0, len(windows), 20_000)]
    )
    own = levels[part]
    is_apart = cells.left_hz[1:] - cells.right_hz[:-1] > _LINE_RBWS * reading.rbw_hz
    is_alone = (np.append(True, is_apart) & np.append(is_apart, True))[part]
    return np.asarray((own >= np.repeat(medians, stride)[: own.size] + _LINE_DB - 1e-9) | is_alone)
