"""From bounded values and their limits to one outcome, under Table 2 and the plan's decision rule."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from bandwarden.events.plans import MeasuredFile
from bandwarden.sentences.messages import Catalogue
from bandwarden.verdicts import Bound, Fault, Outcome, Plot, Result, worst_outcome
from bandwarden_emc.checked_plan import Entry
from bandwarden_emc.land_mobile.planning.conditions import Condition
from bandwarden_emc.land_mobile.planning.radio import Radio
from bandwarden_emc.land_mobile.planning.tables import RadioMeasurement
from bandwarden_emc.land_mobile.readings.keying import Bounds
from bandwarden_emc.validity.flaws import ANY_FAILURE, NO_FAILURE, Flaw, with_flaws

say, say_validity = Catalogue("regulations"), Catalogue("validity")

M_co = TypeVar("M_co", bound=RadioMeasurement, covariant=True)
_COUNTS = ("BER", "messages")
_SIGNS = {None: "", "upper": "≤ ", "lower": "≥ "}


@dataclass(frozen=True)
class Group(Generic[M_co]):
    """The measurements of one test under one condition."""

    radio: Radio
    test: str
    condition: Condition
    entries: Sequence[Entry[M_co]]
    files: Mapping[str, MeasuredFile]
    extreme_limits: bool
    normal: Group[M_co] | None = None
    """Under an extreme condition, the same test's measurements under the normal one."""


def flaw_told_by(kind: str, sentence: str, explains: float = ANY_FAILURE) -> Flaw:
    """`sentence` has the particulars and what to do."""
    return Flaw(Fault(kind=kind, reason=say_validity(kind), cure=sentence), explains)


class Uncertainty(NamedTuple):
    stated: float | None
    allowed: float
    unit: str

    @classmethod
    def of(cls, entries: Iterable[Entry[RadioMeasurement]], allowed: float, unit: str = "dB") -> Uncertainty:
        """The worst of those that the measurements state."""
        stated = [entry.table.uncertainties.get(unit, math.inf) for entry in entries]
        return cls(None if math.inf in stated else max(stated, default=None), allowed, unit)

    def fault(self) -> str | None:
        allowed = f"{self.allowed:.4g} {self.unit}"
        if self.stated is None:
            return say("uncertainty_absent", allowed=allowed)
        if round(self.stated - self.allowed, 9) > 0:
            return say("uncertainty_over", stated=f"{self.stated:.4g} {self.unit}", allowed=allowed)
        return None


class Decision(NamedTuple):
    outcome: Outcome
    margin: float
    measured: float
    reason: str | None = None


@dataclass(frozen=True)
class Criterion:
    name: str
    value: Bounds
    limit: float
    level_unit: str
    uncertainty: Uncertainty
    at_least: bool = False
    frequency_hz: float | None = None
    cure: str | None = None
    """What to measure when the bounds lie on both sides of the limit."""
    reading: float | None = None
    """What the instrument read, where `value` is wider."""

    def bound_at(self, measured: float) -> Bound | None:
        if self.value.lower == self.value.upper:
            return None
        return "upper" if measured == self.value.upper else "lower"

    @property
    def margin_unit(self) -> str:
        return "dB" if self.level_unit.startswith("dB") else self.level_unit

    def width(self, measured: float) -> float | None:
        """The expanded uncertainty in the margin's unit."""
        stated, _, unit = self.uncertainty
        if stated is None or self.level_unit in _COUNTS or (unit == "%" and self.level_unit != "s"):
            return None
        return abs(measured) * stated / 100 if unit == "%" else stated

    def decide(self, *, guard_band: bool) -> Decision:
        best, worst = reversed(self.value) if self.at_least else self.value
        sign, digits = -1 if self.at_least else 1, 6 if self.level_unit == "Hz" else 11
        best_margin, worst_margin = (round(sign * (self.limit - bound), digits) + 0.0 for bound in (best, worst))
        best_width, worst_width = ((self.width(bound) or 0.0) if guard_band else 0.0 for bound in (best, worst))
        margin, measured = (best_margin, best) if best_margin < 0 else (worst_margin, worst)
        if fault := self.uncertainty.fault():
            return Decision("inconclusive", margin, measured, fault)
        if best_margin < -best_width:
            return Decision("fail", margin, measured)
        if math.isfinite(worst) and worst_margin >= round(worst_width, digits):
            return Decision("pass", margin, measured)
        is_guarded = best_margin < 0 or worst_margin >= 0
        return Decision(
            "inconclusive", margin, measured, say("guard_band", name=self.name) if is_guarded else self.cure
        )


def exactly(value: float) -> Bounds:
    return Bounds(value, value)


