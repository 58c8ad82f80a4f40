import asyncio
import random
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from bandwarden.bus.client import CHUNKS_HEADER, CORRELATION_HEADER, connect
from bandwarden.bus.dead_letters import dead_letters
from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.events.alerts import AlertRaised
from bandwarden.events.codec import encode
from bandwarden.events.plans import FilesUploaded, InputRefused
from bandwarden.runtime.delivery import MAX_DELIVERIES
from bandwarden.runtime.service import Service
from tests.shared.bus import copying_service
from tests.shared.bus.copying_service import answering, upload
from tests.support.processes import eventually
from tests.support.streams import is_drained, stored, stored_at_least

UPLOAD_SUBJECT = "bandwarden.measurement.rig.files-uploaded.key"


async def answered(bus, count):
    return [alert.summary for alert in await eventually(lambda: stored_at_least(bus, AlertRaised, count))]


async def causes(bus):
    return [letter.message.cause async for letter in dead_letters(bus)]


async def forget_recent_message_ids(bus):
    jetstream = bus.connection.jetstream
    for name in ("MEASUREMENTS", "RESULTS"):
        await jetstream.update_stream((await jetstream.stream_info(name)).config.evolve(duplicate_window=0.1))


@pytest.fixture
def held_service(daemon, nats_server, tmp_path):
    """The service as a process that stops in mid-work until the hold file is removed."""
    hold = tmp_path / "hold"
    hold.touch()
    program = [sys.executable, Path(copying_service.__file__)]
    return daemon(program=program, nats_url=nats_server.url, ack_wait_s=1, hold=hold), hold


async def test_a_message_delivered_twice_changes_nothing_even_past_the_duplicate_window(bus, run_service):
    await forget_recent_message_ids(bus)
    seen = []

    async def note(received):
        seen.append(received.id)

    await run_service(answering(note))
    identity = await bus.publish(upload("a"), "rig")
    await answered(bus, 1)
    await asyncio.sleep(0.5)
    assert await bus.publish(upload("a"), "rig") == identity
    assert len(await stored(bus, FilesUploaded)) == 1
    await bus.connection.jetstream.publish(UPLOAD_SUBJECT, encode(upload("a")))
    await eventually(lambda: len(seen) == 2)
    await eventually(lambda: is_drained(bus))
    assert seen == [identity, identity]
    assert await answered(bus, 1) == ["a"]


async def test_the_same_content_from_two_sources_is_two_events(bus):
    assert await bus.publish(upload("a"), "rig-1") != await bus.publish(upload("a"), "rig-2")
    assert [origin for origin, _ in await stored(bus, FilesUploaded)] == ["rig-1", "rig-2"]


async def test_a_service_killed_in_mid_work_loses_nothing(bus, held_service):
    service, hold = held_service
    for name in "abc":
        await bus.publish(upload(name), "rig")
    await eventually(lambda: "working on a" in service.log())
    service.kill()
    assert await stored(bus, AlertRaised) == []
    hold.unlink()
    service.start()
    assert sorted(await answered(bus, 3)) == ["a", "b", "c"]


async def test_sigterm_finishes_and_acknowledges_the_work_in_hand(bus, held_service):
    service, hold = held_service
    await bus.publish(upload("a"), "rig")
    await eventually(lambda: "working on a" in service.log())
    service.process.terminate()
    await asyncio.sleep(0.3)
    hold.unlink()
    assert service.process.wait(60) == 0
    assert await answered(bus, 1) == ["a"]
    await eventually(lambda: is_drained(bus))


async def test_slow_work_is_not_given_to_another_copy(bus, run_service):
    started = []

    async def slow(received):
        started.append(received.id)
        await asyncio.sleep(1.5 * bus.settings.ack_wait_s)

    await run_service(answering(slow))
    await run_service(answering(slow))
    await bus.publish(upload("a"), "rig")
    await answered(bus, 1)
    assert len(started) == 1


async def test_work_goes_on_after_the_server_is_killed_and_restarted(nats_server, bus, run_service):
    await run_service(answering())
    await bus.publish(upload("a"), "rig")
    nats_server.kill()
    nats_server.start()
    await bus.publish(upload("b"), "rig")
    assert sorted(await answered(bus, 2)) == ["a", "b"]


@pytest.mark.parametrize("batch_size", [None, 16])
async def test_malformed_messages_go_to_the_dead_letters_and_the_next_is_handled(bus, run_service, batch_size):
    good = encode(upload("a"))
    forged = encode(InputRefused(input_id="x", message="not from a service"))
    malformed = {
        "not a Bandwarden event": (UPLOAD_SUBJECT, b'{"hello": 1}', None),
        "its header promises": (UPLOAD_SUBJECT, good[:-8], None),
        "do not match their hash": (UPLOAD_SUBJECT, good[:-8] + b"CONTENT\0", None),
        "newer than this release": (UPLOAD_SUBJECT, good.replace(b'"version":1', b'"version":9'), None),
        "does not belong on": ("bandwarden.measurement.rig.input-refused.x", forged, None),
        "is not bandwarden.<stream>": ("bandwarden.measurement.stray", good, None),
        "is not a count": (UPLOAD_SUBJECT, b"x", {CHUNKS_HEADER: "many"}),
        "Bandwarden event": (UPLOAD_SUBJECT, bytes(2**20 - 10), None),
    }
    for subject, data, headers in malformed.values():
        await bus.connection.jetstream.publish(subject, data, headers=headers)
    await bus.publish(upload("next"), "rig")
    await run_service(answering(batch_size=batch_size))
    assert await answered(bus, 1) == ["next"]
    await eventually(lambda: is_drained(bus))
    found = await causes(bus)
    assert len(found) == len(malformed)
    assert all(any(expected in cause for cause in found) for expected in malformed)


