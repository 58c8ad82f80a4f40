"""Attack time (§2.2.5) and release time (§2.2.6)."""

from __future__ import annotations

import math

import numpy as np

from bandwarden.models import Floats
from bandwarden.sentences.messages import Catalogue
from bandwarden_emc.checked_plan import Entry
from bandwarden_emc.land_mobile.criteria import Criterion, Finding, Group, Uncertainty, flaw_told_by, format_value
from bandwarden_emc.land_mobile.planning.tables import KeyingMeasurement
from bandwarden_emc.land_mobile.readings.edges import CARRIER_ON_DBC, Keyed, keyed, keying_flaws
from bandwarden_emc.land_mobile.readings.keying import Bounds, Mask, median, peak, settling_time_s, still_drifts
from bandwarden_emc.land_mobile.readings.recordings import recording_of, with_time_limit

say = Catalogue("regulations")

CLEAR_OF_NOISE_DB = 6.0


def attack_time(group: Group[KeyingMeasurement]) -> Finding:
    finding = Finding(rulings=[say("ruling_attack_later"), say("ruling_step")])
    for entry in group.entries:
        recording = recording_of(group, entry)
        finding.notes += recording.notes
        finding.flaws += keying_flaws(recording, "key-on", entry)
        on = keyed(recording, "key-on", entry.table.key_on_s, entry.table.key_off_s)
        if on is None or not median(on.idle_dbc) < CARRIER_ON_DBC:
            finding.gaps.append(say("no_key_on", file=recording.name))
        else:
            _judge_attack(group, entry, on, finding)
    return finding


def _judge_attack(
    group: Group[KeyingMeasurement], entry: Entry[KeyingMeasurement], on: Keyed, finding: Finding
) -> None:
    radio, rules, name = group.radio, group.radio.keying, on.recording.name
    times_s, power_dbc, offset_hz = on.envelope
    band_hz = rules.frequency_band_hz + radio.modulation_allowance_hz
    uncertainty = Uncertainty.of([entry], radio.uncertainty.transient_time_percent, "%")
    cure = say("record_finer", file=name, step=format_value(rules.longest_step_s, "s"))

    def settles(what: str, values: Floats, band: tuple[float, float], heard: Mask) -> None:
        outside = (values < band[0]) | (values > band[1])
        time_s = settling_time_s(times_s, outside & heard, outside | np.isnan(values), rules.longest_step_s)
        if times_s[on.steady][0] < rules.attack_time_s or still_drifts(values[on.steady], band[1] - band[0]):
            finding.gaps.append(say("attack_record_short", file=name, limit=format_value(rules.attack_time_s, "s")))
        finding.criteria.append(Criterion(say(what), time_s, rules.attack_time_s, "s", uncertainty, cure=cure))

    settles("name_power_settling", power_dbc, rules.power_band_db, ~np.isnan(power_dbc))
    if offset_hz is None:
        finding.gaps.append(say("no_frequency_channel", file=name))
    else:
        settles("name_frequency_settling", offset_hz, (-band_hz, band_hz), power_dbc > rules.ramp_levels_db[0])
    frequency_uncertainty = Uncertainty.of([entry], radio.uncertainty.transient_frequency_hz, "Hz")
    if frequency_uncertainty.stated is not None and (fault := frequency_uncertainty.fault()):
        finding.flaws.append(flaw_told_by("uncertainty", fault))
    plots = on.plots(list(rules.power_band_db), band_hz, rules.ramp_levels_db[0])
    finding.plots += [with_time_limit(plot, rules.attack_time_s) for plot in plots]


def release_time(group: Group[KeyingMeasurement]) -> Finding:
    rules, finding = group.radio.keying, Finding(rulings=[say("ruling_step")])
    for entry in group.entries:
        recording = recording_of(group, entry)
        finding.notes += recording.notes
        finding.flaws += keying_flaws(recording, "key-off", entry)
        off = keyed(recording, "key-off", entry.table.key_on_s, entry.table.key_off_s)
        if off is None or median(off.idle_dbc) > -CARRIER_ON_DBC:
            finding.gaps.append(say("no_key_off", file=recording.name))
            continue
        time_s, cure = _release_time_s(group, entry, off)
        if off.envelope.times_s[off.envelope.last_tenth()][0] < rules.release_time_s:
            limit = format_value(rules.release_time_s, "s")
            finding.gaps.append(say("release_record_short", file=recording.name, limit=limit))
        uncertainty = Uncertainty.of([entry], group.radio.uncertainty.transient_time_percent, "%")
        finding.criteria.append(
            Criterion(say("name_release"), time_s, rules.release_time_s, "s", uncertainty, cure=cure)
        )
        plots = off.plots([rules.release_level_db], None, rules.ramp_levels_db[0])
        finding.plots += [with_time_limit(plot, rules.release_time_s) for plot in plots]
    return finding


def _release_time_s(group: Group[KeyingMeasurement], entry: Entry[KeyingMeasurement], off: Keyed) -> tuple[Bounds, str]:
    rules, name = group.radio.keying, off.recording.name
    times_s, power_dbc, _ = off.envelope
    floor_dbc = noise_floor_dbc(group, entry, off)
    above = power_dbc > rules.release_level_db
    clearance_db = CLEAR_OF_NOISE_DB
    if entry.table.noise_floor is None and -math.inf < floor_dbc <= rules.release_level_db:
        # The record's end shows that it can read under the level, so only the end's own scatter may be noise.
        clearance_db = min(clearance_db, 2 * (floor_dbc - median(off.idle_dbc)))
    proven = above & (power_dbc >= floor_dbc + clearance_db)
    time_s = settling_time_s(times_s, proven, above | np.isnan(power_dbc), rules.longest_step_s)
    if (above & ~proven & (times_s >= rules.release_time_s)).any():
        return time_s, say("release_hidden", file=name, floor_dbc=peak(off.idle_dbc), level_dbc=rules.release_level_db)
    return time_s, say("record_finer", file=name, step=format_value(rules.longest_step_s, "s"))


def noise_floor_dbc(group: Group[KeyingMeasurement], entry: Entry[KeyingMeasurement], edge: Keyed) -> float:
    """As stated. Otherwise whatever shows while the transmitter is off may be noise, unless it is the full carrier."""
    if (stated := entry.table.noise_floor) is not None:
        if stated.unit != ("dBm" if edge.recording.is_in_dbm else "dB"):
            cause = f"must be on the scale of {edge.recording.name}, in {'dBm' if edge.recording.is_in_dbm else 'dB'}"
            raise group.radio.plan.error(entry.path("noise_floor"), cause)
        return stated.value - edge.carrier_db
    idle_dbc, rated_dbm = peak(edge.idle_dbc), group.radio.plan.equipment.power_dbm
    if edge.recording.is_in_dbm and rated_dbm is not None and idle_dbc + edge.carrier_db > rated_dbm + CARRIER_ON_DBC:
        return -math.inf
    return idle_dbc
