"""A log of up-down trials: one row a message, in the order sent."""

from __future__ import annotations

from itertools import groupby
from typing import NamedTuple

from bandwarden.errors import BadInputError
from bandwarden.events.plans import MeasuredFile
from bandwarden.tables import Column, Table
from bandwarden.traces import LevelUnit
from bandwarden.units import HZ_PER, Level, UnitError, parse_level
from bandwarden_emc.land_mobile.readings.up_down import Trial
from bandwarden_emc.logs import table_of, yes_or_no


class Series(NamedTuple):
    offset_hz: float | None
    direction_deg: float | None
    unit: LevelUnit
    trials: list[Trial]


def read_trial_log(file: MeasuredFile, receive_hz: float) -> list[Series]:
    """A change of direction, offset or frequency starts a new series."""
    table = table_of(file)
    levels = table.require("level", "field", "emf", "ratio", "mức", "уровень")
    results = table.require("received", "result", "success", "kết quả", "результат", "принято")
    directions = table.find("direction", "angle", "hướng", "góc", "направление", "угол")
    offsets = table.find("offset", "độ lệch", "отстройка")
    frequencies = table.find("frequency", "tần số", "частота")

    def place(row: int) -> tuple[float | None, float | None]:
        offset_hz = offsets.scaled(row, HZ_PER) if offsets else None
        if frequencies and not offsets:
            offset_hz = frequencies.scaled(row, HZ_PER) - receive_hz
        return offset_hz, directions.scaled(row, {"deg": 1.0}, "deg") if directions else None

    return [_series(table, list(rows), where, levels, results) for where, rows in groupby(range(len(table)), place)]


def _series(
    table: Table, rows: list[int], place: tuple[float | None, float | None], levels: Column, results: Column
) -> Series:
    read = [_level(levels, row) for row in rows]
    if len({level.unit for level in read}) > 1:
        raise BadInputError("mixes units in one series", file=table.name, line=table.lines[rows[0]], cure="Use one.")
    trials = []
    for row, level in zip(rows, read, strict=True):
        if (received := yes_or_no(results, row)) is None:
            raise results.error(row, "the cell is empty", "Write yes or no.")
        trials.append(Trial(level.value, received, table.lines[row]))
    return Series(*place, read[0].unit, trials)


def _level(column: Column, row: int) -> Level:
    value, unit = column.quantity(row)
    try:
        level = parse_level(f"{value} {unit or ''}")
    except UnitError as error:
        raise column.error(row, str(error), "Head the column like Level (dBuV/m).") from None
    if abs(level.value) > 400:
        raise column.error(row, "the level is out of range")
    return level
