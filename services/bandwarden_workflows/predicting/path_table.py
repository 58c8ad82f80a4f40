"""A table of paths, and the profiles that it may name."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np
from pydantic import ValidationError

from bandwarden.errors import BadInputError
from bandwarden.files import FileOpener, OriginalFile
from bandwarden.geography.geodesy import parse_coordinate
from bandwarden.inputs.size_limits import MAX_SURVEY_PLACES, refuse_above
from bandwarden.predictions import Conditions, Profile, RadioPath
from bandwarden.register.table import polarisation_in, power_dbm_in
from bandwarden.tables import Column, read_table
from bandwarden.units import HZ_PER, METRES_PER, watts_from_dbm
from bandwarden_coverage.prediction.p1812.geometry import LEAST_STEPS
from bandwarden_coverage.prediction.p1812.surface import COASTAL_LAND, INLAND, SEA
from bandwarden_coverage.prediction.paths import LONGEST_KM

_REQUIRED = {
    "tx_lat": ("tx_lat", "tx latitude"),
    "tx_lon": ("tx_lon", "tx longitude"),
    "rx_lat": ("rx_lat", "rx latitude"),
    "rx_lon": ("rx_lon", "rx longitude"),
    "frequency_mhz": ("frequency_mhz", "frequency"),
    "tx_height_m": ("tx_height_m", "tx height"),
    "erp_kw": ("erp_kw", "erp"),
}
_OPTIONAL = {
    "name": ("case", "name", "path"),
    "profile": ("profile",),
    "polarisation": ("polarisation", "polarization"),
    "rx_height_m": ("rx_height_m", "rx height"),
    "time_percent": ("time_percent", "time"),
    "location_percent": ("location_percent", "locations_percent", "locations"),
    "sigma_db": ("sigma_db", "sigma"),
    "delta_n": ("delta_n",),
    "n0": ("n0",),
    "tx_coast_km": ("tx_coast_km", "tx coast"),
    "rx_coast_km": ("rx_coast_km", "rx coast"),
}
_DIGITAL_SIGMA_DB = 5.5


class PathTable(NamedTuple):
    paths: list[RadioPath]
    profiles: list[Profile | None]
    ignored_columns: list[str]


def read_paths(file: OriginalFile, open_file: FileOpener, defaults: Conditions) -> PathTable:
    table = read_table(file, chain(*_REQUIRED.values(), *_OPTIONAL.values()))
    columns = {key: table.require(*names) for key, names in _REQUIRED.items()}
    columns |= {key: column for key, names in _OPTIONAL.items() if (column := table.find(*names))}
    if not len(table):
        raise BadInputError("holds no path", file=file.name, cure="Give at least one row under the header.")
    refuse_above(len(table), MAX_SURVEY_PLACES, "paths a table", file.name)
    used = {column.index for column in columns.values()}
    named = columns.pop("profile", None)

    @cache
    def profile_named(name: str) -> Profile | None:
        return _read_profile(_profile_file(name, open_file)) if name else None

    return PathTable(
        [_path(columns, row, defaults) for row in range(len(table))],
        [profile_named(named.text(row) if named else "") for row in range(len(table))],
        [heading for index, heading in enumerate(table.header) if heading and index not in used],
    )


def _path(columns: Mapping[str, Column], row: int, defaults: Conditions) -> RadioPath:
    values = {key: _value(key, column, row) for key, column in columns.items() if key in _REQUIRED or column.text(row)}
    values = {"name": str(row + 1), **defaults.model_dump(), **values}
    # With no spread, a share of locations would change nothing and say so nowhere.
    if values["location_percent"] != 50 and not ("sigma_db" in columns and columns["sigma_db"].text(row)):
        values["sigma_db"] = _DIGITAL_SIGMA_DB
    try:
        return RadioPath.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"{first['input']} is outside the model's range. {first['msg'].replace('Input', 'It')}"
        raise columns[str(first["loc"][0])].error(row, cause) from None


def _value(key: str, column: Column, row: int) -> object:
    if key == "name":
        return column.text(row)[:200]
    if key == "polarisation":
        return polarisation_in(column, row, "Write h or v.") or "horizontal"
    if key == "erp_kw":
        return watts_from_dbm(power_dbm_in(column, row, "Head the column erp_kw.") or -np.inf) / 1e3
    if key == "frequency_mhz":
        return column.scaled(row, HZ_PER) / 1e6
    if key.endswith(("_m", "_km")):
        unit = key.rpartition("_")[2]
        return column.scaled(row, METRES_PER, unit) / METRES_PER[unit]
    if not key.endswith(("_lat", "_lon")):
        return column.quantity(row)[0] if column.text(row).endswith(("%", "dB")) else column.number(row)
    try:
        return parse_coordinate(column.text(row), "latitude" if key.endswith("_lat") else "longitude")
    except ValueError as error:
        raise column.error(row, str(error)) from None


def _profile_file(name: str, open_file: FileOpener) -> OriginalFile:
    """A name with no ending stands for NAME.csv in the folder `profiles`."""
    return open_file(name if name.lower().endswith((".csv", ".txt", ".xlsx")) else f"profiles/{name}.csv")


def _read_profile(file: OriginalFile) -> Profile:
    table = read_table(file, ("distance", "ground", "clutter height", "zone code"))
    rows = range(len(table))

    def metres(column: Column, default_unit: str | None = "m") -> np.ndarray:
        return np.array([column.scaled(row, METRES_PER, default_unit) for row in rows])

    distance, ground = table.require("distance_km", "distance"), table.require("ground_m", "ground")
    clutter, zone = table.find("clutter_height_m", "clutter height", "clutter"), table.find("zone_code", "zone")
    distances_km, ground_m = metres(distance, None) / 1e3, metres(ground)
    if len(table) <= LEAST_STEPS or distances_km[0] != 0 or distances_km[-1] > LONGEST_KM:
        cause = f"a profile needs at least {LEAST_STEPS + 1} points, from 0 to at most {LONGEST_KM:g} km"
        raise BadInputError(cause, file=file.name)
    for row in np.flatnonzero(np.diff(distances_km) <= 0).tolist():
        raise distance.error(row + 1, "the distance does not rise", "Sort the rows from the transmitter outwards.")
    for row in np.flatnonzero((ground_m < -500) | (ground_m > 9000)).tolist():
        raise ground.error(row, "no land has that height", "Fill in the void.")
    codes = [zone.number(row) for row in rows] if zone else []
    for row, code in enumerate(codes):
        if zone and code not in (SEA, COASTAL_LAND, INLAND):
            raise zone.error(row, f"{code:g} is no zone", "Write 1 for sea, 3 for coastal land or 4 for inland.")
    zones = np.array(codes, dtype=np.int8) if codes else None
    return Profile(distances_km, ground_m, metres(clutter) if clutter else None, zones)
