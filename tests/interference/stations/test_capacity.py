"""Several streams, and several copies."""

from bandwarden.bus.client import NETWORK_ORIGIN, connect
from bandwarden.events.alerts import AlertCleared, AlertRaised
from bandwarden_interference.stations.share_watch import missing_shares
from bandwarden_interference.stations.shares import Share
from tests.interference.cases.samples import register_event
from tests.interference.stations.samples import SITE, air, sweeps_of, transmitter
from tests.interference.stations.test_monitor import OFF, ON, changes, send, service
from tests.support.processes import eventually
from tests.support.streams import published


async def test_packed_sweeps_on_four_streams_are_each_judged_once_across_a_restart(nats_server, run_service):
    origins = [f"roof-{number}" for number in range(8)]
    async with connect(nats_server.settings(sweep_streams=4, spread_sweeps=True, pack_sweeps=True)) as bus:
        await bus.ensure_streams()
        await bus.publish(register_event(transmitter()), NETWORK_ORIGIN)

        async def places(kind):
            found = sorted(alert.place for alert in await published(bus, kind))
            return len(found) >= len(origins) and found

        for numbers, kind in ((slice(0, 4), AlertRaised), (slice(4, 6), AlertCleared)):
            stop = await run_service(service())
            for origin in origins:
                sweeps = sweeps_of(air(OFF, 3) + air(ON, 3), SITE.model_copy(update={"name": origin}))
                await send(bus, sweeps[numbers], origin)
            assert await eventually(lambda kind=kind: places(kind)) == origins
            await stop()
        assert await places(AlertRaised) == origins


def test_any_whole_split_watches_every_station():
    assert missing_shares({Share(1, 3), Share(3, 3)}) == ("2/3",)
    assert missing_shares({Share(1, 3), Share(1, 2), Share(2, 2)}) == ()
    assert missing_shares({Share(1, 1)}) == ()


async def test_a_share_with_no_copy_raises_an_alert_until_one_starts(bus, run_service):
    await run_service(service(station_share="1/2", silent_after_s=2))
    (alert,) = await eventually(lambda: published(bus, AlertRaised))
    assert "BANDWARDEN_STATION_SHARE=2/2" in alert.summary
    stop = await run_service(service(station_share="2/2", silent_after_s=2))
    await eventually(lambda: published(bus, AlertCleared))
    await stop()

    async def is_raised_again():
        states = [state for state, _ in await changes(bus, "StationsUnwatched")]
        return states[:2] == ["firing", "cleared"] and states[-1] == "firing"

    await eventually(is_raised_again)
