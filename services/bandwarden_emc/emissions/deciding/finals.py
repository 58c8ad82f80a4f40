"""The one assumption: against a quasi-peak or average limit, a spot final stands for its emission's whole stretch."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from bandwarden.models import Floats
from bandwarden_emc.emissions.bounds.level_bounds import gains_of
from bandwarden_emc.emissions.deciding.comparison import NO_UPPER_BOUND, Comparison
from bandwarden_emc.emissions.deciding.envelope import Envelope
from bandwarden_emc.emissions.deciding.humps import PROMINENCE_DB, Hump, humps_of, is_like_a_line, slopes_of
from bandwarden_emc.emissions.limits.lines import SLIVER_HZ
from bandwarden_emc.emissions.readings.cells import RBW_TOLERANCE, runs_of

_CISPR_DETECTORS = ("quasi-peak", "average")
_SAME_FREQUENCY_RBWS = 0.05


class _Chain:
    """One reading's comparisons along the neighbouring segments that share a bandwidth, as single arrays."""

    def __init__(self, comparisons: Sequence[Comparison]) -> None:
        self.comparisons, self.reading, self.segment = comparisons, comparisons[0].reading, comparisons[0].segment
        self.frequencies_hz = np.concatenate([comparison.frequencies_hz for comparison in comparisons])
        self.left_hz = np.concatenate([comparison.left_hz for comparison in comparisons])
        self.right_hz = np.concatenate([comparison.right_hz for comparison in comparisons])
        self.lower = np.concatenate([comparison.lower for comparison in comparisons])
        self.upper = np.concatenate([comparison.upper for comparison in comparisons])
        self.over = np.concatenate([comparison.over for comparison in comparisons])
        self.indices = np.concatenate([np.arange(comparison.first, comparison.part.stop) for comparison in comparisons])
        self.levels = self.reading.levels[self.indices]

    def above_noise(self, index: int) -> float:
        return float(self.reading.proven_levels[self.indices[index]])

    def within(self, start_hz: float, stop_hz: float) -> slice:
        first = np.searchsorted(self.right_hz, start_hz + SLIVER_HZ)
        return slice(int(first), int(np.searchsorted(self.left_hz, stop_hz - SLIVER_HZ)))

    def tuned_to(self, start_hz: float, stop_hz: float) -> Floats:
        """The frequencies between these two at which it gives an upper bound."""
        part = slice(*np.searchsorted(self.frequencies_hz, (start_hz - SLIVER_HZ, stop_hz + SLIVER_HZ)))
        return self.frequencies_hz[part][self.over[part] < NO_UPPER_BOUND]

    def spans(self, start_hz: float, stop_hz: float) -> bool:
        part = self.within(start_hz, stop_hz)
        widths_hz = np.minimum(self.right_hz[part], stop_hz) - np.maximum(self.left_hz[part], start_hz)
        return bool(widths_hz[self.over[part] < NO_UPPER_BOUND].sum() >= stop_hz - start_hz - 4 * SLIVER_HZ)

    def bounds_as_final(self, part: slice) -> Floats:
        """A spot is taken to lie on its line. Only between two points of a sweep may a line read low."""
        cells, indices = self.reading.cells, self.indices[part]
        before, after = np.maximum(indices - 1, 0), np.minimum(indices + 1, cells.left_hz.size - 1)
        is_inner = (cells.right_hz[before] == cells.left_hz[indices]) & (
            cells.left_hz[after] == cells.right_hz[indices]
        )
        as_spot = self.levels[part] + gains_of(self.reading, self.segment).most_db
        bounds = np.where(is_inner | self.reading.is_swept, self.upper[part], as_spot)
        return np.where(self.over[part] < NO_UPPER_BOUND, bounds, -np.inf)


