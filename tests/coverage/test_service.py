import asyncio
import random

import pytest
from prometheus_client import REGISTRY

from bandwarden.bus.client import NETWORK_ORIGIN
from bandwarden.bus.dead_letters import dead_letters, replay
from bandwarden.bus.subjects import Subject, subject_filter
from bandwarden.errors import BadInputError
from bandwarden.events.codec import encode
from bandwarden.events.surveys import SurveyEvaluated, ZoneRevised
from bandwarden.files import OriginalFile
from bandwarden.register.store import RegisterStore
from bandwarden.register.table import read_register
from bandwarden.survey_results import ZoneResult
from bandwarden_coverage.service import build
from bandwarden_workflows.surveys import submit_survey
from tests.coverage.surveys import Draft, says
from tests.support.processes import eventually

PATIENCE_S = 90


def three_zones():
    """B lies too close to A, and A has a place that is listed twice."""
    draft = Draft().add_many([70] * 7 + [40] * 4).add(40, place=1).add(compass=90)
    draft.add_many([40] * 4, zone="B", distance_m=20_300).add_many(
        [50] * 3, zone="B", distance_m=20_350, signal="interferer"
    )
    return draft.add_many([60] * 3, zone="C", distance_m=30_000)


async def zones_reach(bus, expected):
    """Follows the published zones until the latest revision of each is the expected one."""
    subscription = await bus.connection.jetstream.subscribe(subject_filter(ZoneRevised), ordered_consumer=True)
    latest = {}
    try:
        while (zones := {name: event.zone for name, event in latest.items()}) != expected or await is_behind(
            subscription
        ):
            try:
                message = await subscription.next_msg(PATIENCE_S)
            except TimeoutError:
                assert zones == expected
                raise
            subject = Subject.parse(message.subject)
            assert subject.origin == NETWORK_ORIGIN
            event = await bus.event_of(subject, message.data, message.headers)
            latest[event.zone.name] = max(event, latest.get(event.zone.name, event), key=lambda each: each.revision)
    finally:
        await subscription.unsubscribe()
    return latest


async def is_behind(subscription):
    return (await subscription.consumer_info()).num_pending or subscription.pending_msgs


def offline_zones(draft):
    return {zone.name: zone for zone in draft.result(with_spectra=False).zones}


async def submit(bus, draft, origin="van1"):
    return await submit_survey(bus, origin, *draft.opened(), wait=True, timeout_s=PATIENCE_S)


@pytest.mark.parametrize("seed", [1, 2, 3])
async def test_zones_end_as_offline_whatever_the_order_the_vans_the_copies_and_the_restarts(bus, run_service, seed):
    draft, chance = three_zones(), random.Random(seed)
    places = draft.events()[:-1]
    arrivals = places + chance.sample(places, 8)
    chance.shuffle(arrivals)
    copies = [await run_service(build), await run_service(build)]
    for count, place in enumerate(arrivals):
        await bus.publish(place, chance.choice(["van1", "van2", "van3"]))
        await asyncio.sleep(chance.uniform(0, 0.03))
        if count in (9, 19):
            await copies.pop(0)()
            copies.append(await run_service(build))
    latest = await zones_reach(bus, offline_zones(draft))
    assert says(latest["A"].zone.notes, "from zone B")


async def test_the_bus_finds_the_faults_that_span_two_vans(bus, run_service):
    draft = Draft().add_many([70] * 10, latitude=21.1).add_many([70] * 9, zone="B", distance_m=9000)
    draft.add(zone="B", distance_m=9600)
    await run_service(build)
    for number, place in enumerate(reversed(draft.events()[:-1])):
        await bus.publish(place, f"van{number % 2}")
    one_spot, too_wide = (event.zone for _, event in sorted((await zones_reach(bus, offline_zones(draft))).items()))
    assert (one_spot.status, one_spot.valid_places) == ("undetermined", 1)
    assert (too_wide.status, [fault.kind for fault in too_wide.faults]) == ("undetermined", ["no-small-zone"])


async def test_places_that_are_delivered_again_change_nothing(bus, run_service):
    draft = Draft().add_many([70] * 3)
    await run_service(build)
    await submit(bus, draft)
    before = await zones_reach(bus, offline_zones(draft))
    for place in draft.events()[:-1]:
        await bus.store(str(Subject.of(type(place), "van1", place.key())), encode(place), {})
    later = Draft().add(50, zone="Z", distance_m=9000)
    await submit(bus, later)
    after = await zones_reach(bus, offline_zones(draft) | offline_zones(later))
    assert after["A"] == before["A"]


async def test_a_killed_service_loses_nothing(bus, nats_server, daemon):
    draft = three_zones()
    *places, log = draft.events()
    service = await asyncio.to_thread(daemon, "serve", "coverage", nats_url=nats_server.url, ack_wait_s=2)
    for place in places:
        await bus.publish(place, "van1")
    service.process.kill()
    log_id = await bus.publish(log, "van1")
    await asyncio.to_thread(daemon, "serve", "coverage", nats_url=nats_server.url, ack_wait_s=2)
    answer = await bus.wait_for(SurveyEvaluated, "van1", log_id, PATIENCE_S)
    assert answer.result.document() == draft.result().document()
    await zones_reach(bus, offline_zones(draft))


