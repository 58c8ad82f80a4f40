"""From a place's sweeps to its field, σ and normalised field (Annexes А and Б), all sweeps at once."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bandwarden.inputs.survey_plan import KitTable
from bandwarden.models import Floats
from bandwarden.radio.spectrum import (
    LOG_AVERAGING_LOSS_DB,
    bin_edges_hz,
    channel_power_db,
    noise_bandwidth_hz,
    to_power,
)
from bandwarden.sentences.messages import Catalogue
from bandwarden.survey_measurements import Sweeps, count_sweeps
from bandwarden.survey_results import SWEEPS_A_PLACE, BoundCause, Spectrum
from bandwarden.traces import LevelUnit, Trace
from bandwarden.units import Level, dbuv_minus_dbm
from bandwarden_coverage.sweep_settings import (
    has_unknown_averaging,
    is_averaged_in_db,
    reads_high,
    setting_notes,
    usable_sweeps,
)

say = Catalogue("coverage")

_ENVELOPE_HALF_WIDTH_HZ = 3.8e6
_NOISE_OFFSETS_HZ = (3.95e6, 4.05e6)
_SEEN_OVER_NOISE_DB = 3.0
_FEWEST_ENVELOPE_POINTS = 10
_SPECTRUM_POINTS = 200
# So that a point on a boundary counts, however its frequency was rounded.
_SLACK_HZ = 1.0
_WILDEST_LEVEL_DB = 400.0


class Channel(NamedTuple):
    centre_hz: float
    bandwidth_hz: float


@dataclass(frozen=True)
class Receiver:
    """The kit as it receives one channel."""

    kit: KitTable
    channel: Channel
    correction_db: float
    has_antenna_factor: bool
    noise_trace: Trace | None
    other_sign_db: float = 0.0
    """What K gains if the tables that do not give their sign have the other one."""


class Reading(NamedTuple):
    """Each value is the median over the sweeps."""

    field_dbuv_m: float
    sigma_db: float
    normalised_dbuv_m: float
    upper_bound_only: bool
    bound_cause: BoundCause | None = None
    may_be_lower_db: float = 0.0
    """If sweeps that do not say how they were averaged were averaged in power."""
    may_be_higher_db: float = 0.0
    """If a correction has the other sign."""


class Field(NamedTuple):
    reading: Reading | None
    sweeps: int
    reasons: list[str]
    notes: list[str]
    spectrum: Spectrum | None = None


class _Layout(NamedTuple):
    """Where the channel lies among a sweep's points."""

    channel: slice
    widths_hz: Floats
    envelope: slice
    noise: np.ndarray


class _UnusableError(Exception):
    """Its message is the catalogue's key for the reason."""


def kit_faults() -> set[str]:
    """The reasons that a key under [kit] would cure."""
    keys = ("no_rbw", "no_unit", "no_antenna_factor", "second_antenna_factor", "noise_floor_unit", "noise_floor_short")
    return set(map(say, keys))


def read_field(receiver: Receiver, blocks: Sequence[Sweeps], slope: float, *, with_spectrum: bool) -> Field:
    """`slope` is (C/N Rayleigh − C/N Gauss) / 2, so that the normalised field is E − slope × (σ − 3)."""
    kit = receiver.kit
    sound, left_out = usable_sweeps(blocks, kit)
    notes = [*setting_notes(sound, kit), *left_out]
    try:
        measured = [values for block in sound if (values := _measure(receiver, block)) is not None]
    except _UnusableError as error:
        return Field(None, 0, [say(str(error))], notes)
    fields_dbuv_m, sigmas_db, clearances_db = np.concatenate(measured, axis=1) if measured else np.empty((3, 0))
    count, unloaded = fields_dbuv_m.size, count_sweeps(sound)
    if count < unloaded:
        notes.append(say("sweeps_with_gaps", count=unloaded - count))
    reasons = [say("too_few_sweeps", count=count)] if count < SWEEPS_A_PLACE else []
    if count == 0:
        return Field(None, 0, reasons, notes)
    each = np.array([fields_dbuv_m, sigmas_db, fields_dbuv_m - slope * (sigmas_db - 3), clearances_db])
    field_dbuv_m, sigma_db, normalised_dbuv_m, clearance_db = _row_medians(each).round(9).tolist()
    is_seen = clearance_db >= _SEEN_OVER_NOISE_DB
    if not is_seen:
        notes.append(say("upper_bound" if math.isfinite(clearance_db) else "noise_unseen"))
    spectrum = _spectrum(receiver, max(sound, key=lambda block: block.levels.size)) if with_spectrum else None
    is_peak = any(reads_high(block.first, kit) for block in sound)
    cause: BoundCause | None = "noise" if not is_seen else "peak" if is_peak else None
    lower_db = LOG_AVERAGING_LOSS_DB * any(has_unknown_averaging(block.first, kit) for block in sound)
    reading = Reading(field_dbuv_m, sigma_db, normalised_dbuv_m, bool(cause), cause, lower_db, receiver.other_sign_db)
    return Field(reading, count, reasons, notes, spectrum)


