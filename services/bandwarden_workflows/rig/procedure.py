"""How the measuring of a family of tests plugs into `acquire`, by the method that the pack names for them."""

from __future__ import annotations

import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from bandwarden.events.plans import PlanMeasured
from bandwarden.traces import Trace
from bandwarden_emc.checked_plan import Plan
from bandwarden_workflows.operator import Operator
from bandwarden_workflows.rig.folder import OutputFolder, Table
from bandwarden_workflows.rig.instruments import Instruments

PROCEDURES = {
    "traces": "bandwarden_workflows.rig.traces",
    "land-mobile": "bandwarden_workflows.rig.land_mobile",
}
"""Each of these modules has `PROCEDURE`, a subclass of `Procedure`. Other methods need no instrument."""


@dataclass(frozen=True)
class Choices:
    reference_dbm: float | None = None
    preamplifier: bool = False
    dwell_scale: float = 1.0
    check_carrier: bool = True
    dc_coupling: bool = False
    """Lets the analyser's input be DC coupled, which a DC voltage there destroys."""
    on_trace: Callable[[str, Trace], None] | None = None
    """Gets the test's name and each trace, as the analyser read it, once it is saved or found in the folder."""
    radio_command: str | None = None
    """A program to run that switches a radio and says what it received. Never take it from a plan or over HTTP."""
    safe_dbm: float | None = None
    """No generator passes it. Where the plan states a `safe_level` too, the lower one holds."""


@dataclass(frozen=True)
class Job:
    plan: Plan
    source: PlanMeasured
    folder: OutputFolder
    choices: Choices
    operator: Operator
    save: Callable[[], None]
    """Writes the folder's plan with all that is finished."""
    is_rehearsal: bool = False


class Procedure(ABC):
    """Its constructor checks the plan and raises BadInputError, so that a fault shows before any time is spent."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.obstacles: list[str] = []
        self.reused = 0

    @classmethod
    def filled_in(cls, plan: Plan, document: Table) -> Table:
        """For a rehearsal: the plan's TOML with whatever a blank plan lacks for measuring."""
        return document

    @abstractmethod
    def measure(self, instruments: Instruments) -> None:
        """Raises UnavailableError if an instrument is lost or the operator stops. `tables` is then saved."""

    @abstractmethod
    def tables(self) -> Mapping[int, list[Table]]:
        """By index in `folder.tables`, the finished measurements that take that table's place."""


def procedures_for(plan: Plan) -> list[type[Procedure]]:
    modules = filter(None, map(PROCEDURES.get, plan.pack.methods()))
    return [importlib.import_module(name).PROCEDURE for name in modules]
