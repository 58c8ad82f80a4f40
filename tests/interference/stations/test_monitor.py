from datetime import UTC, datetime, timedelta
from functools import partial

import numpy as np
import pytest

from bandwarden.bus.client import CHUNK_BYTES, NETWORK_ORIGIN
from bandwarden.errors import BadInputError
from bandwarden.events.alerts import AlertCleared, AlertRaised
from bandwarden.events.dead_letters import MessageSetAside
from bandwarden.events.monitoring import OccupancyCounted
from bandwarden.settings import load_settings
from bandwarden_interference.cases.case_keeper import read_cases
from bandwarden_interference.service import build
from bandwarden_interference.settings import InterferenceSettings
from bandwarden_interference.stations.shares import Checkpoint, Share, last_checkpoint
from tests.interference.cases.samples import START, register_event
from tests.interference.stations.samples import SITE, air, dbm_of, sweeps_of, transmitter
from tests.support.processes import eventually
from tests.support.streams import published

ON, OFF = {650: -50}, {}
NEXT_HOUR = START + timedelta(hours=1)


def service(**settings):
    return partial(build, settings=InterferenceSettings(**{"checkpoint_s": 0.1, "silent_after_s": 3600} | settings))


async def send(bus, sweeps, origin="roof"):
    for sweep in sweeps:
        await bus.publish(sweep, origin)


async def changes(bus, name):
    alerts = await published(bus, AlertRaised) + await published(bus, AlertCleared)
    return [(each.STATE, each.time) for each in sorted(alerts, key=lambda each: each.revision) if each.name == name]


async def first_hour_once_ended(bus):
    """Its sweeps, and those with 650 MHz occupied."""

    async def hours():
        events = await published(bus, OccupancyCounted)
        return any(event.hour == NEXT_HOUR for event in events) and [each for each in events if each.hour == START]

    await send(bus, sweeps_of(air(ON, 1), start=NEXT_HOUR))
    hour = max(await eventually(hours), key=lambda event: event.sweeps)
    return hour.sweeps, next(each.occupied_sweeps for each in hour.channels if each.channel == 43)


async def test_two_copies_raise_and_clear_each_alert_once_and_count_each_sweep_once(bus, run_service):
    await bus.publish(register_event(transmitter()), NETWORK_ORIGIN)
    await run_service(service())
    await run_service(service(checkpoint_s=0.03))
    sweeps = sweeps_of((air(OFF, 4) + air(ON, 6)) * 10)
    await send(bus, sweeps)
    await send(bus, [each.model_copy(update={"rbw_hz": 1e5}) for each in sweeps[40:60]])
    assert await first_hour_once_ended(bus) == (100, 60)
    expected = [
        (state, sweeps[n + at].time) for n in range(0, 100, 10) for state, at in (("firing", 2), ("cleared", 6))
    ]
    assert await changes(bus, "TransmitterOffAir") == expected
    assert await changes(bus, "UnlicensedSignal") == []


async def test_killing_the_service_and_the_server_loses_no_sweep_and_counts_none_twice(bus, nats_server, daemon):
    process = daemon("serve", "interference", nats_url=nats_server.url, checkpoint_s=3600)
    sweeps = sweeps_of(air(OFF, 10) + air(ON, 20) + air(OFF, 10) + air(ON, 3))
    await send(bus, sweeps[:32])
    await eventually(lambda: published(bus, AlertRaised))
    process.kill()
    await send(bus, sweeps[32:35])
    process.settings["checkpoint_s"] = 0.1
    process.start()
    await eventually(lambda: published(bus, AlertCleared))
    nats_server.kill()
    nats_server.start()
    await send(bus, sweeps[35:])
    assert await first_hour_once_ended(bus) == (43, 23)
    expected = [("firing", sweeps[12].time), ("cleared", sweeps[32].time), ("firing", sweeps[42].time)]
    assert await changes(bus, "UnlicensedSignal") == expected


async def test_a_station_that_falls_silent_raises_an_alert_until_it_is_heard_again(bus, run_service):
    stop = await run_service(service(silent_after_s=3600))
    first, second = sweeps_of(air(OFF, 2), SITE.model_copy(update={"interval_s": 0.01}))
    await send(bus, [first])
    await eventually(lambda: published(bus, OccupancyCounted))
    await stop()
    assert await published(bus, AlertRaised) == []
    await run_service(service(silent_after_s=0.5))
    (raised,) = await eventually(lambda: published(bus, AlertRaised))
    assert (raised.name, raised.place) == ("StationSilent", "Roof")
    await send(bus, [second])
    assert (await eventually(lambda: published(bus, AlertCleared)))[0].alert_key == raised.alert_key


async def test_two_stations_that_hear_one_interferer_share_a_case(bus, run_service):
    await run_service(service())
    traces = air({650: dbm_of(60)}, 3, unit="dBuV/m")
    await send(bus, sweeps_of(traces))
    await send(
        bus, sweeps_of(traces, SITE.model_copy(update={"name": "Mast", "latitude_deg": 21.2}), NEXT_HOUR), "mast"
    )

    async def shared():
        return [case for case in await read_cases(bus) if len(case.findings) == 2]

    (case,) = await eventually(shared)
    assert (case.state, case.status, case.simulated) == ("open", "suspected", True)
    assert {"azimuth", "wanted-field"} <= set(case.missing)


