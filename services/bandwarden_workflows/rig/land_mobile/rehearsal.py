"""The simulated lab of a rehearsal. Its instruments are on sockets, and it does the operator's work itself."""

from __future__ import annotations

import math
from collections.abc import Callable

from bandwarden_acquisition.simulator.makers import MAKERS
from bandwarden_acquisition.simulator.radio_lab.instruments import (
    AnalyserInTheLab,
    SimulatedGenerator,
    SimulatedPositioner,
)
from bandwarden_acquisition.simulator.radio_lab.world import SimulatedRadio, World
from bandwarden_acquisition.simulator.scene import Scene
from bandwarden_acquisition.simulator.scpi import Hardware, SimulatedAnalyser
from bandwarden_workflows.rig.land_mobile.lab import heights_of
from bandwarden_workflows.rig.land_mobile.simulated_radios import simulated_radio
from bandwarden_workflows.rig.land_mobile.steps import Setting, Step
from bandwarden_workflows.rig.procedure import Job
from bandwarden_workflows.rig.simulated_bench import SimulatedBench

_ANALYSER_TOP_HZ = 13.6e9


class SimulatedLab:
    """Its paths are as the plan's calibrations say, and each test sees a radio of its own."""

    def __init__(self, job: Job, bench: SimulatedBench) -> None:
        rehearsal = self._rehearsal = bench.rehearsal
        world = self.world = World(SimulatedRadio(), seed=rehearsal.seed, heights_m=heights_of(job.plan))
        hardware = Hardware(highest_hz=_ANALYSER_TOP_HZ)
        analyser = SimulatedAnalyser(Scene(), MAKERS[rehearsal.dialect], hardware, seed=rehearsal.seed)
        bench.answer_as_analyser = AnalyserInTheLab(world, analyser, rehearsal.dialect).answer
        for source in world.sources:
            maker = "keysight" if rehearsal.dialect == "keysight" else "rohde-schwarz"
            bench.start("generator", SimulatedGenerator(source, maker).answer)
        bench.addresses["mast"] = [bench.start("turntable", SimulatedPositioner(world).answer)]

    def begin(self, step: Step) -> None:
        world, path = self.world, step.path
        world.radio = simulated_radio(step, self._rehearsal.faults_in(step.test))
        world.site_loss_db, world.field_over_emf_db = _everywhere(path.site_loss_db), _everywhere(path.calibration)
        world.calibrated_at_m, world.substitution_gain_db = path.height_m, path.substitution_gain_db

    def rewire(self, setting: Setting) -> None:
        self.world.wiring = setting.wiring

    def set_supply(self, setting: Setting) -> None:
        self.world.supply_ratio = setting.supply_ratio

    def tune_antenna(self, frequency_hz: float) -> None:
        """Its gain is the same at every frequency."""

    def soak(self, chamber_c: float, *, is_hot: bool) -> float:
        self.world.temperature_c = chamber_c
        return 0.0


def _everywhere(table: Callable[[float], float] | None) -> Callable[[float], float]:
    """Where the plan says nothing, the path has a usual value."""
    return lambda frequency_hz: value if table and math.isfinite(value := table(frequency_hz)) else 20.0
