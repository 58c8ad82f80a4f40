"""Spurious radiation of the transmitter (§2.2.4) and of the receiver (§2.3.8), judged by the trace engine."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bandwarden.events.plans import MeasuredFile
from bandwarden.files import OriginalFile
from bandwarden.radio.spectrum import typical
from bandwarden.sentences.messages import Catalogue
from bandwarden.traces import Trace
from bandwarden.units import format_frequency
from bandwarden.verdicts import Curve, Result
from bandwarden_emc.checked_plan import Entry
from bandwarden_emc.emissions.engine import guard_band_db, judge_readings
from bandwarden_emc.emissions.limits.lines import Limits, Segment, without_band
from bandwarden_emc.emissions.readings.corrected import Reading, readings_of
from bandwarden_emc.land_mobile.criteria import Group, Uncertainty, flaw_told_by
from bandwarden_emc.land_mobile.planning.radio import Radio
from bandwarden_emc.land_mobile.planning.rules import SpuriousRules
from bandwarden_emc.land_mobile.planning.tables import SpuriousMeasurement
from bandwarden_emc.land_mobile.readings.levels import typed_spots
from bandwarden_emc.methods import Judged
from bandwarden_emc.validity.flaws import Flaw, with_flaws
from bandwarden_emc.validity.video import video_flaws

say = Catalogue("regulations")

SPURIOUS_TESTS = ("spurious", "receiver-spurious")
# A Gaussian filter is over 100 dB down this far from its centre.
_SKIRT_RBWS = 3
_ADJACENT_EDGE_CHANNELS = 1.5
_STANDS_OUT_DB = 6.0


class _PeakOrRmsLimits(Limits):
    """Either detector decides these limits, so their line is not named after one."""

    def curves(self) -> list[Curve]:
        return [curve.model_copy(update={"label": say("curve_peak_or_rms")}) for curve in super().curves()]


def spurious_limits(radio: Radio, mode: str, *, whole_table: bool = False) -> Limits:
    """`mode` is "operating", "standby" or "receiver". Only an operating transmitter has a carrier to leave out.

    The limits end where the scan may end, unless `whole_table` asks for all that the table holds.
    """
    rules = radio.plan.pack.shared_table("spurious", SpuriousRules)
    own_hz = radio.receive_hz if mode == "receiver" else radio.transmit_hz
    highest_hz = max([own_hz, *(radio.plan.equipment.frequency_range_hz or ())])
    stop_hz = rules.extended_stop_hz if whole_table or highest_hz > rules.extended_above_hz else rules.stop_hz
    segments: list[Segment] = []
    for start_hz, row in zip([rules.start_hz, *(row.to_hz for row in rules.ranges)], rules.ranges, strict=False):
        level = getattr(row, f"{mode}_dbm")
        whole = Segment(start_hz, row.to_hz, level, level, row.bandwidth_hz, open_start=bool(segments), as_read=True)
        segments += filter(None, [whole.part(start_hz, stop_hz)])
    if mode != "operating":
        return _PeakOrRmsLimits("dBm", tuple(segments))
    offsets_hz = [rules.unjudged_channels * radio.spacing_hz, *(row.to_hz for row in rules.near_carrier)]
    near = [
        replace(part, bandwidth_hz=row.bandwidth_hz)
        for (inner_hz, outer_hz), row in zip(pairwise(offsets_hz), rules.near_carrier, strict=True)
        for band_hz in ((own_hz - outer_hz, own_hz - inner_hz), (own_hz + inner_hz, own_hz + outer_hz))
        for segment in segments
        if (part := segment.part(*band_hz))
    ]
    far = without_band(segments, own_hz - offsets_hz[-1], own_hz + offsets_hz[-1])
    ordered = sorted([*near, *far], key=lambda segment: segment.start_hz)
    return _PeakOrRmsLimits("dBm", tuple(ordered), rulings=(say("ruling_near_carrier"),))


def judge_spurious(group: Group[SpuriousMeasurement], blank: Result, flaws: list[Flaw]) -> Judged:
    plan, mode = group.radio.plan, blank.condition.get("mode", "receiver")
    limits = spurious_limits(group.radio, mode)
    readings = [
        reading
        for entry in group.entries
        for reading in (
            *(readings_of(plan, entry, group.files, "dBm") if entry.table.file else ()),
            *_substituted(group, entry, limits),
        )
    ]
    uncertainty = Uncertainty.of(group.entries, group.radio.uncertainty.spurious_db)
    doubts = tuple(filter(None, [uncertainty.fault()]))
    flaws = [*flaws, *(flaw_told_by("uncertainty", doubt) for doubt in doubts)]
    # With no uncertainty the result is inconclusive under either rule, and the engine would refuse a guard band.
    readings = [replace(reading, uncertainty_db=reading.uncertainty_db or 0.0) for reading in readings]
    if mode == "operating":
        readings = [_clear_of_carrier(reading, group.radio.transmit_hz) for reading in readings]
    judged = judge_readings(plan, group.test, limits, readings, condition=blank.condition)
    if any(reading.trace.frequencies_hz[-1] > limits.segments[-1].stop_hz for reading in readings):
        # A limit applies past the end of the required scan, so a reading there can fail.
        whole = spurious_limits(group.radio, mode, whole_table=True)
        beyond = judge_readings(plan, group.test, whole, readings, condition=blank.condition)
        judged = beyond if beyond.result.outcome == "fail" else judged
    flaws += video_flaws(limits, readings, guard_band_db(plan, readings), judged.result.outcome)
    remarks = _lines_near_carrier(group.radio, readings) if mode == "operating" else []
    result = judged.result.model_copy(update={"notes": (*doubts, *remarks, *judged.result.notes, *blank.notes)})
    return Judged(with_flaws(result, flaws), judged.plots, remarks)


def _lines_near_carrier(radio: Radio, readings: list[Reading]) -> list[str]:
    """On each side, the strongest line over the limit between the adjacent channel and the start of the limit."""
    rules, remarks = radio.plan.pack.shared_table("spurious", SpuriousRules), []
    limit_dbm = next((row for row in rules.ranges if radio.transmit_hz <= row.to_hz), rules.ranges[-1]).operating_dbm
    for side in (-1, 1):
        lines = [
            (float(reading.levels[index]), float(reading.trace.frequencies_hz[index]))
            for reading in readings
            for index in _line_between(reading, radio, side, rules.unjudged_channels)
            if reading.levels[index] > limit_dbm
        ]
        if lines:
            level_dbm, frequency_hz = max(lines)
            frequency = format_frequency(frequency_hz)
            remarks.append(say("line_near_carrier", frequency=frequency, level_dbm=level_dbm, limit_dbm=limit_dbm))
    return remarks


def _line_between(reading: Reading, radio: Radio, side: int, outer_channels: float) -> list[int]:
    """The points that stand out of the carrier's skirt as lines do. A single reading was taken on a line."""
    frequencies_hz, levels = reading.trace.frequencies_hz, reading.levels
    channels = side * (frequencies_hz - radio.transmit_hz) / radio.spacing_hz
    inside = np.flatnonzero((channels > _ADJACENT_EDGE_CHANNELS) & (channels < outer_channels) & np.isfinite(levels))
    if levels.size == 1 or not inside.size:
        return [int(index) for index in inside]
    reach = math.ceil(_SKIRT_RBWS * reading.rbw_hz / typical(np.diff(frequencies_hz)))
    return [
        int(index)
        for index in inside
        if all(
            (levels[index] - beside >= _STANDS_OUT_DB).any() or not beside.size
            for beside in (levels[max(index - reach, 0) : index], levels[index + 1 : index + 1 + reach])
        )
    ]


