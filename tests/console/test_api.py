"""The API of the archive service, with no other service running."""

from contextlib import closing
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.events.codec import encode
from bandwarden.verdicts import Curve, Plot
from bandwarden_archive.store.database import Database, parse_url
from bandwarden_archive.store.retention import remove_old_sweeps
from bandwarden_console.api.plots import thinned
from bandwarden_console.waterfall.picture import ColumnPeaks
from tests.archive.samples import alert, at, put, sweep, tamper
from tests.support.postgres import PASSWORD, postgres_server  # noqa: F401


async def test_records_are_filtered_and_paged(console, database):
    alerts = [
        alert(f"k{n}", time=at(n), place="Lạng Sơn", equipment=f"TX{n % 2}", frequency_hz=650e6) for n in range(9)
    ]
    ids = put(database, *alerts, alert("other", time=at(4), frequency_hz=658e6, cleared=True))
    client = await console()
    query = {"place": "Lạng Sơn", "equipment": "TX0", "channel": 43, "outcome": "firing", "limit": 2, "origin": ""}
    query |= {"since": "2026-03-01T07:00:01+07:00", "until": "2026-03-01T00:00:08"}
    first = (await client.get("/api/v1/records", params=query)).json()
    second = (await client.get("/api/v1/records", params=query | {"cursor": first["next"]})).json()
    assert [record["id"] for record in first["records"] + second["records"]] == [ids[6], ids[4], ids[2]]
    assert second["next"] is None
    assert (await client.get(f"/api/v1/records/{ids[0]}/payload")).content == encode(alerts[0])
    assert (await client.get("/api/v1/head")).json()["seq"] == 10


async def test_bad_input_gets_one_message(console, database):
    (record_id,) = put(database, sweep(1))
    client = await console()
    for path, status, words in (
        ("records?chanel=43", 400, "chanel"),
        ("records?limit=0", 400, "limit"),
        ("records?channel=" + "9" * 30, 400, "channel"),
        ("records?since=yesterday", 400, "since"),
        ("records?cursor=%00", 400, "cursor"),
        ("records/ffffffff", 404, "no record"),
        (f"records/{record_id}/report", 400, "has no document"),
        (f"records/{record_id}/report?language=de", 400, "language"),
        (f"records/{record_id}/bundle", 400, "has no bundle"),
        (f"records/{record_id}/files/0", 404, "no file"),
        (f"records/{record_id}/plots/-1", 404, "counted from 0"),
        (f"records/{record_id}/plots/0?start=nan", 400, "start"),
        (f"records/{record_id}/plots/0?start=2&stop=1", 400, "below"),
        ("stations/nobody/waterfall", 404, "no sweeps"),
        ("stations/%00/sweeps", 400, "no sweep"),
        ("cases/none", 404, "no case"),
        ("uploads/%00", 404, "not the id"),
        ("map/borders", 404, "BANDWARDEN_BORDERS_FILE"),
    ):
        response = await client.get(f"/api/v1/{path}")
        assert (response.status_code, words in response.json()["error"]) == (status, True), (path, response.text)


async def test_an_upload_needs_one_file_to_start_from(console):
    client = await console()
    plan, pack = b'regulation = "pack.toml"', b'id = "mine"'

    async def send(*files, **fields):
        return await client.post("/api/v1/uploads", files=[("files", file) for file in files], data=fields)

    assert "no file" in (await send()).text
    assert "twice" in (await send(("a.csv", b"1"), ("a.csv", b"2"))).text
    assert "not clear" in (await send(("a.csv", b"1"), ("b.csv", b"2"))).text
    assert "not clear" in (await send(("a.toml", plan), ("b.toml", plan))).text
    assert "was not sent" in (await send(("a.toml", plan), entry="/etc/passwd")).text
    broken = await client.post(
        "/api/v1/uploads", content=b"x", headers={"Content-Type": "multipart/form-data; boundary=b"}
    )
    assert broken.status_code == 400
    found, named = (
        await send(("pack.toml", pack), ("z.toml", plan)),
        await send(("z.toml", plan), ("pack.toml", pack), entry="z.toml"),
    )
    assert (found.status_code, found.json()) == (202, named.json())
    assert (await client.get(f"/api/v1/uploads/{found.json()['id']}")).json()["state"] == "stored"


