"""The alert for a failed plan, and the later plan that clears it. Pure, so plans may come twice and in any order."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import UTC, datetime

from pydantic import Field

from bandwarden.events.alerts import AlertCleared, AlertRaised
from bandwarden.events.base import key_for
from bandwarden.events.verdicts import PlanJudged
from bandwarden.models import Model
from bandwarden.sentences import showing
from bandwarden.sentences.messages import Catalogue
from bandwarden.verdicts import Assumption, Result, Verdict

say = Catalogue("emc")
_MOST_PLANS = 200
_MOST_RESULTS = 30_000


class Trial(Model):
    """What one plan showed. Its results are named by a hash of the test and the condition."""

    sequence: int
    """Of its first arrival, so that sending an old plan again does not make it the later one."""
    verdict_id: str
    time: datetime | None
    failed: tuple[str, ...]
    passed: tuple[str, ...]
    alert: AlertRaised | None
    cleared: AlertCleared | None = None
    assumed: dict[Assumption, tuple[str, ...]] = Field(default_factory=dict)
    """The passed results that rest on each assumption."""
    withdrawn: int = 0
    """How many of its measurements the plan withdraws."""

    @property
    def is_firing(self) -> bool:
        return self.alert is not None and self.cleared is None


class History(Model):
    """The latest plans of one piece of equipment under one regulation, by their ids."""

    trials: dict[str, Trial] = Field(default_factory=dict)

    def cleared_with(self, plan_id: str) -> list[AlertCleared]:
        """This plan's own alert if it is cleared, and the alerts that this plan cleared."""
        cleared = (trial.cleared for trial in self.trials.values() if trial.cleared)
        return [alert for alert in cleared if plan_id in alert.cites]


def history_key(origin: str, verdict: Verdict) -> str | None:
    """None for equipment with neither name nor serial, which no later plan can be known to be about."""
    name, serial = (verdict.equipment.get(key, "").strip() for key in ("name", "serial"))
    return key_for(origin, name, serial, verdict.regulation.id, verdict.regulation.built_in) if name or serial else None


def trial_of(judged: PlanJudged, verdict_id: str, sequence: int) -> Trial:
    results = judged.verdict.results
    failed = [result for result in results if result.outcome == "fail"]
    passed = _names(results) - _names(result for result in results if result.outcome != "pass")
    return Trial(
        sequence=sequence,
        verdict_id=verdict_id,
        time=judged.time if judged.time is None or judged.time.tzinfo else judged.time.replace(tzinfo=UTC),
        failed=tuple(sorted(_names(failed))),
        passed=tuple(sorted(passed)),
        alert=_raised(judged, failed, verdict_id) if failed else None,
        assumed={
            name: tuple(sorted(_names(result for result in results if name in result.assumes)))
            for name in judged.verdict.assumes
        },
        withdrawn=len(showing.withdrawn_measurements(judged.verdict)),
    )


def with_trial(history: History | None, plan_id: str, trial: Trial, regulation: str) -> History:
    trials = dict(history.trials) if history else {}
    known = trials.get(plan_id, trial)
    trials[plan_id] = known.model_copy(update={"sequence": min(known.sequence, trial.sequence)})
    trials = dict(sorted(trials.items(), key=lambda item: item[1].sequence))
    for failed_id, failure in trials.items():
        if failure.alert and failure.is_firing:
            candidates = trials if failed_id == plan_id else [plan_id]
            if later_id := next((one for one in candidates if _clears(trials[one], failure)), None):
                cleared = _cleared(failure.alert, failure.failed, later_id, trials[later_id], regulation)
                trials[failed_id] = failure.model_copy(update={"cleared": cleared})
    return History(trials=_bounded(trials, plan_id))


def _clears(later: Trial, failure: Trial) -> bool:
    was_measured_before = later.time and failure.time and later.time < failure.time
    return later.sequence > failure.sequence and not was_measured_before and set(failure.failed) <= set(later.passed)


def _bounded(trials: dict[str, Trial], plan_id: str) -> dict[str, Trial]:
    """The oldest go first, but alerts that still fire, or whose clearing is about to be published, go last."""

    def is_needed(trial: Trial) -> bool:
        return trial.is_firing or (trial.cleared is not None and plan_id in trial.cleared.cites)

    results = sum(len(trial.failed) + len(trial.passed) for trial in trials.values())
    for old_id in sorted(trials, key=lambda one: (one == plan_id, is_needed(trials[one]))):
        if len(trials) <= _MOST_PLANS and results <= _MOST_RESULTS:
            break
        old = trials.pop(old_id)
        results -= len(old.failed) + len(old.passed)
    return trials


def _names(results: Iterable[Result]) -> set[str]:
    return {key_for(result.test, sorted(result.condition.items()))[:12] for result in results}


def _raised(judged: PlanJudged, failed: list[Result], verdict_id: str) -> AlertRaised:
    verdict = judged.verdict
    equipment = verdict.equipment.get("name") or verdict.plan.name
    tests = ", ".join(dict.fromkeys(result.test for result in failed))
    return AlertRaised(
        alert_key=key_for("compliance", judged.input_id),
        name="ComplianceFailed",
        severity="warning",
        summary=say("alert_failed", equipment=equipment, regulation=verdict.regulation.id, tests=tests),
        time=judged.time,
        equipment=equipment,
        frequency_hz=failed[0].frequency_hz,
        cites=(verdict_id, judged.input_id),
    )


def _cleared(alert: AlertRaised, failed: tuple[str, ...], later_id: str, later: Trial, regulation: str) -> AlertCleared:
    sentences = [say("alert_cleared", equipment=alert.equipment, regulation=regulation)]
    sentences += [
        showing.say("alert_assumes", assumption=showing.assumption_label(name))
        for name, results in later.assumed.items()
        if set(results) & set(failed)
    ]
    if later.withdrawn:
        sentences.append(showing.say("alert_withdrawn", count=later.withdrawn))
    changes = {
        "revision": alert.revision + 1,
        "summary": " ".join(sentences),
        "time": later.time,
        "cites": (later.verdict_id, later_id, *alert.cites),
    }
    return AlertCleared(**dict(alert) | changes)
