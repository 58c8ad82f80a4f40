"""The outcome that a set of readings proves against a set of limits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from bandwarden.verdicts import Outcome
from bandwarden_emc.emissions.deciding.comparison import Comparison, comparisons_of
from bandwarden_emc.emissions.deciding.envelope import Envelope, envelope_of
from bandwarden_emc.emissions.deciding.finals import stand_ins
from bandwarden_emc.emissions.limits.lines import Limits, Segment
from bandwarden_emc.emissions.readings.corrected import Reading

# A reading that equals its limit may differ from it by rounding.
_ROUNDING_DB = 1e-7


@dataclass(frozen=True)
class Assessment:
    outcome: Outcome
    lines: list[list[Envelope]]
    unassumed: list[list[Envelope]]
    """For a pass that rests on spot finals: the lines without them. Otherwise empty."""
    comparisons: list[Comparison]
    """The readings' own, with no stand-ins."""
    pass_db: float
    """An upper bound passes up to this far over the limit: zero, or less under a guard band."""
    fail_db: float


def assess(limits: Limits, readings: Sequence[Reading], guard_db: float = 0.0, *, strict: bool = False) -> Assessment:
    pass_db, fail_db = _ROUNDING_DB - guard_db, _ROUNDING_DB + guard_db
    lines, unassumed, comparisons = [], [], []
    for line in limits.lines().values():
        by_reading = [comparisons_of(reading, line) for reading in readings]
        envelopes = _envelopes(line, by_reading)
        if envelopes and not strict and (carried := stand_ins(by_reading, envelopes, pass_db)):
            unassumed.append(envelopes)
            envelopes = _envelopes(line, [*by_reading, carried])
        lines.append(envelopes)
        comparisons += [comparison for own in by_reading for comparison in own]
    outcome: Outcome = "inconclusive"
    if not lines:
        outcome = "not-applicable"
    elif any(comparison.proven_over.max() > fail_db for comparison in comparisons):
        outcome = "fail"
    elif all(_passes(envelope, pass_db) for line in lines for envelope in line):
        outcome = "pass"
    return Assessment(outcome, lines, unassumed if outcome == "pass" else [], comparisons, pass_db, fail_db)


def _envelopes(line: Sequence[Segment], groups: Sequence[Sequence[Comparison]]) -> list[Envelope]:
    of_segment: dict[int, list[Comparison]] = {id(segment): [] for segment in line}
    for group in groups:
        for comparison in group:
            of_segment[id(comparison.segment)].append(comparison)
    return [envelope_of(segment, of_segment[id(segment)]) for segment in line if segment.must_be_scanned]


def _passes(envelope: Envelope, pass_db: float) -> bool:
    return not envelope.uncovered_hz()[0].size and bool((envelope.over <= pass_db).all())
