"""`acquire` from start to end: each set-up in turn, with the operator where one is needed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from pathlib import Path

from bandwarden.errors import UnavailableError
from bandwarden.events.plans import PlanMeasured
from bandwarden.files import opener_in_folder, read_original, write_atomically
from bandwarden.radio.spectrum import channel_power_db
from bandwarden.sentences.showing import outcome_text
from bandwarden.units import format_frequency
from bandwarden.verdicts import Result
from bandwarden_acquisition.instruments import Analyser, InstrumentError, SweepSettings
from bandwarden_acquisition.instruments.scanning import shows_a_signal
from bandwarden_acquisition.plans import measure_plan
from bandwarden_emc.judge import judge_plan
from bandwarden_emc.plan import read_plan
from bandwarden_workflows.operator import UNATTENDED, Operator
from bandwarden_workflows.rig.bench import Bench
from bandwarden_workflows.rig.deciding import Decider
from bandwarden_workflows.rig.folder import OutputFolder, Table
from bandwarden_workflows.rig.setups import Setup, setups_of

_FAR_FROM_DECLARED_DB = 3.0
_CARRIER_DWELL_S = 5e-3
_UNCONFIRMED = "No operator confirmed the change of set-up before this measurement."
_NO_OVERLOAD_STATE = "This analyser does not report overload; only its readings were kept under the reference level."


@dataclass(frozen=True)
class Choices:
    reference_dbm: float | None = None
    preamplifier: bool = False
    dwell_scale: float = 1.0
    check_carrier: bool = True


class Campaign:
    def __init__(self, plan_path: Path, out: Path, choices: Choices, operator: Operator = UNATTENDED) -> None:
        self._operator = operator
        open_file = opener_in_folder(plan_path.parent)
        source = measure_plan(read_original(plan_path), open_file)
        self._plan, self._choices = read_plan(source.plan, open_file), choices
        self.folder = OutputFolder(out, plan_path, source)
        self.reused = 0
        pending, self.obstacles = setups_of(self._plan, source, self.folder.tables)
        self.setups = self._those_to_measure(pending)
        self._deciders: dict[int, Decider] = {}
        self._swept_with: dict[str, str] = {}
        self._pending = {setup.index for setup in pending if not setup.needs_retuning}
        cablings = {setup.cabling for setup in self.setups}
        self._cabling = cablings.pop() if len(cablings) == 1 else None
        judge_plan(self.measured())  # A fault in the rest of the plan shows now, and not after the sweeps.

    def measure(self, analyser: Analyser) -> None:
        for count, setup in enumerate(self.setups, 1):
            heading = f"[{count}/{len(self.setups)}] {setup.test} ({setup.cabling})"
            self._operator.progress(heading, count - 1, len(self.setups))
            choices = self._choices
            equipment = sorted(self._plan.head.equipment.items())
            name = setup.folder_name(equipment, analyser.identity, choices.reference_dbm, choices.preamplifier)
            prepare = partial(self._prepare, analyser, setup, name)
            bench = Bench(analyser, self.folder, name, choices.dwell_scale, prepare, self._operator)
            decider = self._deciders[setup.index] = Decider(setup, bench, partial(self._judge, setup))
            result = decider.run()
            if result is None:
                raise InstrumentError(decider.obstacles[0])
            self._operator.tell(f"  {outcome_text(result.outcome, result.assumes)}")
            self.reused += bench.reused
            self.obstacles += [f"{setup.test}: {obstacle}" for obstacle in dict.fromkeys(decider.obstacles)]
            self.save()

    def has_traces(self) -> bool:
        return any(decider.taken for decider in self._deciders.values())

    def save(self) -> None:
        self.folder.save_plan(self._tables())

    def measured(self) -> PlanMeasured:
        return self.folder.measured(self._tables())

    def _those_to_measure(self, pending: list[Setup]) -> list[Setup]:
        """Tables that differ only in the settings of a file to come are one set-up."""
        distinct: dict[str, Setup] = {}
        for setup in pending:
            if setup.needs_retuning:
                self.obstacles.append(f"{setup.test}: it needs a max-hold trace taken while retuning. Add its file.")
            elif setup.limits.segments:
                distinct.setdefault(setup.folder_name(), setup)
        return list(distinct.values())

    def _tables(self) -> list[Table]:
        """Each measurement with no file gives way to its traces, which may be none as yet."""
        tables: list[Table] = []
        for index, table in enumerate(self.folder.tables):
            if index not in self._pending:
                tables.append(table)
            elif decider := self._deciders.get(index):
                comments = [decider.setup.keys.get("comment"), *self._notes_in(decider.bench.subfolder)]
                comment = " ".join(str(text) for text in comments if text)
                tables += [taken | {"comment": comment} if comment else taken for taken in decider.tables()]
        return tables

    def _judge(self, setup: Setup, own_file: str) -> tuple[Result, dict[int, str]]:
        tables = [table for table in self._tables() if table["test"] == setup.test]
        files = {number: str(table.get("file")) for number, table in enumerate(tables, 1)}
        results = judge_plan(self.folder.measured(tables)).verdict.results
        return next(one for one in results if own_file in map(files.get, one.measurements)), files

    def _prepare(self, analyser: Analyser, setup: Setup, subfolder: str) -> None:
        notes = [] if analyser.dialect.overload_register else [_NO_OVERLOAD_STATE]
        if setup.cabling != self._cabling and self._operator.is_present():
            self._operator.ask(f"Set up for {setup.test}: {setup.cabling}. Press Enter when ready.")
        elif self._swept_with.get(setup.test, setup.cabling) != setup.cabling:
            # Going on would file one signal under two lines, polarisations or frequencies.
            raise UnavailableError(f"{setup.test} needs a new set-up, and no operator is here: {setup.cabling}.")
        elif setup.cabling != self._cabling and self._swept_with:
            self._operator.tell(f"  {_UNCONFIRMED}")
            notes.append(_UNCONFIRMED)
        self._cabling = self._swept_with[setup.test] = setup.cabling
        analyser.set_input(self._choices.reference_dbm, preamplifier=self._choices.preamplifier)
        if self._choices.check_carrier:
            notes += self._carrier_notes(analyser, setup)
        lines = dict.fromkeys([*self._notes_in(subfolder), *notes])
        write_atomically(self.folder.path / subfolder / "notes.txt", "".join(f"{line}\n" for line in lines).encode())

    def _notes_in(self, subfolder: str) -> list[str]:
        path = self.folder.path / subfolder / "notes.txt"
        return read_original(path).content.decode(errors="replace").splitlines() if path.exists() else []

    def _carrier_notes(self, analyser: Analyser, setup: Setup) -> list[str]:
        """A transmitter that is off, or a cable that is loose, would pass every test of its output."""
        centre_hz, width_hz = setup.condition.frequency_hz, setup.carrier_width_hz
        if not centre_hz or not width_hz:
            return []
        edges_hz = (max(centre_hz - 3 * width_hz, 0), centre_hz + 3 * width_hz)
        around = SweepSettings(*edges_hz, rbw_hz=width_hz / 80, detector="rms", dwell_s=_CARRIER_DWELL_S)
        trace = analyser.sweep(around)
        if not shows_a_signal(trace, centre_hz, width_hz):
            raise UnavailableError(
                f"the analyser sees no signal at {format_frequency(centre_hz)}. Switch the transmitter on and check "
                "the cable and the plan's frequency. If a filter blocks the carrier, add --no-carrier-check."
            )
        edges_hz = (centre_hz - width_hz / 2, centre_hz + width_hz / 2)
        power_dbm = channel_power_db(trace.frequencies_hz, trace.levels, *edges_hz, trace.nbw_hz or around.nbw_hz)
        power_dbm += setup.correction_db(centre_hz)
        declared_dbm = self._plan.equipment.power_dbm
        if declared_dbm is None or trace.overloaded or not abs(power_dbm - declared_dbm) > _FAR_FROM_DECLARED_DB:
            return []
        note = f"The channel's corrected power read {power_dbm:.1f} dBm, and {declared_dbm:.1f} dBm is declared."
        self.obstacles.append(f"{setup.test}: {note} Check `corrections`.")
        return [note]
