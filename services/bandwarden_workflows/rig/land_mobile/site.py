"""On the test site: the search for the maximum, substitution, and effective radiated power."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from bandwarden.units import format_frequency
from bandwarden_acquisition.instruments.positioner import Polarisation
from bandwarden_emc.land_mobile.planning.tables import Substitution
from bandwarden_emc.land_mobile.readings.radiated import SPEED_OF_LIGHT_M_S
from bandwarden_workflows.rig.folder import Table
from bandwarden_workflows.rig.land_mobile.lab import Lab
from bandwarden_workflows.rig.land_mobile.steps import Facts, NotMeasurableError, Work
from bandwarden_workflows.rig.land_mobile.transmitter import find_carrier_hz, power_dbm

DIRECTIONS_DEG = range(0, 360, 45)
_FINER_DEG = (22, 11, 5)
_HEIGHT_STEPS_M = (0.05, 0.5)
# At 3 m the ground's reflection makes a lobe in each wavelength of height, and a lobe needs several steps.
_STEPS_A_WAVELENGTH = 3
_FINEST_HEIGHT_M = 0.01
_FIRST_GENERATOR_DBM = -10.0
_CLEAR_OF_NOISE_DB = 20.0


class Maximum(NamedTuple):
    azimuth_deg: float
    height_m: float


def find_maximum(lab: Lab, read: Callable[[], float], frequency_hz: float) -> Maximum:
    """Round the table, up the mast, and round again in finer steps. It leaves both at the maximum."""

    def level_at(azimuth_deg: float) -> float:
        lab.move(azimuth_deg)
        return read()

    lab.move(height_m=sum(lab.heights_m) / 2)
    azimuth_deg: float = max(DIRECTIONS_DEG, key=level_at)
    lab.move(azimuth_deg)
    height_m, at_that_height = best_height_m(lab, read, frequency_hz), cache(level_at)
    for step_deg in _FINER_DEG:
        azimuth_deg = max((azimuth_deg, azimuth_deg - step_deg, azimuth_deg + step_deg), key=at_that_height)
    lab.move(azimuth_deg)
    return Maximum(azimuth_deg % 360, height_m)


def best_height_m(lab: Lab, read: Callable[[], float], frequency_hz: float) -> float:
    lowest_m, highest_m = lab.heights_m

    @cache
    def level_at(height_m: float) -> float:
        lab.move(height_m=height_m)
        return read()

    step_m = float(np.clip(SPEED_OF_LIGHT_M_S / frequency_hz / _STEPS_A_WAVELENGTH, *_HEIGHT_STEPS_M))
    heights_m = np.linspace(lowest_m, highest_m, math.ceil((highest_m - lowest_m) / step_m) + 1).round(2).tolist()
    best_m: float = max(heights_m, key=level_at)
    for finer_m in (step_m / 2, max(step_m / 4, _FINEST_HEIGHT_M)):
        near_m = (round(min(max(best_m + side * finer_m, lowest_m), highest_m), 2) for side in (0, -1, 1))
        best_m = max(near_m, key=level_at)
    lab.move(height_m=best_m)
    return best_m


def generator_over_analyser_db(work: Work, read: Callable[[], float], frequency_hz: float, read_dbm: float) -> float:
    """The generator is set to give the radio's reading, or as near to it as its safe level allows."""
    lab, generator = work.lab, work.lab.generators[0]
    lab.tune_antenna(frequency_hz)
    generator.switch_off()
    generator.tune(frequency_hz)
    generator.modulate(None)
    level_dbm = min(_FIRST_GENERATOR_DBM, generator.highest_dbm)
    generator.emit(level_dbm)
    best_height_m(lab, read, frequency_hz)
    first_dbm = read()
    generator.switch_off()
    if first_dbm < read() + _CLEAR_OF_NOISE_DB:
        cause = f"the analyser hardly sees the generator at {format_frequency(frequency_hz)}"
        raise NotMeasurableError(f"{cause}. Check the substitution antenna's cable, and the safe level.")
    level_dbm = round(min(max(level_dbm + read_dbm - first_dbm, generator.lowest_dbm), generator.highest_dbm), 2)
    generator.emit(level_dbm)
    difference_db = level_dbm - read()
    generator.switch_off()
    return difference_db


def substituted(generator_dbm: float, substitution: Substitution) -> Table:
    return {
        "generator": f"{generator_dbm:.2f} dBm",
        "cable_loss": f"{substitution.cable_loss_db:g} dB",
        "antenna_gain": f"{substitution.antenna_gain_dbd:g} dBd",
    }


def carrier_on_site(work: Work, polarisations: tuple[Polarisation, ...]) -> Facts:
    """For each polarisation, the analyser's reading in 8 directions that start at the maximum."""
    lab, circles = work.lab, {}
    read = partial(power_dbm, work, work.radio.transmit_hz)
    for polarisation in polarisations:
        lab.move(polarisation=polarisation)
        work.transmit()
        maximum = find_maximum(lab, read, work.radio.transmit_hz)
        find_carrier_hz(work)
        levels = []
        for turn_deg in DIRECTIONS_DEG:
            lab.move(maximum.azimuth_deg + turn_deg)
            levels.append(((maximum.azimuth_deg + turn_deg) % 360, read()))
        lab.move(maximum.azimuth_deg)
        find_carrier_hz(work)
        circles[polarisation] = {"height_m": maximum.height_m, "levels": levels}
    return {"circles": circles}


def substituted_carrier(work: Work, substitution: Substitution) -> Facts:
    frequency_hz, tables = work.radio.transmit_hz, []
    for polarisation, circle in work.earlier["circles"].items():
        work.lab.move(polarisation=polarisation)
        strongest_dbm = max(level_dbm for _, level_dbm in circle["levels"])
        added_db = generator_over_analyser_db(work, partial(power_dbm, work, frequency_hz), frequency_hz, strongest_dbm)
        readings = [
            {"direction": f"{direction_deg:g} deg"} | substituted(level_dbm + added_db, substitution)
            for direction_deg, level_dbm in circle["levels"]
        ]
        given_dbm = min(strongest_dbm + added_db, work.lab.generators[0].highest_dbm)
        comment = f"The generator gave {given_dbm:.1f} dBm. Each level is scaled from that by the analyser's readings."
        keys = {"polarisation": polarisation, "height": f"{circle['height_m']:g} m", "comment": comment}
        tables.append(keys | {"readings": readings})
    return {"tables": tables}
