import asyncio

import pypdf
import pytest

from bandwarden.geography.geodesy import Position, course
from bandwarden_acquisition.surveys.simulated import INTERFERER, write_border_survey
from bandwarden_coverage.service import build
from tests.coverage.surveys import Draft


@pytest.fixture(scope="module")
def border_survey(tmp_path_factory):
    return write_border_survey(tmp_path_factory.mktemp("border"))


def test_the_simulated_border_survey_finds_what_was_put_in(cli, border_survey, tmp_path):
    run = cli("survey", border_survey, "--json", "--report", tmp_path / "protocol.pdf")
    assert run.returncode == 0
    assert [zone["status"] for zone in run.json["zones"]] == ["covered"] * 3 + ["not-covered"] * 2
    places = [place for zone in run.json["zones"] for place in zone["places"]]
    assert [place["name"] for place in places if place["status"] == "rejected"] == ["11"]
    assert "spectrum" not in places[0]
    assert [finding["status"] for finding in run.json["interference"]] == ["confirmed"] * 3
    (case,) = run.json["cases"]
    assert (case["missing"], case["candidates"][0]["name"]) == ([], "Border ridge (simulated)")
    assert course(Position(case["position"]["latitude_deg"], case["position"]["longitude_deg"]), INTERFERER)[0] < 2000
    assert "River bend" in pypdf.PdfReader(tmp_path / "protocol.pdf").pages[0].extract_text()


async def test_submit_and_wait_gives_what_survey_gives(cli, nats_server, run_service, border_survey):
    await run_service(build)
    sent = await asyncio.to_thread(cli, "submit", border_survey, "--nats", nats_server.url, "--wait", "--json")
    assert (sent.returncode, sent.stdout) == (0, cli("survey", border_survey, "--json").stdout)


def test_the_table_gives_reasons_and_keeps_names_harmless(cli, tmp_path):
    run = cli("survey", Draft().add(place="\x1b[2J1", compass=90).write(tmp_path), "--places")
    assert "rejected: The signal arrives from 90.0°" in run.stdout
    assert "\x1b" not in run.stdout


def test_a_mistyped_key_is_refused_with_the_nearest_one(cli, tmp_path):
    run = cli("survey", Draft(kit={"noise_flor": "1 dBuV"}).add().write(tmp_path))
    assert run.returncode == 2
    assert "Did you mean 'noise_floor'?" in run.stderr


def test_an_imported_register_is_listed(cli, nats_server, border_survey):
    assert cli("register", "import", border_survey.with_name("stations.csv"), "--nats", nats_server.url).returncode == 0
    listed = cli("register", "list", "--channel", "34", "--nats", nats_server.url, "--json").json
    assert [station["name"] for station in listed["stations"]] == ["Old mill (simulated)"]
