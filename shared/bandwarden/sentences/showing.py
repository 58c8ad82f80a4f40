"""What every view of a verdict says beside its outcome and its figures, so that all views say the same."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import chain, zip_longest
from typing import NamedTuple

from bandwarden.sentences.messages import Catalogue
from bandwarden.verdicts import Assumption, Bound, Emission, MeasurementRecord, Outcome, Result, Verdict

say = Catalogue("showing")
_SIGNS: dict[Bound | None, str] = {"upper": "≤", "lower": "≥", None: ""}


class SharedFault(NamedTuple):
    """One fault, with every result and measurement that has it."""

    reason: str
    cure: str
    results: list[Result]
    measurements: list[int]


def assumption_label(assumption: Assumption) -> str:
    return say(f"beside_{assumption}")


def assumption_text(assumption: Assumption) -> str:
    return say(f"explained_{assumption}")


def assumptions_beside(outcome: Outcome | str | None, assumes: Iterable[Assumption]) -> tuple[Assumption, ...]:
    """Only a pass rests on them: a plan that fails does so whatever its passing results assume."""
    return tuple(assumes) if outcome == "pass" else ()


def outcome_text(outcome: Outcome | str | None, assumes: Iterable[Assumption]) -> str:
    """For a narrow column: "pass (assumes final-stands-for-emission)"."""
    names = ", ".join(assumptions_beside(outcome, assumes))
    return f"{outcome} (assumes {names})" if names else outcome or ""


def bound_of(figures: Result | Emission) -> Bound | None:
    """A verdict stored with no `bound` gave lower bounds for its failing emissions, and upper ones for the others."""
    if "bound" in figures.model_fields_set:
        return figures.bound
    if isinstance(figures, Emission):
        return "lower" if figures.outcome == "fail" else "upper"
    return next((bound_of(one) for one in figures.emissions if one.measured == figures.measured), None)


def level_sign(figures: Result | Emission) -> str:
    """≤ or ≥ where `measured` is only a bound, and otherwise empty."""
    return _SIGNS[bound_of(figures)]


def margin_sign(figures: Result | Emission) -> str:
    """An upper bound gives the least margin to a maximum, and the greatest to a minimum."""
    bound = bound_of(figures)
    if bound is None:
        return ""
    side = limit_sign(figures)
    is_least = side == _SIGNS[bound] if side else figures.outcome != "fail"
    return "≥" if is_least else "≤"


def limit_sign(figures: Result | Emission) -> str:
    """≤ for a maximum, ≥ for a minimum. A margin is positive on the good side, which tells unless it is zero."""
    if isinstance(figures, Emission):
        return "≤"
    if figures.limit is None or figures.measured is None:
        return ""
    if figures.emissions:
        return "≤"
    if figures.margin is None and figures.faults:
        return ""
    # Of valid results, only an immunity test has figures and no margin: its level must reach the required one.
    side = -1 if figures.margin is None else figures.margin * (figures.limit - figures.measured)
    return "≤" if side > 0 else "≥" if side < 0 else ""


def differing_reading(figures: Result | Emission) -> float | None:
    """None where it would print as `measured` does."""
    reading, measured = figures.reading, figures.measured
    is_in_db = isinstance(figures, Emission) or (figures.level_unit or "").startswith("dB")
    if reading is None or measured is None:
        return reading
    return None if reading == measured or (is_in_db and round(reading, 2) == round(measured, 2)) else reading


def is_open_by_fault(result: Result) -> bool:
    """A failure stands whatever its faults, and may itself be one, such as a declaration that muting is absent."""
    return result.outcome == "inconclusive" and bool(result.faults)


def shared_faults(verdict: Verdict) -> list[SharedFault]:
    """Each once. The kinds take turns, so that a list that is cut short shows as many kinds as it can."""
    by_kind: dict[str, dict[tuple[str, str], SharedFault]] = {}
    for result in verdict.results:
        for fault in result.faults:
            empty = SharedFault(fault.reason, fault.cure, [], [])
            shared = by_kind.setdefault(fault.kind, {}).setdefault((fault.reason, fault.cure), empty)
            if not shared.results or shared.results[-1] is not result:
                shared.results.append(result)
            if fault.measurement is not None and fault.measurement not in shared.measurements:
                shared.measurements.append(fault.measurement)
    return [one for one in chain(*zip_longest(*(faults.values() for faults in by_kind.values()))) if one]


def decisive_rulings(verdict: Verdict) -> list[str]:
    """Those whose other reading would change an outcome. A result repeats just these among its notes."""
    return list(dict.fromkeys(one for result in verdict.results for one in result.rulings if one in result.notes))


def withdrawn_measurements(verdict: Verdict) -> list[MeasurementRecord]:
    return [record for record in verdict.measurements if record.withdrawn is not None]


def missing_by_cause(verdict: Verdict, translate: Callable[[str], str] = str) -> dict[str, list[str]]:
    """What is lacking, and the tests that lack it. A sentence that names no test apart stands whole, with none."""
    sharing: dict[str, dict[str, None]] = {}
    for item in verdict.missing:
        text, clause = translate(item.text), translate(item.clause)
        title, separator, cause = text.partition(f"({clause}): ")
        sharing.setdefault(cause or text, {}).update({f"{title}({clause})": None} if separator else {})
    return {cause: list(tests) for cause, tests in sharing.items()}
