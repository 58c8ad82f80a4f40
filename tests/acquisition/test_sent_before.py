"""The look-up of what an earlier release sent. `tests/released` tries it on that release's own streams."""

from bandwarden.bus.client import connect
from bandwarden.events.plans import PlanMeasured
from bandwarden.files import OriginalFile
from bandwarden_acquisition.sent_before import SentBeforeUpgrade
from tests.support.processes import NatsServer


def plan(text, **more):
    return PlanMeasured(plan=OriginalFile.of("plan.toml", text), files={}, **more)


async def test_only_the_same_files_of_the_same_source_count_as_sent(bus):
    await bus.store("bandwarden.measurement.rig.plan-measured.junk", b"junk", {})
    old_id = await bus.publish(plan(b"a", product_version="0.1.0"), "rig")
    sent = SentBeforeUpgrade(bus, "rig")
    assert await sent.ids_of([plan(b"a")]) == [old_id]
    assert await sent.ids_of([plan(b"a"), plan(b"b")]) is None
    assert await SentBeforeUpgrade(bus, "other").ids_of([plan(b"a")]) is None


async def test_a_login_that_may_only_publish_sends_everything(tmp_path):
    user = {"user": "rig", "password": "secret", "permissions": {"publish": ["bandwarden.measurement.rig.>"]}}
    server = NatsServer(tmp_path, authorization={"users": [user]}).start()
    try:
        async with connect(server.settings(nats_user="rig", nats_password="secret")) as bus:
            assert await SentBeforeUpgrade(bus, "rig").ids_of([plan(b"a")]) is None
    finally:
        server.kill()