async def test_a_failing_message_is_retried_then_set_aside_and_can_be_replayed(nats_server, bus, run_service, cli):
    attempts, broken = [], True

    async def fail_on_a(received):
        if received.event.entry == "a" and broken:
            attempts.append(1)
            raise ZeroDivisionError("a fault of ours")

    await run_service(answering(fail_on_a))
    await bus.publish(upload("a"), "rig")
    await bus.publish(upload("b"), "rig")
    assert await eventually(lambda: causes(bus)) == ["ZeroDivisionError: a fault of ours"]
    assert (len(attempts), await answered(bus, 1)) == (4, ["b"])

    async def command(*arguments):
        return await asyncio.to_thread(cli, "dead-letters", *arguments, "--nats", nats_server.url, "--json")

    (listed,) = (await command("list")).json["dead_letters"]
    assert (await command("replay", listed["number"] + 1)).returncode == 2
    broken = False
    assert (await command("replay", listed["number"])).json == {"replayed": [listed["number"]]}
    assert await answered(bus, 2) == ["b", "a"]
    assert await causes(bus) == []


async def test_an_outage_is_waited_out_and_never_becomes_a_dead_letter(bus, run_service, monkeypatch):
    monkeypatch.setattr("bandwarden.runtime.delivery._LONGEST_OUTAGE_PAUSE_S", 0.01)
    failures_left = 20

    async def database(_):
        nonlocal failures_left
        failures_left -= 1
        if failures_left >= 0:
            raise UnavailableError("the database is down")

    await run_service(answering(database))
    await bus.publish(upload("a"), "rig")
    assert (await answered(bus, 1), await causes(bus)) == (["a"], [])


@pytest.mark.parametrize("has_long_outages", [False, True])
async def test_a_message_that_many_restarts_left_unfinished_is_set_aside_unless_it_only_waited(
    bus, run_service, has_long_outages
):
    await bus.publish(upload("a"), "rig")
    earlier_runs = await bus.connection.jetstream.pull_subscribe("bandwarden.measurement.>", "test", "MEASUREMENTS")
    for _ in range(MAX_DELIVERIES):
        (message,) = await earlier_runs.fetch(1, timeout=30)
        await message.nak()

    async def build(own_bus):
        (subscription,) = (await answering()(own_bus)).subscriptions
        return Service("test", [replace(subscription, has_long_outages=has_long_outages)])

    await run_service(build)
    await eventually(lambda: is_drained(bus))
    assert (len(await stored(bus, AlertRaised)), len(await causes(bus))) == ((1, 0) if has_long_outages else (0, 1))


async def test_an_event_of_many_messages_arrives_whole_and_does_not_hold_up_a_small_one(bus, run_service):
    huge = upload("huge", random.Random(1).randbytes(5 * 2**20))
    small_was_answered = asyncio.Event()

    async def hold_the_huge_one(received):
        if received.event.entry == "huge":
            assert received.event == huge
            await small_was_answered.wait()

    await bus.publish(huge, "rig")
    await bus.publish(upload("small"), "station")
    await run_service(answering(hold_the_huge_one))
    assert await answered(bus, 1) == ["small"]
    small_was_answered.set()
    assert await answered(bus, 2) == ["small", "huge"]


async def test_an_answer_carries_the_id_of_the_measurement_behind_it(bus, run_service):
    await run_service(answering())
    identity = await bus.publish(upload("a"), "rig")
    await answered(bus, 1)
    assert (await bus.connection.jetstream.get_msg("RESULTS", 1)).headers[CORRELATION_HEADER] == identity


async def test_work_can_be_handed_to_a_server_that_no_service_has_seen(nats_server):
    async with connect(nats_server.settings()) as bus:
        await bus.publish(upload("early"), "rig")
        assert [event.entry for _, event in await stored(bus, FilesUploaded)] == ["early"]


@pytest.mark.parametrize("origin", ["a.b", "*", ">", "", "van 1", "a\r\nPUB x 0", "x" * 65])
async def test_an_origin_cannot_change_the_subject(bus, origin):
    with pytest.raises(BadInputError, match="origin"):
        await bus.publish(upload("a"), origin)


async def test_state_updates_from_many_writers_all_count(bus):
    store = await bus.state("test")

    def adding(name):
        return lambda old: upload(" ".join(sorted({name, *(old.entry.split() if old else ())})))

    await asyncio.gather(*(store.update("set.one", FilesUploaded, adding(name)) for name in "abcdefgh"))
    await store.put("other.two", upload("x"))
    assert {key: each.entry for key, each in (await store.items(FilesUploaded, "set.*")).items()} == {
        "set.one": "a b c d e f g h"
    }
    await store.delete("set.one")
    assert await store.get("set.one", FilesUploaded) is None
    assert (await store.update("set.one", FilesUploaded, adding("z"))).entry == "z"
