"""Adjacent-channel power (§2.2.3), from a spectrum (B.2) or from a measuring receiver's readings (B.1)."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from bandwarden.radio.spectrum import LOG_AVERAGING_LOSS_DB, channel_power_db, thin_keeping_peaks, typical
from bandwarden.sentences.messages import Catalogue
from bandwarden.units import Level, format_frequency
from bandwarden.verdicts import Curve, Plot
from bandwarden_emc.checked_plan import Entry
from bandwarden_emc.emissions.readings.corrected import Reading, readings_of
from bandwarden_emc.emissions.readings.selection import traces_of
from bandwarden_emc.land_mobile.criteria import Criterion, Finding, Group, Uncertainty, exactly, without_superseded
from bandwarden_emc.land_mobile.planning.tables import RadioMeasurement, SpectrumMeasurement
from bandwarden_emc.land_mobile.readings.keying import Bounds
from bandwarden_emc.land_mobile.readings.levels import Spot, format_offset, offsets_gap, typed_spots

say = Catalogue("regulations")

_Group = Group[SpectrumMeasurement]
_CHANNELS = (-1, 1, -2, 2)
# B.2.1 asks for 100 or 500 Hz. Up to this, the carrier's skirt stays clear of the adjacent channel.
_WIDEST_RBW_HZ = 1e3
_ADVISED_RBW_HZ = 500.0
_LEAST_CARRIER_DB = 3.0
_NO_POWER_DB = -1000.0


def side_of(group: Group[RadioMeasurement], spot: Spot) -> int:
    """±1 for an adjacent channel and ±2 for an alternate one."""
    channels = spot.stated_offset_hz(group) / group.radio.spacing_hz
    if round(channels) not in _CHANNELS or abs(channels - round(channels)) > 0.02:
        cure = f"Give the offset of its centre, such as {format_offset(group.radio.spacing_hz)}."
        raise spot.error(group, "is not in an adjacent or an alternate channel", cure)
    return round(channels)


def ratio_to_carrier_db(group: Group[RadioMeasurement], spot: Spot) -> float:
    if (ratio_db := spot.value_in("dB", group, '"-72 dBc"')) >= 0:
        raise spot.error(group, "is not under the carrier", 'Write it with its sign, as in "-72 dBc".')
    return ratio_db


def adjacent_channel_power(group: _Group) -> Finding:
    radio, setting, finding = group.radio, group.condition.power_setting, Finding()
    limit_dbc = radio.adjacent_limit_dbc(setting, extreme=group.extreme_limits)
    if not group.extreme_limits and limit_dbc > radio.channel.adjacent_power_dbc:
        floor_dbm, carrier_dbm = radio.power.adjacent_floor_dbm, radio.carrier_dbm(setting)
        key = "adjacent_floor" if carrier_dbm == radio.rated_dbm(setting) else "adjacent_floor_measured"
        finding.notes.append(say(key, floor_dbm=floor_dbm, rated_dbm=carrier_dbm, measured_dbm=carrier_dbm))
    measured = set()
    for entry in group.entries:
        uncertainty = Uncertainty.of([entry], radio.uncertainty.adjacent_power_db)
        spots = typed_spots(entry, radio.transmit_hz)
        ratios_db = [(side_of(group, spot), ratio_to_carrier_db(group, spot)) for spot in spots]
        powers = [(side, exactly(ratio_db), ratio_db) for side, ratio_db in ratios_db]
        powers += [power for reading in _readings(group, entry) for power in _powers_dbc(group, reading, finding)]
        for side, power_dbc, read_dbc in powers:
            offset, centre_hz = format_offset(side * radio.spacing_hz), radio.transmit_hz + side * radio.spacing_hz
            measured.add(side)
            if abs(side) == 2:
                finding.notes.append(say("alternate_channel", offset=offset, power_dbc=power_dbc.upper))
                continue
            name, cure = say("name_adjacent", offset=offset), say("adjacent_noise", file=entry.table.file)
            finding.criteria.append(
                Criterion(
                    name, power_dbc, limit_dbc, "dBc", uncertainty, frequency_hz=centre_hz, cure=cure, reading=read_dbc
                )
            )
    finding.criteria = without_superseded(finding.criteria)
    finding.gaps += offsets_gap(side * radio.spacing_hz for side in (-1, 1) if side not in measured)
    return finding


def _readings(group: _Group, entry: Entry[SpectrumMeasurement]) -> list[Reading]:
    """Only a ratio is taken from them, so any unit will do."""
    if entry.table.file is None:
        return []
    unit = traces_of(group.radio.plan, entry, group.files)[0].unit
    if unit == "dB" and entry.table.calibration is None:
        entry = replace(entry, table=entry.table.model_copy(update={"calibration": Level(0.0, "dBm")}))
    return readings_of(group.radio.plan, entry, group.files, "dBuV/m" if unit == "dBuV/m" else "dBm")


def _powers_dbc(group: _Group, reading: Reading, finding: Finding) -> list[tuple[int, Bounds, float]]:
    """Each side with the bounds on its power, and the power as read."""
    radio, frequencies_hz = group.radio, reading.frequencies_hz

    def power_db(side: int, width_hz: float, *, proven: bool = False) -> float:
        centre_hz = radio.transmit_hz + side * radio.spacing_hz
        levels = np.maximum(reading.proven_levels, _NO_POWER_DB) if proven else reading.levels
        return channel_power_db(
            frequencies_hz, levels, centre_hz - width_hz / 2, centre_hz + width_hz / 2, reading.nbw_hz
        )

    carrier_db, width_hz = power_db(0, radio.spacing_hz), radio.channel.adjacent_bandwidth_hz
    uppers_dbc = {side: power_db(side, width_hz) - carrier_db for side in _CHANNELS}
    has_carrier = not math.isnan(carrier_db) and not all(uppers_dbc[side] > -_LEAST_CARRIER_DB for side in (-1, 1))
    if not (has_carrier and _gives_channel_power(reading)):
        start, stop = (format_frequency(radio.transmit_hz + side * 2.5 * radio.spacing_hz) for side in (-1, 1))
        key = "adjacent_settings" if has_carrier else "adjacent_not_held"
        finding.notes.append(say(key, file=reading.file, start=start, stop=stop, rbw=format_frequency(_ADVISED_RBW_HZ)))
        return []
    finding.notes += reading.notes
    finding.plots.append(_plot(group, reading, carrier_db, uppers_dbc))
    # Averaging in dB may have lowered the carrier, the adjacent channel, or both.
    doubt_db = LOG_AVERAGING_LOSS_DB if reading.trace.averaging == "log" else 0.0
    lowers_dbc = {side: power_db(side, width_hz, proven=True) - carrier_db for side in _CHANNELS}
    return [
        (side, Bounds(lowers_dbc[side] - doubt_db, upper_dbc + doubt_db), upper_dbc)
        for side, upper_dbc in uppers_dbc.items()
        if not math.isnan(upper_dbc)
    ]


def _plot(group: _Group, reading: Reading, carrier_db: float, powers_dbc: dict[int, float]) -> Plot:
    """The limit is on a channel's sum and not on the trace, so both are drawn across the band that is summed."""
    radio = group.radio
    limit_dbc = radio.adjacent_limit_dbc(group.condition.power_setting, extreme=group.extreme_limits)
    x, y = thin_keeping_peaks(reading.frequencies_hz, reading.levels - carrier_db, 3000)
    curves = [Curve(label=reading.file, role="trace", x=x, y=y)]
    for side in (side for side in (-1, 1) if not math.isnan(powers_dbc[side])):
        offset_hz = side * radio.spacing_hz
        band_hz = radio.transmit_hz + offset_hz + np.array([-0.5, 0.5]) * radio.channel.adjacent_bandwidth_hz
        name = say("name_adjacent", offset=format_offset(offset_hz))
        curves.append(Curve(label=name, role="trace", x=band_hz, y=np.full(2, powers_dbc[side])))
        curves.append(Curve(label=say("curve_limit"), role="limit", x=band_hz, y=np.full(2, limit_dbc)))
    return Plot(y_unit="dBc", curves=tuple(curves))


def _gives_channel_power(reading: Reading) -> bool:
    trace, step_hz = reading.trace, typical(np.diff(reading.frequencies_hz))
    sees_between_points = trace.detector == "rms" and trace.sweep_kind != "stepped"
    longest_step_hz = _WIDEST_RBW_HZ if sees_between_points else reading.rbw_hz
    is_fine = reading.rbw_hz <= _WIDEST_RBW_HZ and step_hz <= longest_step_hz * (1 + 1e-6)
    return reading.detector in ("rms", "sample") and not trace.max_hold and is_fine
