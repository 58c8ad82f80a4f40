"""The steady carrier: its frequency error (§2.2.1) and its radiated power (§2.2.2)."""

from __future__ import annotations

import math

from bandwarden.sentences.messages import Catalogue
from bandwarden_emc.checked_plan import Entry
from bandwarden_emc.land_mobile.criteria import Criterion, Finding, Group, Uncertainty, between, exactly
from bandwarden_emc.land_mobile.planning.conditions import temperature_of
from bandwarden_emc.land_mobile.planning.radio import Radio
from bandwarden_emc.land_mobile.planning.tables import FrequencyMeasurement, PowerMeasurement
from bandwarden_emc.land_mobile.readings.keying import Bounds
from bandwarden_emc.land_mobile.readings.levels import Spot, directions_gap, typed_spots
from bandwarden_emc.land_mobile.readings.radiated import mean_power_dbm, power_tolerance_db

say = Catalogue("regulations")

# A counter's reading this many times off is a slip of the pen, and must not fail the radio.
_ANOTHER_QUANTITY_RATIO = 2.0


def frequency_error(group: Group[FrequencyMeasurement]) -> Finding:
    radio, finding = group.radio, Finding()
    if (limits_hz := radio.frequency_error_limits_hz()) is None:
        return Finding(notes=[say("no_frequency_limit")], applies=False)
    coolest_c, warmest_c = radio.conditions.reduced_temperature_c
    for entry in group.entries:
        temperature_c, stated = temperature_of(radio, entry.table), entry.table.uncertainties
        is_outside = temperature_c is not None and not coolest_c <= temperature_c <= warmest_c
        stated_hz = max(stated.get("Hz", 0.0), stated.get("ppm", 0.0) * 1e-6 * radio.transmit_hz) or None
        uncertainty = Uncertainty(stated_hz, radio.uncertainty.frequency_ratio * radio.transmit_hz, "Hz")
        error_hz = _error_hz(radio, entry)
        value = exactly(abs(error_hz))
        finding.criteria.append(Criterion(say("name_frequency_error"), value, limits_hz[is_outside], "Hz", uncertainty))
        finding.notes.append(say("frequency_error", error_hz=error_hz))
        if is_outside and limits_hz[0] != limits_hz[1]:
            finding.notes.append(say("handportable_limit", coolest_c=coolest_c, warmest_c=warmest_c))
    return finding


def _error_hz(radio: Radio, entry: Entry[FrequencyMeasurement]) -> float:
    if (measured_hz := entry.table.measured_hz) is None:
        return entry.table.offset_hz or 0.0
    if entry.table.offset_hz is not None:
        raise radio.plan.error(entry.path("offset"), "repeats what measured says", "Give one of the two.")
    if not 1 / _ANOTHER_QUANTITY_RATIO < measured_hz / radio.transmit_hz < _ANOTHER_QUANTITY_RATIO:
        cure = 'Check its unit, or give the error itself, as in offset = "300 Hz".'
        raise radio.plan.error(entry.path("measured"), "is nowhere near the carrier's frequency", cure)
    return round(measured_hz - radio.transmit_hz, 6)


def radiated_power(group: Group[PowerMeasurement]) -> Finding:
    if group.condition.is_extreme:
        return _power_change(group)
    for entry in group.entries:
        if entry.table.change_db is not None:
            cure = "State the temperature and supply."
            raise group.radio.plan.error(entry.path("change"), "is for extreme conditions", cure)
    return _power_on_site(group)


def _power_change(group: Group[PowerMeasurement]) -> Finding:
    radio, finding = group.radio, Finding()
    for entry in group.entries:
        if entry.table.change_db is None:
            finding.gaps.append(say("power_needs_change"))
            continue
        uncertainty = Uncertainty.of([entry], radio.uncertainty.power_change_db)
        change = exactly(entry.table.change_db)
        finding.criteria += between(say("name_power_change"), change, radio.power.extreme_change_db, "dB", uncertainty)
    return finding


def _power_on_site(group: Group[PowerMeasurement]) -> Finding:
    radio, setting, finding = group.radio, group.condition.power_setting, Finding()
    spots = [spot for entry in group.entries for spot in typed_spots(entry, radio.transmit_hz)]
    strongest = max(spots, key=lambda spot: spot.value_in("dBm", group, '"37 dBm"'))
    circle = [spot for spot in spots if spot.polarisation == strongest.polarisation]
    finding.gaps += filter(None, [directions_gap(group, circle), _polarisation_gap(spots)])
    uncertainty = Uncertainty.of(group.entries, radio.uncertainty.radiated_power_db)
    # d_f grows with the uncertainty, so it is taken from the measurement that gave the maximum.
    own_db = min(strongest.entry.table.uncertainties.get("dB", math.inf), uncertainty.allowed)
    tolerance_db = power_tolerance_db(own_db, radio.power.equipment_tolerance_db)
    finding.notes.append(say("power_tolerance", tolerance_db=tolerance_db))

    def around(name: str, value: Bounds, rated_dbm: float) -> list[Criterion]:
        return between(say(name), value, (rated_dbm - tolerance_db, rated_dbm + tolerance_db), "dBm", uncertainty)

    maximum = Bounds(strongest.level.value, math.inf if finding.gaps else strongest.level.value)
    finding.criteria += around("name_maximum_power", maximum, radio.rated_dbm(setting))
    if (ceiling_dbm := radio.declared.power_ceiling_dbm) is not None:
        finding.criteria.append(Criterion(say("name_power_ceiling"), maximum, ceiling_dbm, "dBm", uncertainty))
    if (rated_average_dbm := radio.rated_average_dbm(setting)) is None:
        finding.gaps.append(say("declare", keys="lowest_average_power" if setting == "lowest" else "average_power"))
    elif not finding.gaps:
        mean = exactly(mean_power_dbm([spot.level.value for spot in circle]))
        finding.criteria += around("name_mean_power", mean, rated_average_dbm)
    return finding


def _polarisation_gap(spots: list[Spot]) -> str | None:
    """Readings that name no polarisation are taken to be in the stronger one."""
    named = {spot.polarisation for spot in spots}
    if None in named or len(named) > 1:
        return None
    return say("polarisation_missing", polarisation=say("horizontal" if "vertical" in named else "vertical"))
