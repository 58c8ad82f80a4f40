"""The list of stations, adding one, and tasks, through the API and in Chromium."""

import tomllib
from datetime import UTC, datetime, timedelta

from bandwarden.events.monitoring import Site, StationHealth, StationHealthRevised
from bandwarden_interference.service import build
from tests.support.processes import eventually
from tests.tasks.stations import CARRIER

NEW = {"origin": "north-1", "name": "Lào Cai", "hub_url": "nats://hub:4222", "receiver": "sdr", "by": "chief"}


async def test_the_list_puts_the_worst_first_and_is_searched_and_sorted(console, bus):
    client = await console()
    for origin, name, health in [
        ("a", "Đà Nẵng", {}),
        ("b", "Cần Thơ", {"overloaded": True}),
        ("c", "Орёл", {"silent": True, "clock_error_s": -3600}),
        ("d", "Gone", {"silent": True, "retired": True}),
    ]:
        site = Site(name=name, groups=("South",) if origin < "c" else ())
        await bus.publish(StationHealthRevised.of(origin, StationHealth(site=site, **health), 5), origin)

    async def origins(**query):
        return "".join(
            each["origin"] for each in (await client.get("/api/v1/stations", params=query)).json()["stations"]
        )

    await eventually(lambda: origins(health="retired"))
    assert await origins() == "cba"
    assert await origins(sort="name") == "bac"
    assert await origins(sort="origin", descending=True, offset=1, limit=1) == "b"
    assert [await origins(search=text) for text in ("da NANG", "south", "орел", "gone")] == ["a", "ba", "c", ""]
    assert await origins(health="clock") == "c"
    assert "Wrong clock −60" in (await client.get("/stations")).text
    assert (await client.post("/api/v1/stations", json=NEW | {"origin": "a"})).status_code == 400


async def test_an_added_station_waits_for_its_task_until_it_is_taken_off_the_list(console, run_service):
    client = await console()
    await run_service(build)
    for wrong, message in [
        ({"latitude": "95", "longitude": "1"}, "latitude"),
        ({"receiver": "analyser"}, "address"),
        ({"hub_url": "nats://hub\nX=1"}, "hub_url"),
        ({"origin": "../x"}, "origin"),
    ]:
        refused = await client.post("/api/v1/stations", json=NEW | wrong)
        assert (refused.status_code, message in refused.json()["error"]) == (400, True), refused.text
    hostile = '"]\n[sdr]\nfile = "x'
    added = (await client.post("/api/v1/stations", json=NEW | {"name": hostile})).json()
    written = tomllib.loads(added["files"]["station.toml"])
    assert (written["station"]["name"], written["sdr"], added["login"]) == (hostile, {}, "not-needed")

    order = CARRIER | {"origin": "north-1", "by": "chief"}
    assert (await client.post("/api/v1/tasks", json=order | {"command": "*RST"})).status_code == 400
    (given,) = (await client.post("/api/v1/tasks", json=order)).json()["tasks"]
    url = f"/api/v1/tasks/{given['task']['id']}"

    async def is_in(state):
        return (await client.get(url)).json().get("state") == state

    await eventually(lambda: is_in("waiting"))
    assert (await client.post(f"{url}/cancellation", json={"by": "deputy"})).status_code == 202
    await eventually(lambda: is_in("cancelled"))
    assert "has ended" in (await client.post(f"{url}/cancellation", json={"by": "deputy"})).json()["error"]
    assert (await client.post("/api/v1/stations/north-1/withdrawal", json={"by": "chief"})).status_code == 204

    async def is_empty():
        return (await client.get("/api/v1/stations")).json()["total"] == 0

    await eventually(is_empty)


async def test_a_time_in_the_form_is_in_the_viewers_zone(console, run_service):
    client = await console()
    await run_service(build)
    day = datetime.now(UTC).date() + timedelta(days=2)
    typed = {
        "target": "roof/",
        "start": "99 MHz",
        "stop": "101 MHz",
        "rbw": "10 kHz",
        "at": f"{day}T09:00",
        "by": "chief",
    }
    await client.post("/tasks/new", data=typed, headers={"Cookie": "bandwarden_zone=Asia%2FHo_Chi_Minh"})

    async def tasks():
        return (await client.get("/api/v1/tasks")).json()["tasks"]

    start_at = datetime.fromisoformat((await eventually(tasks))[0]["task"]["start_at"])
    assert start_at == datetime(day.year, day.month, day.day, 2, tzinfo=UTC)
