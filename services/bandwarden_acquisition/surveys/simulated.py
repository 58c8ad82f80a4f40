"""A seeded border survey for demonstrations and tests. Every file that it writes is simulated, and says so."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bandwarden.files import write_atomically
from bandwarden.geography.geodesy import Position, course, destination
from bandwarden.models import Floats
from bandwarden.radio.spectrum import noise_bandwidth_of_filter_hz, to_db, to_power
from bandwarden.survey_results import PLACES_A_ZONE, SWEEPS_A_PLACE, Signal

# The places and the two administrations are invented.
STATION = Position(54.80, 32.00)
INTERFERER = Position(54.42, 31.52)

_CENTRE_HZ, _BANDWIDTH_HZ, _RBW_HZ = 706e6, 7.77e6, 100e3
_ANTENNA_FACTOR_DB, _CABLE_LOSS_DB = 18.0, 2.5
_DECLINATION_DEG = 10.0
_NOISE_DBUV = -12.0
_START = datetime(2026, 10, 5, 6, tzinfo=UTC)
_MODE = "DVB-T2 64-QAM 3/4 32k-extended PP4"
_LOG_HEADER = (
    "zone", "place", "signal", "time", "latitude", "longitude", "altitude (m)", "height (m)", "compass (deg)",
    "wanted transmitter", "line of sight", "file",
)  # fmt: skip


class _Zone(NamedTuple):
    name: str
    centre: Position
    altitude_m: float
    wanted_dbuv_m: float
    interferer_dbuv_m: float | None = None


_ZONES = (
    _Zone("Town", Position(54.72, 31.93), 221, 93),
    _Zone("North crossing", Position(54.64, 31.58), 196, 63, 53),
    _Zone("River bend", Position(54.55, 31.83), 174, 61, 55),
    _Zone("South crossing", Position(54.39, 31.92), 203, 47, 54),
    _Zone("Valley", Position(54.47, 32.22), 158, 44),
)
_REGISTER = (
    ("name", "administration", "latitude", "longitude", "channel", "power (kW)", "antenna height (m)", "mode"),
    ("Hilltop (simulated)", "Eastland", *STATION, 50, 5, 50, _MODE),
    ("Border ridge (simulated)", "Westland", *INTERFERER, 50, 2, 30, _MODE),
    ("Lakeside (simulated)", "Westland", 54.95, 30.90, 50, 1, 40, _MODE),
    ("Old mill (simulated)", "Westland", 54.40, 31.50, 34, 10, 60, _MODE),
)
_BORDER = ((31.22, 55.15), (31.43, 54.88), (31.54, 54.63), (31.79, 54.53), (31.88, 54.38), (32.25, 54.24))
_TERRAIN_SEED = 10  # These hills leave the town in clear sight of its station.
_SURVEY = f"""\
# Simulated: no instrument measured any of this.
[survey]
name = "Border survey (simulated)"
places = "places.csv"
register = "stations.csv"
reception = "fixed"
locations = "95 %"
declination = "{_DECLINATION_DEG:g} deg"

[station]
name = "Hilltop (simulated)"

