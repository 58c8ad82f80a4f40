"""A plain drive-test log: a position and a field in each row, with no sweeps."""

from __future__ import annotations

from itertools import chain
from typing import NamedTuple

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile
from bandwarden.geography.geodesy import AXES
from bandwarden.inputs.size_limits import MAX_SURVEY_PLACES, refuse_above
from bandwarden.tables import Column, read_table
from bandwarden.tables.coordinates import AXIS_HEADINGS, Coordinates, find_axis
from bandwarden.tables.numbers import is_no_reading
from bandwarden.units import METRES_PER, UnitError, parse_field_dbuv_m
from bandwarden_coverage.prediction.comparing import Reading

_FIELD = ("field", "field strength", "cường độ trường", "напряжённость поля", "напряжённость", "level", "e")
_PLACE = ("place", "point", "name", "điểm", "точка", "пункт", "id")
_HEIGHT = ("antenna height", "rx height", "chiều cao anten", "высота антенны")
_STATION = ("transmitter", "station", "đài", "trạm", "передатчик", "станция")


class DriveLog(NamedTuple):
    readings: dict[str, list[Reading]]
    """By the transmitter's name, which is empty where the log names none."""
    skipped_lines: list[int]
    """They lack a field or a position."""


def read_drive_log(file: OriginalFile) -> DriveLog:
    table = read_table(file, chain(_FIELD, _PLACE, _HEIGHT, _STATION, *AXIS_HEADINGS.values()))
    refuse_above(len(table), MAX_SURVEY_PLACES, "places a log", file.name)
    axes = {axis: find_axis(table, axis) or table.require(axis) for axis in AXES}
    field, coordinates = table.require(*_FIELD), Coordinates(axes, "Write decimal degrees.")
    place, height, station = (table.find(*names) for names in (_PLACE, _HEIGHT, _STATION))
    log = DriveLog({}, [])
    for row, line in enumerate(table.lines):
        is_empty = any(is_no_reading(column.text(row)) for column in (field, *axes.values()))
        # A receiver with no fix logs 0, 0.
        if is_empty or (position := coordinates.position(row)) == (0, 0):
            log.skipped_lines.append(line)
            continue
        name = (place.text(row)[:200] if place else "") or f"line {line}"
        reading = Reading(name, position, _field_dbuv_m(field, row), _height_m(height, row))
        log.readings.setdefault(station.text(row) if station else "", []).append(reading)
    if not log.readings:
        raise BadInputError("holds no row with a position and a field", file=file.name)
    return log


def _field_dbuv_m(column: Column, row: int) -> float:
    value, unit = column.quantity(row)
    cure = "Head it like \"field (dBuV/m)\". To a receiver's level, first add the antenna factor and the cable's loss."
    try:
        field_dbuv_m = parse_field_dbuv_m(f"{value!r} {unit}")
    except UnitError:
        raise column.error(row, f"{value:g} {unit or 'with no unit'} is no field strength", cure) from None
    if not -30 <= field_dbuv_m <= 170:
        raise column.error(row, f"{value:g} {unit} is no field that can be measured", "Empty the cell, or correct it.")
    return field_dbuv_m


def _height_m(column: Column | None, row: int) -> float | None:
    if column is None or is_no_reading(column.text(row)):
        return None
    if not 1 <= (height_m := column.scaled(row, METRES_PER, "m")) <= 3000:
        raise column.error(row, "the model needs 1 to 3000 m over the ground", "Correct it.")
    return height_m
