"""How a family of tests plugs in. A pack's `[test.NAME]` table names its method, which is imported only when used."""

from __future__ import annotations

import importlib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from bandwarden_emc.pack import METHODS

if TYPE_CHECKING:
    from bandwarden.events.plans import MeasuredFile
    from bandwarden.inputs.toml_input import InputModel
    from bandwarden.verdicts import Missing, Plot, Result
    from bandwarden_emc.checked_plan import Entry, Plan
    from bandwarden_emc.plan_tables import Measurement


class Judged(NamedTuple):
    result: Result
    plots: Sequence[Plot] = ()
    remarks: Sequence[str] = ()
    """Sentences that stand beside the plan's outcome."""


class Method(ABC):
    """Pure: no I/O and no clock. Bad input raises `plan.error(...)`."""

    equipment_model: ClassVar[type[InputModel] | None] = None
    """The keys of [equipment] that it adds to the common ones. `plan.equipment_as(model)` gives them."""
    reads_conditions: ClassVar[bool] = False
    """Whether it judges the site checks under [conditions] itself."""

    @abstractmethod
    def measurement_model(self, test: str) -> type[Measurement]:
        """The model of a [[measurement]] of this test."""

    def check(self, plan: Plan) -> None:  # noqa: B027
        """Refuses equipment outside the regulation's scope. It runs whenever a plan is read."""

    @abstractmethod
    def required(self, plan: Plan) -> list[Missing]:
        """Every measurement that the regulation asks of this equipment."""

    @abstractmethod
    def missing(self, plan: Plan) -> list[Missing]:
        """Those that the plan lacks, and any declaration that it lacks."""

    @abstractmethod
    def judge(self, plan: Plan, files: Mapping[str, MeasuredFile]) -> list[Judged]:
        """One result for each of its tests and conditions that the plan holds."""

    def set_up_of(self, plan: Plan, entry: Entry[Measurement]) -> dict[str, str]:
        """As plan keys. Two measurements that differ in one of them cannot have the same data."""
        return {}

    def unstated(self, plan: Plan, entry: Entry[Measurement]) -> list[str]:
        """The keys that the report needs of a measurement and the plan does not give, beyond the pack's `states`."""
        return []

    def muting_clauses(self, plan: Plan) -> dict[str, str]:
        """By test, each clause that requires this equipment to mute when it loses its frequency."""
        return {}


def method_named(name: str) -> Method:
    method: Method = importlib.import_module(METHODS[name]).METHOD
    return method
