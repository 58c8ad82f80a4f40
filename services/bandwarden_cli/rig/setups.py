"""The measurements of a plan that have no file yet, each checked before any time is spent on the analyser."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bandwarden.events.base import key_for
from bandwarden.events.plans import PlanMeasured
from bandwarden.traces import Trace
from bandwarden.units import parse_level
from bandwarden_cli.rig.folder import Table
from bandwarden_emc.emissions.conditions import Condition, grouped_entries
from bandwarden_emc.emissions.corrections import path_of
from bandwarden_emc.emissions.limits import limits_for
from bandwarden_emc.emissions.lines import Limits
from bandwarden_emc.emissions.tables import TraceMeasurement
from bandwarden_emc.plan import Entry, Plan
from bandwarden_emc.plan_tables import as_written

# Each new trace states these itself.
_KEYS_OF_A_FILE = {"trace", "rbw", "nbw", "rbw_shape", "detector", "unit", "frequency_unit", "sweep", "averaging"}
_KEYS_OF_A_FILE |= {"max_hold", "overloaded", "impedance", "calibration"}
_KEYS_OF_THE_CABLING = ("corrections", "filter", "distance", "configuration", "signal")
_PICK_UP = {"dBm": "RF output", "dBuV/m": "antenna", "dBuV": "power line", "dB": "probe"}


@dataclass(frozen=True)
class Setup:
    """One [[measurement]] to take. `keys` are those that each of its traces is listed with."""

    index: int
    keys: Table
    condition: Condition
    limits: Limits
    correction_db: Callable[[float], float]
    """What its corrections add at a frequency; NaN outside their tables."""
    floor_rbw_hz: float | None
    """The RBW that its `noise_floor` was read in, if the plan says."""

    @property
    def test(self) -> str:
        return str(self.keys["test"])

    @property
    def cabling(self) -> str:
        """The same for two set-ups that need no work from the operator in between."""
        keys = self.condition.keys() | {key: self.keys[key] for key in _KEYS_OF_THE_CABLING if key in self.keys}
        return f"{_PICK_UP[self.limits.unit]}; {as_written(keys)}"

    @property
    def needs_retuning(self) -> bool:
        return any(segment.as_read for segment in self.limits.segments)

    def folder_name(self, *circumstances: object) -> str:
        """Changes with anything that the traces depend on, so that only the very same measurement is resumed."""
        label = re.sub(r"[^a-z0-9]+", "-", self.test.lower())[:40]
        return f"traces/{label}-{key_for(sorted(self.keys.items()), *circumstances)[:10]}"

    def table_for(self, file: str, rbw_hz: float | None) -> Table:
        table = {"test": self.test, "file": file, **self.keys}
        if self.floor_rbw_hz and rbw_hz and "noise_floor" in table:
            floor, unit = parse_level(table["noise_floor"])
            table["noise_floor"] = f"{floor + 10 * math.log10(rbw_hz / self.floor_rbw_hz):.2f} {unit}"
        return table


def setups_of(plan: Plan, source: PlanMeasured, tables: list[Table]) -> list[Setup]:
    """In the plan's order. `tables` are its measurements as the output plan will write them."""
    setups = [
        _setup(plan, source, entry, condition, tables[entry.number - 1])
        for test in plan.pack.tests_of("traces")
        for condition, entries in grouped_entries(plan, test).items()
        for entry in entries
        if entry.table.file is None and not (condition.port and condition.port.exempt)
    ]
    return sorted(setups, key=lambda setup: setup.index)


def _setup(
    plan: Plan, source: PlanMeasured, entry: Entry[TraceMeasurement], condition: Condition, table: Table
) -> Setup:
    limits = limits_for(plan, entry.table.test, condition)
    uncalibrated = Entry(entry.number, entry.table.model_copy(update={"calibration": None}))

    def correction_db(frequency_hz: float) -> float:
        probe = Trace(frequencies_hz=np.array([frequency_hz]), levels=np.zeros(1), unit="dBm")
        return float(np.sum(path_of(plan, uncalibrated, source.files, probe, limits.unit).added_db))

    if limits.segments:
        correction_db(limits.segments[0].start_hz)  # Refuses corrections that cannot reach the limit's unit.
    if entry.table.noise_floor in source.files:
        cause = "a floor trace fits one RBW, and `acquire` uses several"
        raise plan.error(entry.path("noise_floor"), cause, "Give a level with its `rbw`, or remove the key.")
    keys = {key: value for key, value in table.items() if key not in _KEYS_OF_A_FILE}
    return Setup(entry.number - 1, keys, condition, limits, correction_db, entry.table.rbw_hz)
