"""A final reading that was taken on an emission of a prescan stands for the emission's whole stretch."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import groupby

import numpy as np

from bandwarden.models import Floats
from bandwarden_emc.emissions.cells import Flags, runs_of
from bandwarden_emc.emissions.envelope import Envelope
from bandwarden_emc.emissions.humps import PROMINENCE_DB, Hump, humps_of
from bandwarden_emc.emissions.pieces import NO_UPPER_BOUND, SLIVER_HZ, Piece

_SAME_PEAK_DB = 6.0
_MOST_POINTS_OF_A_LINE = 3


class _Chain:
    """One reading's pieces along the neighbouring segments that share a bandwidth, as single arrays."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self.pieces, self.reading, self.bandwidth_hz = pieces, pieces[0].reading, pieces[0].segment.bandwidth_hz
        self.settings = (self.reading.detector, self.reading.rbw_hz)
        self.frequencies_hz = _joined([piece.frequencies_hz for piece in pieces])
        self.left_hz = _joined([piece.left_hz for piece in pieces])
        self.right_hz = _joined([piece.right_hz for piece in pieces])
        self.lower = _joined([piece.lower for piece in pieces])
        self.upper = _joined([piece.upper for piece in pieces])
        self.over = _joined([piece.over for piece in pieces])
        self.levels = _joined([self.reading.levels[piece.part] for piece in pieces])

    @cached_property
    def is_wide(self) -> Flags:
        return np.concatenate([self.reading.cells.is_wide[piece.part] for piece in self.pieces])

    @cached_property
    def heights_db(self) -> Floats:
        """Over its lowest point, before corrections, whose slope would make a hump of the analyser's own noise."""
        read = _joined([self.reading.trace.levels[piece.part] for piece in self.pieces])
        return np.asarray(read - read[~np.isnan(self.levels)].min())

    def is_emission(self, hump: Hump) -> bool:
        """A flat floor over the limit is none, and may hide one anywhere."""
        return hump.stop - hump.start <= _MOST_POINTS_OF_A_LINE or bool(self.heights_db[hump.top] >= PROMINENCE_DB)

    def within(self, start_hz: float, stop_hz: float) -> slice:
        first = np.searchsorted(self.right_hz, start_hz + SLIVER_HZ)
        return slice(int(first), int(np.searchsorted(self.left_hz, stop_hz - SLIVER_HZ)))

    def bounds_near(self, frequencies_hz: Floats, reach_hz: float) -> bool:
        """Whether it gives an upper bound at a point that near to one of these frequencies."""
        firsts = np.searchsorted(self.frequencies_hz, frequencies_hz - reach_hz - SLIVER_HZ)
        stops = np.searchsorted(self.frequencies_hz, frequencies_hz + reach_hz + SLIVER_HZ)
        return any((self.over[first:stop] < NO_UPPER_BOUND).any() for first, stop in zip(firsts, stops, strict=True))

    def spans(self, start_hz: float, stop_hz: float) -> bool:
        part = self.within(start_hz, stop_hz)
        widths_hz = np.minimum(self.right_hz[part], stop_hz) - np.maximum(self.left_hz[part], start_hz)
        return bool(widths_hz[self.over[part] < NO_UPPER_BOUND].sum() >= stop_hz - start_hz - 4 * SLIVER_HZ)


def stand_ins(
    by_reading: Sequence[Sequence[Piece]], envelopes: Sequence[Envelope], pass_db: float
) -> list[list[Piece]]:
    """For each emission that is still open and has a final: pieces that carry the final's bound over its stretch."""
    open_left_hz = np.concatenate([envelope.left_hz[envelope.over > pass_db] for envelope in envelopes])
    settings = {(pieces[0].reading.detector, pieces[0].reading.rbw_hz) for pieces in by_reading if pieces}
    if not open_left_hz.size or len(settings) < 2:
        return []
    chains = [
        _Chain(list(group))
        for pieces in by_reading
        for _, group in groupby(pieces, key=lambda piece: piece.segment.bandwidth_hz)
    ]
    starts_hz, stops_hz = np.array([(chain.left_hz[0], chain.right_hz[-1]) for chain in chains]).T

    def others_near(prescan: _Chain, start: int, stop: int) -> list[_Chain]:
        reach_hz = prescan.reading.rbw_hz / 2
        is_near = (starts_hz < prescan.right_hz[stop - 1] + reach_hz) & (stops_hz > prescan.left_hz[start] - reach_hz)
        near = (chains[index] for index in np.flatnonzero(is_near))
        return [chain for chain in near if chain is not prescan and chain.bandwidth_hz == prescan.bandwidth_hz]

    found = []
    for prescan in chains:
        for start, stop in _open_runs(prescan, open_left_hz, pass_db):
            if not others_near(prescan, start, stop):
                continue
            for hump in humps_of(prescan.levels[start:stop]):
                hump = Hump(*(start + index for index in hump))
                if prescan.is_emission(hump):
                    found.append(_stand_in(prescan, hump, others_near(prescan, hump.start, hump.stop)))
    return [pieces for pieces in found if pieces]


