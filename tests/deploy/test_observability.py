"""The national profile as processes, scraped by a real Prometheus."""

import asyncio
import json
import math
import re
from contextlib import AsyncExitStack

import httpx
import pytest
import yaml

from bandwarden.bus.client import connect
from tests.chaos.load import Load, plans, surveys, sweeps
from tests.support.deployment import PROGRAMS, ROOT, SERVICES, Deployment
from tests.support.postgres import postgres_server  # noqa: F401
from tests.support.processes import NatsServer, eventually

pytestmark = pytest.mark.skipif(
    not (PROGRAMS["prom/prometheus"][0] and PROGRAMS["prom/alertmanager"][0]), reason="needs Prometheus, Alertmanager"
)


def panel_queries():
    return [
        target["expr"].replace("$__rate_interval", "5m").replace("$__range", "1h")
        for path in (ROOT / "deploy/grafana/dashboards").iterdir()
        for panel in json.loads(path.read_text())["panels"]
        for target in panel["targets"]
    ]


def scrape_the_processes(hub):
    """Compose's name service is not here, so the same services are listed by their ports."""
    path = hub.folder / "deploy/prometheus/prometheus.yml"
    config = yaml.safe_load(hub.with_local_addresses(path.read_text()))
    (job,) = config["scrape_configs"]
    (discovery,) = job.pop("dns_sd_configs")
    targets = [hub.with_local_addresses(f"{name}:{discovery['port']}") for name in discovery["names"]]
    job.update(static_configs=[{"targets": targets}], scrape_interval="2s")
    path.write_text(yaml.safe_dump(config))


@pytest.mark.timeout(900)
@pytest.mark.campaign
async def test_every_panel_gets_data_from_a_running_system(tmp_path, postgres_server, daemon):  # noqa: F811
    async with AsyncExitStack() as stack:
        hub = Deployment(tmp_path)
        stack.callback(hub.close)
        hub.credentials_command("add", "hill", "--kind", "station")
        hub.credentials_command("add", "van1", "--kind", "van")
        hub.start_cluster()
        scrape_the_processes(hub)
        database_url = postgres_server.new_database()
        for name in ("alertmanager", "prometheus"):
            hub.container(name).start()
        for name in SERVICES:
            hub.service(name, 0, database_url).start()
        van_server = NatsServer(tmp_path / "van").start()
        stack.callback(van_server.kill)
        daemon("serve", "forwarder", nats_url=van_server.url, **hub.login("van1"))

        van = await stack.enter_async_context(connect(van_server.settings()))
        station = await stack.enter_async_context(connect(hub.bus_settings("hill")))
        client = await stack.enter_async_context(httpx.AsyncClient(trust_env=False, timeout=60))
        load = Load()
        stack.push_async_callback(load.stop)
        load.send(van, "van1", plans("private name"), per_second=1)
        load.send(van, "van1", surveys(tmp_path / "surveys"), per_second=10)
        load.send(station, "hill", sweeps(), per_second=2)

        async def values(query):
            answer = await client.get(hub.url("prometheus", 9090) + "/api/v1/query", params={"query": query})
            assert answer.status_code in (200, 503), answer.text
            series = answer.json()["data"]["result"] if answer.is_success else []
            return [each for each in series if math.isfinite(float(each["value"][1]))]

        without_data = panel_queries()
        assert len(without_data) > 20
        for _ in range(120):
            await asyncio.sleep(2)
            if not (without_data := [query for query in without_data if not await values(query)]):
                break
        assert without_data == []

        series = [each["metric"] for each in await values('{__name__=~"bandwarden_.*"}')]
        in_rules = set(re.findall(r"bandwarden_\w+", (ROOT / "deploy/prometheus/rules.yml").read_text()))
        assert in_rules <= {each["__name__"] for each in series}
        # No label holds users' text or an id, so none grows with the data.
        assert not re.search(r"private name|Simulated|[0-9a-f]{32}", json.dumps(series))

        async def failure_reached_alertmanager():
            alerts = (await client.get(hub.url("alertmanager", 9093) + "/api/v2/alerts")).json()
            return any(alert["labels"]["alertname"] == "ComplianceFailed" for alert in alerts)

        await eventually(failure_reached_alertmanager)
