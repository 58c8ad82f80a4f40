"""Simulated instruments on loopback sockets, for rehearsing a plan through the real drivers."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass

from bandwarden.errors import BadInputError, suggest
from bandwarden_acquisition.simulator import Scene
from bandwarden_acquisition.simulator.makers import MAKERS
from bandwarden_acquisition.simulator.scpi import SimulatedAnalyser
from bandwarden_acquisition.simulator.server import Responder, serving


@dataclass(frozen=True)
class PlantedFault:
    test: str
    excess: float = 3.0
    """How far it is beyond the limit, in the unit of the result's margin."""
    frequency_hz: float | None = None


@dataclass(frozen=True)
class Rehearsal:
    """The simulated equipment complies, but for its `faults`."""

    dialect: str = "rohde-schwarz"
    seed: int = 0
    faults: tuple[PlantedFault, ...] = ()

    def faults_in(self, test: str) -> list[PlantedFault]:
        return [fault for fault in self.faults if fault.test == test]


class SimulatedBench:
    """It starts with an analyser. A procedure adds its other instruments, and shows each test its own scene."""

    def __init__(self, rehearsal: Rehearsal, stack: ExitStack) -> None:
        if rehearsal.dialect not in MAKERS:
            raise BadInputError(f"unknown dialect '{rehearsal.dialect:.40}'", cure=suggest(rehearsal.dialect, MAKERS))
        self.rehearsal = rehearsal
        self.addresses: dict[str, list[str]] = {}
        self._stack = stack
        self.analyser = SimulatedAnalyser(Scene(), MAKERS[rehearsal.dialect], seed=rehearsal.seed)
        self.answer_as_analyser: Responder = self.analyser.answer
        """A procedure may put a responder of its own in front, for commands that the analyser lacks."""
        self.start("analyser", lambda line: self.answer_as_analyser(line))

    def start(self, role: str, respond: Responder) -> str:
        """Serves one more instrument until the run ends, and gives its VISA address."""
        address = self._stack.enter_context(serving(respond))
        self.addresses.setdefault(role, []).append(address)
        return address

    def show(self, scene: Scene) -> None:
        """Puts it at the analyser's input."""
        self.analyser.scene = scene
