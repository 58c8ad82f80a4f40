"""What bears on an outcome, in the archive's lists and on the console's pages."""

import json
import re
from contextlib import closing

import pytest

from bandwarden.verdicts import Curve, Plot
from bandwarden_archive.store.database import Database, parse_url
from bandwarden_cli.archive import browse
from tests.archive.samples import listed, put, tamper
from tests.shared.documents.verdicts import ASSUMPTION, BESIDE, RULING, assumed, event, result, with_everything
from tests.support.postgres import postgres_server  # noqa: F401


async def words_on(client, path):
    page = (await client.get(path)).raise_for_status().text
    return " ".join(re.sub("<[^>]*>", " ", page).split())


async def test_an_assumption_stands_beside_a_pass_in_every_list_and_on_its_page(console, database):
    assuming, _, _ = put(database, event(assumed()), event(result()), with_everything())
    client = await console()
    for path in ("/", "/records"):
        text = await words_on(client, path)
        assert text.count(f"Pass ({BESIDE})") == text.count(BESIDE) == 1
    text = await words_on(client, f"/records/{assuming}")
    assert f"Pass ({BESIDE}) Sample" in text and "Sweeps that would remove the assumption (1)" in text
    records = (await client.get("/api/v1/records")).json()["records"]
    assert {record["id"]: record["assumes"] for record in records if record["assumes"]} == {assuming: [ASSUMPTION]}


async def test_a_verdicts_page_gives_bounds_faults_withdrawals_and_rulings_before_the_plots(console, database):
    (record_id,) = put(database, with_everything(reason="<b>Loose</b>"))
    text = (await words_on(await console(), f"/records/{record_id}")).partition("Sweeps that would")[0]
    expected = ["≥ +4.00 dB ≤ −40.00 dBm reading −41.50 dBm", "≤ −6.00 dB ≥ −30.00 dBm", "&lt;b&gt;Loose", RULING]
    expected += ["Site check 0 is not met. Mend it and measure again.", "The data does not prove this"]
    assert [words for words in expected if words not in text] == []


def test_the_archives_commands_show_the_assumption(database, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(browse, "snapshot", lambda _: database.reading())
    (record_id,) = put(database, event(assumed(), withdrawn=["Loose."]))
    browse.list_records(data=tmp_path)
    assert f"pass (assumes {ASSUMPTION})" in capsys.readouterr().out
    browse.show(record_id, tmp_path)
    shown = capsys.readouterr().out
    assert f"pass (assumes {ASSUMPTION})" in shown and "Measurement 2 (trace2.csv): Loose." in shown
    browse.show(record_id, tmp_path, json=True)
    assert json.loads(capsys.readouterr().out)["assumes"] == [ASSUMPTION]


@pytest.mark.parametrize("engine", ["sqlite", "postgresql"])
def test_an_assumption_is_found_however_large_its_verdict(engine, database, request):
    plot = Plot(y_unit="dBm", curves=[Curve(label="", role="trace", x=[1.0, 2.0], y=[1.0, 2.0])])
    events = [event(assumed()).model_copy(update={"plots": (plot,) * count}) for count in (0, 1330, 1350, 3000)]
    events += [event(assumed(notes=("x" * shift + "Ж" * 9000,))) for shift in (0, 1)]
    if engine == "postgresql":
        database = Database(parse_url(request.getfixturevalue("postgres_server").new_database()), create=True)
    with closing(database):
        put(database, *events)
        assert [record.assumes for record in listed(database)] == [(ASSUMPTION,)] * len(events)


@pytest.mark.parametrize("content", ["x'00'", "'text'", "7"])
def test_damaged_bytes_do_not_stop_a_list(database, content):
    put(database, event(assumed()))
    tamper(database, f"UPDATE payloads SET content = {content}")
    assert len(listed(database)) == 1
