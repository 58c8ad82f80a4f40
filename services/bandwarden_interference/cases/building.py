"""Cases as a pure function of findings, operators' decisions and the register, whatever their order."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from bandwarden.cases import Candidate, Case, Finding, FindingStatus, ReportItems
from bandwarden.events.base import key_for
from bandwarden.events.cases import CaseChangeRequested
from bandwarden.geography import geodesy
from bandwarden.predictions import FieldPredictor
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
_SAME_SITE_M = 500.0

Site = tuple[float, float]
"""Latitude and longitude."""


def channel_khz(frequency_hz: float) -> int:
    """Names a channel. A carrier with the usual offset belongs to the channel that it is offset from."""
    number = channel_at(frequency_hz)
    return round((frequency_hz if number is None else channel_centre_hz(number)) / 1e3)


def channel_khz_of_case(case_id: str) -> int:
    return int(case_id.partition("-")[0])


def case_id_of(finding: Finding) -> str:
    """The id of a case that is named after this finding."""
    return f"{channel_khz(finding.frequency_hz)}-{key_for('case', finding.key)[:8]}"


def ids_after(finding: Finding) -> tuple[str, str]:
    """That id, and the one that serves where a decided case at another site holds it."""
    return case_id_of(finding), f"{channel_khz(finding.frequency_hz)}-{key_for('other case', finding.key)[:8]}"


def site_of(case: Case) -> Site | None:
    """Where the finding that the case is named after was measured."""
    located = [
        (case.id not in ids_after(each), not each.is_interference, number, (each.latitude_deg, each.longitude_deg))
        for number, each in enumerate(case.findings)
        if each.latitude_deg is not None and each.longitude_deg is not None
    ]
    return min(located)[-1] if located else None


def build_cases(
    findings: Iterable[Finding],
    register: Register | None = None,
    decisions: Iterable[CaseChangeRequested] = (),
    predictor: FieldPredictor | None = None,
) -> list[Case]:
    """`findings` holds the current revision of each."""
    by_channel: dict[int, list[Finding]] = defaultdict(list)
    for finding in findings:
        by_channel[channel_khz(finding.frequency_hz)].append(finding)
    by_case: dict[str, list[CaseChangeRequested]] = defaultdict(list)
    for decision in dict.fromkeys(decisions):
        by_case[decision.case_id].append(decision)
    cases = []
    for channel, on_channel in sorted(by_channel.items()):
        decided: dict[str, list[CaseChangeRequested]] = defaultdict(list)
        for case_id, own in by_case.items():
            if channel_khz_of_case(case_id) == channel and (holder := _holder(own, on_channel)):
                decided[holder.key] += own
        groups = group_by_source(on_channel, {each.key for each in on_channel if each.is_interference} | set(decided))
        for group in groups:
            others = [finding for other in groups if other is not group for finding in other]
            own = [decision for finding in group for decision in decided.get(finding.key, ())]
            cases.append(case_of(_id_of(group, own, by_case), group, others, register, own, predictor))
    return cases


def _is_at(finding: Finding, site: Site) -> bool:
    if finding.latitude_deg is None or finding.longitude_deg is None:
        return False
    here = geodesy.Position(finding.latitude_deg, finding.longitude_deg)
    return geodesy.course(here, geodesy.Position(*site)).distance_m <= _SAME_SITE_M


def _holder(decisions: Sequence[CaseChangeRequested], findings: Sequence[Finding]) -> Finding | None:
    """One case's decisions follow the finding that it was named after, or that finding's site under another name."""
    namesake = next((each for each in findings if decisions[0].case_id in ids_after(each)), None)
    sites = [(each.time, each.site) for each in decisions if each.site]
    if not sites or (namesake and _is_at(namesake, max(sites)[1])):
        return namesake
    if there := [each for each in findings if _is_at(each, max(sites)[1])]:
        return min(there, key=lambda each: (not each.is_interference, each.key))
    return namesake if namesake and namesake.latitude_deg is None else None


def closed_case(case_id: str, namesake: Finding, cases: Sequence[Case], site: Site | None = None) -> Case:
    """What is left of a case that `build_cases` no longer gives. `site` is where it last stood."""
    standing = [(case.id, each) for case in cases for each in case.findings if each.is_interference]
    holders = [identity for identity, each in standing if each.key == namesake.key]
    if site and not _is_at(namesake, site):
        renamed = [identity for identity, each in standing if _is_at(each, site)]
        holders = renamed or holders
    successor = holders[0] if holders else None
    return Case(
        id=case_id,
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


def case_of(
    case_id: str,
    group: Sequence[Finding],
    others: Sequence[Finding],
    register: Register | None,
    decisions: Sequence[CaseChangeRequested],
    predictor: FieldPredictor | None = None,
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
    candidates = _candidates(lead, group, register, crossing, predictor)
    notes = _position_notes(crossing, len(bearings), pointing_elsewhere)
    applies = {
        "unconfirmed": lead.status != "confirmed",
        "ge06_not_binding": lead.threshold_name == "GE06",
        "no_register": register is None,
        "no_candidates": register is not None and lead.latitude_deg is not None and not candidates,
        "simulated": any(finding.simulated for finding in group),
    }
    return Case(
        id=case_id,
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


def _id_of(group: Sequence[Finding], decisions: Sequence[CaseChangeRequested], taken: Collection[str]) -> str:
    """Once an operator has acted on a case, its id may be in letters, so no late finding renames it."""
    if decisions:
        return min(decisions, key=lambda decision: (decision.time, decision.case_id)).case_id
    usual, other = ids_after(next(finding for finding in group if finding.is_interference))
    return other if usual in taken else usual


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
    lead: Finding,
    group: Sequence[Finding],
    register: Register | None,
    crossing: Crossing,
    predictor: FieldPredictor | None,
) -> tuple[Candidate, ...]:
    if register is None or lead.latitude_deg is None or lead.longitude_deg is None:
        return ()
    wanted = {folded_name(finding.wanted_station) for finding in group if finding.wanted_station}
    stations = [each for each in register.on_channel(lead.frequency_hz) if folded_name(each.name) not in wanted]
    heard_at = geodesy.Position(lead.latitude_deg, lead.longitude_deg)
    return rank_candidates(stations, heard_at, bearings_of(group), crossing.position, group, predictor)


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
