"""A measurement as steps, each in one set-up. The steps of all measurements are then ordered by their set-ups."""

from __future__ import annotations

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, get_args

from bandwarden.files import write_atomically
from bandwarden.traces import Trace
from bandwarden_emc.land_mobile.planning.radio import PowerSetting, Radio
from bandwarden_workflows.rig.folder import OutputFolder

if TYPE_CHECKING:
    from bandwarden_workflows.rig.land_mobile.lab import Lab

Wiring = Literal["site-analyser", "substitution", "site-generators", "fixture-analyser", "fixture-generators"]
"""In the order of work. The fixture comes last, so that the radio stays in it from normal to extreme conditions."""
Facts = dict[str, Any]
"""What a step found, as JSON. Under "tables" are the keys that it adds to the measurement, once for each file."""


class NotMeasurableError(Exception):
    """This bench cannot take one reading. The message says why, and the run goes on with the next."""


class Setting(NamedTuple):
    wiring: Wiring
    remarks: str = ""
    """The plan's own words on the set-up."""
    chamber_c: float | None = None
    supply: str | None = None
    """As the operator is told it. None is the normal one."""
    supply_ratio: float = 1.0

    @property
    def is_normal(self) -> bool:
        return self.chamber_c is None and self.supply is None

    def rank(self) -> tuple[object, ...]:
        wiring = get_args(Wiring).index(self.wiring)
        return (self.chamber_c is not None, self.chamber_c or 0.0, wiring, self.remarks, self.supply or "")


class Needs(NamedTuple):
    analyser: bool = False
    iq: bool = False
    generators: int = 0
    positions: bool = False
    switching: bool = False
    """The radio is switched or asked while the step runs."""


class Path(NamedTuple):
    """What the plan says of the way between the radio and the instruments."""

    site_loss_db: Callable[[float], float] | None = None
    calibration: Callable[[float], float] | None = None
    height_m: float = 1.5
    substitution_gain_db: float = 0.0


@dataclass(frozen=True)
class Step:
    test: str
    label: str
    setting: Setting
    needs: Needs
    run: Callable[[Work], Facts]
    radio: Radio
    power_setting: PowerSetting
    key: str
    """The same for two steps that would measure the very same thing."""
    path: Path
    is_reference: bool = False
    """A later step needs it, and it adds nothing to the measurement."""


@dataclass
class Work:
    """A step while it runs."""

    step: Step
    lab: Lab
    folder: OutputFolder
    subfolder: str
    earlier: Facts
    """What the measurement's step before it found."""
    obstacles: list[str] = field(default_factory=list)

    @property
    def radio(self) -> Radio:
        return self.step.radio

    def transmit(self, *, modulated: bool = False) -> None:
        mode = "carrier" if self.radio.declared.unmodulated_carrier and not modulated else "modulated"
        self.lab.switch(mode, self.radio.transmit_hz, self.step.power_setting)

    def remembered(self, name: str, measure: Callable[[], Facts]) -> Facts:
        """A part of a long step, which a resumed run does not take again."""
        file = f"{self.subfolder}/{name}.json"
        if (facts := load_facts(self.folder, file)) is None:
            facts = measure()
            save_facts(self.folder, file, facts)
        return facts

    def save(self, name: str, content: bytes) -> str:
        write_atomically(self.folder.path / self.subfolder / name, content)
        return f"{self.subfolder}/{name}"

    def save_trace(self, name: str, trace: Trace) -> str:
        self.folder.save_trace(f"{self.subfolder}/{name}", trace)
        if on_trace := self.lab.choices.on_trace:
            on_trace(self.step.test, trace)
        return f"{self.subfolder}/{name}"


def save_facts(folder: OutputFolder, file: str, facts: Facts) -> None:
    write_atomically(folder.path / file, json.dumps(facts).encode())


def load_facts(folder: OutputFolder, file: str) -> Facts | None:
    """None if they are absent or damaged, or if a file that they name is gone."""
    with suppress(OSError, ValueError, AttributeError, TypeError):
        facts: Facts = json.loads((folder.path / file).read_bytes())
        names = (table.get(key) for table in facts.get("tables", ()) for key in ("file", "trials", "noise_floor"))
        if all(folder.holds(name) for name in names if name):
            return facts
    return None
