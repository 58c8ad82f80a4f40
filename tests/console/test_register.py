import asyncio

import pytest

from bandwarden.errors import BadInputError
from bandwarden.exports.sheets import to_xlsx
from bandwarden.files import OriginalFile
from bandwarden.register.changes import changes_between
from bandwarden.register.rows import register_sheet, station_of, texts_of
from bandwarden.register.store import RegisterStore
from bandwarden.register.table import read_register

API = "/api/v1/register"
HEADER = "name,latitude,longitude,channel,ERP (W)\n"
TABLE = (
    HEADER + "Tam Đảo,21.456789012,105.64,43,1234.56789\nTam Đảo,21.456789012,105.64,44,500\n=Орёл,52.97,36.07,26,\n"
)
TYPED = {"name": 'Ba Vì; "top", №1', "latitude": "21.06", "longitude": "105.36", "frequency": "43"}


def register_of(text):
    return read_register(OriginalFile.of("stations.csv", text.encode()))


def outline(changes):
    return [(each["kind"], (each["after"] or each["before"])["name"], *each["fields"]) for each in changes]


async def send_table(client, content, name="stations.csv", **fields):
    return await client.post(f"{API}/table", files={"file": (name, content)}, data={"by": "Ana", **fields})


@pytest.mark.parametrize(
    ("key", "text", "field", "value"),
    [
        ("latitude", "21°30'36\"N", "latitude_deg", 21.51),
        ("latitude", "21,5", "latitude_deg", 21.5),
        ("latitude", "−8.125", "latitude_deg", -8.125),
        ("longitude", "105,851", "longitude_deg", 105.851),
        ("frequency", "K50", "frequency_hz", 706e6),
        ("frequency", "98,5 МГц", "frequency_hz", 98.5e6),
        ("frequency", "650.166 MHz", "channel", 43),
        ("erp", "1 kW", "erp_dbm", 60),
        ("erp", "31 dBW", "erp_dbm", 61),
        ("polarisation", "ngang", "polarisation", "horizontal"),
        ("antenna_height", "120", "antenna_height_m", 120),
    ],
)
def test_a_typed_value_is_read_as_in_a_table_and_shown_so_that_it_reads_back(key, text, field, value):
    station = station_of(TYPED | {key: text})
    assert (getattr(station, field), station.name) == (pytest.approx(value), TYPED["name"])
    assert getattr(station_of(texts_of(station)), field) == pytest.approx(value)


@pytest.mark.parametrize(
    ("key", "text"),
    [("name", " "), ("latitude", "105.36"), ("frequency", "650"), ("erp", "1200"), ("polarisation", "up")],
)
def test_a_wrong_value_is_refused_by_its_field_and_with_no_word_of_flags(key, text):
    with pytest.raises(BadInputError) as raised:
        station_of(TYPED | {key: text})
    assert key in str(raised.value)
    assert not any(word in str(raised.value) for word in ("--", "column", "line 2", ".txt"))


def test_a_renamed_a_moved_and_a_retuned_station_are_changes_and_the_order_of_rows_is_none():
    old = register_of(HEADER + "A,1,1,21,\nB,2,2,22,\nC,3,3,23,\nD,4,4,24,\nE,5,5,25,\n")
    new = register_of(HEADER + "F,6,6,26,\nE,5,5,25,\nC,3,3,33,\nB,2.5,2,22,\nZ,1,1,21,\n")
    assert sorted(outline(each.model_dump() for each in changes_between(old, new))) == [
        ("added", "F"),
        ("changed", "B", "latitude"),
        ("changed", "C", "frequency"),
        ("changed", "Z", "name"),
        ("removed", "D"),
    ]


async def test_a_table_changes_nothing_before_its_preview_is_confirmed_and_none_that_is_stale(console, bus):
    client = await console()
    preview = (await send_table(client, TABLE)).json()
    assert (len(preview["changes"]), (await RegisterStore(bus).load()).stations) == (3, ())
    assert (await send_table(client, TABLE, revision=preview["revision"])).json()["stored"]
    exported = (await client.get(f"{API}/export")).content
    assert (await send_table(client, exported, "register.xlsx")).json()["changes"] == []
    shorter = TABLE.replace("=Орёл,52.97,36.07,26,\n", "").replace(",500", ",600")
    preview = (await send_table(client, shorter)).json()
    assert outline(preview["changes"]) == [("removed", "=Орёл"), ("changed", "Tam Đảo", "erp")]
    await client.post(f"{API}/stations", json=TYPED | {"by": "Boris"})
    assert "since the preview" in (await send_table(client, shorter, revision=preview["revision"])).text
    assert "line 3" in (await send_table(client, TABLE.replace(",44,", ",444,"), revision=2)).text
    assert len((await RegisterStore(bus).load()).stations) == 4


async def test_rows_that_are_edited_at_once_all_land_and_the_history_names_each_author(console, bus):
    client = await console()
    await send_table(client, TABLE, revision=0)
    first, second, third = (each["row"] for each in (await client.get(API)).json()["stations"])
    answers = await asyncio.gather(
        client.post(f"{API}/stations/{first}", json={"mode": "DVB-T2", "by": "Ana"}),
        client.post(f"{API}/stations/{second}", json={"frequency": 45, "by": "Boris"}),
        client.post(f"{API}/stations/{third}/remove", json={"by": "Chi", "comment": "Closed"}),
    )
    assert sorted(answer.json()["revision"] for answer in answers) == [2, 3, 4]
    edited, retuned = (await RegisterStore(bus).load()).stations
    assert (edited, retuned.frequency_hz) == (
        register_of(TABLE).stations[0].model_copy(update={"mode": "DVB-T2"}),
        666e6,
    )
    stale = await client.post(f"{API}/stations/{second}", json={"erp": "1 kW", "by": "Ana"})
    twice = await client.post(f"{API}/stations", json=texts_of(retuned) | {"by": "Ana"})
    assert ("somebody has changed" in stale.text, "already listed" in twice.text) == (True, True)
    history = (await client.get(f"{API}/history")).json()["revisions"]
    assert {made["edit"]["by"]: outline(made["changes"]) for made in history[:3]} == {
        "Ana": [("changed", "Tam Đảo", "mode")],
        "Boris": [("changed", "Tam Đảo", "frequency")],
        "Chi": [("removed", "=Орёл")],
    }
    assert len((await client.get(API, params={"revision": 1})).json()["stations"]) == 3


def test_what_predictions_use_outlasts_an_edit_and_a_trip_through_a_workbook():
    register = register_of(
        "name,latitude,longitude,channel,ground height,pattern,vertical pattern,SFN\n"
        "Hill,21,105,43,950,0 6 20 6,-1:3 0.8:0 3:12,North\nDale,22,105,43,,omni,,\n"
    )
    hill = register.stations[0]
    assert hill.horizontal_pattern == ((0, 0), (90, 6), (180, 20), (270, 6))
    assert station_of(texts_of(hill) | {"name": "Top"}, hill) == hill.model_copy(update={"name": "Top"})
    assert read_register(OriginalFile.of("r.xlsx", to_xlsx([register_sheet(register)]))).stations == register.stations
    bare = register_of("name,latitude,longitude,channel\nHill,21,105,43\nDale,22,105,43\n")
    lost = changes_between(register, bare)[0].fields
    assert lost == ("ground_height", "horizontal_pattern", "vertical_pattern", "sfn")
    with pytest.raises(BadInputError, match="is no pattern"):
        station_of(texts_of(hill) | {"horizontal_pattern": "panel"}, hill)