def _open_runs(prescan: _Chain, open_left_hz: Floats, pass_db: float) -> Iterator[tuple[int, int]]:
    is_over = (prescan.over > pass_db) & (prescan.over < NO_UPPER_BOUND)
    starts, stops = runs_of(is_over, prescan.left_hz[1:] - prescan.right_hz[:-1] > SLIVER_HZ)
    before = np.searchsorted(open_left_hz, prescan.left_hz[starts])
    is_open = np.searchsorted(open_left_hz, prescan.right_hz[stops - 1]) > before
    return zip(starts[is_open].tolist(), stops[is_open].tolist(), strict=True)


def _stand_in(prescan: _Chain, hump: Hump, others: Sequence[_Chain]) -> list[Piece]:
    stretch_hz = (prescan.left_hz[hump.start], prescan.right_hz[hump.stop - 1])
    reach_hz = 0.0 if prescan.is_wide[hump.top] else prescan.reading.rbw_hz / 2
    top_hz = prescan.frequencies_hz[hump.top]
    offers = []
    for final in others:
        if final.settings != prescan.settings and _is_on_emission(final, prescan, hump, others):
            # Its highest bound in the stretch, so that a final sweep never hides what it saw itself.
            part = final.within(min(stretch_hz[0], top_hz - reach_hz), max(stretch_hz[1], top_hz + reach_hz))
            bounds = np.where(final.over[part] < NO_UPPER_BOUND, final.upper[part], -np.inf)
            if bounds.max(initial=-np.inf) > -np.inf:
                offers.append((float(bounds.max()), float(final.frequencies_hz[part][bounds.argmax()]), final))
    if not offers:
        return []
    upper, frequency_hz, final = min(offers, key=lambda offer: offer[:2])
    proven = (np.fmax.reduce(other.lower[other.within(*stretch_hz)], initial=-np.inf) for other in others)
    upper = max(upper, *proven)
    return list(_carried(prescan, hump, final, upper, frequency_hz)) if upper < prescan.upper[hump.top] else []


def _is_on_emission(final: _Chain, prescan: _Chain, hump: Hump, others: Sequence[_Chain]) -> bool:
    level = prescan.levels[hump.top]
    tops = hump.start + np.flatnonzero(prescan.levels[hump.start : hump.stop] == level)
    if not prescan.is_wide[hump.top]:
        return final.bounds_near(prescan.frequencies_hz[tops], prescan.reading.rbw_hz / 2)
    # A bin that a limit's step cuts in two stands here twice, with one frequency.
    own = tops[prescan.frequencies_hz[tops] == prescan.frequencies_hz[hump.top]]
    bin_hz = (prescan.left_hz[own[0]], prescan.right_hz[own[-1]])
    if final.spans(*bin_hz):
        return True
    for peak in (other for other in others if other.reading.detector == "peak"):
        part = peak.within(*bin_hz)
        is_same = (np.abs(peak.levels[part] - level) <= _SAME_PEAK_DB + 1e-9) & ~peak.is_wide[part]
        if final.bounds_near(peak.frequencies_hz[part][is_same], min(final.reading.rbw_hz, peak.reading.rbw_hz) / 2):
            return True
    return False


def _carried(prescan: _Chain, hump: Hump, final: _Chain, upper: float, frequency_hz: float) -> Iterator[Piece]:
    offset = 0
    for piece in prescan.pieces:
        part = slice(max(hump.start - offset, 0), max(hump.stop - offset, 0))
        offset += piece.over.size
        if size := piece.over[part].size:
            nothing = np.full(size, -np.inf)
            yield replace(
                piece,
                first=piece.first + part.start,
                frequencies_hz=np.full(size, frequency_hz),
                left_hz=piece.left_hz[part],
                right_hz=piece.right_hz[part],
                lower=nothing,
                upper=np.full(size, upper),
                over=upper - (piece.upper[part] - piece.over[part]),
                proven_over=nothing,
                final=final.reading,
            )


def _joined(arrays: Sequence[Floats]) -> Floats:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
