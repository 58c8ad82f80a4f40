"""Muting: the analyser holds its highest levels while the transmitter is retuned, or loses its frequency control."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from bandwarden.errors import UnavailableError
from bandwarden.traces import Trace
from bandwarden.units import format_frequency
from bandwarden.verdicts import Result
from bandwarden_acquisition.instruments import SettingRefusedError, SweepSettings
from bandwarden_workflows.rig.bench import described
from bandwarden_workflows.rig.deciding import Decider
from bandwarden_workflows.rig.instruments import Instruments
from bandwarden_workflows.rig.procedure import Job
from bandwarden_workflows.rig.scenes import carrier_of, retuning_scenes
from bandwarden_workflows.rig.setups import Setup
from bandwarden_workflows.rig.sweep_choice import held_sweeps

# The noise test stands for a trace that was held for minutes.
_NOISE_TEST_DWELL_S = 0.05


@dataclass
class Retuning:
    """One range is held at a time, since each has its own bandwidth. The transmitter is retuned for each."""

    job: Job
    setup: Setup
    instruments: Instruments
    sees_carrier: Callable[[float], bool]
    _has_moved: bool = False

    def hold(self, settings: SweepSettings) -> Trace:
        from_hz, to_hz = self.setup.condition.frequency_hz, self.setup.condition.to_frequency_hz
        trace = self.instruments.analyser().hold(settings, self._retune, before=self._tune_back)
        # A transmitter that nobody touched would pass.
        self._require_carrier(to_hz or from_hz, "after retuning")
        return trace

    def _tune_back(self) -> None:
        from_hz, simulated = self.setup.condition.frequency_hz, self.instruments.simulated
        if simulated:
            simulated.show(carrier_of(self.job.plan, self.setup, from_hz))
        elif self._has_moved and from_hz and self.setup.condition.to_frequency_hz:
            self.job.operator.ask(f"Tune the transmitter back to {format_frequency(from_hz)}. Press Enter when on air.")
        self._require_carrier(from_hz, "before retuning")

    def _retune(self) -> None:
        to_hz, simulated = self.setup.condition.to_frequency_hz, self.instruments.simulated
        self._has_moved = True
        if simulated:
            on_the_way, after = retuning_scenes(
                self.job.plan, self.setup, simulated.rehearsal.faults_in(self.setup.test)
            )
            simulated.analyser.let_pass(on_the_way)
            simulated.show(after)
            return
        what = "Make the transmitter lose its frequency control, and restore it"
        what = f"Retune the transmitter to {format_frequency(to_hz)}" if to_hz else what
        self.job.operator.ask(f"The analyser is holding. {what}. Press Enter when it is on air again.")

    def _require_carrier(self, centre_hz: float | None, when: str) -> None:
        if centre_hz and self.job.choices.check_carrier and not self.sees_carrier(centre_hz):
            raise UnavailableError(
                f"the analyser sees no signal at {format_frequency(centre_hz)} {when}, so the held trace would prove "
                "nothing. Check the transmitter, and the plan's `frequency` and `to_frequency`."
            )


@dataclass(kw_only=True)
class MutingDecider(Decider):
    """The held traces decide alone: a final reading would not see the retuning."""

    retuning: Retuning

    def _take_first_sweeps(self) -> None:
        for settings in held_sweeps(self.setup.limits, self.bench.analyser.dialect):
            try:
                taken = self.bench.take(settings, "held", self.retuning.hold)
            except SettingRefusedError as error:
                self.obstacles.append(f"Could not measure {described(settings)}: {error}")
            else:
                self.taken[taken.file] = replace(taken, settings=replace(taken.settings, dwell_s=_NOISE_TEST_DWELL_S))

    def _measure_more(self, result: Result) -> bool:
        return False
