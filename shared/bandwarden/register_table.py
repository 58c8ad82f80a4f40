"""A register of stations from a CSV or xlsx table, headed in English, Vietnamese or Russian."""

from __future__ import annotations

import re
from itertools import chain

from bandwarden.files import OriginalFile
from bandwarden.geodesy import Axis, parse_coordinate
from bandwarden.stations import Polarisation, Register, Station, channel_at, channel_centre_hz, folded_name
from bandwarden.tables import Column, fold, read_table
from bandwarden.units import HZ_PER, METRES_PER, parse_power_dbm

LATITUDE_HEADINGS = ("latitude", "lat", "vĩ độ", "широта")
LONGITUDE_HEADINGS = ("longitude", "lon", "long", "lng", "kinh độ", "долгота")
_HEADINGS = {
    "name": ("name", "station", "tên", "tên đài", "tên trạm", "đài", "trạm", "название", "наименование", "станция"),
    "administration": ("administration", "country", "cơ quan quản lý", "quốc gia", "администрация", "страна"),
    "latitude": LATITUDE_HEADINGS,
    "longitude": LONGITUDE_HEADINGS,
    "channel": ("channel", "kênh", "канал", "твк"),
    "frequency": ("frequency", "tần số", "частота"),
    "erp": ("erp", "e.r.p.", "power", "công suất", "эим", "мощность"),
    "mode": ("mode", "chế độ", "режим"),
    "polarisation": ("polarisation", "polarization", "phân cực", "поляризация"),
    "antenna_height": ("antenna height", "chiều cao anten", "độ cao anten", "высота антенны", "высота подвеса"),
}
_POLARISATIONS: dict[Polarisation, tuple[str, ...]] = {
    "horizontal": ("h", "horizontal", "ngang", "г", "горизонтальная"),
    "vertical": ("v", "vertical", "dung", "doc", "в", "вертикальная"),
}
_LONGEST_NAME = 200


def read_register(file: OriginalFile) -> Register:
    table = read_table(file, chain(*_HEADINGS.values()))
    columns = {key: column for key, names in _HEADINGS.items() if (column := table.find(*names))}
    for key in ("name", "latitude", "longitude", "channel" if "frequency" not in columns else "frequency"):
        table.require(*_HEADINGS[key])
    stations: dict[tuple[object, ...], Station] = {}
    for row in range(len(table)):
        filled = {key: column for key, column in columns.items() if column.text(row)}
        if empty := [key for key in ("name", "latitude", "longitude") if key not in filled]:
            raise columns[empty[0]].error(row, "the cell is empty", "Fill it in.")
        station = _station(filled, row)
        identity = (folded_name(station.name), station.frequency_hz, station.position)
        if stations.setdefault(identity, station) != station:
            raise table.error(row, f"'{station.name}' is listed again with other values", "Keep one row.")
    return Register(stations=tuple(stations.values()), source=file.hash())


def _station(cells: dict[str, Column], row: int) -> Station:
    frequency_hz = _frequency_hz(cells, row)
    texts = {key: cells[key].text(row)[:_LONGEST_NAME] for key in ("name", "administration", "mode") if key in cells}
    return Station(
        name=texts["name"],
        administration=texts.get("administration"),
        latitude_deg=_coordinate(cells["latitude"], row, "latitude"),
        longitude_deg=_coordinate(cells["longitude"], row, "longitude"),
        frequency_hz=frequency_hz,
        channel=channel_at(frequency_hz),
        erp_dbm=_power_dbm(cells["erp"], row) if "erp" in cells else None,
        mode=texts.get("mode"),
        polarisation=_polarisation(cells["polarisation"], row) if "polarisation" in cells else None,
        antenna_height_m=cells["antenna_height"].scaled(row, METRES_PER, "m") if "antenna_height" in cells else None,
    )


def _coordinate(column: Column, row: int, axis: Axis) -> float:
    try:
        return parse_coordinate(column.text(row), axis)
    except ValueError as error:
        raise column.error(row, str(error)) from None


def _frequency_hz(cells: dict[str, Column], row: int) -> float:
    given_hz = cells["frequency"].scaled(row, HZ_PER) if "frequency" in cells else None
    if given_hz is not None and not 0 < given_hz < 1e12:
        raise cells["frequency"].error(row, "the frequency is out of range", "Check its unit.")
    if "channel" not in cells:
        if given_hz is None:
            raise cells["name"].table.error(row, "the station has no channel or frequency", "Fill one in.")
        return given_hz
    column = cells["channel"]
    number = re.fullmatch(r"\D{0,8}?(\d{1,3})(?:[.,]0+)?", column.text(row))
    if number is None:
        raise column.error(row, f"{column.text(row)!r:.40} is not a channel number", "Give each channel its own row.")
    try:
        centre_hz = channel_centre_hz(int(number[1]))
    except ValueError as error:
        if given_hz is None:
            raise column.error(row, str(error)) from None
        return given_hz
    if given_hz is not None and abs(given_hz - centre_hz) > 1e6:
        raise column.error(row, f"channel {number[1]} is not centred on that frequency", "Correct one of the two.")
    return given_hz or centre_hz


def _power_dbm(column: Column, row: int) -> float:
    value, unit = column.quantity(row)
    if unit is None:
        raise column.error(row, "the unit is missing", "Put W, kW or dBW in the header.")
    try:
        return parse_power_dbm(f"{value!r} {unit}")
    except ValueError as error:
        raise column.error(row, str(error)) from None


def _polarisation(column: Column, row: int) -> Polarisation:
    for polarisation, words in _POLARISATIONS.items():
        if fold(column.text(row)) in words:
            return polarisation
    raise column.error(row, f"{column.text(row)!r:.40} is no polarisation", "Write H or V.")
