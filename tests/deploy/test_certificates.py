"""A certificate that runs out: the warnings before, and the runbook's cure after."""

import asyncio
import re
import shlex
from datetime import UTC, datetime, timedelta

import pytest
from prometheus_client import REGISTRY

from bandwarden.bus.client import connect
from bandwarden.errors import UnavailableError
from bandwarden_acquisition.certificate_watch import note_expiries
from bandwarden_workflows.credentials import certificates
from bandwarden_workflows.credentials.folder import CredentialsFolder
from tests.shared.bus.copying_service import upload
from tests.support.deployment import NODES, ROOT, Deployment


def leave_days(folder, days, monkeypatch):
    # A certificate starts a day early.
    monkeypatch.setattr(certificates, "SERVER_LIFE", timedelta(days=days + 1))
    CredentialsFolder(folder).renew_server_certificate(())


@pytest.mark.parametrize(("days", "words"), [(31.5, None), (30.5, "runs out on"), (-0.5, "ran out on")])
def test_the_warning_comes_a_month_ahead(tmp_path, monkeypatch, days, words):
    CredentialsFolder(tmp_path).create(["hub.example"])
    leave_days(tmp_path, days, monkeypatch)
    server, authority = CredentialsFolder(tmp_path).certificates(datetime.now(UTC))
    assert words in server.warning if words else server.warning is None
    assert authority.warning is None


def test_the_list_warns_until_a_renewal_which_keeps_the_hosts(tmp_path, monkeypatch, cli):
    CredentialsFolder(tmp_path).create(["hub.example", "192.0.2.7"])
    leave_days(tmp_path, 10, monkeypatch)
    assert "WARNING: The server certificate runs out" in cli("credentials", "list", "--folder", tmp_path).stdout
    assert cli("credentials", "renew", "--folder", tmp_path).returncode == 0
    listed = cli("credentials", "list", "--folder", tmp_path, "--json").json["certificates"]
    assert [each["warning"] for each in listed] == [None, None]
    assert certificates.hosts_of((tmp_path / "server/server.pem").read_bytes())[:2] == ["hub.example", "192.0.2.7"]


@pytest.mark.campaign
async def test_the_runbook_cures_nodes_that_started_with_an_expired_certificate(tmp_path, monkeypatch, cli):
    hub = Deployment(tmp_path)
    (command,) = re.findall(r"^bandwarden (credentials renew .*)", (ROOT / "docs/runbook.md").read_text(), re.MULTILINE)
    command = re.sub(r":(422\d)", lambda port: f":{hub.ports[NODES[int(port[1]) - 4222], 0, 4222]}", command)
    settings = hub.bus_settings("emc", replicas=3, patience_s=120)

    async def days_left():
        await note_expiries(settings)
        servers = [{"server": url.removeprefix("tls://")} for url in hub.nats_url.split(",")]
        times = [REGISTRY.get_sample_value("bandwarden_certificate_expiry_timestamp_seconds", each) for each in servers]
        return [round((each - datetime.now(UTC).timestamp()) / 86400, 1) for each in times]

    try:
        leave_days(hub.credentials, -0.5, monkeypatch)
        hub.start_cluster()
        with pytest.raises(UnavailableError, match=r"expired.*credentials renew"):
            async with connect(settings):
                pass
        assert await days_left() == [-0.5] * 3
        one = await asyncio.to_thread(hub.credentials_command, "reload", "--nats", hub.nats_url.split(",")[0])
        assert (one.json["reloaded"], one.json["unreached"]) == (["nats-1"], 2)

        cured = await asyncio.to_thread(cli, *shlex.split(command), cwd=tmp_path)
        assert cured.stdout.endswith("In force on nats-1, nats-2, nats-3.\n"), cured.stderr
        assert await days_left() == [824] * 3
        async with connect(settings) as bus:
            await bus.ensure_streams()
            await bus.publish(upload("after the cure"), "rig")

        # The date is all that the cure overlooks.
        hub.credentials.joinpath("ca.pem").write_bytes(certificates.new_authority().certificate_pem)
        refused = await asyncio.to_thread(cli, "credentials", "reload", "--nats", hub.nats_url, cwd=tmp_path)
        assert (refused.returncode, "certificate verify failed" in refused.stderr) == (2, True)
    finally:
        hub.close()
