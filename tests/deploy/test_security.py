"""The national profile's own server configuration, on three real nodes."""

import asyncio
import random
import stat
from functools import partial

import pytest

from bandwarden.bus.client import connect
from bandwarden.errors import UnavailableError
from bandwarden.events.alerts import AlertRaised
from bandwarden.events.codec import encode, event_id
from bandwarden.events.plans import FilesUploaded, InputRefused
from bandwarden_workflows.credentials.certificates import new_authority
from tests.shared.bus.copying_service import upload
from tests.support.deployment import NODES, Deployment
from tests.support.processes import eventually
from tests.support.streams import stored

pytestmark = pytest.mark.campaign


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    deployment = Deployment(tmp_path_factory.mktemp("network"))
    try:
        assert deployment.credentials_command("add", "van1", "van2", "--kind", "van").returncode == 0
        deployment.start_cluster()
        deployment.container("acquisition").start()
        yield deployment
    finally:
        deployment.close()


@pytest.fixture
async def service(network):
    async with connect(network.bus_settings("emc")) as bus:
        yield bus


@pytest.fixture
async def van1(network):
    async with connect(network.bus_settings("van1")) as bus:
        yield bus


async def test_streams_are_replicated_on_all_three_nodes(service):
    for info in await service.connection.jetstream.streams_info():
        assert {info.cluster.leader, *(peer.name for peer in info.cluster.replicas)} == set(NODES)


async def test_state_that_an_operators_command_makes_or_once_made_is_on_all_three_nodes(service):
    jetstream = service.connection.jetstream
    await (await jetstream.create_key_value(bucket="of-the-last-release")).put("key", b"{}")
    assert service.settings.replicas == 1
    for name in ("of-the-last-release", "new"):
        await service.state(name)
        info = await service.connection.patiently(partial(jetstream.stream_info, f"KV_{name}"))
        assert info.config.num_replicas == 3


async def test_a_source_publishes_and_reads_its_own_events_of_any_size(service, van1):
    large = upload("large", random.Random(2).randbytes(2 * 2**20))
    identity = await van1.publish(large, "van1")
    assert ("van1", large) in await stored(service, FilesUploaded)
    answer = InputRefused(input_id="own", message="x" * 2**21)
    await service.publish(answer, "van1")
    assert await eventually(lambda: van1.last(InputRefused, "van1", "own")) == answer
    assert "large" in (await eventually(lambda: van1.last(InputRefused, "van1", identity))).message


async def test_a_source_cannot_publish_as_another(service, van1):
    with pytest.raises(UnavailableError, match="refuses these credentials"):
        await van1.publish(upload("pretended"), "van2")
    assert "pretended" not in [event.entry for _, event in await stored(service, FilesUploaded)]


async def test_a_source_cannot_forge_a_result(service, van1):
    forged = AlertRaised(alert_key="k", name="Forged", severity="info", summary="forged")
    with pytest.raises(UnavailableError, match="refuses these credentials"):
        await van1.publish(forged, "van1")

    # Nor by asking the server to send its answer to a subject that the source may not use itself.
    client, elsewhere = van1.connection.client, ["bandwarden.result.van1.alert-raised.k", "bandwarden.sweep.van2.a.b"]
    await service.publish(InputRefused(input_id="echo", message="echo"), "van1")
    await eventually(lambda: van1.last(InputRefused, "van1", "echo"))
    for reply in elsewhere:
        await client.publish("$JS.API.DIRECT.GET.RESULTS.bandwarden.result.van1.input-refused.echo", reply=reply)
        await client.publish("bandwarden.sweep.van1.a.b", encode(forged), reply=reply)
    await van1.publish(upload("afterwards"), "van1")
    await asyncio.sleep(0.5)
    for stream, subject in zip(("RESULTS", "SWEEPS"), elsewhere, strict=True):
        assert not (await service.connection.jetstream.stream_info(stream, subjects_filter=subject)).state.subjects


