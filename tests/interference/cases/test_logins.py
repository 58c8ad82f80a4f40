"""A change to a case or to the register bears the login that the server checked."""

import asyncio

import pytest

from bandwarden.bus.client import NETWORK_ORIGIN, connect
from bandwarden.events.cases import FindingRevised
from bandwarden.events.surveys import RegisterReplaced
from bandwarden_interference.cases.case_keeper import read_cases
from tests.interference.cases.samples import finding
from tests.support.deployment import Deployment
from tests.support.processes import eventually, run_cli


@pytest.mark.campaign
async def test_a_secured_network_records_the_login_whatever_name_is_given(tmp_path):
    network = Deployment(tmp_path)
    try:
        assert network.credentials_command("add", "ana", "--kind", "operator").returncode == 0
        network.start_cluster()
        network.container("archive", BANDWARDEN_DATABASE_URL="", BANDWARDEN_HTTP_PORT="").start()
        network.container("interference").start()
        async with connect(network.bus_settings("emc")) as bus:
            await bus.publish(FindingRevised(finding=finding("A", 180)), NETWORK_ORIGIN)
            (case,) = await eventually(lambda: read_cases(bus))
        command = ("cases", "set", case.id, "reported", "--by", "The minister", "--json")
        done = await asyncio.to_thread(run_cli, *command, **network.login("ana"))
        (tmp_path / "stations.csv").write_text("name,latitude,longitude,channel\nHill,21,105,43\n")
        await asyncio.to_thread(run_cli, "register", "import", tmp_path / "stations.csv", **network.login("ana"))
        async with connect(network.bus_settings("emc")) as bus:
            imported = await bus.wait_for(RegisterReplaced, NETWORK_ORIGIN, "1", timeout_s=60)
    finally:
        network.close()
    assert (imported.edit.by, imported.edit.authenticated) == ("ana", True)
    change = done.json["history"][-1]
    assert (change["by"], change["authenticated"], change["stated_by"]) == ("ana", True, "The minister")