def _measure(receiver: Receiver, block: Sweeps) -> Floats | None:
    """Rows of E, σ and the height over the noise, with a column for each sweep that holds the whole channel."""
    trace, kit = block.first, receiver.kit
    if not trace.is_spectrum:
        raise _UnusableError("not_a_spectrum")
    added_db = _added_db(receiver, trace)
    nbw_hz = _nbw_hz(trace, kit)
    if nbw_hz is None or not nbw_hz > 0:
        raise _UnusableError("no_rbw")
    if (layout := _layout(trace.frequencies_hz.tobytes(), receiver.channel, nbw_hz)) is None:
        return None
    rows = block.rows
    if not np.abs(block.levels).max() < _WILDEST_LEVEL_DB:
        rows = np.where(np.abs(rows) < _WILDEST_LEVEL_DB, rows, np.nan)
        rows = rows[np.isfinite(rows[:, layout.channel]).all(axis=1)]
    # Sums along rows, not matrix products, whose last digit can depend on where the array lies in memory.
    powers = (to_power(rows[:, layout.channel]) * layout.widths_hz).sum(axis=1) / nbw_hz
    envelope = rows[:, layout.envelope]
    means_db = envelope.sum(axis=1) / envelope.shape[1]
    sigmas_db = np.sqrt(np.square(envelope - means_db[:, None]).sum(axis=1) / (envelope.shape[1] - 1))
    clearances_db = means_db - _noise_db(receiver, trace, rows[:, layout.noise])
    return np.array([10 * np.log10(powers) + added_db, sigmas_db, np.fmax(clearances_db, -np.inf)])


def _nbw_hz(trace: Trace, kit: KitTable) -> float | None:
    return kit.nbw_hz or noise_bandwidth_hz(trace if trace.rbw_hz else trace.model_copy(update={"rbw_hz": kit.rbw_hz}))


@lru_cache(maxsize=8)
def _layout(frequency_bytes: bytes, channel: Channel, nbw_hz: float) -> _Layout | None:
    """The weights of `spectrum.channel_power_db`, worked out once for all sweeps on the same frequencies."""
    frequencies_hz = np.frombuffer(frequency_bytes)
    start_hz, stop_hz = channel.centre_hz - channel.bandwidth_hz / 2, channel.centre_hz + channel.bandwidth_hz / 2
    offsets_hz = np.abs(frequencies_hz - channel.centre_hz)
    envelope = np.flatnonzero(offsets_hz <= _ENVELOPE_HALF_WIDTH_HZ + _SLACK_HZ)
    flat_db = channel_power_db(frequencies_hz, np.zeros(frequencies_hz.size), start_hz, stop_hz, nbw_hz)
    if math.isnan(flat_db) or envelope.size < _FEWEST_ENVELOPE_POINTS:
        return None
    widths_hz = np.diff(np.clip(bin_edges_hz(frequencies_hz), start_hz, stop_hz))
    inside = np.flatnonzero(widths_hz)
    points = slice(inside[0], inside[-1] + 1)
    nearest_hz, farthest_hz = _NOISE_OFFSETS_HZ
    noise = np.flatnonzero((offsets_hz >= nearest_hz - _SLACK_HZ) & (offsets_hz <= farthest_hz + _SLACK_HZ))
    return _Layout(points, widths_hz[points], slice(envelope[0], envelope[-1] + 1), noise)


