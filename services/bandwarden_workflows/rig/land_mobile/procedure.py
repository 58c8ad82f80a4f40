"""The land mobile procedure: every step that the bench allows, in the order that needs the fewest changes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from bandwarden.errors import BadInputError
from bandwarden.events.base import key_for
from bandwarden_acquisition.instruments import SettingRefusedError
from bandwarden_emc.checked_plan import Plan
from bandwarden_emc.land_mobile.spurious import SPURIOUS_TESTS
from bandwarden_workflows.operator import stop_if_asked
from bandwarden_workflows.rig.folder import Table
from bandwarden_workflows.rig.instruments import Instruments
from bandwarden_workflows.rig.land_mobile.blank_plan import filled_in
from bandwarden_workflows.rig.land_mobile.lab import Lab, heights_of
from bandwarden_workflows.rig.land_mobile.planning import Task, tasks_of
from bandwarden_workflows.rig.land_mobile.rehearsal import SimulatedLab
from bandwarden_workflows.rig.land_mobile.steps import Facts, NotMeasurableError, Step, Work, load_facts, save_facts
from bandwarden_workflows.rig.procedure import Job, Procedure
from bandwarden_workflows.rig.traces import TraceProcedure

_IN_ONE_POSITION = "With no operator and no --radio-command, the radio was scanned in one position only."


class _AsItStands(TraceProcedure):
    """With nothing but an analyser, the radio's radiation is scanned where it stands and as it was left."""

    method = "land-mobile"


@dataclass
class _Run:
    """A step on this bench. Two measurements that need the same one share its subfolder, and so its result."""

    task: Task
    step: Step
    subfolder: str
    before: _Run | None


class LandMobileProcedure(Procedure):
    def __init__(self, job: Job) -> None:
        super().__init__(job)
        heights_of(job.plan)
        self._tasks, self.obstacles = tasks_of(job)
        self._runs: list[_Run] = []
        self._found: dict[str, Facts] = {}
        self._as_it_stands: TraceProcedure | None = None

    @classmethod
    def filled_in(cls, plan: Plan, document: Table) -> Table:
        return filled_in(plan, document)

    def measure(self, instruments: Instruments) -> None:
        simulated = SimulatedLab(self.job, instruments.simulated) if instruments.simulated else None
        lab = Lab(self.job, instruments, simulated)
        has_scans = any(task.keys["test"] in SPURIOUS_TESTS for task in self._tasks)
        if has_scans and not (lab.has_hands or lab.radio_is_automatic):
            self._scan_as_it_stands(instruments)
            return
        chains = list(self._allowed(lab))
        if self.obstacles and not chains:
            raise BadInputError(f"nothing can be measured. {' '.join(dict.fromkeys(self.obstacles))}")
        lab.open([step.needs for _, chain in chains for step in chain])
        for task, chain in chains:
            before = None
            for step in chain:
                self._runs.append(before := _Run(task, step, self._subfolder(step, instruments, lab, before), before))
        if unstated := {task.keys["test"]: None for task, _ in chains if "uncertainty" not in task.keys}:
            self.job.operator.tell(f"Inconclusive until the plan gives their `uncertainty`: {', '.join(unstated)}.")
        self._take_all(lab)

    def tables(self) -> Mapping[int, list[Table]]:
        if self._as_it_stands:
            return self._as_it_stands.tables()
        tables: dict[int, list[Table]] = {}
        for run in self._runs:
            facts = {} if run.step.is_reference else self._found.get(run.subfolder, {})
            for keys in facts.get("tables", ()):
                parts = (run.task.keys, keys, facts["record"])
                comment = " ".join(str(part["comment"]) for part in parts if part.get("comment"))
                table = run.task.keys | keys | facts["record"] | ({"comment": comment} if comment else {})
                tables.setdefault(run.task.table_index, []).append(table)
        return tables

    def _allowed(self, lab: Lab) -> Iterator[tuple[Task, list[Step]]]:
        for task in self._tasks:
            for chain in task.chains:
                if lacking := next(filter(None, map(lab.lacks, reversed(chain))), None):
                    where = "" if chain[-1].setting.is_normal else " in extreme conditions"
                    self.obstacles.append(f"{task.keys['test']}{where}: not measured, since it needs {lacking}.")
                else:
                    yield task, chain

    def _scan_as_it_stands(self, instruments: Instruments) -> None:
        others = (task.keys["test"] for task in self._tasks if task.keys["test"] not in SPURIOUS_TESTS)
        self.obstacles += [f"{test}: not measured, since it needs --radio-command or an operator." for test in others]
        self._as_it_stands = _AsItStands(self.job)
        self._as_it_stands.measure(instruments)
        self.reused = self._as_it_stands.reused
        self.obstacles += [*self._as_it_stands.obstacles, _IN_ONE_POSITION]

    def _subfolder(self, step: Step, instruments: Instruments, lab: Lab, before: _Run | None) -> str:
        """Changes with anything that the result depends on, so that only the very same step is resumed."""
        job, rehearsal = self.job, instruments.simulated and instruments.simulated.rehearsal
        bench = (lab.identities(step.needs), lab.heights_m, job.choices.reference_dbm, job.choices.preamplifier)
        equipment = sorted(job.plan.head.equipment.items())
        key = key_for(step.key, step.setting, equipment, bench, rehearsal, before and before.subfolder)
        return f"traces/{step.test}-{key[:10]}"

    def _take_all(self, lab: Lab) -> None:
        pending: dict[str, _Run] = {}
        for run in sorted(self._runs, key=lambda run: run.step.setting.rank()):
            pending.setdefault(run.subfolder, run)
        for subfolder in list(pending):
            if (facts := load_facts(self.job.folder, f"{subfolder}/found.json")) and "record" in facts:
                self._found[subfolder] = facts
                if not facts.get("obstacles"):
                    self.reused += 1
                    del pending[subfolder]
        for count, run in enumerate(pending.values()):
            stop_if_asked(self.job.operator)
            self.job.operator.progress(f"[{count + 1}/{len(pending)}] {run.step.label}", count, len(pending))
            try:
                obstacles = self._take(run, lab)
            except (NotMeasurableError, SettingRefusedError) as error:
                obstacles = [f"not measured, since {error}"]
            self.obstacles += [f"{run.step.label}: {obstacle}" for obstacle in obstacles]
        lab.silence()

    def _take(self, run: _Run, lab: Lab) -> list[str]:
        if run.before and run.before.subfolder not in self._found:
            raise NotMeasurableError(f"it rests on {run.before.step.label}.")
        earlier = self._found[run.before.subfolder] if run.before else {}
        if earlier.get("lines") == []:
            return []
        record, work = lab.arrange(run.step), Work(run.step, lab, self.job.folder, run.subfolder, earlier)
        instruments = f"Measured with {'; '.join(lab.identities(run.step.needs))}."
        record["comment"] = " ".join(filter(None, (record.get("comment"), instruments, *lab.doubts(run.step.needs))))
        self._found[run.subfolder] = run.step.run(work) | {"record": record, "obstacles": work.obstacles}
        save_facts(self.job.folder, f"{run.subfolder}/found.json", self._found[run.subfolder])
        self.job.save()
        return work.obstacles
