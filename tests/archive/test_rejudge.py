"""Judging archived measurements again, and what the command line makes of a verdict."""

from contextlib import closing

import pytest

from bandwarden.files import OriginalFile, opener_of_files
from bandwarden_acquisition.plans import measure_plan
from bandwarden_archive.store.database import Database, sqlite_url
from bandwarden_emc.judge import judge_plan
from bandwarden_emc.pack import built_in_pack
from tests.archive.samples import listed, put
from tests.console.system import TRANSMITTERS, files_in
from tests.released.interface import ask
from tests.shared.documents.samples import plan_files


@pytest.fixture
def archive(tmp_path):
    """One verdict, on a transmitter whose second harmonic, at 1.3 GHz, is 6 dB over the limit of -30 dBm."""
    open_file = opener_of_files(OriginalFile.of(*pair) for pair in files_in(TRANSMITTERS / "failing").items())
    measured = measure_plan(open_file("plan.toml"), open_file)
    with closing(Database(sqlite_url(tmp_path / "archive.sqlite"), create=True)) as database:
        database.judged = judge_plan(measured, put(database, measured)[0])
        yield database


@pytest.fixture
def newer_pack(tmp_path):
    text = built_in_pack("vn-dvbt").file.content.decode()
    assert text.count('"-30 dBm"') == 1
    (tmp_path / "newer.toml").write_text(text.replace('"-30 dBm"', '"-20 dBm"'), "utf-8")
    return tmp_path / "newer.toml"


def test_a_newer_pack_gives_a_new_verdict_beside_the_old_and_lists_the_changes(cli, archive, newer_pack, tmp_path):
    (old_id,) = put(archive, archive.judged)
    command = ("archive", "rejudge", "--pack", newer_pack, "--data", tmp_path)
    assert "Nothing was stored" in cli(*command, "--dry-run").stdout
    assert len(listed(archive)) == 2
    (done,) = cli(*command, "--json").json["rejudged"]
    assert all(change["subject"].startswith("spurious") for change in done["changes"])
    changes = {change["field"]: (change["before"], change["after"]) for change in done["changes"]}
    assert changes["outcome"][0] == "fail" != changes["outcome"][1]
    assert changes["margin"][0] == pytest.approx(-6, abs=0.5)
    assert {record.id for record in listed(archive, type=("plan-judged",))} == {old_id, done["new_id"]}
    assert cli(*command, "--json").json["rejudged"] == []
    assert cli("archive", "verify", "--data", tmp_path, "--json").json["records"] == 4
    cli("archive", "bundle", done["new_id"], "--data", tmp_path, "--out", tmp_path / "new.zip")
    assert cli("bundle", "verify", tmp_path / "new.zip", "--json").json["verified"]


def test_with_no_pack_a_verdict_from_an_earlier_built_in_pack_is_judged_again(cli, archive, tmp_path):
    verdict = archive.judged.verdict
    earlier = {"regulation": verdict.regulation.model_copy(update={"sha256": "0" * 64}), "outcome": "pass"}
    put(archive, archive.judged.model_copy(update={"verdict": verdict.model_copy(update=earlier)}))
    (done,) = cli("archive", "rejudge", "--data", tmp_path, "--json").json["rejudged"]
    assert done["changes"] == [{"subject": "verdict", "field": "outcome", "before": "pass", "after": "fail"}]
    assert cli("archive", "rejudge", "--data", tmp_path, "--json").json["rejudged"] == []


def of_an_earlier_release(judged, **changes):
    verdict = judged.verdict.model_copy(update={"product_version": "0.0.9", **changes})
    return judged.model_copy(update={"verdict": verdict})


def test_other_words_alone_are_no_difference_and_store_nothing(archive, tmp_path):
    verdict = archive.judged.verdict
    results = tuple(each.model_copy(update={"notes": ("Old words.",), "title": "Old"}) for each in verdict.results)
    missing = tuple(each.model_copy(update={"text": f"Old: {each.text}"}) for each in verdict.missing)
    assert missing
    (old_id,) = put(archive, of_an_earlier_release(archive.judged, results=results, missing=missing, notes=("Old.",)))
    done = ask("archive", "rejudge", "--data", tmp_path)
    assert (done["rejudged"], done["unchanged"], len(listed(archive))) == ([], [old_id], 2)


def test_an_item_that_is_newly_missing_is_listed(archive, tmp_path):
    first, *others = archive.judged.verdict.missing
    put(archive, of_an_earlier_release(archive.judged, missing=tuple(others)))
    (done,) = ask("archive", "rejudge", "--data", tmp_path)["rejudged"]
    assert done["changes"] == [{"subject": first.text, "field": "missing", "before": False, "after": True}]


def test_a_file_that_an_earlier_release_misread_is_read_again_under_a_users_own_pack(archive, tmp_path):
    """The file's spur is 6 dB over the limit, and was read as 14 dB under it."""
    true, misread = (
        measure_plan(open_file("plan.toml"), open_file)
        for spur_dbm in (-30, -50)
        for open_file in [opener_of_files(OriginalFile.of(*pair) for pair in plan_files(spur_dbm).items())]
    )
    trace = misread.files["trace.csv"].model_copy(update={"original": true.files["trace.csv"].original})
    measured = true.model_copy(update={"files": true.files | {"trace.csv": trace}, "product_version": "0.0.9"})
    put(archive, of_an_earlier_release(judge_plan(measured, put(archive, measured)[0])))
    (done,) = ask("archive", "rejudge", "--data", tmp_path)["rejudged"]
    assert done["changes"][0] == {"subject": "verdict", "field": "outcome", "before": "pass", "after": "fail"}


def test_a_pack_that_cannot_judge_the_plan_is_named_and_stores_nothing(cli, archive, newer_pack, tmp_path):
    put(archive, archive.judged)
    newer_pack.write_text(newer_pack.read_text("utf-8").replace("test.spurious", "test.other"), "utf-8")
    result = cli("archive", "rejudge", "--pack", newer_pack, "--data", tmp_path)
    assert (result.returncode, "Not judged" in result.stdout, len(listed(archive))) == (2, True, 2)


def test_a_verdict_gives_its_report_its_export_and_its_originals(cli, archive, tmp_path):
    (record_id,) = put(archive, archive.judged)
    written = cli("archive", "report", record_id, "--language", "vi", "--data", tmp_path, "--json", cwd=tmp_path).json
    assert (tmp_path / written["path"]).read_bytes().startswith(b"%PDF")
    cli("archive", "export", record_id, "--data", tmp_path, "--out", tmp_path / "results.csv")
    assert "spurious" in (tmp_path / "results.csv").read_text("utf-8")
    assert "Use one of: xlsx" in cli("archive", "export", record_id, "--data", tmp_path, "--format", "kml").stderr
    cli("archive", "extract", record_id, "--data", tmp_path, "--out", tmp_path / "files")
    assert files_in(TRANSMITTERS / "failing").items() <= files_in(tmp_path / "files").items()
