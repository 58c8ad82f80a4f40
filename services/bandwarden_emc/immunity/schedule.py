"""The steps and frequencies that each immunity test asks of the declared ports."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from bandwarden.sentences.messages import Catalogue
from bandwarden.units import Quantity
from bandwarden_emc.checked_plan import Plan
from bandwarden_emc.emissions.planning.tables import Transmitter
from bandwarden_emc.immunity.tables import ImmunityRules, Port, Ports, StepRule, SweepRule

say = Catalogue("regulations")

METHOD_NAME = "immunity"
ENCLOSURE = "enclosure"
Band = tuple[float, float]


@dataclass(frozen=True)
class PortSchedule:
    test: str
    port: Port
    rules: ImmunityRules
    steps: list[StepRule]
    excluded_hz: Band | None

    def bands_hz(self) -> list[Band]:
        """What the sweep must cover: its range less the transmitter's channel."""
        if not self.rules.sweep:
            return []
        start_hz, stop_hz = self.rules.sweep[0].start_hz, self.rules.sweep[-1].stop_hz
        low_hz, high_hz = self.excluded_hz or (math.inf, math.inf)
        sides = [(start_hz, min(stop_hz, low_hz)), (max(start_hz, high_hz), stop_hz)]
        return [side for side in sides if side[0] < side[1]]

    def frequencies_hz(self) -> list[float]:
        """Each sweep from its start in its own steps, less the channel."""
        bands_hz = self.bands_hz()
        stepped_hz = (frequency_hz for sweep in self.rules.sweep for frequency_hz in _stepped_hz(sweep))
        return sorted({each for each in stepped_hz if is_inside(each, bands_hz)})

    def step_at_hz(self, frequency_hz: float) -> float:
        sweep = next((sweep for sweep in self.rules.sweep if frequency_hz < sweep.stop_hz), self.rules.sweep[-1])
        return sweep.step_at_hz(frequency_hz)


def is_inside(frequency_hz: float, bands_hz: Sequence[Band]) -> bool:
    return any(low_hz <= frequency_hz <= high_hz for low_hz, high_hz in bands_hz)


def _stepped_hz(sweep: SweepRule) -> list[float]:
    frequencies_hz = [sweep.start_hz]
    while frequencies_hz[-1] < sweep.stop_hz:
        following_hz = frequencies_hz[-1] + sweep.step_at_hz(frequencies_hz[-1])
        # Rounded down to the hertz, so that no step is wider than the text allows.
        frequencies_hz.append(min(max(math.floor(round(following_hz, 3)), frequencies_hz[-1] + 1), sweep.stop_hz))
    return frequencies_hz


def ports_of(plan: Plan) -> list[Port]:
    """The enclosure, each [[equipment.port]], and the power inputs declared for conducted emissions."""
    ports = {ENCLOSURE: Port.model_construct(name=ENCLOSURE, kind="enclosure", cable_length_m=None)}
    for index, port in enumerate(plan.equipment_as(Ports).port):
        if ports.setdefault(port.name.casefold(), port) is not port:
            raise plan.error(("equipment", "port", index, "name"), "another port has this name", "Rename one.")
    transmitter = plan.equipment_parts.get(Transmitter)
    if isinstance(transmitter, Transmitter):
        drawn: dict[str, float | None] = {"ac": transmitter.ac_power_va, "dc": transmitter.dc_power_w}
        kinds = {port.kind for port in ports.values()}
        inputs = [(kind, kind) for kind, power in drawn.items() if power and kind not in kinds]
        inputs += [(port.name, port.kind) for port in transmitter.power_port if not port.wired_to_input]
        for name, kind in inputs:
            ports.setdefault(name.casefold(), Port.model_validate({"name": name or kind, "kind": kind}))
    return list(ports.values())


def schedules_of(plan: Plan, test: str) -> list[PortSchedule]:
    """One for each port of a kind that the test names. A port that is left out has no steps."""
    rules, centre_hz = plan.pack.test_table(test, ImmunityRules), plan.equipment.frequency_hz
    half_hz = (plan.pack.head.channel_width_hz or 0) / 2
    excluded_hz = (centre_hz - half_hz, centre_hz + half_hz) if centre_hz and half_hz else None
    return [
        PortSchedule(test, port, rules, [step for step in steps if _reaches(step, port)], excluded_hz)
        for port in ports_of(plan)
        if (steps := [step for step in rules.steps if port.kind in step.ports])
    ]


def _reaches(step: StepRule, port: Port) -> bool:
    return step.cable_over_m is None or port.cable_length_m is None or port.cable_length_m > step.cable_over_m


def left_out_notes(schedules: Sequence[PortSchedule]) -> list[str]:
    return [
        say("port_left_out", port=schedule.port.name, length_m=schedule.port.cable_length_m)
        for schedule in schedules
        if not schedule.steps
    ]


def format_stress(level: Quantity) -> str:
    return f"{level.value / 1e3:g} kV" if level.unit == "V" and level.value >= 500 else f"{level.value:g} {level.unit}"


def format_level(step: StepRule) -> str:
    return ("±" if step.both_polarities else "") + format_stress(step.level)


def describe_step(step: StepRule) -> str:
    duration = None if step.duration_s is None else f"{step.duration_s * 1e3:g} ms"
    return ", ".join(filter(None, [format_level(step), duration, step.coupling and say(step.coupling)]))
