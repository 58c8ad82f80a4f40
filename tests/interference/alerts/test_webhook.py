import json
import shutil
import subprocess
import threading
from datetime import datetime
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest

from bandwarden.events.alerts import AlertCleared, AlertRaised
from bandwarden.events.dead_letters import MessageSetAside
from bandwarden_interference.service import build
from bandwarden_interference.settings import InterferenceSettings
from tests.support.processes import eventually, free_port, wait_for_port
from tests.support.streams import has_drained, published

ALERTMANAGER = shutil.which("prometheus-alertmanager") or shutil.which("alertmanager")


def alert(kind, revision, key="one", **more):
    values = {"name": "ComplianceFailed", "severity": "critical", "summary": 'Đài "A" <b>', "equipment": "Передатчик"}
    return kind(**values | more, alert_key=key, revision=revision)


def service(url, **more):
    return partial(build, settings=InterferenceSettings(webhook_url=url, **more))


@pytest.fixture
def receiver():
    """Answers with each of `statuses` in turn, and then with 200."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            alerts = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            status = server.statuses.pop(0) if server.statuses else 200
            server.accepted += alerts if status == 200 else []
            server.authorization = self.headers["Authorization"]
            self.send_response(status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.statuses, server.accepted, server.url = [], [], f"http://127.0.0.1:{server.server_port}/hook"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


async def test_alerts_are_tried_until_they_are_taken_and_a_stale_one_is_not_sent(bus, run_service, receiver):
    receiver.statuses = [503, 401]
    await run_service(service(receiver.url, webhook_token="t0ken"))
    for event in (alert(AlertRaised, 2), alert(AlertCleared, 3, severity="info"), alert(AlertRaised, 1)):
        await bus.publish(event, "lab")
    await eventually(lambda: has_drained(bus, "interference-alerts"))
    *firing, resolved = receiver.accepted
    assert {json.dumps(each["labels"]) for each in firing} == {json.dumps(resolved["labels"])}
    assert resolved["labels"]["equipment"] == "Передатчик"
    ends = [datetime.fromisoformat(each["endsAt"]) for each in receiver.accepted]
    assert all((end - ends[-1]).total_seconds() > 300 for end in ends[:-1])
    assert receiver.authorization == "Bearer t0ken"


async def test_an_alert_that_the_receiver_refuses_is_set_aside_and_the_next_is_sent(bus, run_service, receiver):
    await run_service(service(receiver.url))
    receiver.statuses = [400] * 2
    await bus.publish(alert(AlertCleared, 1, "refused"), "lab")
    (letter,) = await eventually(lambda: published(bus, MessageSetAside))
    assert "HTTP 400" in letter.cause
    receiver.statuses = []
    await bus.publish(alert(AlertRaised, 1, "next"), "lab")
    assert (await eventually(lambda: receiver.accepted))[0]["labels"]["alert_key"] == "next"


async def test_a_webhook_that_is_set_up_later_gets_what_stands_and_not_what_ended(bus, run_service, receiver):
    stop = await run_service(service(None))
    for event in (alert(AlertRaised, 1, "ended"), alert(AlertCleared, 2, "ended"), alert(AlertRaised, 1, "stands")):
        await bus.publish(event, "lab")
    await eventually(lambda: has_drained(bus, "interference-alerts"))
    await stop()
    await run_service(service(receiver.url))
    assert [each["labels"]["alert_key"] for each in await eventually(lambda: receiver.accepted)] == ["stands"]


async def test_the_urls_secrets_stay_out_of_logs_and_messages(bus, nats_server, daemon, receiver, cli):
    receiver.statuses = [500] * 1000
    url = receiver.url.replace("//", "//user:s3cret@") + "/s3cret?key=s3cret"
    process = daemon("serve", "interference", nats_url=nats_server.url, webhook_url=url, log_level="debug")
    await bus.publish(alert(AlertRaised, 1), "lab")
    await eventually(lambda: "HTTP 500" in process.log())
    assert receiver.authorization.startswith("Basic ")
    assert "s3cret" not in process.log()
    refused = cli("serve", "interference", nats_url=nats_server.url, webhook_url="s3cret")
    assert (refused.returncode, "BANDWARDEN_WEBHOOK_URL" in refused.stderr) == (2, True)
    assert "s3cret" not in refused.stderr


@pytest.mark.skipif(not ALERTMANAGER, reason="Alertmanager is not installed")
async def test_the_real_alertmanager_shows_an_alert_also_after_its_restart_and_then_ends_it(bus, run_service, tmp_path):
    port = free_port()
    url = f"http://127.0.0.1:{port}/api/v2/alerts"
    (tmp_path / "am.yml").write_text("route: {receiver: none}\nreceivers: [{name: none}]\n")
    flags = [f"--config.file={tmp_path}/am.yml", f"--storage.path={tmp_path}", f"--web.listen-address=127.0.0.1:{port}"]

    def standing():
        return {each["labels"]["alert_key"]: each["annotations"]["summary"] for each in httpx.get(url).json()}

    await run_service(service(url, webhook_resend_s=2))
    await bus.publish(alert(AlertRaised, 1), "lab")
    for is_last in (False, True):
        process = subprocess.Popen([ALERTMANAGER, *flags, "--cluster.listen-address="], stderr=subprocess.DEVNULL)
        try:
            wait_for_port(port, process)
            assert await eventually(standing) == {"one": 'Đài "A" <b>'}
            if is_last:
                await bus.publish(alert(AlertCleared, 2), "lab")
                await eventually(lambda: has_drained(bus, "interference-alerts"))
                assert standing() == {}
        finally:
            process.kill()
            process.wait()
