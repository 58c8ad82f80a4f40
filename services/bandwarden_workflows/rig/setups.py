"""The measurements of a plan that have no file yet, each checked before any time is spent on the analyser."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.events.base import key_for
from bandwarden.events.plans import PlanMeasured
from bandwarden.traces import Trace
from bandwarden.units import parse_level
from bandwarden_emc.checked_plan import Entry, Plan
from bandwarden_emc.emissions.limits.applicable import Site, limits_for
from bandwarden_emc.emissions.limits.lines import Limits
from bandwarden_emc.emissions.planning.conditions import (
    Condition,
    awaits_its_port,
    grouped_entries,
    trace_test,
    undeclared_port,
)
from bandwarden_emc.emissions.planning.tables import TraceKeys, TraceMeasurement
from bandwarden_emc.emissions.readings.corrections import path_of
from bandwarden_emc.emissions.readings.reference import distances_of
from bandwarden_emc.land_mobile.planning.radio import Radio
from bandwarden_emc.land_mobile.planning.tables import SpuriousMeasurement, TransmitterSpuriousMeasurement
from bandwarden_emc.land_mobile.spurious import spurious_limits
from bandwarden_emc.plan_tables import as_written
from bandwarden_workflows.rig.folder import Table

# Each new trace states these itself.
_KEYS_OF_A_FILE = {"trace", "rbw", "nbw", "rbw_shape", "detector", "unit", "frequency_unit", "sweep", "averaging"}
_KEYS_OF_A_FILE |= {"max_hold", "overloaded", "impedance", "calibration"}
_KEYS_OF_THE_CABLING: tuple[str, ...] = ("corrections", "filter", "distance", "configuration", "signal")
_KEYS_OF_THE_CABLING += ("power_setting", "temperature", "supply", "height")
_PICK_UP = {"dBm": "RF power", "dBuV/m": "field strength", "dBuV": "mains voltage", "dB": "relative level"}


class _Wanted(NamedTuple):
    entry: Entry[TraceKeys]
    condition: Condition
    limits: Limits
    channel_width_hz: float | None
    needs_retuning: bool


@dataclass(frozen=True)
class Setup:
    """One [[measurement]] to take. `keys` are those that each of its traces is listed with."""

    index: int
    keys: Table
    condition: Condition
    limits: Limits
    carrier_width_hz: float | None
    """Of the channel in which the analyser must see the transmitter. None where it need not."""
    needs_retuning: bool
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


def setups_of(plan: Plan, source: PlanMeasured, tables: list[Table], method: str) -> tuple[list[Setup], list[str]]:
    """In the plan's order, and why any is left out. `tables` are its measurements as the output plan will write them.

    One that a blank plan lists, and that is not filled in yet, is bad input only if nothing else can be measured.
    """
    wanted = _of_pack_limits(plan) if method == "traces" else _of_land_mobile_radios(plan)
    setups, unready = [], list(_with_undeclared_ports(plan))
    for one in sorted(wanted, key=lambda one: one.entry.number):
        try:
            setups.append(_setup(plan, source, one, tables[one.entry.number - 1]))
        except BadInputError as error:
            if one.entry.table.corrections or one.entry.table.noise_floor:
                raise
            unready.append((one.entry.table.test, error))
    if unready and not setups:
        raise unready[0][1]
    reasons = (
        f"{test}: not measured, since {error.cause.rpartition(': ')[2]}. {error.cure}" for test, error in unready
    )
    return setups, list(dict.fromkeys(reasons))


def _with_undeclared_ports(plan: Plan) -> Iterator[tuple[str, BadInputError]]:
    for entry in plan.entries_of(TraceMeasurement):
        if awaits_its_port(plan, entry):
            yield entry.table.test, undeclared_port(plan, entry)


def _of_pack_limits(plan: Plan) -> Iterator[_Wanted]:
    for test in plan.pack.tests_of("traces"):
        for condition, entries in grouped_entries(plan, test).items():
            unmeasured = [entry for entry in entries if entry.table.file is None]
            if unmeasured and not (condition.port and condition.port.exempt):
                distances = distances_of(trace_test(plan.pack, test), unmeasured)
                limits = limits_for(plan, test, condition, site=Site(distances.stated_for_m))
                limits = limits.moved(distances.limit_shift_db)
                width_hz = plan.pack.head.channel_width_hz if limits.unit == "dBm" else None
                is_retuned = trace_test(plan.pack, test).retuning
                yield from (_Wanted(entry, condition, limits, width_hz, is_retuned) for entry in unmeasured)


def _of_land_mobile_radios(plan: Plan) -> Iterator[_Wanted]:
    for entry in plan.entries_of(SpuriousMeasurement):
        table = entry.table
        if not table.is_made():
            radio = Radio.of(plan).tuned_to(table.frequency_hz)
            mode = table.mode if isinstance(table, TransmitterSpuriousMeasurement) else "receiver"
            frequency_hz = radio.receive_hz if mode == "receiver" else radio.transmit_hz
            condition = Condition(frequency_hz, polarisation=table.polarisation, mode=mode)
            yield _Wanted(entry, condition, spurious_limits(radio, mode), radio.spacing_hz, needs_retuning=False)


def _setup(plan: Plan, source: PlanMeasured, wanted: _Wanted, table: Table) -> Setup:
    entry, limits = wanted.entry, wanted.limits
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
    is_idle = any(word in (wanted.condition.mode or "").lower() for word in ("standby", "receiver"))
    return Setup(
        index=entry.number - 1,
        keys=keys,
        condition=wanted.condition,
        limits=limits,
        carrier_width_hz=None if is_idle else wanted.channel_width_hz,
        needs_retuning=wanted.needs_retuning,
        correction_db=correction_db,
        floor_rbw_hz=entry.table.rbw_hz,
    )
