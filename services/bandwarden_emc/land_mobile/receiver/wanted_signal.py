"""The receiver with no unwanted signal: sensitivity (§2.3.1) and errors at high levels (§2.3.2)."""

from __future__ import annotations

import math

from bandwarden.sentences.messages import Catalogue
from bandwarden_emc.land_mobile.criteria import Criterion, Finding, Group, Uncertainty, exactly, without_superseded
from bandwarden_emc.land_mobile.planning.rules import ReceiverRules
from bandwarden_emc.land_mobile.planning.tables import ErrorCount, ErrorsMeasurement, SensitivityMeasurement
from bandwarden_emc.land_mobile.readings.keying import Bounds
from bandwarden_emc.land_mobile.readings.levels import directions_gap, receiver_spots
from bandwarden_emc.land_mobile.readings.radiated import mean_sensitivity_dbuv_m

say = Catalogue("regulations")

_SAME_LEVEL_DB = 0.5


def sensitivity(group: Group[SensitivityMeasurement]) -> Finding:
    radio, finding, name = group.radio, Finding(), say("name_sensitivity")
    limit = radio.sensitivity_limit_dbuv_m(extreme=group.extreme_limits)
    allowed_db = radio.uncertainty.sensitivity_db
    if (mean := _mean_field(group, finding)) is not None:
        uncertainty = Uncertainty.of(group.entries, allowed_db)
        finding.criteria.append(Criterion(name, exactly(mean), limit, "dBuV/m", uncertainty))
    for entry in group.entries:
        if (change_db := entry.table.change_db) is None:
            continue
        if not group.condition.is_extreme:
            cure = "State the temperature and supply."
            raise radio.plan.error(entry.path("change"), "is for extreme conditions", cure)
        if group.normal is None or (normal := _mean_field(group.normal, Finding())) is None:
            finding.gaps.append(say("normal_sensitivity_missing"))
            continue
        uncertainty = Uncertainty.of([entry, *group.normal.entries], allowed_db)
        finding.criteria.append(Criterion(name, exactly(normal + change_db), limit, "dBuV/m", uncertainty))
        finding.notes.append(say("sensitivity_change", normal=normal, change_db=change_db))
    return finding


def _mean_field(group: Group[SensitivityMeasurement], finding: Finding) -> float | None:
    spots = receiver_spots(group, finding)
    fields = [spot.value_in("dBuV/m", group, '"18 dBuV/m"') for spot in spots]
    if spots and (gap := directions_gap(group, spots)):
        finding.gaps.append(gap)
    if finding.gaps or not spots:
        return None
    best = fields.index(min(fields))
    direction_deg = 45 * best if spots[best].direction_deg is None else spots[best].direction_deg
    finding.notes.append(say("reference_direction", direction_deg=direction_deg, field=fields[best]))
    return mean_sensitivity_dbuv_m(fields)


def high_level_errors(group: Group[ErrorsMeasurement]) -> Finding:
    rules, finding = group.radio.receiver, Finding(rulings=[say("ruling_errors_uncertainty")])
    covered_db = set()
    for entry in group.entries:
        uncertainty = Uncertainty.of([entry], group.radio.uncertainty.sensitivity_db)
        for count in entry.table.readings:
            near_db = {
                level_db for level_db in rules.high_levels_db if abs(count.ratio_db - level_db) <= _SAME_LEVEL_DB
            }
            covered_db |= near_db
            if near_db:
                finding.criteria.append(_errors(count, rules, uncertainty))
            else:
                finding.notes.append(say("level_not_asked", ratio_db=count.ratio_db))
    finding.criteria = without_superseded(finding.criteria)
    unmeasured_db = (level_db for level_db in rules.high_levels_db if level_db not in covered_db)
    finding.gaps += [say("high_level_missing", ratio_db=level_db) for level_db in unmeasured_db]
    return finding


def _errors(count: ErrorCount, rules: ReceiverRules, uncertainty: Uncertainty) -> Criterion:
    if count.bit_error_ratio is not None:
        # A short count proves a failure only if its errors alone would spoil the full time.
        share = min((count.duration_s or 0.0) / rules.bit_error_time_s, 1.0)
        ratio = Bounds(count.bit_error_ratio * share, count.bit_error_ratio if share == 1 else math.inf)
        name = say("name_bit_errors", ratio_db=count.ratio_db)
        cure = say("count_longer", minutes=rules.bit_error_time_s / 60)
        return Criterion(name, ratio, rules.bit_error_ratio, "BER", uncertainty, cure=cure)
    sent, lost = count.messages or 1, count.lost or 0
    in_one_batch = exactly(lost * rules.messages / sent) if sent >= rules.messages else Bounds(lost, math.inf)
    name, cure = say("name_lost_messages", ratio_db=count.ratio_db), say("send_messages", count=rules.messages)
    return Criterion(name, in_one_batch, rules.lost_messages, "messages", uncertainty, cure=cure)
