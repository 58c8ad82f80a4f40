"""Cases as a pure function of findings, operators' decisions and the register, whatever their order."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

from bandwarden.cases import Candidate, Case, Finding, FindingStatus, ReportItems
from bandwarden.events.base import key_for
from bandwarden.events.cases import CaseChangeRequested
from bandwarden.geography import geodesy
from bandwarden.sentences.messages import Catalogue
from bandwarden.stations import Register, channel_at, channel_centre_hz, folded_name
from bandwarden_interference.cases.candidates import rank_candidates
from bandwarden_interference.cases.crossing import Crossing, cross
from bandwarden_interference.cases.ellipse import MAX_RANGE_M
from bandwarden_interference.cases.grouping import NEIGHBOURHOOD_M, bearings_of, distance_between_m, group_by_source
from bandwarden_interference.cases.history import history_of

say = Catalogue("interference")

_GRAVEST_FIRST: tuple[FindingStatus, ...] = ("confirmed", "suspected", "undetermined", "below-threshold")
_MAX_NAMED_ZONES = 10


def channel_khz(frequency_hz: float) -> int:
    """Names a channel. A carrier with the usual offset belongs to the channel that it is offset from."""
    number = channel_at(frequency_hz)
    return round((frequency_hz if number is None else channel_centre_hz(number)) / 1e3)


def channel_khz_of_case(case_id: str) -> int:
    return int(case_id.partition("-")[0])


def case_id_of(finding: Finding) -> str:
    """The id of a case that is named after this finding."""
    return f"{channel_khz(finding.frequency_hz)}-{key_for('case', finding.key)[:8]}"


def build_cases(
    findings: Iterable[Finding], register: Register | None = None, decisions: Iterable[CaseChangeRequested] = ()
) -> list[Case]:
    """`findings` holds the current revision of each. A decision follows the finding that its case was named after."""
    by_channel: dict[int, list[Finding]] = defaultdict(list)
    for finding in findings:
        by_channel[channel_khz(finding.frequency_hz)].append(finding)
    all_decisions = list(dict.fromkeys(decisions))
    decided_ids = {decision.case_id for decision in all_decisions}
    cases = []
    for _, on_channel in sorted(by_channel.items()):
        founding = {each.key for each in on_channel if each.is_interference or case_id_of(each) in decided_ids}
        groups = group_by_source(on_channel, founding)
        for group in groups:
            own_ids = {case_id_of(finding) for finding in group}
            others = [finding for other in groups if other is not group for finding in other]
            cases.append(_case(group, others, register, [each for each in all_decisions if each.case_id in own_ids]))
    return cases


def closed_case(namesake: Finding, cases: Iterable[Case]) -> Case:
    """What is left of a case that `build_cases` no longer gives."""
    holders = [case.id for case in cases if any(finding.key == namesake.key for finding in case.findings)]
    successor = holders[0] if holders and namesake.is_interference else None
    return Case(
        id=case_id_of(namesake),
        state="merged" if successor else "withdrawn",
        merged_into=successor,
        status=namesake.status,
        frequency_hz=channel_khz(namesake.frequency_hz) * 1e3,
        channel=namesake.channel,
        history=history_of([namesake], ()),
        findings=(namesake,),
        items=_items(namesake),
        simulated=namesake.simulated,
        notes=(say("merged", case=successor) if successor else say("withdrawn"),),
    )


def _case(
    group: Sequence[Finding],
    others: Sequence[Finding],
    register: Register | None,
    decisions: Sequence[CaseChangeRequested],
) -> Case:
    bearings = bearings_of(group)
    crossing = cross(bearings)
    pointing_elsewhere = [
        other
        for other in (others if bearings else ())
        if bearings_of([other]) and distance_between_m(other, group) <= NEIGHBOURHOOD_M
    ]
    if len(bearings) == 1 and pointing_elsewhere:
        crossing = Crossing(no_position="diverging")
    lead = min(group, key=_fitness_for_the_report)
    history = history_of(group, decisions)
    candidates = _candidates(lead, group, register, crossing)
    notes = _position_notes(crossing, len(bearings), pointing_elsewhere)
    applies = {
        "unconfirmed": lead.status != "confirmed",
        "ge06_not_binding": lead.threshold_name == "GE06",
        "no_register": register is None,
        "no_candidates": register is not None and lead.latitude_deg is not None and not candidates,
        "simulated": any(finding.simulated for finding in group),
    }
    return Case(
        id=_id_of(group, decisions),
        state=history[-1].state,
        status=lead.status,
        frequency_hz=channel_khz(lead.frequency_hz) * 1e3,
        channel=lead.channel,
        history=history,
        findings=tuple(group),
        bearings=tuple(bearings),
        position=crossing.position,
        no_position=crossing.no_position,
        candidates=candidates,
        items=_items(lead),
        simulated=applies["simulated"],
        notes=(*notes, *(say(key, range_km=MAX_RANGE_M / 1e3) for key, holds in applies.items() if holds)),
    )


def _id_of(group: Sequence[Finding], decisions: Sequence[CaseChangeRequested]) -> str:
    """Once an operator has acted on a case, its id may be in letters, so no late finding renames it."""
    if decisions:
        return min(decisions, key=lambda decision: (decision.time, decision.case_id)).case_id
    return case_id_of(next(finding for finding in group if finding.is_interference))


def _fitness_for_the_report(finding: Finding) -> tuple[int, int, float, str]:
    """The gravest, then the most complete, then the strongest."""
    gravity = _GRAVEST_FIRST.index(finding.status)
    return gravity, len(_items(finding).missing()), -(finding.field_dbuv_m or 0.0), finding.key


def _items(finding: Finding) -> ReportItems:
    suffering_hz = finding.wanted_frequency_hz or finding.frequency_hz
    return ReportItems(
        zone=finding.zone,
        frequency_hz=suffering_hz,
        channel=channel_at(suffering_hz),
        latitude_deg=finding.latitude_deg,
        longitude_deg=finding.longitude_deg,
        altitude_m=finding.altitude_m,
        interfering_field_dbuv_m=finding.field_dbuv_m,
        interfering_upper_bound_only=finding.upper_bound_only,
        wanted_field_dbuv_m=finding.wanted_field_dbuv_m,
        wanted_upper_bound_only=finding.wanted_upper_bound_only,
        azimuth_deg=finding.bearing_deg,
        instruments=finding.instruments,
    )


def _candidates(
    lead: Finding, group: Sequence[Finding], register: Register | None, crossing: Crossing
) -> tuple[Candidate, ...]:
    if register is None or lead.latitude_deg is None or lead.longitude_deg is None:
        return ()
    wanted = {folded_name(finding.wanted_station) for finding in group if finding.wanted_station}
    stations = [each for each in register.on_channel(lead.frequency_hz) if folded_name(each.name) not in wanted]
    heard_at = geodesy.Position(lead.latitude_deg, lead.longitude_deg)
    return rank_candidates(stations, heard_at, bearings_of(group), crossing.position)


def _position_notes(crossing: Crossing, bearing_count: int, pointing_elsewhere: Sequence[Finding]) -> list[str]:
    notes = [say(crossing.no_position.replace("-", "_"))] if crossing.no_position else []
    if crossing.position and bearing_count == 2:
        notes.append(say("two_bearings"))
    if crossing.widened_by > 1:
        notes.append(say("widened", factor=crossing.widened_by))
    if pointing_elsewhere:
        zones = sorted({finding.zone for finding in pointing_elsewhere})[:_MAX_NAMED_ZONES]
        notes.append(say("other_sources", zones=", ".join(zones)))
    return notes
