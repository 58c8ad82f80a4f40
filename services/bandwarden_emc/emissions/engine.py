"""Readings and limits in, a result and its plot out. Any method may judge its traces here:

readings = [reading for entry in entries for reading in readings_of(plan, entry, files, limits.unit)]
judged = judge_readings(plan, "spurious", limits, readings, condition={"mode": "standby"})
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from bandwarden.sentences.messages import Catalogue
from bandwarden.verdicts import Result
from bandwarden_emc.checked_plan import Plan
from bandwarden_emc.emissions.deciding.assessment import assess
from bandwarden_emc.emissions.limits.lines import Limits
from bandwarden_emc.emissions.readings.corrected import Reading
from bandwarden_emc.emissions.reporting.findings import final_readings, remarks, worst_emissions
from bandwarden_emc.emissions.reporting.open_stretches import open_stretches
from bandwarden_emc.emissions.reporting.plots import plot_of
from bandwarden_emc.methods import Judged

say = Catalogue("emc")


def judge_readings(
    plan: Plan,
    test: str,
    limits: Limits,
    readings: Sequence[Reading],
    *,
    condition: Mapping[str, str] | None = None,
    notes: Sequence[str] = (),
) -> Judged:
    guard_db = guard_band_db(plan, readings)
    assessment = assess(limits, readings, guard_db, strict=plan.head.strict)
    outcome, head = assessment.outcome, plan.pack.tests[test]
    emissions = worst_emissions(assessment, limits.zero_dbm or 0.0)
    # An open result has a worst point only where a reading is what leaves it open.
    worst = emissions[0] if emissions and emissions[0].outcome == outcome else None
    lines = assessment.lines if outcome == "inconclusive" else assessment.unassumed
    stretches = [stretch for line in lines for stretch in open_stretches(line, readings, assessment.pass_db)]
    notes = [*notes, *limits.notes, *remarks(assessment, limits, readings)]
    notes += [say("guard_band", width_db=guard_db)] if guard_db else []
    notes += [say("no_limit")] if outcome == "not-applicable" else []
    result = Result(
        test=test,
        outcome=outcome,
        margin=worst.margin if worst and outcome != "inconclusive" else None,
        measured=worst.measured if worst else None,
        limit=worst.limit if worst else None,
        level_unit=limits.shown_unit,
        bound=worst.bound if worst else None,
        reading=worst.reading if worst else None,
        assumes=("final-stands-for-emission",) if assessment.unassumed else (),
        frequency_hz=worst.frequency_hz if worst else None,
        clause=head.clause,
        title=head.title,
        condition=dict(condition or {}),
        uncertainty=max(filter(None, (reading.uncertainty_db for reading in readings)), default=None),
        notes=tuple(dict.fromkeys(notes)),
        rulings=limits.rulings,
        emissions=emissions,
        finals=final_readings(assessment, limits.zero_dbm or 0.0),
        open_stretches=tuple(sorted(stretches, key=lambda stretch: stretch.start_hz)),
        measurements=tuple(sorted({reading.number for reading in readings})),
    )
    return Judged(result, [plot_of(limits, readings, assessment.comparisons)] if limits.segments else [])


def guard_band_db(plan: Plan, readings: Sequence[Reading]) -> float:
    """The largest expanded uncertainty among the readings, if the plan chose a guard band."""
    if plan.head.decision_rule != "guard-band":
        return 0.0
    for reading in readings:
        if reading.uncertainty_db is None:
            cause = "a guard band needs the expanded uncertainty"
            cure = "Add the key 'uncertainty', such as uncertainty = \"2.5 dB\"."
            raise plan.error(("measurement", reading.number - 1), cause, cure)
    return max((reading.uncertainty_db or 0.0 for reading in readings), default=0.0)
