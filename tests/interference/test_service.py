import asyncio
import random

import pypdf
import pytest

from bandwarden.bus.client import NETWORK_ORIGIN
from bandwarden.events.alerts import AlertCleared, AlertRaised
from bandwarden.events.cases import CaseRevised, FindingRevised
from bandwarden.events.surveys import ZoneRevised
from bandwarden_interference.cases.building import build_cases, case_id_of
from bandwarden_interference.cases.case_keeper import read_cases
from bandwarden_interference.service import build
from tests.interference.cases.samples import (
    SOURCE,
    day,
    decision,
    finding,
    places,
    register_event,
    station,
    survey,
    zone,
)
from tests.support.processes import eventually
from tests.support.streams import has_drained, published

A, B, C = finding("A", 180), finding("B", 240, measured=day(1)), finding("C", 130, measured=day(2))


async def send(bus, *events):
    for event in events:
        await bus.publish(FindingRevised(finding=event) if hasattr(event, "exceeded") else event, NETWORK_ORIGIN)
    await eventually(lambda: has_drained(bus, "interference-zones", "interference-cases"))
    return await read_cases(bus)


@pytest.mark.parametrize("seed", [1, 2])
async def test_two_copies_end_as_offline_in_any_order_and_over_a_restart(bus, run_service, seed):
    register = register_event(station("Suspect", SOURCE), revision=2)
    decisions = [decision(case_id_of(A), "reported", day(0.2)), decision(case_id_of(A), "resolved", day(1.5))]
    newer_b = finding("B", 240, measured=day(1), revision=2, field_dbuv_m=70)
    events = [A, B, newer_b, C, register, register_event(), *decisions] * 2
    random.Random(seed).shuffle(events)
    stop, _ = await run_service(build), await run_service(build)
    await send(bus, *events[:5])
    await stop()
    await run_service(build)
    cases = await send(bus, *events[5:])
    live = [case.model_copy(update={"revision": 0}) for case in cases if case.state != "merged"]
    assert live == build_cases([A, newer_b, C], register.station_register, decisions)
    assert [change.state for change in live[0].history] == ["open", "reported", "resolved", "open"]


async def test_a_case_has_one_alert_that_clears_when_it_is_resolved(bus, run_service):
    await run_service(build)
    for each in (A, B, C):
        await send(bus, each)
    assert len(await published(bus, AlertRaised)) == 1
    await send(bus, decision(case_id_of(A), "resolved", day(3)))
    await send(bus, finding("D", 200, measured=day(4)))
    (first, again), (cleared,) = await published(bus, AlertRaised), await published(bus, AlertCleared)
    assert first.alert_key == cleared.alert_key == again.alert_key
    assert first.revision < cleared.revision < again.revision


async def test_a_repeat_publishes_no_new_revision(bus, run_service):
    await run_service(build)
    await send(bus, A)
    await bus.publish(FindingRevised(finding=A), "another-van")
    await send(bus)
    assert len(await published(bus, CaseRevised)) == 1


async def test_a_case_that_a_late_finding_renames_points_to_its_successor(bus, run_service):
    await run_service(build)
    await send(bus, B)
    states = {case.id: (case.state, case.merged_into) for case in await send(bus, A)}
    assert states == {case_id_of(A): ("open", None), case_id_of(B): ("merged", case_id_of(A))}


@pytest.mark.parametrize("later_places", [places([50, 40, 40]), []])
async def test_a_case_is_withdrawn_when_its_zone_no_longer_shows_interference(bus, run_service, later_places):
    await run_service(build)
    (case,) = await send(bus, ZoneRevised(revision=1, survey=survey(), zone=zone(places([50]))))
    assert (case.state, case.status) == ("open", "suspected")
    (case,) = await send(bus, ZoneRevised(revision=2, survey=survey(), zone=zone(later_places)))
    assert case.state == "withdrawn"
    assert len(await published(bus, AlertCleared)) == 1


async def test_a_withdrawal_that_overtakes_its_finding_still_holds(bus, run_service):
    await run_service(build)
    await send(bus, ZoneRevised(revision=2, survey=survey(), zone=zone([])))
    assert await published(bus, FindingRevised) == []
    assert await send(bus, ZoneRevised(revision=1, survey=survey(), zone=zone(places([50])))) == []


async def test_an_operator_lists_shows_reports_and_resolves_a_case(bus, run_service, nats_server, cli, tmp_path):
    def cases(*arguments):
        return asyncio.to_thread(cli, "cases", *arguments, "--nats", nats_server.url)

    await run_service(build)
    await send(bus, register_event(station("Suspect\x1b[2J", SOURCE)), A, B)
    identity = case_id_of(A)
    assert identity in (await cases("list")).stdout
    shown = await cases("show", identity, "--report", tmp_path / "case.pdf")
    assert "55°00'00.0\"N 32°00'00.0\"E" in shown.stdout
    assert "Suspect [2J" in shown.stdout
    assert identity in pypdf.PdfReader(tmp_path / "case.pdf").pages[0].extract_text()
    changed = (await cases("set", identity, "resolved", "--by", "head", "--comment", "Retuned", "--json")).json
    assert changed["state"] == "resolved"
    assert (changed["history"][-1]["by"], changed["history"][-1]["comment"]) == ("head", "Retuned")
    unknown = await cases("set", "714000.>", "resolved")
    assert (unknown.returncode, "there is no case" in unknown.stderr) == (2, True)
