"""`acquire` from start to end: each family of tests goes to the procedure of its method."""

from __future__ import annotations

from pathlib import Path

from bandwarden.events.plans import PlanMeasured
from bandwarden.files import opener_in_folder, read_original
from bandwarden_acquisition.plans import measure_plan
from bandwarden_emc.judge import judge_plan
from bandwarden_emc.plan import read_plan
from bandwarden_workflows.operator import UNATTENDED, Operator
from bandwarden_workflows.rig.blank_plans import for_rehearsal
from bandwarden_workflows.rig.folder import OutputFolder, Table
from bandwarden_workflows.rig.instruments import Instruments
from bandwarden_workflows.rig.procedure import Choices as Choices
from bandwarden_workflows.rig.procedure import Job, procedures_for
from bandwarden_workflows.rig.simulated_bench import Rehearsal


class Campaign:
    def __init__(
        self,
        plan_path: Path,
        out: Path,
        choices: Choices,
        operator: Operator = UNATTENDED,
        rehearsal: Rehearsal | None = None,
    ) -> None:
        open_file, file = opener_in_folder(plan_path.parent), read_original(plan_path)
        source = measure_plan(for_rehearsal(file, open_file, rehearsal) if rehearsal else file, open_file)
        self.plan = read_plan(source.plan, open_file)
        self.folder = OutputFolder(out, plan_path, source)
        job = Job(self.plan, source, self.folder, choices, operator, self.save, is_rehearsal=rehearsal is not None)
        self._procedures = [procedure(job) for procedure in procedures_for(self.plan)]
        judge_plan(self.measured())  # A fault in the rest of the plan shows now, and not after the sweeps.

    @property
    def obstacles(self) -> list[str]:
        return list(dict.fromkeys(text for procedure in self._procedures for text in procedure.obstacles))

    @property
    def reused(self) -> int:
        return sum(procedure.reused for procedure in self._procedures)

    def measure(self, instruments: Instruments) -> None:
        for procedure in self._procedures:
            procedure.measure(instruments)

    def has_finished_work(self) -> bool:
        return any(any(procedure.tables().values()) for procedure in self._procedures)

    def save(self) -> None:
        self.folder.save_plan(self._tables())

    def measured(self) -> PlanMeasured:
        return self.folder.measured(self._tables())

    def _tables(self) -> list[Table]:
        taken = {index: tables for procedure in self._procedures for index, tables in procedure.tables().items()}
        return [table for index, given in enumerate(self.folder.tables) for table in taken.get(index, [given])]