def _added_db(receiver: Receiver, trace: Trace) -> float:
    """From the sweeps' own unit to dBµV/m."""
    unit = _unit(receiver, trace)
    if (unit == "dBuV/m") == receiver.has_antenna_factor:
        raise _UnusableError("second_antenna_factor" if receiver.has_antenna_factor else "no_antenna_factor")
    averaging_db = LOG_AVERAGING_LOSS_DB * is_averaged_in_db(trace, receiver.kit)
    return receiver.correction_db + averaging_db + _from_dbm_db(receiver, trace, unit)


def _unit(receiver: Receiver, trace: Trace) -> LevelUnit:
    unit = receiver.kit.unit if trace.unit in (None, "dB") else trace.unit
    if unit is None or unit == "dB":
        raise _UnusableError("no_unit")
    return unit


def _from_dbm_db(receiver: Receiver, trace: Trace, unit: LevelUnit) -> float:
    impedance_ohm = trace.impedance_ohm or receiver.kit.impedance_ohm or 50.0
    return dbuv_minus_dbm(abs(impedance_ohm)) if unit == "dBm" else 0.0


def _noise_db(receiver: Receiver, trace: Trace, beside_channel: Floats) -> Floats | float:
    """In the sweeps' unit: the kit's noise floor, else each sweep's median beside the channel. NaN if unknown."""
    noise = receiver.noise_trace
    floor = _floor_of_trace(receiver, noise, trace) if noise else receiver.kit.noise_floor
    if not isinstance(floor, Level):
        return _row_medians(np.fmin(beside_channel, np.inf)) if beside_channel.size else math.nan
    unit = _unit(receiver, trace)
    if floor.unit == "dB" or (floor.unit == "dBuV/m") != (unit == "dBuV/m"):
        raise _UnusableError("noise_floor_unit")
    return floor.value + _from_dbm_db(receiver, trace, floor.unit) - _from_dbm_db(receiver, trace, unit)


def _floor_of_trace(receiver: Receiver, noise: Trace, sweep: Trace) -> Level:
    """Noise grows with the bandwidth. A trace that states none is taken to be in the sweeps' own."""
    across_hz = receiver.channel.centre_hz + np.linspace(-_ENVELOPE_HALF_WIDTH_HZ, _ENVELOPE_HALF_WIDTH_HZ, 153)
    levels = np.interp(across_hz, noise.frequencies_hz, noise.levels, left=np.nan, right=np.nan)
    if not np.isfinite(levels).all():
        raise _UnusableError("noise_floor_short")
    kit = receiver.kit.model_copy(update={"nbw_hz": None})
    noise_hz, sweep_hz = noise_bandwidth_hz(noise) and _nbw_hz(noise, kit), _nbw_hz(sweep, kit)
    widening_db = 10 * math.log10(sweep_hz / noise_hz) if noise_hz and sweep_hz and sweep_hz / noise_hz > 0 else 0.0
    return Level(float(levels.mean()) + widening_db, _unit(receiver, noise))


def _row_medians(rows: Floats) -> Floats:
    """Several times quicker than numpy's median on arrays this small."""
    ordered, count = np.sort(rows, axis=1), rows.shape[1]
    return np.asarray((ordered[:, (count - 1) // 2] + ordered[:, count // 2]) / 2)


def _spectrum(receiver: Receiver, block: Sweeps) -> Spectrum:
    step = math.ceil(block.first.levels.size / _SPECTRUM_POINTS)
    levels_dbuv_m = _row_medians(block.rows[:, ::step].T) + _added_db(receiver, block.first)
    return Spectrum(frequencies_hz=block.first.frequencies_hz[::step].copy(), levels_dbuv_m=levels_dbuv_m)
