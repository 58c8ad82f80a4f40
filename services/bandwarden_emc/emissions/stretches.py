"""The stretches that the data leaves open: where, why, and which sweep would settle each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.messages import Catalogue, templates_of
from bandwarden.models import Floats
from bandwarden.units import format_frequency
from bandwarden.verdicts import Cause, OpenStretch
from bandwarden_emc.emissions.bounds import has_own_bandwidth, scales_as_noise, sides_given
from bandwarden_emc.emissions.cells import runs_of
from bandwarden_emc.emissions.envelope import Envelope
from bandwarden_emc.emissions.humps import humps_of
from bandwarden_emc.emissions.lines import OSCILLATOR_RBWS, Segment, scans_of
from bandwarden_emc.emissions.pieces import NO_READING, NO_UPPER_BOUND, SLIVER_HZ, Piece
from bandwarden_emc.emissions.readings import Reading

say = Catalogue("emc")
_MOST_OF_A_KIND = 50
_MOST_HUMPS = 10
_NEAR_BANDWIDTHS = 2


class _Span(NamedTuple):
    start_hz: float
    stop_hz: float
    cause: Cause
    segment: Segment
    reading: Reading | None = None
    peak_hz: float | None = None
    excess_db: float | None = None


def open_stretches(envelopes: Sequence[Envelope], readings: Sequence[Reading], pass_db: float) -> list[OpenStretch]:
    """For the segments of one line, in order. `pass_db` is the most that a bound may be over the limit."""
    spans = [
        span for envelope in envelopes for span in (*_uncovered(envelope, readings), *_undecided(envelope, pass_db))
    ]
    joined: list[_Span] = []
    for span in sorted(spans, key=lambda span: span.start_hz):
        if joined and _continues(joined[-1], span):
            before = joined.pop()
            worse = max(before, span, key=lambda one: one.excess_db or 0.0)
            span = worse._replace(start_hz=before.start_hz, stop_hz=span.stop_hz)
        joined.append(span)
    return [stretch for span in joined for stretch in _described(span)]


def _continues(before: _Span, span: _Span) -> bool:
    """Whether they touch and are alike. The emissions of a prescan stay apart, unless a breakpoint cuts one."""
    is_alike = (before.cause, before.segment.bandwidth_hz) == (span.cause, span.segment.bandwidth_hz)
    return (
        is_alike
        and before.stop_hz == span.start_hz
        and (span.cause != "detector" or span.start_hz == span.segment.start_hz)
    )


def _uncovered(envelope: Envelope, readings: Sequence[Reading]) -> Iterator[_Span]:
    starts_hz, stops_hz = envelope.uncovered_hz()
    for first, last in _groups(starts_hz, stops_hz, envelope.segment):
        start_hz, stop_hz = float(starts_hz[first]), float(stops_hz[last])
        middle_hz = (start_hz + stops_hz[first]) / 2
        around = (one for one in readings if one.frequencies_hz[0] < middle_hz < one.frequencies_hz[-1])
        cause: Cause = max((_cause_inside(one, middle_hz) for one in around), default="not-covered")
        yield _Span(start_hz, stop_hz, cause, envelope.segment)


def _cause_inside(reading: Reading, frequency_hz: float) -> Cause:
    if not reading.reach_hz[0] <= frequency_hz <= reading.reach_hz[1]:
        return "outside-table"
    return "gap" if reading.cells.is_wide.any() else "between-points"


def _undecided(envelope: Envelope, pass_db: float) -> Iterator[_Span]:
    over = envelope.over
    if not (over > pass_db).any():
        return
    holes = envelope.left_hz[1:] - envelope.right_hz[:-1] > 4 * SLIVER_HZ
    for flags in (over == NO_READING, over == NO_UPPER_BOUND, (over > pass_db) & (over < NO_UPPER_BOUND)):
        starts, stops = runs_of(flags, holes)
        for first, last in _groups(envelope.left_hz[starts], envelope.right_hz[stops - 1], envelope.segment):
            start, stop = int(starts[first]), int(stops[last])
            own = np.where(flags[start:stop], over[start:stop], -np.inf)
            span = _span(envelope, start, start + int(own.argmax()), stop)
            # Each emission of a prescan needs its own final, so a few are listed apart.
            humps = humps_of(own) if span.cause == "detector" and first == last and own.size < 100_000 else []
            if 1 < len(humps) <= _MOST_HUMPS:
                yield from (_span(envelope, *(start + index for index in hump)) for hump in humps)
            else:
                yield span


def _groups(starts_hz: Floats, stops_hz: Floats, segment: Segment) -> Iterator[tuple[int, int]]:
    """The first and last of runs that one sweep may as well take together. Only the widest spaces part them."""
    if not starts_hz.size:
        return iter(())
    spaces_hz = starts_hz[1:] - stops_hz[:-1]
    cuts: NDArray[np.intp] = np.flatnonzero(spaces_hz > _NEAR_BANDWIDTHS * segment.bandwidth_hz)
    cuts = np.sort(cuts[np.argsort(-spaces_hz[cuts], kind="stable")[: _MOST_OF_A_KIND - 1]])
    return zip([0, *(cuts + 1).tolist()], [*cuts.tolist(), starts_hz.size - 1], strict=True)


def _span(envelope: Envelope, start: int, worst: int, stop: int) -> _Span:
    piece, cell = envelope.source(worst)
    edges_hz = float(envelope.left_hz[start]), float(envelope.right_hz[stop - 1])
    span = _Span(*edges_hz, _cause(piece, cell), envelope.segment, piece.final or piece.reading)
    if piece.over[cell] >= NO_UPPER_BOUND:
        return span
    peak_hz = float(np.clip(piece.frequencies_hz[cell], *edges_hz))
    return span._replace(peak_hz=peak_hz, excess_db=round(float(piece.over[cell]), 6))


def _cause(piece: Piece, cell: int) -> Cause:
    reading, segment, index = piece.final or piece.reading, piece.segment, piece.first + cell
    frequency_hz, is_own = piece.frequencies_hz[cell], piece.final is None
    if piece.over[cell] == NO_READING:
        is_reached = reading.reach_hz[0] <= frequency_hz <= reading.reach_hz[1]
        return "overloaded" if reading.trace.overloaded else "gap" if is_reached else "outside-table"
    limit = piece.upper[cell] - piece.over[cell]
    is_noise = scales_as_noise(reading, segment)
    is_rescaled = not (has_own_bandwidth(reading, segment) or segment.as_read or is_noise)
    is_spread = piece.upper[cell] - piece.lower[cell] > 1e-6
    is_floor_taken = is_own and reading.proven_levels[index] < reading.levels[index]
    candidates: list[tuple[Cause, object]] = [
        ("guard-band", piece.over[cell] <= 0 or piece.proven_over[cell] > 0),
        ("oscillator", frequency_hz < OSCILLATOR_RBWS * reading.rbw_hz),
        ("detector", not all(sides_given(reading, segment))),
        ("limit-edge", not is_own or piece.lower[cell] > limit),
        ("noise-floor", is_floor_taken and reading.proven_levels[index] == -np.inf),
        ("step", is_own and reading.detector == "rms" and reading.cells.is_wide[index] and not is_noise),
        (
            "possible-line",
            is_noise
            and is_own
            and is_spread
            and piece.upper[cell] >= reading.levels[index]
            and reading.rbw_hz > segment.bandwidth_hz,
        ),
        ("log-averaging", reading.trace.averaging == "log" and not is_rescaled),
        ("bandwidth", is_rescaled),
    ]
    return next((cause for cause, applies in candidates if applies), "noise-floor")


def _described(span: _Span) -> Iterator[OpenStretch]:
    segment, reading = span.segment, span.reading
    reason = say(
        f"cause_{span.cause}",
        used=say(f"detector_{reading.detector}") if reading else "",
        needed=say(f"detector_{segment.detector}"),
        rbw=format_frequency(reading.rbw_hz) if reading else "",
        bandwidth=format_frequency(segment.bandwidth_hz),
    )
    scans = scans_of(span.start_hz, span.stop_hz, segment)
    # A sweep that is to be summed reaches beyond its stretch.
    edges_hz = [span.start_hz, *(scan.start_hz for scan in scans[1:]), span.stop_hz]
    for scan, (start_hz, stop_hz) in zip(scans, pairwise(edges_hz), strict=True):
        cure = say(
            f"cure_{span.cause}" if f"cure_{span.cause}" in templates_of("emc") else "cure_measure",
            start=format_frequency(scan.start_hz),
            stop=format_frequency(scan.stop_hz),
            detector=say(f"detector_{scan.detector}"),
            rbw=format_frequency(scan.rbw_hz),
            points=scan.points,
        )
        has_peak = span.peak_hz is not None and start_hz <= span.peak_hz <= stop_hz
        yield OpenStretch(
            start_hz=start_hz,
            stop_hz=stop_hz,
            cause=span.cause,
            reason=reason,
            cure=cure,
            settings=scan,
            peak_hz=span.peak_hz if has_peak else None,
            excess_db=span.excess_db if has_peak else None,
        )