def between(name: str, value: Bounds, ends: tuple[float, float], unit: str, error: Uncertainty) -> list[Criterion]:
    return [Criterion(name, value, ends[0], unit, error, at_least=True), Criterion(name, value, ends[1], unit, error)]


def without_superseded(criteria: Sequence[Criterion]) -> list[Criterion]:
    """Of readings of one steady quantity, one that leaves it open gives way to one that settles it."""
    outcomes = [criterion.decide(guard_band=False).outcome for criterion in criteria]
    settled = {criterion.name for criterion, outcome in zip(criteria, outcomes, strict=True) if outcome == "pass"}
    return [
        each for each in criteria if each.name not in settled or not each.value.lower <= each.limit < each.value.upper
    ]


@dataclass
class Finding:
    """What one test found. Any gap keeps it from passing."""

    criteria: list[Criterion] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    flaws: list[Flaw] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    rulings: list[str] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    applies: bool = True
    reported: Criterion | None = None
    """The one whose value a pass reports, where the text names another than the one with the least margin."""

    def result(self, blank: Result, *, guard_band: bool) -> Result:
        if not self.applies:
            return blank.model_copy(update={"outcome": "not-applicable", "notes": tuple(self.notes)})
        decided = [(criterion, criterion.decide(guard_band=guard_band)) for criterion in self.criteria]
        reasons = [decision.reason for _, decision in decided if decision.reason]
        outcomes = [decision.outcome for _, decision in decided]
        open_ends: list[Outcome] = ["inconclusive"] if self.gaps else []
        lines = _lines(decided) if len({criterion.name for criterion in self.criteria}) > 1 else []
        update: dict[str, object] = {
            "outcome": worst_outcome([*outcomes, *open_ends]),
            "notes": tuple(dict.fromkeys([*self.gaps, *reasons, *lines, *self.notes])),
            "rulings": tuple(dict.fromkeys(self.rulings)),
        }
        if worst := [pair for pair in decided if pair[1].outcome == worst_outcome(outcomes)]:
            # Margins in different units cannot be ranked, so the first criterion's unit is the one reported.
            alike = (pair for pair in worst if pair[0].margin_unit == worst[0][0].margin_unit)
            update |= _figures(*min(alike, key=lambda pair: pair[1].margin))
        if self.reported and update["outcome"] == "pass":
            update |= {"measured": self.reported.value.lower, "limit": self.reported.limit}
            update |= {"bound": self.reported.bound_at(self.reported.value.lower), "reading": None}
        # An uncertainty has already kept its own criterion from deciding.
        doubts = filter(None, (criterion.uncertainty.fault() for criterion in self.criteria))
        flaws = [flaw_told_by("uncertainty", doubt, NO_FAILURE) for doubt in doubts]
        flaws += [flaw_told_by("incomplete", gap, NO_FAILURE) for gap in self.gaps]
        return with_flaws(blank.model_copy(update=update), [*self.flaws, *flaws])


def format_value(value: float, unit: str) -> str:
    if unit == "s":
        return f"{value * 1e3:.4g} ms"
    return f"{value:.2f} {unit}" if unit.startswith("dB") else f"{value:.6g} {'' if unit in _COUNTS else unit}".strip()


def _figures(criterion: Criterion, decision: Decision) -> dict[str, object]:
    is_known = math.isfinite(decision.measured)
    bound = criterion.bound_at(decision.measured) if is_known else None
    return {
        "bound": bound,
        "reading": criterion.reading if bound and criterion.reading != decision.measured else None,
        "margin": decision.margin if is_known else None,
        "unit": criterion.margin_unit,
        "measured": decision.measured if is_known else None,
        "limit": criterion.limit,
        "level_unit": criterion.level_unit,
        "uncertainty": criterion.width(decision.measured) if is_known else None,
    } | ({"frequency_hz": criterion.frequency_hz} if criterion.frequency_hz else {})


def _lines(decided: Sequence[tuple[Criterion, Decision]]) -> list[str]:
    """One sentence for each thing measured, against its nearer limit."""
    nearest: dict[str, tuple[Criterion, Decision]] = {}
    for criterion, decision in decided:
        if criterion.name not in nearest or decision.margin < nearest[criterion.name][1].margin:
            nearest[criterion.name] = criterion, decision
    return [
        say(
            "criterion_at_least" if criterion.at_least else "criterion_at_most",
            name=criterion.name,
            measured=_SIGNS[criterion.bound_at(decision.measured)]
            + format_value(decision.measured, criterion.level_unit),
            limit=format_value(criterion.limit, criterion.level_unit),
        )
        for criterion, decision in nearest.values()
        if math.isfinite(decision.measured)
    ]
