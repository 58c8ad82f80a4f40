import io
import json

import pytest
from openpyxl import load_workbook
from pypdf import PdfReader

from tests.archive.samples import at, counted, put
from tests.support.processes import run_cli

NAME = "=Đồi <b>2.5</b>"
MARCH = {"month": "2026-03", "zone": "Asia/Ho_Chi_Minh"}


@pytest.fixture
def counts(database):
    put(database, counted(at(0), 200, {43: 50, 44: 0}, NAME), counted(at(86400), 200, {43: 100, 44: 0}, NAME))
    put(database, counted(at(0), 600, {43: 600}, "Dale", "van2"), origin="van2")


async def test_the_api_the_page_and_the_workbook_give_the_same_figures(console, counts):
    client = await console()
    figures = (await client.get("/api/v1/occupancy", params=MARCH)).json()
    pooled = figures["channels"][0]
    assert (figures["since"], figures["hours"]) == ("2026-03-01T00:00:00+07:00", 744)
    assert (pooled["channel"], pooled["samples_by_hour"][7], pooled["occupied_percent"]) == (43, 1000, 75)

    cookie = {"Cookie": "bandwarden_zone=Asia%2FHo_Chi_Minh; bandwarden_language=ru"}
    choice = {"since": "2026-03-01T00:00", "until": "2026-03-05T00:00", "station": f"van1/{NAME}", "channel": ""}
    shown = (await client.get("/occupancy", params=choice, headers=cookie)).text
    assert 'title="150 / 400">38<' in shown and "2 из 96 ч" in shown and NAME not in shown

    answer = await client.get("/api/v1/occupancy/export", params=MARCH | {"format": "xlsx"})
    assert "occupancy-network-2026-03-en.xlsx" in answer.headers["content-disposition"]
    book = load_workbook(io.BytesIO(answer.content))
    header, *rows = book["Occupancy by hour"].values
    own = dict(zip(header, rows[0], strict=True))
    assert [own[name] for name in ("Station", "Channel", "Samples", "07:00", "08:00")] == [NAME, 43, 400, 37.5, None]
    assert (rows[1][header.index("07:00")], book["Occupancy by hour"]["A2"].data_type) == (0, "s")
    assert [row[header.index("07:00")] for row in book["Samples by hour"].values] == ["07:00", 400, 400, 600]

    for wrong, status, cause in (
        ({"channel": "444"}, 400, "not a channel"),
        ({"site": "Dal"}, 404, "Dale"),
        ({"mnth": "2026-03"}, 400, "mnth"),
    ):
        refused = await client.get("/api/v1/occupancy", params=wrong)
        assert (refused.status_code, cause in refused.json()["error"]) == (status, True)
    assert "does not end after" in (await client.get("/occupancy", params=choice | {"until": "2026-02-01T00:00"})).text


def test_the_command_shows_a_station_and_writes_the_networks_monthly_report(counts, tmp_path):
    command = ("archive", "occupancy", "--month", "2026-03", "--data", tmp_path)
    first_row = run_cli(*command, "van1").stdout.splitlines()[5]
    assert " ".join(first_row.split()).startswith("43 650 MHz 400 37.5 38 –")
    written = run_cli(*command, "--out", tmp_path / "march.pdf", "--language", "vi", "--json")
    text = " ".join(" ".join(p.extract_text() for p in PdfReader(json.loads(written.stdout)["path"]).pages).split())
    assert all(words in text for words in ("Báo cáo tháng", "Toàn mạng, 2026-03", "1000 0 75,0 2", NAME))
