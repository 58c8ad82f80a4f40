"""The procedure for limit lines and masks: each set-up in turn, with the operator where one is needed."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

from bandwarden.errors import UnavailableError
from bandwarden.files import read_original, write_atomically
from bandwarden.radio.spectrum import channel_power_db
from bandwarden.sentences.showing import outcome_text
from bandwarden.traces import Trace
from bandwarden.units import format_frequency
from bandwarden.verdicts import Result
from bandwarden_acquisition.instruments import Analyser, InstrumentError, SweepSettings
from bandwarden_acquisition.instruments.scanning import shows_a_signal
from bandwarden_emc.checked_plan import Plan
from bandwarden_emc.emissions.planning.tables import TraceMeasurement
from bandwarden_emc.judge import judge_plan
from bandwarden_workflows.rig.bench import DC_COUPLING_CURE, Bench
from bandwarden_workflows.rig.deciding import Decider
from bandwarden_workflows.rig.folder import Table
from bandwarden_workflows.rig.instruments import Instruments
from bandwarden_workflows.rig.muting import MutingDecider, Retuning
from bandwarden_workflows.rig.procedure import Job, Procedure
from bandwarden_workflows.rig.scenes import completed_tables, scene_of
from bandwarden_workflows.rig.setups import Setup, setups_of

_FAR_FROM_DECLARED_DB = 3.0
_CARRIER_DWELL_S = 5e-3
_UNCONFIRMED = "No operator confirmed the change of set-up before this measurement."
_NO_OVERLOAD_STATE = "This analyser does not report overload; only its readings were kept under the reference level."


def _around_channel(analyser: Analyser, width_hz: float, centre_hz: float) -> Trace:
    edges_hz = (max(centre_hz - 3 * width_hz, 0), centre_hz + 3 * width_hz)
    return analyser.sweep(SweepSettings(*edges_hz, rbw_hz=width_hz / 80, detector="rms", dwell_s=_CARRIER_DWELL_S))


def _sees_carrier(analyser: Analyser, width_hz: float | None, centre_hz: float) -> bool:
    return not width_hz or shows_a_signal(_around_channel(analyser, width_hz, centre_hz), centre_hz, width_hz)


class TraceProcedure(Procedure):
    method = "traces"

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        pending, self.obstacles = setups_of(job.plan, job.source, job.folder.tables, self.method)
        self._setups = self._those_to_measure(pending)
        self._deciders: dict[int, Decider] = {}
        self._swept_with: dict[str, str] = {}
        self._pending = {setup.index for setup in pending if not setup.needs_retuning or self._can_retune()}
        cablings = {setup.cabling for setup in self._setups}
        self._cabling = cablings.pop() if len(cablings) == 1 else None

    @classmethod
    def filled_in(cls, plan: Plan, document: Table) -> Table:
        given = document.get("measurement", [])
        entries = plan.entries_of(TraceMeasurement)
        filled = {one.number: completed_tables(plan, one, given[one.number - 1]) for one in entries}
        tables = [new for number, table in enumerate(given, 1) for new in filled.get(number, [table])]
        return document | {"measurement": tables} if tables else document

    def measure(self, instruments: Instruments) -> None:
        for count, setup in enumerate(self._setups, 1):
            instruments.analyser()
            heading = f"[{count}/{len(self._setups)}] {setup.test} ({setup.cabling})"
            self.job.operator.progress(heading, count - 1, len(self._setups))
            self._measure(setup, instruments)
            self.job.save()

    def tables(self) -> Mapping[int, list[Table]]:
        """Each measurement with no file gives way to its traces, which may be none as yet."""
        tables: dict[int, list[Table]] = {index: [] for index in self._pending}
        for index, decider in self._deciders.items():
            comments = [decider.setup.keys.get("comment"), *self._notes_in(decider.bench.subfolder)]
            comment = " ".join(str(text) for text in comments if text)
            tables[index] = [taken | {"comment": comment} if comment else taken for taken in decider.tables()]
        return tables

    def _measure(self, setup: Setup, instruments: Instruments) -> None:
        job, analyser, simulated = self.job, instruments.analyser(), instruments.simulated
        choices, equipment = job.choices, sorted(job.plan.head.equipment.items())
        circumstances = [equipment, analyser.identity, choices.reference_dbm, choices.preamplifier]
        if choices.dc_coupling:
            analyser.couple_dc()
        if any(segment.start_hz < analyser.lowest_hz for segment in setup.limits.segments):
            self.obstacles.append(
                f"{setup.test}: not measured under {format_frequency(analyser.lowest_hz)}, since the analyser's input "
                f"is AC coupled. {DC_COUPLING_CURE}"
            )
        if simulated:
            simulated.show(scene_of(job.plan, setup, simulated.rehearsal.faults_in(setup.test)))
            circumstances.append(repr(simulated.rehearsal))
        name = setup.folder_name(*circumstances)
        prepare = partial(self._prepare, instruments, setup, name)
        on_trace = partial(choices.on_trace, setup.test) if choices.on_trace else None
        bench = Bench(analyser, job.folder, name, choices.dwell_scale, prepare, job.operator, on_trace)
        decider = Decider(setup, bench, partial(self._judge, setup))
        if setup.needs_retuning:
            retuning = Retuning(job, setup, instruments, partial(_sees_carrier, analyser, setup.carrier_width_hz))
            decider = MutingDecider(setup, bench, decider.judge, retuning=retuning)
        self._deciders[setup.index] = decider
        result = decider.run()
        if result is None:
            raise InstrumentError(decider.obstacles[0])
        job.operator.tell(f"  {outcome_text(result.outcome, result.assumes)}")
        self.reused += bench.reused
        self.obstacles += [
            f"{setup.test}: {obstacle}" for obstacle in decider.obstacles if DC_COUPLING_CURE not in obstacle
        ]

    def _can_retune(self) -> bool:
        return self.job.is_rehearsal or self.job.operator.is_present()

    def _those_to_measure(self, pending: list[Setup]) -> list[Setup]:
        """Tables that differ only in the settings of a file to come are one set-up."""
        distinct: dict[str, Setup] = {}
        for setup in pending:
            if setup.needs_retuning and not self._can_retune():
                self.obstacles.append(f"{setup.test}: it is measured while retuning, which needs an operator.")
            elif setup.limits.segments:
                distinct.setdefault(setup.folder_name(), setup)
        return list(distinct.values())

    def _judge(self, setup: Setup, own_file: str) -> tuple[Result, dict[int, str]]:
        taken, folder = self.tables(), self.job.folder
        every = (table for index, given in enumerate(folder.tables) for table in taken.get(index, [given]))
        tables = [table for table in every if table["test"] == setup.test]
        files = {number: str(table.get("file")) for number, table in enumerate(tables, 1)}
        results = judge_plan(folder.measured(tables)).verdict.results
        return next(one for one in results if own_file in map(files.get, one.measurements)), files

    def _prepare(self, instruments: Instruments, setup: Setup, subfolder: str) -> None:
        analyser, choices = instruments.analyser(), self.job.choices
        notes = [] if analyser.dialect.overload_register else [_NO_OVERLOAD_STATE]
        if not instruments.simulated:
            notes += self._change_cabling(setup)
        analyser.set_input(choices.reference_dbm, preamplifier=choices.preamplifier)
        if choices.check_carrier:
            notes += self._carrier_notes(analyser, setup)
        lines = dict.fromkeys([*self._notes_in(subfolder), *notes])
        path = self.job.folder.path / subfolder / "notes.txt"
        write_atomically(path, "".join(f"{line}\n" for line in lines).encode())

    def _change_cabling(self, setup: Setup) -> list[str]:
        operator, notes = self.job.operator, []
        if setup.cabling != self._cabling and operator.is_present():
            operator.ask(f"Set up for {setup.test}: {setup.cabling}. Press Enter when ready.")
        elif self._swept_with.get(setup.test, setup.cabling) != setup.cabling:
            # Going on would file one signal under two lines, polarisations or frequencies.
            raise UnavailableError(f"{setup.test} needs a new set-up, and no operator is here: {setup.cabling}.")
        elif setup.cabling != self._cabling and self._swept_with:
            operator.tell(f"  {_UNCONFIRMED}")
            notes.append(_UNCONFIRMED)
        self._cabling = self._swept_with[setup.test] = setup.cabling
        return notes

    def _notes_in(self, subfolder: str) -> list[str]:
        path = self.job.folder.path / subfolder / "notes.txt"
        return read_original(path).content.decode(errors="replace").splitlines() if path.exists() else []

    def _carrier_notes(self, analyser: Analyser, setup: Setup) -> list[str]:
        """A transmitter that is off, or a cable that is loose, would pass every test of its output."""
        centre_hz, width_hz = setup.condition.frequency_hz, setup.carrier_width_hz
        if not centre_hz or not width_hz:
            return []
        trace = _around_channel(analyser, width_hz, centre_hz)
        if not shows_a_signal(trace, centre_hz, width_hz):
            raise UnavailableError(
                f"the analyser sees no signal at {format_frequency(centre_hz)}. Switch the transmitter on and check "
                "the cable and the plan's frequency. If a filter blocks the carrier, add --no-carrier-check."
            )
        edges_hz = (centre_hz - width_hz / 2, centre_hz + width_hz / 2)
        power_dbm = channel_power_db(trace.frequencies_hz, trace.levels, *edges_hz, trace.nbw_hz or width_hz)
        power_dbm += setup.correction_db(centre_hz)
        declared_dbm = self.job.plan.equipment.power_dbm
        if declared_dbm is None or trace.overloaded or not abs(power_dbm - declared_dbm) > _FAR_FROM_DECLARED_DB:
            return []
        note = f"The channel's corrected power read {power_dbm:.1f} dBm, and {declared_dbm:.1f} dBm is declared."
        self.obstacles.append(f"{setup.test}: {note} Check `corrections`.")
        return [note]


PROCEDURE = TraceProcedure