async def test_a_malformed_sweep_is_set_aside_and_the_next_is_judged(bus, run_service):
    await run_service(service())
    await bus.store("bandwarden.sweep.roof.sweep-measured.x", b"nonsense", {})
    await send(bus, sweeps_of(air(ON, 3)))
    await eventually(lambda: published(bus, AlertRaised))
    (malformed,) = await published(bus, MessageSetAside)
    assert "not a Bandwarden event" in malformed.cause


async def test_a_retired_station_has_all_its_alerts_cleared_and_starts_anew_if_it_returns(bus, run_service):
    sweeps = sweeps_of(air(ON, 6), SITE.model_copy(update={"interval_s": 0.01}), datetime.now(UTC))
    await send(bus, sweeps[:3])
    stop = await run_service(service(silent_after_s=0.2, retired_after_days=1e-6))

    async def states(name, count):
        found = [state for state, _ in await changes(bus, name)]
        return len(found) == count and found

    assert await eventually(lambda: states("StationSilent", 2)) == ["firing", "cleared"]
    assert await eventually(lambda: states("UnlicensedSignal", 2)) == ["firing", "cleared"]
    await stop()
    await run_service(service(silent_after_s=3600))
    await send(bus, sweeps[3:])
    await eventually(lambda: states("UnlicensedSignal", 3))
    assert (await changes(bus, "UnlicensedSignal"))[-1] == ("firing", sweeps[5].time)
    assert await states("StationSilent", 2)


@pytest.mark.parametrize("kept", [0, 1])
async def test_sweeps_that_left_the_stream_unread_do_not_stop_the_watch(bus, run_service, kept):
    sweeps = sweeps_of(air(ON, 3) + air(OFF, 8))
    stop = await run_service(service())
    await send(bus, sweeps[:3])
    await eventually(lambda: published(bus, AlertRaised))
    await stop()
    await send(bus, sweeps[3:8])
    await bus.connection.jetstream.purge_stream("SWEEPS", seq=9 - kept)
    await run_service(service())
    await send(bus, sweeps[8:])
    (cleared,) = await eventually(lambda: published(bus, AlertCleared))
    assert cleared.time == sweeps[10 - kept].time
    assert (await first_hour_once_ended(bus))[0] == 6 + kept


def in_chunks(trace):
    axis_hz = np.linspace(trace.frequencies_hz[0], trace.frequencies_hz[-1], CHUNK_BYTES // 3)
    levels = np.interp(axis_hz, trace.frequencies_hz, trace.levels)
    return trace.model_copy(update={"frequencies_hz": axis_hz, "levels": levels})


async def test_huge_sweeps_keep_their_turn_while_another_source_goes_first(bus, run_service):
    first, second, third = air(ON, 3)
    sweeps = sweeps_of([in_chunks(first), second, in_chunks(third), *air(OFF, 3)])
    await send(bus, sweeps)
    await send(bus, sweeps_of(air(ON, 3), SITE.model_copy(update={"name": "Mast"})), "mast")
    await run_service(service())
    (cleared,) = await eventually(lambda: published(bus, AlertCleared))
    mast, roof = await published(bus, AlertRaised)
    assert (mast.place, roof.place, roof.time, cleared.time) == ("Mast", "Roof", sweeps[2].time, sweeps[5].time)


async def test_each_station_is_watched_by_one_share_and_the_split_may_change(bus, run_service):
    origins = [f"station-{number}" for number in range(8)]
    first_half = {origin for origin in origins if Share(1, 2).holds(origin)}
    assert 0 < len(first_half) < len(origins)

    async def send_to_all(numbers):
        for origin in origins:
            await send(
                bus, sweeps_of(air(ON, 3) + air(OFF, 3), SITE.model_copy(update={"name": origin}))[numbers], origin
            )

    async def places(kind, count):
        found = sorted(alert.place for alert in await published(bus, kind))
        return len(found) >= count and found

    await send_to_all(slice(0, 4))
    stop = await run_service(service(station_share="1/2"))
    await eventually(lambda: places(AlertRaised, len(first_half)))
    await stop()
    assert await places(AlertRaised, 0) == sorted(first_half)
    stop = await run_service(service(station_share="2/2"))
    await eventually(lambda: places(AlertRaised, 8))
    await stop()
    await send_to_all(slice(4, 6))
    for number in (1, 2, 3):
        await run_service(service(station_share=f"{number}/3"))
    assert await eventually(lambda: places(AlertCleared, 8)) == origins == await places(AlertRaised, 8)


async def test_a_new_split_starts_where_the_slowest_share_of_the_old_one_stopped(bus):
    store = await bus.state("shares")
    for share, sequence in ((Share(1, 1), 10), (Share(1, 2), 70)):
        await store.put(share.key(), Checkpoint(sequence=sequence))
    assert [await last_checkpoint(store, Share(*each)) for each in ((1, 2), (2, 2), (1, 3))] == [70, 10, 10]
    await store.put(Share(2, 2).key(), Checkpoint(sequence=50))
    assert [await last_checkpoint(store, Share(*each)) for each in ((1, 1), (2, 2), (1, 3))] == [50, 50, 50]


@pytest.mark.parametrize("text", ["0/2", "3/2", "2", "1/100", "a/b"])
def test_a_share_that_cannot_be_is_refused(text):
    with pytest.raises(BadInputError, match=r"BANDWARDEN_STATION_SHARE.*2/4"):
        load_settings(InterferenceSettings, station_share=text)