def stand_ins(
    by_reading: Sequence[Sequence[Comparison]], envelopes: Sequence[Envelope], pass_db: float
) -> list[Comparison]:
    """For each emission that is still open and has a final: comparisons that carry its bound over its stretch."""
    open_left_hz = np.concatenate([envelope.left_hz[envelope.over > pass_db] for envelope in envelopes])
    detectors = {comparisons[0].reading.detector for comparisons in by_reading if comparisons}
    if envelopes[0].segment.detector not in _CISPR_DETECTORS or not open_left_hz.size or len(detectors) < 2:
        return []
    chains = [
        _Chain(list(group))
        for comparisons in by_reading
        for _, group in groupby(comparisons, key=lambda comparison: comparison.segment.bandwidth_hz)
    ]
    starts_hz, stops_hz = np.array([(chain.left_hz[0], chain.right_hz[-1]) for chain in chains]).T

    def others_near(prescan: _Chain, start: int, stop: int) -> list[_Chain]:
        reach_hz = prescan.reading.rbw_hz / 2
        is_near = (starts_hz < prescan.right_hz[stop - 1] + reach_hz) & (stops_hz > prescan.left_hz[start] - reach_hz)
        near, bandwidth_hz = (chains[index] for index in np.flatnonzero(is_near)), prescan.segment.bandwidth_hz
        return [chain for chain in near if chain is not prescan and chain.segment.bandwidth_hz == bandwidth_hz]

    found: list[Comparison] = []
    for prescan in (chain for chain in chains if chain.reading.detector == "peak"):
        for start, stop in _open_runs(prescan, open_left_hz, pass_db):
            for hump in humps_of(prescan.levels[start:stop]) if others_near(prescan, start, stop) else ():
                hump = Hump(*(start + index for index in hump))
                if others := others_near(prescan, hump.start, hump.stop):
                    found += _stand_in(prescan, hump, others, pass_db)
    return found


def _open_runs(prescan: _Chain, open_left_hz: Floats, pass_db: float) -> Iterator[tuple[int, int]]:
    """A run goes on through shallow dips under the limit, since only a dip of 3 dB parts two emissions."""
    is_over = (prescan.over > pass_db - PROMINENCE_DB) & (prescan.over < NO_UPPER_BOUND)
    starts, stops = runs_of(is_over, prescan.left_hz[1:] - prescan.right_hz[:-1] > SLIVER_HZ)
    before = np.searchsorted(open_left_hz, prescan.left_hz[starts])
    is_open = np.searchsorted(open_left_hz, prescan.right_hz[stops - 1]) > before
    return zip(starts[is_open].tolist(), stops[is_open].tolist(), strict=True)


def _stand_in(prescan: _Chain, hump: Hump, others: Sequence[_Chain], pass_db: float) -> list[Comparison]:
    offers = [offer for final in others if (offer := _offer(final, prescan, hump, others))]
    stretch = _stretch_of(prescan, hump, pass_db) if offers else None
    if stretch is None:
        return []
    upper, frequency_hz, final = min(offers, key=lambda offer: offer[:2])
    stretch_hz = (prescan.left_hz[hump.start], prescan.right_hz[hump.stop - 1])
    upper = max(upper, *(np.fmax.reduce(other.lower[other.within(*stretch_hz)], initial=-np.inf) for other in others))
    return list(_carried(prescan, stretch, final, upper, frequency_hz))


def _stretch_of(prescan: _Chain, hump: Hump, pass_db: float) -> slice | None:
    """The emission's own slopes. An average limit takes only a line, since a steady line hides on any hump."""
    reading, top = prescan.reading, int(prescan.indices[hump.top])
    first, last = slopes_of(reading.frequencies_hz, reading.trace.levels, top, reading.rbw_hz)
    start = max(hump.start, int(np.searchsorted(prescan.indices, first)))
    stop = min(hump.stop, int(np.searchsorted(prescan.indices, last, "right")))
    if prescan.segment.detector == "average":
        run = hump.start + np.flatnonzero(prescan.over[hump.start : hump.stop] > pass_db)
        slack_hz = float(reading.cells.right_hz[top] - reading.cells.left_hz[top])
        offsets_hz = np.abs(prescan.frequencies_hz[run] - prescan.frequencies_hz[hump.top]) - slack_hz
        if not is_like_a_line(offsets_hz, prescan.levels[hump.top] - prescan.levels[run], reading.nbw_hz):
            return None
    return slice(start, stop) if start < stop else None


