"""What a regulation requires of a job, and how far the work has come."""

from __future__ import annotations

from typing import NamedTuple

from bandwarden.sentences.messages import templates_of
from bandwarden.verdicts import Missing, Result, Verdict
from bandwarden_emc.checked_plan import Plan
from bandwarden_emc.emissions.planning.conditions import trace_test
from bandwarden_emc.plan_template import required_measurements

POLARISATIONS = ("horizontal", "vertical")


class TestProgress(NamedTuple):
    test: str
    method: str
    title: str
    clause: str
    results: list[tuple[int, Result]]
    """Each with its place in the verdict."""
    to_do: list[Missing]


class Checklist(NamedTuple):
    tests: list[TestProgress]
    to_state: list[Missing]
    """What is missing and is no measurement."""

    @property
    def settled(self) -> int:
        return sum(result.outcome != "inconclusive" for test in self.tests for _, result in test.results)

    @property
    def total(self) -> int:
        return sum(len(test.results) + len(test.to_do) for test in self.tests)


def checklist_of(plan: Plan, verdict: Verdict) -> Checklist:
    to_do = [one for item in verdict.missing if _is_measurement(plan, item) for one in _each_polarisation(plan, item)]
    tests = [
        TestProgress(
            name,
            head.method,
            head.title,
            head.clause,
            [(index, result) for index, result in enumerate(verdict.results) if result.test == name],
            [item for item in to_do if item.test == name],
        )
        for name, head in plan.pack.tests.items()
    ]
    to_state = [item for item in verdict.missing if not _is_measurement(plan, item)]
    return Checklist([test for test in tests if test.results or test.to_do], to_state)


def required_of(plan: Plan) -> list[Missing]:
    items = (item for item in required_measurements(plan) if _is_measurement(plan, item))
    return [one for item in items for one in _each_polarisation(plan, item)]


def is_radiated(plan: Plan, test: str) -> bool:
    return plan.pack.tests[test].method == "traces" and trace_test(plan.pack, test).distance_m is not None


def _each_polarisation(plan: Plan, item: Missing) -> list[Missing]:
    """A verdict asks for the second polarisation only once the first is there."""
    if "polarisation" in item.condition or not is_radiated(plan, item.test):
        return [item]
    return [item.model_copy(update={"condition": item.condition | {"polarisation": name}}) for name in POLARISATIONS]


def _is_measurement(plan: Plan, item: Missing) -> bool:
    if item.test not in plan.pack.tests:
        return False
    templates = (pair for area in ("emc", "regulations") for pair in templates_of(area).items())
    declarations = (text.partition("{")[0] for key, text in templates if key.startswith("declare_"))
    is_declaration = any(words and words in item.text for words in declarations)
    return not is_declaration and (bool(item.condition) or item.text.startswith(plan.pack.tests[item.test].title))
