"""A measurement's readings as plain levels: typed in, substituted, or found from a log of trials."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.inputs.toml_input import KeyPath
from bandwarden.sentences.messages import Catalogue
from bandwarden.units import Level, UnitError, format_frequency, parse_db
from bandwarden_emc.checked_plan import Entry
from bandwarden_emc.judge import file_named
from bandwarden_emc.land_mobile.criteria import Finding, Group
from bandwarden_emc.land_mobile.planning.tables import RadioMeasurement, Reading, ReceiverMeasurement, WithReadings
from bandwarden_emc.land_mobile.readings.radiated import substituted_power_dbm
from bandwarden_emc.land_mobile.readings.trial_log import read_trial_log
from bandwarden_emc.land_mobile.readings.up_down import MethodNotFollowedError, level_for_80_percent_db

say = Catalogue("regulations")

DIRECTIONS = 8


@dataclass(frozen=True)
class Spot:
    """One level with where it was read. A ratio has the unit dB."""

    entry: Entry[RadioMeasurement]
    path: KeyPath
    level: Level
    offset_hz: float | None = None
    direction_deg: float | None = None
    polarisation: str | None = None
    edge: str | None = None

    def error(self, group: Group[RadioMeasurement], cause: str, cure: str) -> BadInputError:
        return group.radio.plan.error(self.path, cause, cure)

    def value_in(self, unit: str, group: Group[RadioMeasurement], example: str) -> float:
        if self.level.unit != unit:
            raise self.error(group, f"a level in {self.level.unit} does not fit this test", f"Write it as {example}.")
        return self.level.value

    def stated_offset_hz(self, group: Group[RadioMeasurement]) -> float:
        if self.offset_hz is None:
            raise self.error(group, "does not say where it was read", "Write it as { offset = ..., level = ... }.")
        return self.offset_hz


def typed_spots(entry: Entry[WithReadings], centre_hz: float) -> list[Spot]:
    return [
        Spot(
            entry,
            entry.path("readings", index),
            _level_of(reading),
            reading.offset_hz if reading.frequency_hz is None else reading.frequency_hz - centre_hz,
            reading.direction_deg,
            reading.polarisation or getattr(entry.table, "polarisation", None),
            reading.edge,
        )
        for index, reading in enumerate(entry.table.readings)
    ]


def receiver_spots(group: Group[ReceiverMeasurement], finding: Finding) -> list[Spot]:
    """Fields in dBµV/m and ratios in dB. A log that does not follow the method leaves a gap in the finding."""
    spots = []
    for entry in group.entries:
        for spot in [*typed_spots(entry, group.radio.receive_hz), *_logged_spots(group, entry, finding)]:
            # A measurement may give the place of all its readings at once.
            offset_hz = getattr(entry.table, "offset_hz", None) if spot.offset_hz is None else spot.offset_hz
            direction_deg = spot.direction_deg
            if direction_deg is None:
                direction_deg = getattr(entry.table, "direction_deg", None)
            placed = replace(spot, offset_hz=offset_hz, direction_deg=direction_deg)
            if group.radio.receive_hz + (placed.offset_hz or 0.0) <= 0:
                raise placed.error(group, "the offset leads to a frequency under zero", "Check its unit.")
            spots.append(_calibrated(group, entry, placed, finding))
    return spots


def directions_gap(group: Group[RadioMeasurement], spots: list[Spot]) -> str | None:
    """What keeps these from being one reading in each of 8 directions, 45° apart."""
    if len(spots) > DIRECTIONS:
        cause = f"there are {len(spots)} readings for {DIRECTIONS} directions"
        raise spots[-1].error(group, cause, "Keep one for each direction, and name each polarisation.")
    if len(spots) < DIRECTIONS:
        return say("directions_few", count=len(spots), required=DIRECTIONS)
    stated = [spot.direction_deg for spot in spots if spot.direction_deg is not None]
    steps = [(direction - stated[0]) * DIRECTIONS / 360 for direction in stated]
    are_even = all(abs(step - round(step)) < 0.05 for step in steps)
    are_distinct = len({round(step) % DIRECTIONS for step in steps}) == len(steps)
    return None if are_even and are_distinct else say("directions_uneven")


def offsets_gap(wanted_hz: Iterable[float]) -> list[str]:
    offsets = ", ".join(map(format_offset, wanted_hz))
    return [say("offsets_missing", offsets=offsets)] if offsets else []


def format_offset(offset_hz: float) -> str:
    return f"{'+' if offset_hz > 0 else ''}{format_frequency(offset_hz)}"


def _level_of(reading: Reading) -> Level:
    if reading.generator_dbm is not None:
        loss_db, gain_dbd = reading.cable_loss_db or 0.0, reading.antenna_gain_dbd or 0.0
        return Level(substituted_power_dbm(reading.generator_dbm, loss_db, gain_dbd), "dBm")
    return reading.level or Level(reading.ratio_db or 0.0, "dB")


def _logged_spots(group: Group[ReceiverMeasurement], entry: Entry[ReceiverMeasurement], finding: Finding) -> list[Spot]:
    if (name := entry.table.trials) is None:
        return []
    spots = []
    finding.rulings.append(say("ruling_up_down"))
    for series in read_trial_log(file_named(group.files, name), group.radio.receive_hz):
        try:
            level_db = level_for_80_percent_db(series.trials, moves_wanted=group.test == "sensitivity")
        except MethodNotFollowedError as error:
            finding.gaps.append(say("trials_not_followed", file=name, line=series.trials[0].line, cause=error))
        else:
            level = Level(level_db, series.unit)
            spots.append(Spot(entry, entry.path("trials"), level, series.offset_hz, series.direction_deg))
    return spots


def _calibrated(group: Group[RadioMeasurement], entry: Entry[ReceiverMeasurement], spot: Spot, found: Finding) -> Spot:
    """A.4.2: the generator's level plus the calibration is the field at the radio."""
    plan, calibration = group.radio.plan, entry.table.calibration
    if spot.level.unit in ("dB", "dBuV/m"):
        return spot
    if spot.level.unit != "dBuV":
        raise spot.error(group, "a power is not a field strength", "Give dBuV/m, or the generator's emf in dBuV.")
    if calibration is None:
        cure = 'Add what turns it into dBuV/m, as in calibration = "12.5 dB", or name a table.'
        raise spot.error(group, "a generator's emf needs the key 'calibration'", cure)
    frequency_hz = group.radio.receive_hz + (spot.offset_hz or 0.0)
    try:
        added_db = parse_db(calibration.removesuffix("/m"))
    except UnitError:
        table = file_named(group.files, calibration).correction
        added_db = float(table.added_db(np.array([frequency_hz]))[0]) if table else math.nan
    if not abs(added_db) < 400:
        cause = f"gives no usable value at {format_frequency(frequency_hz)}"
        raise plan.error(entry.path("calibration"), cause, "Calibrate at that frequency: tables are not extrapolated.")
    found.notes.append(say("calibration_used", added_db=added_db))
    return replace(spot, level=Level(spot.level.value + added_db, "dBuV/m"))
