import asyncio
import subprocess
from datetime import UTC, datetime, timedelta

import httpx
import pytest

from bandwarden.events.alerts import AlertCleared, AlertRaised
from bandwarden.events.triage import AlertsTriaged, SeenAlert
from bandwarden_archive import service as archive_service
from tests.archive.samples import put
from tests.interference.alerts.test_webhook import ALERTMANAGER, alert, receiver, service  # noqa: F401
from tests.interference.stations.test_recovery import archive  # noqa: F401
from tests.support.processes import eventually, free_port, wait_for_port
from tests.support.streams import has_drained


def triaged(act, *keys, for_s=None, ago_s=0):
    time = datetime.now(UTC) - timedelta(seconds=ago_s)
    alerts = tuple(SeenAlert(alert_key=key, revision=1, id="0" * 32) for key in keys)
    return AlertsTriaged(act=act, by="Hương", time=time, until=for_s and time + timedelta(seconds=for_s), alerts=alerts)


async def send(bus, *events):
    for event in events:
        await bus.publish(event, "_network")
        for consumer in ("interference-alerts", "interference-silences"):
            await eventually(lambda consumer=consumer: has_drained(bus, consumer))


def taken(server):
    """What came since the last look: each alert's key, and whether it stands."""
    accepted, server.accepted = server.accepted, []
    now = datetime.now(UTC)
    return [(each["labels"]["alert_key"], datetime.fromisoformat(each["endsAt"]) > now) for each in accepted]


@pytest.mark.parametrize("path", ["", "/api/v2/alerts"])
async def test_to_a_plain_receiver_a_silenced_alert_ends_until_it_is_reopened(bus, run_service, receiver, path):  # noqa: F811
    await run_service(service(receiver.url + path, webhook_resend_s=3600))
    await send(bus, alert(AlertRaised, 1), alert(AlertRaised, 1, "two"), triaged("acknowledge", "one"))
    assert set(taken(receiver)) == {("one", True), ("two", True)}
    await send(bus, triaged("silence", "one", for_s=3600))
    assert receiver.accepted[0]["annotations"]["silenced_by"] == "Hương"
    await send(bus, triaged("reopen", "one", ago_s=60), alert(AlertCleared, 2), alert(AlertRaised, 3))
    assert set(taken(receiver)) == {("one", False)}
    await send(bus, triaged("reopen", "one"))
    assert taken(receiver) == [("one", True)]


async def test_an_alert_is_repeated_once_its_silence_is_over_and_a_known_one_never(bus, run_service, receiver):  # noqa: F811
    stop = await run_service(service(None))
    await send(bus, alert(AlertRaised, 1), alert(AlertRaised, 1, "known"), triaged("mark-known", "known"))
    await send(bus, triaged("silence", "one", for_s=1))
    await stop()
    await run_service(service(receiver.url, webhook_resend_s=0.2))
    await eventually(lambda: len(receiver.accepted) > 2)
    assert {key for key, _ in taken(receiver)} == {"one"}


async def test_a_rebuild_keeps_the_silences_and_needs_no_webhook(archive, bus, run_service, receiver):  # noqa: F811
    keys = ("silenced", "known", "reopened", "over")
    acts = [triaged("silence", "silenced", "reopened", for_s=3600, ago_s=9), triaged("mark-known", "known")]
    acts += [triaged("reopen", "reopened"), triaged("silence", "over", for_s=1, ago_s=9)]
    put(archive, *(alert(AlertRaised, 1, key) for key in keys), *acts, origin="_network")
    receiver.statuses = [503] * 10_000
    await run_service(archive_service.build)
    await asyncio.wait_for(run_service(service(receiver.url, webhook_resend_s=0.2)), 60)
    receiver.statuses = []
    await eventually(lambda: len(receiver.accepted) > 4)
    assert set(taken(receiver)) == {("reopened", True), ("over", True)}


@pytest.mark.campaign
@pytest.mark.skipif(not ALERTMANAGER, reason="Alertmanager is not installed")
async def test_the_real_alertmanager_gets_a_silence_and_gets_it_again_after_losing_it(bus, run_service, tmp_path):
    port = free_port()
    api = f"http://127.0.0.1:{port}/api/v2"
    (tmp_path / "am.yml").write_text("route: {receiver: none}\nreceivers: [{name: none}]\n")
    flags = [f"--config.file={tmp_path}/am.yml", f"--web.listen-address=127.0.0.1:{port}", "--cluster.listen-address="]

    def states():
        return {each["labels"]["alert_key"]: each["status"]["state"] for each in httpx.get(f"{api}/alerts").json()}

    await run_service(service(f"{api}/alerts", webhook_resend_s=2))
    for is_first in (True, False):
        storage = f"--storage.path={tmp_path}/{is_first}"
        process = subprocess.Popen([ALERTMANAGER, *flags, storage], stderr=subprocess.DEVNULL)
        try:
            wait_for_port(port, process)
            if is_first:
                await send(bus, *(alert(AlertRaised, 1, key) for key in ("a.b (c)", "aXb c", "known")))
                await send(bus, triaged("silence", "a.b (c)", for_s=3600), triaged("mark-known", "known"))
            await eventually(lambda: states() == {"a.b (c)": "suppressed", "aXb c": "active", "known": "suppressed"})
            assert [each["createdBy"] for each in httpx.get(f"{api}/silences").json()] == ["Hương"] * 2
            if not is_first:
                await send(bus, triaged("reopen", "a.b (c)"))
                await eventually(lambda: states() == {"a.b (c)": "active", "aXb c": "active", "known": "suppressed"})
        finally:
            process.kill()
            process.wait()