def _clear_of_carrier(reading: Reading, carrier_hz: float) -> Reading:
    """A point whose filter sweeps near the carrier reads the carrier's skirt, which proves no emission."""
    reach_hz = _SKIRT_RBWS * reading.rbw_hz
    on_skirt = (reading.cells.right_hz > carrier_hz - reach_hz) & (reading.cells.left_hz < carrier_hz + reach_hz)
    return replace(reading, proven_levels=np.where(on_skirt, -np.inf, reading.proven_levels))


def _substituted(group: Group[SpuriousMeasurement], entry: Entry[SpuriousMeasurement], limits: Limits) -> list[Reading]:
    """Each typed line as a final reading of one point, by default a peak one in the reference bandwidth."""
    table, readings = entry.table, []
    for spot in typed_spots(entry, group.radio.transmit_hz):
        frequency_hz = group.radio.transmit_hz + spot.stated_offset_hz(group)
        if spot.polarisation != table.polarisation:
            cure = "Write one [[measurement]] for each polarisation, with the key polarisation."
            raise spot.error(group, "is not in its measurement's polarisation", cure)
        if frequency_hz <= 0:
            raise spot.error(group, "the offset leads to a frequency under zero", "Check its unit.")
        own = next((each for each in limits.segments if frequency_hz <= each.stop_hz), limits.segments[-1])
        trace = Trace(
            frequencies_hz=np.array([frequency_hz]),
            levels=np.array([spot.value_in("dBm", group, '"-40 dBm"')]),
            unit="dBm",
            rbw_hz=table.rbw_hz or own.bandwidth_hz,
            detector=table.detector or "peak",
        )
        name = say("typed_readings", number=entry.number)
        bare = SpuriousMeasurement.model_construct(test=table.test, file=name, uncertainty_db=table.uncertainty_db)
        files = {name: MeasuredFile(original=OriginalFile.of(name, b""), traces=(trace,))}
        readings += readings_of(group.radio.plan, replace(entry, table=bare), files, "dBm")
    return readings
