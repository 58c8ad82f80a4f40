"""Whether a mask's traces show the transmitter's channel, and at its declared power."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bandwarden.models import Floats
from bandwarden.radio.spectrum import to_db, to_power
from bandwarden_emc.checked_plan import Entry, Plan
from bandwarden_emc.emissions.limits.pack_tables import TraceTest
from bandwarden_emc.emissions.planning.tables import TraceMeasurement
from bandwarden_emc.emissions.readings.corrected import Reading
from bandwarden_emc.emissions.readings.reference import is_held, power_between_dbm
from bandwarden_emc.validity.declared import POWER_TOLERANCE_DB, is_near_declared
from bandwarden_emc.validity.flaws import NO_FAILURE, Flaw, flaw

_STANDS_OUT_DB = 6.0
_LEAST_POINTS_BESIDE = 4
# A noise-like channel is flat over this share of its width, so an eighth of it tells the power of the whole.
_FLAT_SHARE, _LEAST_SHARE = 0.95, 0.125
# Third-order products of an overdriven amplifier gain this many dB on its carrier for each dB of drive.
_SHOULDER_SLOPE = 2.0


class Mask(NamedTuple):
    """A mask's measurements under one condition."""

    test: TraceTest
    entries: Sequence[Entry[TraceMeasurement]]
    readings: Sequence[Reading]
    channel_hz: tuple[float, float]
    own_zero_dbm: float | None
    """The mean power that 0 dBc stands for, where it was read through the same path as the traces."""
    is_metered: bool
    """A power meter confirms the declared power."""


def channel_flaws(plan: Plan, mask: Mask) -> list[Flaw]:
    return list(_absent_channels(mask)) or list(_power_flaws(plan, mask))


def _absent_channels(mask: Mask) -> Iterator[Flaw]:
    """An output filter's response would give bare noise the shape of a channel, so it is left out."""
    low_hz, high_hz = mask.channel_hz
    filtered = {entry.number for entry in mask.entries if entry.table.filter}
    densities = [
        (one.trace.levels if one.number in filtered else one.levels) - 10 * math.log10(one.nbw_hz)
        for one in mask.readings
    ]
    within = [(low_hz <= one.trace.frequencies_hz) & (one.trace.frequencies_hz <= high_hz) for one in mask.readings]
    floors = [_median(density[~inside]) for density, inside in zip(densities, within, strict=True)]
    lowest_floor = min((floor for floor in floors if floor is not None), default=None)
    for reading, density, inside, own_floor in zip(mask.readings, densities, within, floors, strict=True):
        frequencies_hz, floor = reading.trace.frequencies_hz, lowest_floor if own_floor is None else own_floor
        known = density[inside & np.isfinite(reading.levels)]
        if floor is None or not known.size or frequencies_hz[0] > low_hz or frequencies_hz[-1] < high_hz:
            continue
        if to_db(np.mean(to_power(known), keepdims=True))[0] < floor + _STANDS_OUT_DB:
            yield flaw("no-channel", reading.number, file=reading.file)


def _median(levels: Floats) -> float | None:
    known = levels[np.isfinite(levels)]
    return float(np.median(known)) if known.size >= _LEAST_POINTS_BESIDE else None


def _power_flaws(plan: Plan, mask: Mask) -> Iterator[Flaw]:
    declared_dbm, zero_dbm = plan.equipment.power_dbm, mask.own_zero_dbm
    # A ratio needs no calibrated path, but all its traces need the same one.
    expected_dbm = zero_dbm if mask.is_metered and zero_dbm is not None else declared_dbm
    if expected_dbm is None:
        return
    seen = [(reading, dbm) for reading in mask.readings if math.isfinite(dbm := _power_dbm(mask, reading))]
    # Traces that read higher than 0 dB does, or may do so, are judged against too low a mask.
    highest_dbm = max((dbm for one, dbm in seen if _is_mean(one)), default=expected_dbm)
    if len(seen) < len(mask.readings):
        highest_dbm = max(highest_dbm, expected_dbm)
    mismatch_db = NO_FAILURE if zero_dbm is None else max(highest_dbm - zero_dbm, NO_FAILURE)
    off = [
        (reading.number, dbm)
        for reading, dbm in seen
        if round(abs(dbm - expected_dbm), 6) > POWER_TOLERANCE_DB and (dbm < expected_dbm or _is_mean(reading))
    ]
    if not off and zero_dbm is not None and not mask.is_metered and not is_near_declared(plan, zero_dbm):
        off = [(mask.entries[0].number, zero_dbm)]
    for number, dbm in off:
        excess_db = max(dbm - expected_dbm, NO_FAILURE) * (1.0 if zero_dbm is None else _SHOULDER_SLOPE)
        values = {"measured_dbm": dbm, "expected_dbm": expected_dbm, "difference_db": abs(dbm - expected_dbm)}
        yield flaw("power-off", number, max(excess_db, mismatch_db), **values)


def _is_mean(reading: Reading) -> bool:
    """A peak or max-hold trace overstates the power, so it shows only that there is too little."""
    return reading.detector != "peak" and not is_held(reading)


def _power_dbm(mask: Mask, reading: Reading) -> float:
    low_hz, high_hz = mask.channel_hz
    whole_dbm = power_between_dbm(reading, low_hz, high_hz)
    if math.isfinite(whole_dbm) or not mask.test.noise_like:
        return whole_dbm
    width_hz, frequencies_hz = high_hz - low_hz, reading.trace.frequencies_hz
    edge_hz = width_hz * (1 - _FLAT_SHARE) / 2
    start_hz, stop_hz = max(low_hz + edge_hz, frequencies_hz[0]), min(high_hz - edge_hz, frequencies_hz[-1])
    if stop_hz - start_hz < _LEAST_SHARE * width_hz:
        return math.nan
    return power_between_dbm(reading, start_hz, stop_hz) + 10 * math.log10(
        _FLAT_SHARE * width_hz / (stop_hz - start_hz)
    )
