"""What a rehearsal shows the analyser in each test. It follows from the limits, so that any pack can be rehearsed."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.units import dbuv_minus_dbm, format_frequency
from bandwarden_acquisition.simulator import Line, Scene, Spectrum
from bandwarden_acquisition.simulator.scene import DEFAULT_FLOOR_DBM_PER_HZ
from bandwarden_emc.checked_plan import Entry, Plan
from bandwarden_emc.emissions.limits.applicable import Site, limits_for
from bandwarden_emc.emissions.limits.lines import Limits, Segment
from bandwarden_emc.emissions.planning.conditions import awaits_its_port, condition_of, trace_test
from bandwarden_emc.emissions.planning.tables import TraceMeasurement
from bandwarden_workflows.rig.folder import Table
from bandwarden_workflows.rig.setups import Setup
from bandwarden_workflows.rig.simulated_bench import PlantedFault

_CLEAN_LINE_UNDER_DB, _SHOULDER_UNDER_DB = 8.0, 12.0
# Where in a segment the clean line and a planted one lie: on no round frequency, and so between a sweep's points.
_CLEAN_PLACE, _FAULT_PLACE = 0.3819, 0.6181
_SHOULDER_POINTS = 21
_USUAL_LOSS_DB = {"dBm": 30.0, "dBuV": 10.0, "dBuV/m": 0.0}
_ANTENNA_FACTOR_DB = 15.0
# Noise adds to a peak reading by its voltage, so it must lie further down.
_NOISE_UNDER_DB, _NOISE_UNDER_PEAK_DB = 24.0, 40.0
_RETUNE_SHARE = 0.12


def completed_tables(plan: Plan, entry: Entry[TraceMeasurement], table: Table) -> list[Table]:
    """A blank measurement with a path, a distance, both polarisations and a frequency to retune to."""
    keys, test = entry.table, trace_test(plan.pack, entry.table.test)
    if keys.file is not None or awaits_its_port(plan, entry) or (condition := condition_of(plan, entry)).is_exempt:
        return [table]
    added: Table = {}
    site = Site(keys.distance_m or test.distance_m)
    if not keys.corrections and (limits := limits_for(plan, keys.test, condition, site=site)).segments:
        added["corrections"] = _path_for(limits)
    if test.retuning and condition.frequency_hz and not condition.to_frequency_hz:
        wanted_hz = condition.frequency_hz * (1 + _RETUNE_SHARE)
        others_hz = set(plan.pack.channel_centres_hz().values()) - {condition.frequency_hz}
        added["to_frequency"] = format_frequency(min(others_hz, key=lambda hz: abs(hz - wanted_hz), default=wanted_hz))
    if test.distance_m and not keys.distance_m:
        added["distance"] = f"{test.distance_m:g} m"
    if test.distance_m and not keys.polarisation:
        return [table | added | {"polarisation": name} for name in ("horizontal", "vertical")]
    return [table | added]


def _path_for(limits: Limits) -> list[str]:
    """The usual coupler, LISN or antenna, with less loss where the analyser's noise would come near a limit."""
    is_field = limits.unit == "dBuV/m"
    to_unit_db = (limits.unit != "dBm") * dbuv_minus_dbm(50.0) + is_field * _ANTENNA_FACTOR_DB
    room_db = min(
        min(one.start_level, one.stop_level)
        - (DEFAULT_FLOOR_DBM_PER_HZ + 10 * math.log10(one.bandwidth_hz) + to_unit_db)
        - (_NOISE_UNDER_PEAK_DB if one.as_read or one.detector == "peak" else _NOISE_UNDER_DB)
        for one in limits.segments
    )
    loss_db = min(_USUAL_LOSS_DB.get(limits.unit, 0.0), 10 * math.floor(room_db / 10))
    return [f"{_ANTENNA_FACTOR_DB:g} dB/m"] * is_field + [f"{loss_db:g} dB"]


