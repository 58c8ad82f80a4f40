"""From what the analyser read to the unit and the place that the limit is stated for."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bandwarden.events.plans import MeasuredFile
from bandwarden.models import Floats
from bandwarden.sentences.messages import Catalogue
from bandwarden.traces import Correction, LevelUnit, Trace
from bandwarden.units import UnitError, dbuv_minus_dbm, format_frequency, parse_level, parse_quantity
from bandwarden_emc.checked_plan import Entry, Plan
from bandwarden_emc.emissions.planning.tables import TraceKeys
from bandwarden_emc.emissions.readings.column_choice import column_for
from bandwarden_emc.emissions.readings.selection import SAME_BANDWIDTH, in_frequency_unit

say = Catalogue("emc")
# A passive filter's table may pass 0 dB by its measurement's error.
_PASSIVE_SLACK_DB = 1.0


@dataclass
class Path:
    """All that is added to a trace, and the frequencies that its tables reach."""

    added_db: Floats | float = 0.0
    reach_hz: tuple[float, float] = (-math.inf, math.inf)
    antenna_factors: int = 0
    notes: list[str] = field(default_factory=list)

    def add(self, table: Correction, values_db: Floats) -> None:
        self.added_db = self.added_db + values_db
        low_hz, high_hz = table.frequencies_hz[[0, -1]].tolist()
        self.reach_hz = (max(self.reach_hz[0], low_hz), min(self.reach_hz[1], high_hz))
        self.notes += table.notes


def path_of(
    plan: Plan, entry: Entry[TraceKeys], files: Mapping[str, MeasuredFile], trace: Trace, unit: LevelUnit
) -> Path:
    path = Path()
    for written in entry.table.corrections:
        if written in files:
            table = _table(plan, entry, "corrections", files[written])
            path.add(table, table.added_db(trace.frequencies_hz))
            path.antenna_factors += table.kind == "antenna-factor"
        else:
            value_db, is_antenna_factor = _constant(plan, entry, written)
            path.added_db = path.added_db + value_db
            path.antenna_factors += is_antenna_factor
    if entry.table.filter is not None:
        _add_filter(plan, entry, files, trace, path)
    path.added_db = path.added_db + _conversion_db(plan, entry, trace, path.antenna_factors, unit)
    return path


def noise_floor_of(
    plan: Plan, entry: Entry[TraceKeys], files: Mapping[str, MeasuredFile], trace: Trace
) -> Floats | float | None:
    """In the trace's own unit. NaN where a floor trace does not reach."""
    written, where = entry.table.noise_floor, entry.path("noise_floor")
    if written is None:
        return None
    floor: Floats | float
    if written in files:
        candidates = [one for one in files[written].traces if one.is_spectrum]
        own = next((one for one in candidates if one.detector == trace.detector), next(iter(candidates), None))
        if own is None:
            raise plan.error(where, f"{written} holds no spectrum")
        if own.rbw_hz and not math.isclose(own.rbw_hz, trace.rbw_hz or 0, rel_tol=SAME_BANDWIDTH):
            cause = f"{written} was taken with an RBW of {format_frequency(own.rbw_hz)}"
            raise plan.error(where, cause, "Take the floor with the settings of the trace.")
        own = in_frequency_unit(own, entry.table.frequency_unit, written)
        floor = np.interp(trace.frequencies_hz, own.frequencies_hz, own.levels, left=np.nan, right=np.nan)
        unit = own.unit or trace.unit
    else:
        try:
            floor, unit = parse_level(written)
        except UnitError as error:
            raise plan.error(where, str(error)) from None
    step_db = _between_db(unit, trace.unit, trace)
    if step_db is None:
        cause = f"is in {unit}, and the trace in {trace.unit}"
        raise plan.error(where, cause, "Give the floor as the analyser reads it, before corrections.")
    return floor + step_db


def _table(plan: Plan, entry: Entry[TraceKeys], key: str, file: MeasuredFile | None) -> Correction:
    if file is None or file.correction is None:
        raise plan.error(entry.path(key), "must name a correction table or a Touchstone file")
    return column_for(plan, entry, file.original.name, file.correction)


def _constant(plan: Plan, entry: Entry[TraceKeys], written: str) -> tuple[float, bool]:
    try:
        value, unit = parse_quantity(written, "2.5 dB")
    except UnitError as error:
        raise plan.error(entry.path("corrections"), str(error)) from None
    if unit not in ("dB", "dB/m") or abs(value) > 300:
        raise plan.error(entry.path("corrections"), f"{written!r} is no correction", "Use dB, or dB/m for an antenna.")
    return value, unit == "dB/m"


def _add_filter(
    plan: Plan, entry: Entry[TraceKeys], files: Mapping[str, MeasuredFile], trace: Trace, path: Path
) -> None:
    name = entry.table.filter or ""
    table = _table(plan, entry, "filter", files.get(name))
    values_db = table.at(trace.frequencies_hz)
    if table.kind == "s21":
        path.add(table, values_db)
        return
    # A plain table does not say its sign, but a filter only takes away.
    highest_db, lowest_db = np.nanmax(table.values_db), np.nanmin(table.values_db)
    if table.kind == "antenna-factor" or min(highest_db, -lowest_db) > _PASSIVE_SLACK_DB:
        cause = f"{name} is neither a filter's response nor its loss"
        raise plan.error(entry.path("filter"), cause, "Use a Touchstone file, or a table of one sign.")
    is_loss = highest_db > -lowest_db
    path.add(table, -values_db if is_loss else values_db)
    path.notes.append(say("filter_as_loss" if is_loss else "filter_as_response", file=name))


def _conversion_db(plan: Plan, entry: Entry[TraceKeys], trace: Trace, antenna_factors: int, wanted: LevelUnit) -> float:
    unit, offset_db, calibration = trace.unit, 0.0, entry.table.calibration
    if (unit == "dB") != (calibration is not None):
        if calibration:
            raise plan.error(entry.path("calibration"), f"the trace is already in {unit}", "Remove the key.")
        cure = 'Add what 0 dB stands for, such as calibration = "-30 dBm".'
        raise plan.error(entry.path(), f"{entry.table.file} is in uncalibrated dB", cure)
    if calibration:
        offset_db, unit = calibration
    if antenna_factors + (unit == "dBuV/m") > 1:
        cause = "the trace is already in dBµV/m" if unit == "dBuV/m" else "there are two antenna factors"
        raise plan.error(entry.path("corrections"), cause, "Remove the second antenna factor.")
    if antenna_factors:
        step_db = _between_db(unit, "dBuV", trace) if wanted == "dBuV/m" else None
    else:
        step_db = _between_db(unit, wanted, trace)
    if step_db is None:
        cure = "Judge it in a test of field strength, or remove the antenna factor."
        if wanted == "dBuV/m":
            cure = 'Add an antenna factor to corrections: a table headed dB/m, or a constant such as "18 dB/m".'
        cause = f"readings in {'dBuV/m' if antenna_factors else unit} cannot reach the limit's {wanted}"
        raise plan.error(entry.path(), cause, cure)
    return offset_db + step_db


def _between_db(unit: LevelUnit | None, wanted: LevelUnit | None, trace: Trace) -> float | None:
    if unit == wanted:
        return 0.0
    step_db = dbuv_minus_dbm(trace.impedance_ohm or 50.0)
    return {("dBm", "dBuV"): step_db, ("dBuV", "dBm"): -step_db}.get((str(unit), str(wanted)))
