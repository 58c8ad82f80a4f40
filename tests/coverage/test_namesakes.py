"""Zones that share a name, and corrections, on a real server."""

import pytest

from bandwarden.events.surveys import PlaceEvaluated, SurveyEvaluated, ZoneRevised
from bandwarden.runtime.service import Received
from bandwarden_coverage.service import Coverage, build
from bandwarden_coverage.zone_state import ZoneState
from tests.coverage.surveys import Draft
from tests.coverage.test_service import submit
from tests.support.processes import eventually
from tests.support.streams import published


async def in_force(bus):
    await eventually(lambda: has_drained_places(bus))
    return await published_zones(bus)


async def published_zones(bus):
    """The number of places in each zone that has any."""
    latest = {each.zone_key: each for each in sorted(await published(bus, ZoneRevised), key=lambda e: e.revision)}
    return {(e.survey.name, e.zone.name): len(e.measurement_ids) for e in latest.values() if e.measurement_ids}


async def has_drained_places(bus):
    info = await bus.connection.jetstream.consumer_info("MEASUREMENTS", "coverage-surveys")
    return not (info.num_pending or info.num_ack_pending)


def on_day(day, draft):
    for row in draft.rows:
        row["time"] = row["time"].replace("10-05", f"10-{day:02}")
    return draft


@pytest.mark.parametrize("origins", [("van1", "van2"), ("van1", "van1")])
@pytest.mark.parametrize("step", [1, -1])
async def test_two_zones_of_one_name_45_km_apart_stay_two_in_any_order(bus, run_service, origins, step):
    await run_service(build)
    drafts = [Draft().add_many([70] * 3), on_day(6, Draft().add_many([50] * 2, distance_m=65_000))]
    for draft, origin in list(zip(drafts, origins, strict=True))[::step]:
        await submit(bus, draft, origin)
    assert await in_force(bus) == {("Test", "A"): 3, ("Test", "A ‹2›"): 2}


async def test_an_older_quiet_zone_does_not_take_the_name_of_one_with_interference(bus, run_service):
    await run_service(build)
    await submit(bus, on_day(6, Draft().add_many([70] * 3, signal="interferer")))
    await submit(bus, Draft().add_many([30] * 2, signal="interferer", distance_m=65_000), "van2")
    assert await in_force(bus) == {("Test", "A"): 3, ("Test", "A ‹2›"): 2}


async def test_a_mistyped_position_in_one_log_makes_no_second_zone(bus, run_service):
    await run_service(build)
    await submit(bus, Draft().add(70).add(60, distance_m=65_000))
    assert await in_force(bus) == {("Test", "A"): 2}


@pytest.mark.parametrize("step", [1, -1])
async def test_two_spellings_are_one_zone_named_as_its_first_place(bus, run_service, step):
    await run_service(build)
    later = on_day(6, Draft().add(60, zone="RIVER  bend", place=7, distance_m=20_050))
    for draft, origin in [(Draft().add(70, zone="River bend"), "van1"), (later, "van2")][::step]:
        await submit(bus, draft, origin)
    assert await in_force(bus) == {("Test", "River bend"): 2}


@pytest.mark.parametrize("name", ["Test", "Mended"])
@pytest.mark.parametrize("is_log_handled_first", [False, True])
async def test_a_log_replaces_the_places_that_were_sent_alone_on_its_outing(bus, name, is_log_handled_first):
    live = Draft().add(70).add(60, zone="Slip", distance_m=20_010).add(50)
    yesterday = on_day(4, Draft().add(40, zone="Old", distance_m=9000)).events()[0]
    alone = [yesterday, *live.events()[:-1]]
    live.rows[1]["zone"], live.tables["survey"] = "A", live.tables["survey"] | {"name": name}
    live.rows.pop()
    after = Draft().add(45, zone="Next", distance_m=5000).events()[0]
    await bus.ensure_streams()
    received = [
        Received(event, "van1", await bus.publish(event, "van1"), b"", None, sequence)
        for sequence, event in enumerate([*alone, *live.events(), after], 1)
    ]
    coverage = Coverage(bus, await bus.state("coverage"))
    for each in received[:: -1 if is_log_handled_first else 1]:
        await coverage.handle([each])
    await coverage.logs.answer_whole_logs()
    assert await bus.last(SurveyEvaluated, "van1", received[-2].id)
    assert await published_zones(bus) == {(name, "A"): 2, ("Test", "Old"): 1, ("Test", "Next"): 1}


async def test_a_mended_survey_name_takes_the_places_along(bus, run_service):
    await run_service(build)
    for name in ("Bodrer", "Border"):
        await submit(bus, Draft(survey={"name": name}).add_many([70] * 2))
    await submit(bus, Draft(survey={"name": "Other"}, interference={"frequency": "508 MHz"}).add_many([70] * 2))
    assert await in_force(bus) == {("Border", "A"): 2, ("Other", "A"): 2}


async def test_zones_that_the_first_release_kept_apart_are_joined_at_start(bus, run_service):
    await bus.ensure_streams()
    state = await bus.state("coverage")
    for origin, draft in (("van1", Draft().add(70, zone="Town")), ("van2", on_day(6, Draft().add(60, zone="TOWN")))):
        result, key = draft.result(), draft.events()[0].key()
        place, survey = result.zones[0].places[0], result.survey
        await bus.publish(PlaceEvaluated(place_key=key, measurement_id=key, survey=survey, place=place), origin)
        zone = ZoneRevised(revision=4, survey=survey, zone=result.zones[0], measurement_ids=(key,))
        await bus.publish(zone, "_network")
        await state.put(f"zone.{zone.zone_key}", ZoneState(revision=4, members=(f"{origin}.{key}",)))
    await run_service(build)
    assert await published_zones(bus) == {("Test", "Town"): 2}