async def test_a_waterfall_holds_one_sites_kept_sweeps_and_they_export_as_sm1809(console, database):
    removed = put(database, sweep(0))
    sum(remove_old_sweeps(database, datetime.now(UTC)))
    put(database, sweep(1), sweep(2, site="Elsewhere"), sweep(3))
    client = await console()
    rows = (await client.get("/api/v1/stations/van1/waterfall?columns=10")).json()["rows"]
    assert [row["time"] for row in rows] == ["2026-03-01T00:00:03Z", "2026-03-01T00:00:01Z"]
    assert max(rows[0]["levels"]) == round(float(sweep(3).levels().max()), 1)
    lines = (await client.get("/api/v1/stations/van1/sweeps?site=Hill")).text.splitlines()
    assert [line[:8] for line in lines if line.startswith("00:")] == ["00:00:01", "00:00:03"]
    assert "Its facts and its hash remain" in (await client.get(f"/records/{removed[0]}")).text


async def test_a_changed_record_is_not_served(console, database):
    (record_id,) = put(database, alert())
    tamper(database, "UPDATE payloads SET content = x'00'")
    response = await (await console()).get(f"/api/v1/records/{record_id}/event")
    assert (response.status_code, "damaged" in response.text) == (500, True)


async def test_the_console_runs_on_postgresql_and_outlasts_its_crash(console, postgres_server):  # noqa: F811
    url = postgres_server.new_database()
    client = await console(database_url=url)
    with closing(Database(parse_url(url))) as database:
        ids = put(database, sweep(1), alert())
    postgres_server.kill()
    try:
        down = await client.get("/")
    finally:
        postgres_server.start()
    assert (down.status_code, PASSWORD in down.text) == (503, False)
    for path in (
        "/",
        "/records?place=%00",
        "/cases",
        "/sources",
        "/stations/van1",
        "/api/v1/map",
        f"/records/{ids[0]}",
    ):
        assert (await client.get(path)).status_code == 200, path


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(0, 2**32), st.integers(10, 300), st.booleans(), st.floats(0, 0.9))
def test_thinning_keeps_the_peak_of_every_column_at_every_zoom(seed, columns, is_log, zoom):
    random = np.random.default_rng(seed)
    x, y = np.cumsum(random.exponential(1e3, 20_000) ** 2), random.normal(-80, 3, 20_000)
    y[random.integers(0, y.size, 50)] = np.nan
    start, stop = x[0] + zoom * (x[-1] - x[0]), x[-1]
    plot = Plot(x_log=is_log, y_unit="dBm", curves=(Curve(label="", role="trace", x=x, y=y),))
    (curve,) = thinned(plot, start, stop, columns).curves
    assert curve.x.size <= 3 * columns + 4
    scale, inside = np.log if is_log else np.asarray, (x >= start) & np.isfinite(y)
    column = (scale(stop) - scale(start)) / columns
    for index in random.choice(np.flatnonzero(inside), 100):
        nearby = np.abs(scale(curve.x) - scale(x[index])) <= column
        assert np.nanmax(curve.y[nearby]) >= y[index]


@pytest.mark.parametrize(
    ("size", "span", "kept"),
    [
        (0, (0, 9), []),
        (1, (0, 9), [0]),
        (2, (0, 9), [0, 1]),
        (6, (2, 3), [1, 2, 3, 4]),
        (6, (2.2, 2.4), [2, 3]),
        (3, (7, 9), [2]),
    ],
)
def test_a_zoomed_line_runs_to_both_edges(size, span, kept):
    x = np.arange(size, dtype=float)
    (curve,) = thinned(Plot(y_unit="dBm", curves=(Curve(label="", role="limit", x=x, y=x),)), *span, 10).curves
    assert curve.x.tolist() == kept


def test_a_waterfall_column_holds_its_peak_and_stays_empty_where_nothing_was_swept():
    frequencies_hz, levels = np.linspace(100, 200, 100_001), np.full(100_001, -90.0)
    levels[50_000] = -20
    np.testing.assert_array_equal(ColumnPeaks(frequencies_hz, 100, 300, 5).of(levels), [-90, -20, -90, np.nan, np.nan])