def scene_of(plan: Plan, setup: Setup, faults: Sequence[PlantedFault] = ()) -> Scene:
    """The carrier where the test sees one, a line under each limit, a mask's shoulders, and the planted faults."""
    segments = setup.limits.segments
    lines = [_line(setup, _within(segment, _CLEAN_PLACE), -_CLEAN_LINE_UNDER_DB) for segment in _apart(segments)]
    lines += [_line(setup, fault.frequency_hz or _fault_hz(segments), fault.excess) for fault in faults]
    carrier = carrier_of(plan, setup, setup.condition.frequency_hz)
    shoulders = _shoulders(setup) if trace_test(plan.pack, setup.test).mask else ()
    reached = (line for line in lines if math.isfinite(line.level_dbm))
    return Scene((*carrier.spectra, *shoulders), (*carrier.lines, *reached))


def carrier_of(plan: Plan, setup: Setup, centre_hz: float | None) -> Scene:
    """Flat across the channel. Unless the pack calls the signal noise-like, half of its power is in one line."""
    width_hz, declared_dbm = setup.carrier_width_hz, plan.equipment.power_dbm
    if not centre_hz or not width_hz:
        return Scene()
    power_dbm = (0.0 if declared_dbm is None else declared_dbm) - setup.correction_db(centre_hz)
    if not math.isfinite(power_dbm):
        return Scene()
    clear_hz = (
        max(one.start_hz - centre_hz, centre_hz - one.stop_hz) - 3 * one.bandwidth_hz for one in setup.limits.segments
    )
    half_hz = min([0.475 * width_hz, *(hz for hz in clear_hz if hz > width_hz / 4)])
    is_noise = any(trace_test(plan.pack, test).noise_like for test in plan.pack.tests_of("traces"))
    power_dbm -= 0.0 if is_noise else 10 * math.log10(2)
    density = power_dbm - 10 * math.log10(2 * half_hz)
    channel = Spectrum((centre_hz - half_hz, centre_hz + half_hz), (density, density))
    return Scene((channel,), () if is_noise else (Line(centre_hz, power_dbm),))


def _apart(segments: Sequence[Segment]) -> list[Segment]:
    """One for each range, where limits for several detectors share it."""
    wide = (one for one in segments if one.stop_hz - one.start_hz > 20 * one.bandwidth_hz)
    return list({(one.start_hz, one.stop_hz): one for one in wide}.values())


def _within(segment: Segment, share: float) -> float:
    return segment.start_hz + share * (segment.stop_hz - segment.start_hz)


def _fault_hz(segments: Sequence[Segment]) -> float:
    return _within(max(segments, key=lambda one: (one.stop_hz - one.start_hz) / one.bandwidth_hz), _FAULT_PLACE)


def _line(setup: Setup, frequency_hz: float, excess_db: float) -> Line:
    """Steady, so that every detector reads it alike and the lowest limit there decides."""
    at_hz = np.array([frequency_hz])
    levels = [float(one.level_at(at_hz)[0]) for one in setup.limits.segments if one.holds(at_hz)[0]]
    if not levels:
        cause = f"'{setup.test}' has no limit at {format_frequency(frequency_hz)}"
        raise BadInputError(cause, cure="Plant the fault at another frequency.")
    return Line(frequency_hz, min(levels) + excess_db - setup.correction_db(frequency_hz))


def _shoulders(setup: Setup) -> Iterator[Spectrum]:
    for segment in setup.limits.segments:
        # A filter sees the higher side of a steep slope, so the level is taken a bandwidth further down it.
        at_hz = np.linspace(segment.start_hz, segment.stop_hz, _SHOULDER_POINTS)
        levels = np.minimum(*(segment.level_at(at_hz + side * segment.bandwidth_hz) for side in (-1, 1)))
        levels = levels - _SHOULDER_UNDER_DB - 10 * math.log10(segment.bandwidth_hz)
        densities = levels - [setup.correction_db(float(hz)) for hz in at_hz]
        if np.isfinite(densities).all():
            yield Spectrum(tuple(at_hz.tolist()), tuple(densities.tolist()))


def retuning_scenes(plan: Plan, setup: Setup, faults: Sequence[PlantedFault]) -> tuple[Scene, Scene]:
    """On the way, with the carrier muted and the faults showing, and then on the new frequency."""
    muted = scene_of(plan, replace(setup, carrier_width_hz=None), faults)
    return muted, carrier_of(plan, setup, setup.condition.to_frequency_hz or setup.condition.frequency_hz)