def _offer(final: _Chain, prescan: _Chain, hump: Hump, others: Sequence[_Chain]) -> tuple[float, float, _Chain] | None:
    """The bound that a final gives for the emission, and where it was read. None if it is not on the emission."""
    if final.reading.detector == "peak":
        return None
    level, rbw_hz = prescan.levels[hump.top], prescan.reading.rbw_hz
    # A flat top has several points, and a bin that a limit's step cuts in two stands here twice.
    tops = hump.start + np.flatnonzero(prescan.levels[hump.start : hump.stop] == level)
    tops = tops[: 1 + int(np.argmax(np.append(np.diff(tops) > 1, True)))]
    first_hz, last_hz = prescan.frequencies_hz[tops[[0, -1]]]
    bin_hz = min(prescan.left_hz[tops[0]], first_hz - rbw_hz / 2), max(prescan.right_hz[tops[-1]], last_hz + rbw_hz / 2)
    is_fine = not prescan.reading.cells.is_wide[prescan.indices[hump.top]]
    is_fine &= rbw_hz <= final.reading.rbw_hz * RBW_TOLERANCE
    spots_hz = final.tuned_to(*bin_hz)
    peak = _peak_beside(spots_hz, final, others)
    if final.spans(max(bin_hz[0], prescan.left_hz[0]), min(bin_hz[1], prescan.right_hz[-1])) and spots_hz.size > 1:
        lacking_db = 0.0
    elif peak is not None:
        lacking_db = max(prescan.above_noise(hump.top) - peak, 0.0)
    elif is_fine and spots_hz.size:
        lacking_db = 0.0
    else:
        return None
    # Its highest bound in the stretch, so that a final sweep never hides what it saw itself.
    part = final.within(min(prescan.left_hz[hump.start], bin_hz[0]), max(prescan.right_hz[hump.stop - 1], bin_hz[1]))
    bounds = final.bounds_as_final(part)
    if bounds.max(initial=-np.inf) == -np.inf or not lacking_db < math.inf:
        return None
    return float(bounds.max() + lacking_db), float(final.frequencies_hz[part][bounds.argmax()]), final


def _peak_beside(spots_hz: Floats, final: _Chain, others: Sequence[_Chain]) -> float | None:
    """The highest peak reading that was taken at one of the final's own frequencies, through its filter."""
    rbw_hz, found = final.reading.rbw_hz, []
    for peak in (one for one in others if one.reading.detector == "peak" and not one.reading.is_swept):
        if spots_hz.size and peak.reading.rbw_hz <= rbw_hz * RBW_TOLERANCE:
            reach_hz = _SAME_FREQUENCY_RBWS * rbw_hz
            firsts, stops = (np.searchsorted(peak.frequencies_hz, spots_hz + side * reach_hz) for side in (-1, 1))
            found += [peak.above_noise(index) for index in firsts[stops > firsts].tolist()]
    return max((level for level in found if not math.isnan(level)), default=None)


def _carried(prescan: _Chain, stretch: slice, final: _Chain, upper: float, frequency_hz: float) -> Iterator[Comparison]:
    offset = 0
    for comparison in prescan.comparisons:
        part = slice(max(stretch.start - offset, 0), max(stretch.stop - offset, 0))
        offset += comparison.over.size
        if size := comparison.over[part].size:
            yield replace(
                comparison,
                first=comparison.first + part.start,
                frequencies_hz=np.full(size, frequency_hz),
                left_hz=comparison.left_hz[part],
                right_hz=comparison.right_hz[part],
                limits=comparison.limits[part],
                upper=np.full(size, upper),
                over=upper - (comparison.upper[part] - comparison.over[part]),
                proven_over=np.full(size, -np.inf),
                final=final.reading,
            )