async def test_a_log_that_overtakes_its_places_is_answered_when_they_come(bus, run_service):
    draft = Draft().add_many([70] * 3)
    *places, log = draft.events()
    await run_service(build)
    log_id = await bus.publish(log, "van1")
    await submit(bus, Draft(survey={"name": "Another"}).add())
    assert await bus.last(SurveyEvaluated, "van1", log_id) is None
    for place in reversed(places):
        await bus.publish(place, "van1")
    answer = await bus.wait_for(SurveyEvaluated, "van1", log_id, PATIENCE_S)
    assert answer.result.document() == draft.result().document()


async def test_a_corrected_log_replaces_the_earlier_one(bus, run_service):
    await run_service(build)
    draft = three_zones()
    await submit(bus, draft)
    await zones_reach(bus, offline_zones(draft))
    draft.rows[2]["compass"] = 50
    for row in draft.rows:
        row["zone"] = row["zone"].replace("B", "D")
    last = draft.rows.pop()
    await submit(bus, draft)
    emptied = {"B": ZoneResult(name="B", status="undetermined")}
    await zones_reach(bus, offline_zones(draft) | emptied)
    draft.rows.append(last)
    await submit(bus, draft)
    await zones_reach(bus, offline_zones(draft) | emptied)


async def test_two_days_logs_add_up_while_each_gets_its_own_answer(bus, run_service):
    await run_service(build)
    days = [Draft().add_many([70] * 10) for _ in range(2)]
    days[0].rows, days[1].rows = days[0].rows[:6], days[1].rows[6:]
    answers = [await submit(bus, day) for day in days]
    assert [answer.result.zones[0].valid_places for answer in answers] == [6, 4]
    whole = Draft().add_many([70] * 10).result(with_spectra=False).zones[0]
    places = tuple(place.model_copy(update={"order": place.order % 6}) for place in whole.places)
    await zones_reach(bus, {"A": whole.model_copy(update={"places": places})})


async def test_a_survey_names_its_station_from_the_systems_register(bus, run_service):
    await run_service(build)
    unknown = dict.fromkeys(("latitude", "longitude", "frequency", "system", "modulation", "code_rate"))
    with pytest.raises(BadInputError, match="no register holds 'Hill'"):
        await submit(bus, Draft(station=unknown).add(60))
    file = OriginalFile.of("r.csv", b"name,lat,lon,frequency (MHz),mode\nHill,21.3,105.8,500,DVB-T 64-QAM 3/4\n")
    assert [await RegisterStore(bus).replace(read_register(file), file) for _ in range(2)] == [1, 1]
    answer = await submit(bus, Draft(station=unknown).add(60))
    assert answer.result.zones[0].places[0].status == "covered"
    alone = Draft(station=unknown).add(60, zone="Live", distance_m=5000)
    await bus.publish(alone.events()[0], "van2")
    described = Draft().add(60, zone="Live", distance_m=5000)
    await zones_reach(bus, offline_zones(Draft().add(60)) | offline_zones(described))


async def test_a_kit_with_no_rbw_is_refused_as_it_is_offline(bus, run_service):
    await run_service(build)
    with pytest.raises(BadInputError, match=r"survey\.toml.*`rbw`"):
        await submit(bus, Draft(kit={"rbw": None}).add())


async def test_places_whose_station_the_register_lacks_come_back_from_the_dead_letters(bus, run_service):
    await run_service(build)
    unknown = dict.fromkeys(("latitude", "longitude", "frequency", "system", "modulation", "code_rate"))
    *_, log_id = [await bus.publish(event, "van1") for event in Draft(station=unknown).add_many([70] * 3).events()]
    with pytest.raises(BadInputError, match=r"no register holds 'Hill'.*dead-letters replay"):
        await bus.wait_for(SurveyEvaluated, "van1", log_id, PATIENCE_S)

    async def all_four():
        letters = [letter async for letter in dead_letters(bus)]
        return len(letters) == 4 and letters

    letters = await eventually(all_four)
    file = OriginalFile.of("r.csv", b"name,lat,lon,frequency (MHz),mode\nHill,21.3,105.8,500,DVB-T 64-QAM 3/4\n")
    await RegisterStore(bus).replace(read_register(file), file)
    for letter in reversed(letters):
        await replay(bus, letter)
    answer = await eventually(lambda: bus.last(SurveyEvaluated, "van1", log_id))
    assert answer.result.zones[0].covered_places == 3
    await zones_reach(bus, offline_zones(Draft().add_many([70] * 3)))


def test_interferers_on_two_channels_are_kept_in_two_surveys():
    keys = [Draft(interference={"frequency": each}).add().result().survey.key for each in (None, "500 MHz", "508 MHz")]
    assert keys[0] == keys[1] != keys[2]


def test_a_counter_is_there_before_its_first_event():
    assert REGISTRY.get_sample_value("bandwarden_places_total", {"signal": "wanted", "status": "measured"}) == 0