[kit]
instruments = "Simulated analyser and log-periodic antenna"
corrections = ["antenna.csv", "{_CABLE_LOSS_DB:g} dB"]
rbw = "{_RBW_HZ / 1e3:g} kHz"
detector = "rms"
analyser_error = "0.5 dB"
antenna_error = "2.5 dB"
"""


def write_border_survey(folder: Path, seed: int = 1, *, is_small: bool = False) -> Path:
    """Returns its `survey.toml`. The register is `stations.csv` beside it.

    Three zones are covered and two are not, one place is rejected, and three zones confirm one interferer.
    The small one, which is examples/survey, has two of these zones and half the points in a sweep.
    """
    random = np.random.default_rng(seed)
    log: list[tuple[object, ...]] = [_LOG_HEADER]
    for zone, signal, number, field_dbuv_m in _measurements(_ZONES[2:4] if is_small else _ZONES):
        position = destination(zone.centre, 137.5 * number, 14 * number**0.5)
        arrival_deg = course(position, STATION if signal == "wanted" else INTERFERER).bearing_deg
        # The eleventh place receives a reflection.
        arrival_deg += 40 if number > PLACES_A_ZONE else random.uniform(-3, 3)
        name = f"sweeps/{zone.name.lower().replace(' ', '-')}-{signal}-{number}.csv"
        write_atomically(
            folder / name, _sweep_file(field_dbuv_m + random.normal(0, 1.5), random, 101 if is_small else 201)
        )
        log.append((
            zone.name, number, signal, (_START + timedelta(minutes=5 * len(log))).isoformat(),
            f"{position.latitude_deg:.6f}", f"{position.longitude_deg:.6f}", zone.altitude_m, 10,
            round(arrival_deg - _DECLINATION_DEG) % 360, "on" if signal == "wanted" else "off",
            "yes" if zone is _ZONES[0] or signal == "interferer" else "no", name,
        ))  # fmt: skip
    antenna = [
        ("Frequency (MHz)", "Antenna factor (dB/m)"),
        *((_CENTRE_HZ / 1e6 + 100 * step, _ANTENNA_FACTOR_DB + step) for step in (-2, 0, 1)),
    ]
    for name, rows in (("places.csv", log), ("stations.csv", _REGISTER), ("antenna.csv", antenna)):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(rows)
        write_atomically(folder / name, text.getvalue().encode())
    write_atomically(folder / "survey.toml", _SURVEY.encode())
    return folder / "survey.toml"


def write_border_terrain(folder: Path) -> Path:
    """Returns the folder of hills for that survey. The border is `border.geojson` beside it."""
    from bandwarden.terrain.simulated import write_simulated_terrain

    line = {"type": "LineString", "coordinates": _BORDER}
    border = {"type": "Feature", "properties": {"name": "Border (simulated)"}, "geometry": line}
    write_atomically(folder / "border.geojson", json.dumps(border).encode())
    heights_m = {STATION: 225.0, INTERFERER: 195.0} | {zone.centre: zone.altitude_m for zone in _ZONES}
    return write_simulated_terrain(folder / "terrain", STATION, 102e3, heights_m, seed=_TERRAIN_SEED)


def _measurements(zones: Sequence[_Zone]) -> Iterator[tuple[_Zone, Signal, int, float]]:
    for zone in zones:
        for number in range(1, PLACES_A_ZONE + 1 + (zone is _ZONES[0])):
            yield zone, "wanted", number, zone.wanted_dbuv_m
        for number in range(1, PLACES_A_ZONE + 1):
            if zone.interferer_dbuv_m is not None:
                yield zone, "interferer", number, zone.interferer_dbuv_m


def _sweep_file(field_dbuv_m: float, random: np.random.Generator, points: int) -> bytes:
    offsets_hz = np.linspace(-5e6, 5e6, points)
    in_rbw_db = 10 * np.log10(noise_bandwidth_of_filter_hz(_RBW_HZ) / _BANDWIDTH_HZ)
    signal = to_power(field_dbuv_m - _ANTENNA_FACTOR_DB - _CABLE_LOSS_DB + in_rbw_db + _echo_db(offsets_hz, random))
    levels_dbuv = to_db(signal * (np.abs(offsets_hz) <= _BANDWIDTH_HZ / 2) + 10 ** (_NOISE_DBUV / 10))
    sweeps = levels_dbuv + random.normal(0, 0.4, (SWEEPS_A_PLACE, 1)) + random.normal(0, 0.2, (SWEEPS_A_PLACE, points))
    header = ",".join(["Frequency (MHz)", *(f"Simulated sweep {number + 1} (dBuV)" for number in range(len(sweeps)))])
    text = io.BytesIO()
    np.savetxt(text, np.vstack([(_CENTRE_HZ + offsets_hz) / 1e6, sweeps]).T, "%.2f", ",", header=header, comments="")
    return text.getvalue()


def _echo_db(offsets_hz: Floats, random: np.random.Generator) -> Floats:
    """The ripple that one echo puts on the spectrum, which leaves its mean power as it was."""
    strength, delay_s = random.uniform(0.03, 0.6), random.uniform(0.4e-6, 1.5e-6)
    return to_db(np.abs(1 + strength * np.exp(2j * np.pi * offsets_hz * delay_s)) ** 2 / (1 + strength**2))
