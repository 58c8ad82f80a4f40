from datetime import UTC, datetime, timedelta

import pytest

from bandwarden.events.triage import AlertsTriaged, SeenAlert
from bandwarden_archive.store.verify import verify
from tests.archive.samples import alert, at, listed, put
from tests.console.test_security import PASSWORD, add
from tests.support.postgres import postgres_server  # noqa: F401
from tests.support.processes import eventually

ALERTS, ACTS = "/api/v1/alerts", "/api/v1/alerts/acts"
ANA, RITA = ("ana", PASSWORD), ("rita", PASSWORD)


def signal(number, revision=1, **fields):
    where = {"name": "UnlicensedSignal", "frequency_hz": 602e6, "place": f"Đồi {number}", "time": at(100 + number)}
    return alert(f"signal-{number}", revision, **where | fields)


def fill(database):
    """The oldest alert is the worst, and the newest the least."""
    put(database, alert("off", 1, name="TransmitterOffAir", severity="critical", time=at(0)))
    put(database, *map(signal, range(4)), alert("silent", 1, name="StationSilent", time=at(200)))
    put(database, alert("note", 1, severity="info", time=at(300)), alert("gone", 1), alert("gone", 2, cleared=True))


async def shown(client, field="state", **filters):
    answer = (await client.get(ALERTS, params=filters)).json()
    return {each["alert_key"]: each[field] for each in answer["alerts"]}


async def act(client, name, *keys, **more):
    answer = await client.post(ACTS, json={"act": name, "alert_keys": keys, "by": "Ана", **more})
    assert answer.status_code == 202, answer.text
    return answer.json()


async def test_the_worst_come_first_and_alike_ones_are_acted_on_together(console, database):
    fill(database)
    client = await console()
    before = (await client.get(ALERTS)).json()
    assert list(await shown(client)) == ["off", "signal-3", "signal-2", "signal-1", "signal-0", "silent", "note"]
    assert before["counts"] == {
        **{"critical": 1, "warning": 5, "info": 1},
        **{"new": 7, "acknowledged": 0, "silenced": 0, "known": 0},
    }
    assert (await client.get("/")).text.count("data-pick") == 4
    put(database, signal(9))
    done = await act(client, "acknowledge", groups=[before["alerts"][1]["group"]], seen=before["seen"])
    assert done["alerts"] == 4
    assert list(await shown(client, state="new")) == ["off", "silent", "signal-9", "note"]
    await act(client, "assign", all=True, filters={"search": "DOI 9"}, assignee="Hương")
    assert await shown(client, "assignee", assignee="huong") == {"signal-9": "Hương"}
    await act(client, "acknowledge", "signal-9")
    assert list(await shown(client, severity="warning", limit=2)) == ["silent", "signal-9"]
    assert verify(database).intact


async def test_an_alert_that_comes_back_is_new_unless_it_is_silenced_or_known(console, database):
    put(database, *map(signal, range(5)))
    client = await console()
    await act(client, "acknowledge", "signal-0", "signal-1", comment="On my way")
    await act(client, "silence", "signal-2", duration_s=3600)
    await act(client, "mark-known", "signal-3")
    over = {"time": at(0), "until": datetime.now(UTC) - timedelta(seconds=1)}
    seen = SeenAlert(alert_key="signal-4", revision=1, id="0" * 32)
    put(database, AlertsTriaged(act="silence", by="x", alerts=(seen,), **over))
    # The first is only revised, as a case's alert is. The others clear in between.
    put(database, *(signal(n, 3) for n in range(5)), *(signal(n, 2, cleared=True) for n in range(1, 5)))
    states = ["acknowledged", "new", "silenced", "known", "new"]
    for each in (client, await console()):
        assert await shown(each, state="any") == {f"signal-{n}": state for n, state in enumerate(states)}
    assert await shown(client, "comment") == {"signal-0": "On my way", "signal-1": None, "signal-4": None}
    await act(client, "reopen", all=True, filters={"state": "any"})
    assert list((await shown(client)).values()) == ["new"] * 5


@pytest.mark.campaign
async def test_on_postgresql_a_silence_ends_by_itself_and_the_register_is_edited(console, bus, postgres_server):  # noqa: F811
    client = await console(database_url=postgres_server.new_database())
    await bus.publish(signal(1), "hill")
    await eventually(lambda: shown(client))
    await act(client, "acknowledge", "signal-1", comment="\0")
    await bus.publish(signal(1, 2, summary="Revised"), "hill")
    await eventually(lambda: shown(client, search="revised"))
    await act(client, "silence", "signal-1", duration_s=2)
    assert await eventually(lambda: shown(client)) == {"signal-1": "acknowledged"}
    row = {"name": "Орёл", "latitude": 52.97, "longitude": 36.07, "frequency": 26, "by": "Ана"}
    assert (await client.post("/api/v1/register/stations", json=row)).json()["revision"] == 1
    for path in ("/register", "/register/history", "/search?q=ОРЕЛ"):
        assert "Орёл" in (await client.get(path)).text, path


async def test_a_wrong_act_is_refused_with_its_cause_and_leaves_no_record(console, database):
    fill(database)
    client = await console()
    for wish, cause in (
        ({"alert_keys": []}, "no alert is chosen"),
        ({"alert_keys": ["gone"]}, "open any more"),
        ({"by": " "}, "name of whoever"),
        ({"act": "silence"}, "duration_s"),
        ({"act": "silence", "duration_s": 1e12}, "duration_s"),
        ({"act": "comment", "comment": " "}, "empty"),
        ({"act": "mark-known", "alert_keys": ["signal-0", "off"]}, "TransmitterOffAir"),
        ({"all": True, "filters": {"severty": "info"}}, "severty"),
    ):
        answer = await client.post(ACTS, json={"act": "acknowledge", "alert_keys": ["off"], "by": "Ana"} | wish)
        assert (answer.status_code, cause in answer.json()["error"]) == (400, True), answer.text
    assert listed(database, type=("alerts-triaged",)) == []


async def test_an_act_bears_the_login_whatever_name_is_typed_and_a_reader_changes_nothing(console, database):
    fill(database)
    add(database, "ana", "operator")
    add(database, "rita", "reader")
    client = await console()
    described = (await client.get("/api/v1/openapi.json", auth=RITA)).json()["paths"]
    changes = [path for path, methods in described.items() if "post" in methods]
    assert {ACTS, "/api/v1/register/table"} <= set(changes)
    for path in changes:
        assert (await client.post(path, json={"act": "acknowledge", "all": True}, auth=RITA)).status_code == 403, path
    client.auth = ANA
    record_id = (await act(client, "acknowledge", "off", by="The minister"))["id"]
    event = (await client.get(f"/api/v1/records/{record_id}/event")).json()
    assert (event["by"], event["authenticated"]) == ("ana", True)
    refused = await client.post(ACTS, json={"act": "assign", "alert_keys": ["off"], "assignee": "rita"})
    assert "there is no operator 'rita'" in refused.text
