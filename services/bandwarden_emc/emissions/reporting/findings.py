"""What a reader wants beside the outcome: the worst emissions, and remarks on the readings."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence

import numpy as np

from bandwarden.models import Floats
from bandwarden.radio.spectrum import peak_indices
from bandwarden.sentences.messages import Catalogue
from bandwarden.units import format_frequency
from bandwarden.verdicts import Emission, Outcome
from bandwarden_emc.emissions.bounds.level_bounds import has_own_bandwidth, is_summed, scales_as_noise, sides_given
from bandwarden_emc.emissions.deciding.assessment import Assessment
from bandwarden_emc.emissions.deciding.comparison import NO_UPPER_BOUND, Comparison
from bandwarden_emc.emissions.deciding.contradictions import contradictions
from bandwarden_emc.emissions.deciding.humps import humps_of
from bandwarden_emc.emissions.limits.lines import Limits
from bandwarden_emc.emissions.readings.cells import RBW_TOLERANCE
from bandwarden_emc.emissions.readings.corrected import Reading

say = Catalogue("emc")
_LISTED = 6
_BLOCKS = 400
_MOST_SPOTS, _MOST_FINALS = 100, 60
_SAME_DB = 0.005


def worst_emissions(assessment: Assessment, zero: float) -> tuple[Emission, ...]:
    """By their lower bounds for a failure, and otherwise by their upper ones. The worst comes first."""
    found: list[Emission] = []
    if assessment.outcome == "fail":
        for comparison in heapq.nlargest(
            4 * _LISTED, assessment.comparisons, key=lambda comparison: comparison.proven_over.max()
        ):
            cells = (
                cell for cell in _tops(comparison.proven_over) if comparison.proven_over[cell] > assessment.fail_db
            )
            found += [
                _emission(comparison, cell, comparison.lower[cell], comparison.proven_over[cell], "fail", zero)
                for cell in cells
            ]
    else:
        for envelope in (envelope for line in assessment.lines for envelope in line):
            is_bounded = envelope.over < NO_UPPER_BOUND
            for interval in _tops(envelope.over if is_bounded.all() else np.where(is_bounded, envelope.over, -np.inf)):
                comparison, cell = envelope.source(interval)
                outcome: Outcome = "pass" if comparison.over[cell] <= assessment.pass_db else "inconclusive"
                is_spot = assessment.outcome != "pass" and cell in _spots_of(comparison)
                upper, over_db = comparison.upper[cell], comparison.over[cell]
                found.append(
                    _spot(comparison, cell, assessment, zero)
                    if is_spot
                    else _emission(comparison, cell, upper, over_db, outcome, zero)
                )
    listed: list[Emission] = []
    for emission in sorted(found, key=lambda one: (one.margin, one.frequency_hz)):
        if len(listed) < _LISTED and not any(_is_same(emission, other) for other in listed):
            listed.append(emission)
    return tuple(listed)


def final_readings(assessment: Assessment, zero: float) -> tuple[Emission, ...]:
    """In order of frequency. Of very many, those nearest the limit."""
    found: dict[object, Emission] = {}
    for comparison in assessment.comparisons:
        for cell in _spots_of(comparison):
            emission = _spot(comparison, cell, assessment, zero)
            # Where two limits meet, the stricter applies.
            key = (emission.frequency_hz, emission.detector, emission.measurement)
            found[key] = min(emission, found.get(key, emission), key=lambda one: one.margin)
    nearest = heapq.nsmallest(_MOST_FINALS, found.values(), key=lambda one: one.margin)
    return tuple(sorted(nearest, key=lambda one: (one.frequency_hz, one.detector)))


def _spots_of(comparison: Comparison) -> list[int]:
    reading, segment = comparison.reading, comparison.segment
    is_own = reading.detector == segment.detector and has_own_bandwidth(reading, segment)
    if not is_own or comparison.final or comparison.is_seen or reading.is_swept or reading.levels.size > _MOST_SPOTS:
        return []
    is_apart = np.diff(reading.frequencies_hz, prepend=-np.inf, append=np.inf) > reading.rbw_hz * RBW_TOLERANCE
    is_spot = (is_apart[:-1] & is_apart[1:])[comparison.part] & segment.holds(comparison.frequencies_hz)
    return list(np.flatnonzero(is_spot & (comparison.over < NO_UPPER_BOUND)).tolist())


def _spot(comparison: Comparison, cell: int, assessment: Assessment, zero: float) -> Emission:
    level = comparison.reading.levels[comparison.first + cell]
    over_db = level - comparison.limits[cell]
    outcome: Outcome = "fail" if comparison.proven_over[cell] > assessment.fail_db else "inconclusive"
    return _emission(comparison, cell, level, over_db, "pass" if over_db <= assessment.pass_db else outcome, zero)


def remarks(assessment: Assessment, limits: Limits, readings: Sequence[Reading]) -> Iterator[str]:
    for reading in readings:
        yield from reading.notes
    for comparison in assessment.comparisons:
        reading, segment = comparison.reading, comparison.segment
        is_narrower = reading.rbw_hz < segment.bandwidth_hz and not has_own_bandwidth(reading, segment)
        if segment.as_read and is_narrower and _is_much_of(comparison):
            rbw, bandwidth = format_frequency(reading.rbw_hz), format_frequency(segment.bandwidth_hz)
            yield say("as_read_narrow", rbw=rbw, bandwidth=bandwidth)
    unused = {reading.number for reading in readings} - {
        comparison.reading.number for comparison in assessment.comparisons
    }
    if assessment.outcome != "not-applicable":
        yield from (say("outside_range", number=number) for number in sorted(unused)[:_LISTED])
    clashes = [clash for line in assessment.lines for envelope in line for clash in contradictions(envelope, limits)]
    yield from (text for _, text in heapq.nlargest(3, clashes))


def _is_much_of(comparison: Comparison) -> bool:
    """Whether it is more than the last bin of a sweep of the neighbouring range."""
    return comparison.over.size > 1 or comparison.reading.levels.size == 1


def _tops(over: Floats) -> list[int]:
    if not over.size:
        return []
    highest = peak_indices(over, _BLOCKS)
    tops = [int(highest[hump.top]) for hump in humps_of(np.maximum(over[highest], -NO_UPPER_BOUND))]
    return heapq.nlargest(_LISTED, (top for top in tops if over[top] > -np.inf), key=lambda top: over[top])


def _emission(
    comparison: Comparison, cell: int, measured: float, over_db: float, outcome: Outcome, zero: float
) -> Emission:
    segment, frequency_hz = comparison.segment, float(comparison.frequencies_hz[cell])
    reading = comparison.final or comparison.reading
    index = min(int(np.searchsorted(reading.frequencies_hz, frequency_hz)), reading.levels.size - 1)
    level = float(reading.levels[index])
    # A sum, or noise scaled to the bandwidth, is a measurement of the limited quantity too.
    is_converted = is_summed(reading, segment) or scales_as_noise(reading, segment)
    is_exact = all(sides_given(reading, segment)) and (
        abs(measured - level) < _SAME_DB
        or (is_converted and not comparison.final and comparison.upper[cell] - comparison.lower[cell] < _SAME_DB)
    )
    return Emission(
        frequency_hz=frequency_hz if comparison.final else min(max(frequency_hz, segment.start_hz), segment.stop_hz),
        measured=round(float(measured - zero), 6),
        limit=round(float(measured - zero - over_db), 6),
        margin=round(float(-over_db), 6) + 0.0,
        outcome=outcome,
        detector=segment.detector,
        bandwidth_hz=segment.bandwidth_hz,
        measurement=(comparison.final or comparison.reading).number,
        as_read=segment.as_read,
        bound=None if is_exact else "lower" if outcome == "fail" else "upper",
        reading=round(level - zero, 6) if not is_exact and abs(measured - level) >= _SAME_DB else None,
    )


def _is_same(one: Emission, other: Emission) -> bool:
    return one.detector == other.detector and abs(one.frequency_hz - other.frequency_hz) <= one.bandwidth_hz