async def test_a_source_cannot_read_the_data_of_another(network, service, van1):
    client = van1.connection.client
    listeners = [await client.subscribe(subject) for subject in (">", "bandwarden.>", "_INBOX.>", "_INBOX.van2.>")]
    await client.flush()
    secret = InputRefused(input_id="private", message="of van2 alone")
    await service.publish(secret, "van2")
    async with connect(network.bus_settings("van2")) as van2:
        await van2.publish(upload("of van2 alone"), "van2")
        assert await eventually(lambda: van2.last(InputRefused, "van2", "private")) == secret
    with pytest.raises(UnavailableError, match="refuses these credentials"):
        await van1.last(InputRefused, "van2", "private")
    own = "$JS.API.DIRECT.GET.RESULTS.bandwarden.result.van1.input-refused.none"
    others = "bandwarden.result.van2.input-refused.private"
    for body in (f'{{"last_by_subj":"{others}"}}', f'{{"multi_last":["{others}"]}}', f'{{"next_by_subj":"{others}"}}'):
        assert (await client.request(own, body.encode(), timeout=10)).data == b""
    assert [listener.pending_msgs for listener in listeners] == [0] * 4


async def test_the_origin_comes_from_the_subject(van1):
    event = upload("any")
    assert await van1.publish(event, "van1") == event_id("van1", encode(event))
    assert b"van1" not in encode(event)


async def test_no_login_a_wrong_password_and_a_foreign_authority_are_refused(network, tmp_path):
    (tmp_path / "other.pem").write_bytes(new_authority().certificate_pem)
    for wrong, reason in [
        ({"nats_user": None, "nats_password": None}, "(?i)authorization"),
        ({"nats_password": "guess"}, "(?i)authorization"),
        ({"nats_ca_file": tmp_path / "other.pem"}, "CERTIFICATE_VERIFY_FAILED"),
    ]:
        with pytest.raises(UnavailableError, match=reason):
            async with connect(network.bus_settings("van1", **wrong)):
                pass


async def test_the_server_does_not_talk_without_tls(network):
    reader, writer = await asyncio.open_connection("127.0.0.1", network.ports["nats-1", 0, 4222])
    assert b'"tls_required":true' in await reader.readline()
    password = network.login("van1")["hub_password"]
    writer.write(f'CONNECT {{"user":"van1","pass":"{password}"}}\r\nPING\r\n'.encode())
    assert b"PONG" not in await reader.read()
    writer.close()


async def test_a_client_with_a_ca_never_sends_its_password_in_the_clear(network, nats_server):
    with pytest.raises(UnavailableError, match="cannot reach"):
        async with connect(network.bus_settings("van1", nats_url=nats_server.url)):
            pass


async def test_a_login_works_once_added_and_is_cut_off_when_revoked(network):
    def change(*arguments):
        return asyncio.to_thread(network.credentials_command, *arguments, "--nats", network.nats_url)

    assert (await change("add", "hill", "--kind", "station")).json["reloaded"] == list(NODES)
    settings = network.bus_settings("hill", patience_s=2)
    async with connect(settings.model_copy(update={"patience_s": 20})) as station:
        await station.publish(upload("before"), "hill")
        station.connection.settings = settings
        assert (await change("revoke", "hill")).returncode == 0
        with pytest.raises(UnavailableError):
            await station.publish(upload("after"), "hill")
    with pytest.raises(UnavailableError, match=r"(?i)authorization"):
        async with connect(settings):
            pass
    assert (await change("renew", "--host", "new.example")).json["reloaded"] == list(NODES)
    async with connect(network.bus_settings("van1")) as van:
        await van.publish(upload("with the new certificate"), "van1")


def test_secrets_stay_private_and_out_of_logs_and_messages(network, cli):
    secret_files = [path for path in network.credentials.rglob("*.*") if path.suffix != ".pem"]
    assert {stat.S_IMODE(path.stat().st_mode) for path in secret_files} == {0o600}
    passwords = [network.login("acquisition")["nats_password"], network.login("van1")["hub_password"]]
    wrong_host = f"nats://van1:{passwords[1]}@127.0.0.1:{network.ports['unused']}"
    refusal = cli("dead-letters", "list", "--nats", wrong_host)
    assert refusal.returncode == 2
    texts = [container.log() for container in network.containers.values()]
    texts += [refusal.stderr, (network.credentials / "server/accounts.conf").read_text()]
    assert not [password for password in passwords for text in texts if password in text]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["init", "--host", "a"], "already holds"),
        (["add", "VAN1", "--kind", "van"], "exists"),
        (["add", "../x", "--kind", "van"], "letters, digits"),
        (["add", "_network", "--kind", "van"], "start with a letter"),
        (["revoke", "van3"], "Did you mean"),
    ],
)
def test_a_bad_change_is_refused_and_changes_nothing(network, arguments, cause):
    before = network.credentials_command("list").json
    result = network.credentials_command(*arguments)
    assert (result.returncode, cause in result.stderr) == (2, True)
    assert network.credentials_command("list").json == before
