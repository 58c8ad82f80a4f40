"""The stretches that the data leaves open: where, why, and which sweep would settle each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from bandwarden.models import Floats
from bandwarden.radio.spectrum import LOG_AVERAGING_LOSS_DB
from bandwarden.sentences.messages import Catalogue, templates_of
from bandwarden.units import format_frequency
from bandwarden.verdicts import Cause, OpenStretch, ScanSettings
from bandwarden_emc.emissions.bounds.level_bounds import (
    gains_of,
    has_own_bandwidth,
    hides_keyed_carriers,
    is_summed,
    scales_as_noise,
    sides_given,
)
from bandwarden_emc.emissions.bounds.scatter import scatter_db
from bandwarden_emc.emissions.bounds.skirts import skirt_db
from bandwarden_emc.emissions.deciding.comparison import NO_READING, NO_UPPER_BOUND, Comparison
from bandwarden_emc.emissions.deciding.envelope import Envelope
from bandwarden_emc.emissions.deciding.humps import humps_of
from bandwarden_emc.emissions.limits.lines import OSCILLATOR_RBWS, SLIVER_HZ, Segment, scans_of, summed_scan
from bandwarden_emc.emissions.readings.cells import runs_of
from bandwarden_emc.emissions.readings.corrected import Reading

say = Catalogue("emc")
_MOST_OF_A_KIND = 50
_MOST_HUMPS = 10
_NEAR_BANDWIDTHS = 2
_SHORT_STRETCH_BANDWIDTHS = 200

Why = Cause | Literal["scatter", "skirt"]
# These have sentences of their own, and share a `cause` that programs already know.
_CAUSES: dict[Why, Cause] = {"scatter": "noise-floor", "skirt": "limit-edge"}


class _Span(NamedTuple):
    start_hz: float
    stop_hz: float
    cause: Why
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
            highest = np.flatnonzero(own == own.max())
            span = _span(envelope, start, start + int(highest[highest.size // 2]), stop)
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
    comparison, cell = envelope.source(worst)
    edges_hz = float(envelope.left_hz[start]), float(envelope.right_hz[stop - 1])
    span = _Span(*edges_hz, _cause(comparison, cell), envelope.segment, comparison.final or comparison.reading)
    if comparison.over[cell] >= NO_UPPER_BOUND:
        return span
    peak_hz = float(np.clip(comparison.frequencies_hz[cell], *edges_hz))
    return span._replace(peak_hz=peak_hz, excess_db=round(float(comparison.over[cell]), 6))


def _cause(comparison: Comparison, cell: int) -> Why:
    reading, segment, index = comparison.reading, comparison.segment, comparison.first + cell
    if comparison.over[cell] == NO_READING:
        is_reached = reading.reach_hz[0] <= comparison.frequencies_hz[cell] <= reading.reach_hz[1]
        return "overloaded" if reading.trace.overloaded else "gap" if is_reached else "outside-table"
    if comparison.over[cell] <= 0 or comparison.proven_over[cell] > 0:
        return "guard-band"
    if comparison.final:
        return "detector"
    if comparison.frequencies_hz[cell] < OSCILLATOR_RBWS * reading.rbw_hz:
        return "oscillator"
    if hides_keyed_carriers(reading, segment):
        return "log-averaging"
    if not all(sides_given(reading, segment)):
        return "detector"
    return "noise-floor" if reading.proven_levels[index] == -np.inf else _widest_allowance(comparison, cell)


def _widest_allowance(comparison: Comparison, cell: int) -> Why:
    """Of all that lies between the two bounds of a point, the part that costs most."""
    reading, segment, indices = comparison.reading, comparison.segment, np.array([comparison.first + cell])
    gains = gains_of(reading, segment)
    costs_db: dict[Why, float] = {
        "limit-edge": float(comparison.limits[cell] - comparison.upper[cell] + comparison.over[cell]),
        "noise-floor": float(reading.levels[indices[0]] - reading.proven_levels[indices[0]]),
        "log-averaging": LOG_AVERAGING_LOSS_DB * (reading.trace.averaging == "log"),
    }
    rest_db = (
        float(comparison.bounds.upper[cell] - comparison.bounds.lower[cell])
        - costs_db["noise-floor"]
        - costs_db["log-averaging"]
    )
    if gains.least_db < 0 and scales_as_noise(reading, segment):
        costs_db["possible-line"] = rest_db
    elif gains.most_db - gains.least_db > rest_db / 2 and not is_summed(reading, segment):
        costs_db["bandwidth"] = rest_db
    else:
        costs_db["step"] = rest_db
    if comparison.bounds.lower[cell] > comparison.limits[cell]:
        costs_db["scatter"] = float(scatter_db(reading, segment, indices, comparison.over.size)[0])
        costs_db["skirt"] = float(skirt_db(reading, segment, comparison.line, indices)[0])
    return max(costs_db, key=lambda why: costs_db[why])


def _scans(span: _Span) -> list[ScanSettings]:
    """Finer where that is cheap, and finer again where the limit's own settings have already left it open."""
    segment, reading = span.segment, span.reading
    is_own = reading is not None and reading.detector == segment.detector and has_own_bandwidth(reading, segment)
    if is_own and span.cause == "skirt" and segment.detector == "rms":
        return [summed_scan(span.start_hz, span.stop_hz, segment)]
    steps = 4
    if span.stop_hz - span.start_hz <= _SHORT_STRETCH_BANDWIDTHS * segment.bandwidth_hz:
        is_fine = is_own and reading and reading.step_hz(slice(0, reading.levels.size)) < segment.bandwidth_hz / 5
        steps = 30 if is_fine else 10
    # The end points of a sweep answer for more than their step, so they are put outside the stretch.
    reach_hz = segment.bandwidth_hz / 2
    start_hz, stop_hz = max(span.start_hz - reach_hz, segment.start_hz), min(span.stop_hz + reach_hz, segment.stop_hz)
    scans = scans_of(min(start_hz, span.start_hz), max(stop_hz, span.stop_hz), segment, steps)
    return [scan.model_copy(update={"longer_dwell": span.cause == "scatter"}) for scan in scans]


def _described(span: _Span) -> Iterator[OpenStretch]:
    segment, reading = span.segment, span.reading
    reason = say(
        f"cause_{span.cause}",
        used=say(f"detector_{reading.detector}") if reading else "",
        needed=say(f"detector_{segment.detector}"),
        rbw=format_frequency(reading.rbw_hz) if reading else "",
        bandwidth=format_frequency(segment.bandwidth_hz),
    )
    scans = _scans(span)
    # A sweep may reach beyond its stretch.
    cuts_hz = (min(max(scan.start_hz, span.start_hz), span.stop_hz) for scan in scans[1:])
    for scan, (start_hz, stop_hz) in zip(scans, pairwise([span.start_hz, *cuts_hz, span.stop_hz]), strict=True):
        if start_hz == stop_hz:
            continue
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
            cause=_CAUSES.get(span.cause) or cast(Cause, span.cause),
            reason=reason,
            cure=cure,
            settings=scan,
            peak_hz=span.peak_hz if has_peak else None,
            excess_db=span.excess_db if has_peak else None,
        )
