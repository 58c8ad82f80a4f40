"""The release's data folder opens whole, takes new work, and gives no old measurement a second result."""

import asyncio
import shutil
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path

import nats

from bandwarden import __version__
from bandwarden.events.cases import CaseRevised
from bandwarden_archive.hourly.reading import read_hours
from bandwarden_cli.archive.opening import snapshot
from tests.released.interface import ask, command, get
from tests.released.system import INTERFACE, Hub, event_of, frozen_records, records, wait_until
from tests.support.processes import NatsServer

STREAMS = ("MEASUREMENTS", "SWEEPS", "RESULTS")


def is_whole():
    return command("archive", "verify", "--head", "head.json", "--data", "data")[0] == 0


def test_no_frozen_file_names_the_folder_that_it_was_written_in(folder):
    files = [path for path in folder.rglob("*") if path.is_file() and path.suffix not in (".xz", ".zip")]
    named = [path for path in files for root in (b"/tmp/", b"/home/", b"/root/") if root in path.read_bytes()]
    assert (len(files) > 100, named) == (True, [])


def test_every_record_opens_and_the_chain_holds(folder):
    frozen = frozen_records()
    kinds = {"plan-judged", "survey-evaluated", "case-revised", "register-replaced", "sweep-measured"}
    assert kinds <= {record["type"] for record in frozen}
    assert is_whole()
    for old, today in zip(frozen, records(), strict=True):
        assert old.items() <= today.items()
        assert event_of(old["id"])


def test_the_old_sweeps_get_their_hourly_summaries_and_the_old_occupancy_adds_up(folder):
    sweeps, (current,) = records("--type", "sweep-measured"), records("--type", "occupancy-counted", "--current")
    assert command("archive", "prune", "--days", "0", "--data", "data")[0] == 0
    with snapshot(Path("data")) as connection:
        hours = read_hours(
            connection, sweeps[0]["origin"], sweeps[0]["place"], datetime.fromtimestamp(0, UTC), datetime.now(UTC)
        )
    assert sum(hour.sweeps for hour in hours) == len(sweeps)
    shown = ask("archive", "occupancy", "--since", "2000-01-01", "--data", "data")
    told = [channel["sweeps"] for channel in event_of(current["id"])["channels"]]
    assert [channel["samples"] for channel in shown["channels"]] == told != []
    assert is_whole()


def test_old_results_give_their_documents_exports_and_pages(hub, tmp_path):
    for kind in ("plan-judged", "survey-evaluated", "zone-revised", "case-revised"):
        record_id = next(record["id"] for record in frozen_records() if record["type"] == kind)
        assert command("archive", "report", record_id, "--data", "data", "--out", tmp_path / "r.pdf")[0] == 0
        assert command("archive", "export", record_id, "--data", "data", "--out", tmp_path / "r.json")[0] == 0
    one_of_each_type = {record["type"]: record["id"] for record in frozen_records()}
    assert {get(f"{hub.console}/records/{each}")[0] for each in one_of_each_type.values()} == {200}


def test_the_register_and_the_case_are_still_there_and_the_case_can_be_closed(hub):
    assert len(ask("register", "list", "--nats", hub.nats)["stations"]) == 4
    case = INTERFACE["names"]["case"]
    assert command("cases", "set", case, "resolved", "--by", "test", "--nats", hub.nats)[0] == 0
    wait_until(lambda: records("--topic", case, "--outcome", "resolved"))
    history = event_of(records("--topic", case, "--current")[0]["id"])["case"]["history"]
    assert [change["state"] for change in history][-2:] == ["reported", "resolved"]


def test_old_plans_a_users_pack_and_a_survey_are_taken_as_new_work(hub):
    on_the_hub = ("--nats", hub.nats, "--origin", "new-work")
    for plan in ("plans/failing.toml", "plans/own-pack/plan.toml"):
        verdict = ask("submit", plan, "--wait", *on_the_hub)
        assert (verdict, verdict["product_version"]) == (ask("check", plan), __version__)
    assert verdict["regulation"]["id"] == "my-dvbt2"
    (zone,) = ask("submit", "survey/survey.toml", "--wait", *on_the_hub)["zones"]
    assert (zone["name"], len(zone["places"]), len(zone["interferer_places"])) == ("River bend", 10, 10)
    expected = Counter({"plan-judged": 2, "survey-evaluated": 1, "place-evaluated": 20})
    wait_until(lambda: expected <= Counter(record["type"] for record in records("--origin", "new-work")))
    assert is_whole()


async def consumers(url, forget=False):
    client = await nats.connect(url)
    try:
        found = [each for stream in STREAMS for each in await client.jetstream().consumers_info(stream)]
        for each in found if forget else ():
            await client.jetstream().delete_consumer(each.stream_name, each.name)
        return found
    finally:
        await client.close()


def test_no_old_measurement_gets_a_second_result_when_all_of_them_come_again(folder):
    """The worst restart: no service remembers what it acknowledged, and the watched folder still holds the files."""
    server = NatsServer(folder / "data/nats").start()
    try:
        assert asyncio.run(consumers(server.url, forget=True))
    finally:
        server.kill()
    shutil.copytree("survey", "inbox", ignore=shutil.ignore_patterns("*.zip"))
    for name in ("failing.toml", "harmonic.csv"):
        shutil.copy(f"plans/{name}", "inbox")
    Path("inbox/zz-new.toml").write_text(Path("plans/failing.toml").read_text().replace("failing", "new"))

    def is_idle():
        return not any(each.num_pending or each.num_ack_pending for each in asyncio.run(consumers(hub.nats)))

    with Hub(folder, "--watch", folder / "inbox", "--origin", "van-1") as hub:
        wait_until(lambda: records("--type", "alert-raised", "--equipment", "Simulated transmitter, new"))
        wait_until(lambda: is_idle() and is_idle())
    old_ids = {record["id"] for record in frozen_records()}
    added = [record for record in records() if record["id"] not in old_ids]
    of_van = [record for record in added if record["origin"] not in ("station-1", "_network")]
    assert sorted(record["type"] for record in of_van) == ["alert-raised", "plan-judged", "plan-measured"]
    assert all("new" in record["title"] for record in of_van)
    # A zone's first revision may get the finding that it had no need of then. No revision may come twice.
    revisions = Counter((each["topic"], each["revision"]) for each in records() if each["topic"])
    assert set(revisions.values()) == {1}
    # Only the case changes, and only in that its candidates gain predicted fields.
    (revised,) = [record for record in records("--origin", "_network", "--current") if record["id"] not in old_ids]
    cases = (CaseRevised.model_validate(event_of(each["id"])).case for each in records("--type", "case-revised"))
    before, after = sorted(cases, key=lambda case: case.revision)[-2:]
    assert (revised["topic"], revised["revision"]) == (after.id, after.revision)
    assert after.model_copy(update={"revision": before.revision, "candidates": before.candidates}) == before
    assert [each.name for each in after.candidates if each.fields] == [each.name for each in before.candidates]
    (occupancy,) = records("--type", "occupancy-counted", "--current")
    assert {channel["sweeps"] for channel in event_of(occupancy["id"])["channels"]} <= set(range(1, 6))
    assert is_whole()
