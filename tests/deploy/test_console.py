"""The console of the national profile: a secured cluster, PostgreSQL, and the five services under their own logins."""

import httpx
import pytest

from bandwarden_acquisition.surveys.simulated import write_border_survey
from tests.console.system import TRANSMITTERS, files_in, until
from tests.support.deployment import SERVICES, Deployment
from tests.support.postgres import postgres_server  # noqa: F401
from tests.support.processes import run_cli


@pytest.fixture(scope="module")
def hub(tmp_path_factory, postgres_server):  # noqa: F811
    deployment = Deployment(tmp_path_factory.mktemp("hub"))
    deployment.database_url = postgres_server.new_database()
    try:
        deployment.start_cluster()
        for started in [deployment.service(name, 0, deployment.database_url).start(wait=False) for name in SERVICES]:
            started.wait_until_ready()
        yield deployment
    finally:
        deployment.close()


@pytest.fixture(scope="module")
def api(hub):
    password = run_cli("users", "password", "chief", "--json", database_url=hub.database_url).json["password"]
    url = hub.url("archive", 8080) + "/api/v1"
    with httpx.Client(base_url=url, auth=("chief", password), timeout=120, trust_env=False) as client:
        yield client


def upload(api, files):
    sent = api.post("/uploads", files=[("files", pair) for pair in files.items()]).raise_for_status().json()
    return until(lambda: api.get(f"/uploads/{sent['id']}").json(), lambda u: u["state"] in ("done", "refused"))


def test_an_uploaded_plan_is_judged(api):
    assert upload(api, files_in(TRANSMITTERS / "failing"))["outcome"] == "fail"


def test_an_operator_changes_the_case_of_an_uploaded_survey(api, hub, tmp_path):
    assert upload(api, files_in(write_border_survey(tmp_path).parent))["state"] == "done"
    wanted = {"type": "case-revised", "current": True, "outcome": "open"}

    def resolve():
        # The zones' findings arrive one by one, and may still merge cases.
        for record in api.get("/records", params=wanted).json()["records"]:
            url = f"/cases/{record['topic']}"
            if api.post(f"{url}/state", json={"state": "resolved", "comment": "a\0b"}).status_code == 202:
                return url
        return None

    url = until(resolve)
    history = until(lambda: api.get(url).json()["history"], lambda changes: "chief" in [c["by"] for c in changes])
    assert ("resolved", "a\0b") in [(change["state"], change["comment"]) for change in history]
    assert run_cli("archive", "verify", database_url=hub.database_url).returncode == 0
