import hashlib
import io
import json
import struct
import tracemalloc
import zipfile

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.errors import BadInputError
from bandwarden.exports.bundle import make_bundle, open_bundle
from bandwarden.files import OriginalFile
from bandwarden_workflows.bundles.rejudging import judge_again
from tests.released.interface import command
from tests.shared.documents.samples import judged, plan_files, survey_draft, survey_outcome, written

TRACE = "originals/0002-trace.csv"


def originals_of(files):
    return [OriginalFile.of(name, content) for name, content in files.items()]


def bundle_of(files, result_of=None, pack=None):
    event, (plan, *originals) = judged(result_of or files), originals_of(files)
    return make_bundle("plan", plan, originals, event.verdict, pack or event.pack)


def members_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(members, compression=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", compression) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def differences(content):
    return judge_again(open_bundle(content, "b.zip"), "b.zip").differences


GOOD = bundle_of(plan_files())


def test_another_party_verifies_a_bundle_and_gets_the_verdict_of_check(cli, tmp_path):
    plan = written(tmp_path / "lab" / "plans", plan_files(-30, file="../Đo 1.csv"))
    checked = cli("check", plan, "--json")
    fingerprint = cli("bundle", "make", plan, "--out", tmp_path / "b.zip", "--json").json["fingerprint"]
    (tmp_path / "lab").rename(tmp_path / "gone")
    verified = cli("bundle", "verify", tmp_path / "b.zip", "--fingerprint", fingerprint, "--json")
    assert (verified.returncode, verified.json["verified"]) == (0, True)
    again = cli("bundle", "judge", tmp_path / "b.zip", "--json")
    assert (again.returncode, again.json) == (1, checked.json)
    assert cli("bundle", "verify", tmp_path / "b.zip", "--fingerprint", "0" * 64).returncode == 1


def test_a_survey_with_a_lost_sweep_file_verifies(cli, tmp_path):
    survey = survey_draft().write(tmp_path)
    (tmp_path / "A-1.csv").unlink()
    assert cli("bundle", "make", survey, "--out", tmp_path / "b.zip").returncode == 0
    assert differences((tmp_path / "b.zip").read_bytes()) == []


def test_a_survey_that_took_its_station_from_the_systems_register_is_judged_again_and_says_so():
    draft = survey_draft()
    result = survey_outcome().result
    draft.tables["station"] = {"name": "Hill"}
    entry, *originals = originals_of(draft.contents())
    again = judge_again(open_bundle(make_bundle("survey", entry, originals, result), "b.zip"), "b.zip")
    assert [zone.status for zone in again.outcome.result.zones] == ["covered", "not-covered"]
    assert "come from the recorded result" in again.notes[0]


def test_the_same_input_gives_the_same_bytes_and_sha256sum_can_check_them():
    assert bundle_of(plan_files()) == GOOD
    members = members_of(GOOD)
    listed = dict(reversed(line.split("  ")) for line in members.pop("SHA256SUMS").decode().splitlines())
    assert listed == {name: hashlib.sha256(data).hexdigest() for name, data in members.items()}
    assert members[TRACE] == plan_files()["trace.csv"]


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ({TRACE: b"100,-70\n"}, "does not match its hash"),
        ({TRACE: None}, "is missing"),
        ({"extra.txt": b"x"}, "is not in the manifest"),
        ({"SHA256SUMS": b""}, "does not match the manifest"),
    ],
)
def test_a_changed_removed_or_added_file_is_damage(change, says):
    members = {name: data for name, data in (members_of(GOOD) | change).items() if data is not None}
    (damage,) = open_bundle(zipped(members), "b.zip").damage
    assert says in damage


def test_a_forged_pass_with_matching_hashes_is_found_by_judging_again(cli, tmp_path):
    (tmp_path / "b.zip").write_bytes(bundle_of(plan_files(-30), result_of=plan_files(-50)))
    done = cli("bundle", "verify", tmp_path / "b.zip", "--json")
    assert (done.returncode, done.json["damage"]) == (1, [])
    assert "outcome: recorded 'pass', now 'fail'" in done.json["differences"]


def verified_as_of(version, tmp_path, files=None, **changes):
    """The result is that on a spur 14 dB under the limit, whatever `files` hold."""
    event, (plan, *originals) = judged(plan_files()), originals_of(files or plan_files())
    verdict = event.verdict.model_copy(update={"product_version": version, **changes})
    (tmp_path / "b.zip").write_bytes(make_bundle("plan", plan, originals, verdict, event.pack))
    exit_status, text = command("bundle", "verify", tmp_path / "b.zip", "--json")
    return exit_status, json.loads(text)["status"], json.loads(text)["differences"]


@pytest.mark.parametrize(
    ("version", "expected"),
    [("0.0.9", (3, "earlier-release")), ("0.10.0", (3, "later-release")), ("old", (1, "different"))],
)
def test_a_pass_that_claims_another_release_is_never_verified_if_the_originals_fail(tmp_path, version, expected):
    *found, listed = verified_as_of(version, tmp_path, plan_files(-30))
    assert (tuple(found), listed[0]) == (expected, "outcome: recorded 'pass', now 'fail'")


def test_between_releases_other_words_are_no_difference_but_other_equipment_is(tmp_path):
    assert verified_as_of("0.0.9", tmp_path, notes=("Old words.",)) == (0, "verified", [])
    listed = ["equipment.name: recorded 'Other', now 'Sample'"]
    assert verified_as_of("0.0.9", tmp_path, equipment={"name": "Other"}) == (3, "earlier-release", listed)


def test_an_earlier_bundle_whose_files_this_release_refuses_is_still_intact(tmp_path):
    status, word, (difference,) = verified_as_of("0.0.9", tmp_path, plan_files() | {"trace.csv": b"no trace"})
    assert (status, word, "refuses it: trace.csv" in difference) == (3, "earlier-release", True)


def test_an_earlier_survey_differs_in_a_status_and_not_in_words_or_new_keys():
    entry, *originals = originals_of(survey_draft().contents())
    bundle = open_bundle(make_bundle("survey", entry, originals, survey_outcome().result), "b.zip")
    result = json.loads(bundle.files["result"][0].content)
    result["survey"]["product_version"] = "0.0.9"
    del result["zones"][0]["places_needed"]
    result["zones"][1] |= {"notes": ["Old words."], "status": "covered"}
    bundle.files["result"][0] = OriginalFile.of("result.json", json.dumps(result).encode())
    assert judge_again(bundle, "b.zip").differences == ["zones[1].status: recorded 'covered', now 'not-covered'"]


def test_a_pack_that_poses_as_a_built_in_one_is_reported():
    plan = {"regulation": "vn-dvbt", "equipment": {"frequency": "650 MHz", "power": "1 kW"}}
    files = {"plan.toml": tomli_w.dumps(plan).encode()}
    assert differences(bundle_of(files)) == []
    assert differences(bundle_of(files, pack=OriginalFile.of("vn-dvbt.toml", b"id = 'vn-dvbt'")))[0].startswith("pack:")


def test_a_plan_in_a_bundle_cannot_open_a_local_file(tmp_path):
    files = plan_files(file=str(tmp_path / "local.csv"))
    written(tmp_path, files)
    without_trace = dict(list(files.items())[:2])
    with pytest.raises(BadInputError, match="is not in the bundle"):
        differences(bundle_of(without_trace, result_of=files))


@pytest.mark.parametrize("path", ["../x", "/etc/x", "originals/../../x", "C:\\x", "a\\..\\x", "originals/.."])
def test_a_path_trick_is_refused(path):
    with pytest.raises(BadInputError, match="unsafe path"):
        open_bundle(zipped(members_of(GOOD) | {path: b"x"}), "b.zip")


@pytest.mark.parametrize(
    ("members", "says"),
    [
        ({"MANIFEST.JSON": b"{}"}, "two files of one name"),
        ({"manifest.json": b"[" * 100_000}, "not usable JSON"),
        ({"manifest.json": b"{}"}, "not an evidence bundle"),
        ({"manifest.json": json.dumps(json.loads(members_of(GOOD)["manifest.json"]) | {"version": 3})}, "version 3"),
    ],
)
def test_a_manifest_that_cannot_be_trusted_is_refused(members, says):
    with pytest.raises(BadInputError, match=says):
        open_bundle(zipped(members_of(GOOD) | members), "b.zip")


def test_a_deeply_nested_result_is_refused():
    bundle = open_bundle(GOOD, "b.zip")
    bundle.files["result"][0] = OriginalFile.of("result.json", b'{"a":' * 100_000)
    with pytest.raises(BadInputError, match="not usable JSON"):
        judge_again(bundle, "b.zip")


def test_a_zip_bomb_is_never_unpacked_even_if_it_understates_its_size():
    size = 60 * 2**20
    bomb = zipped(members_of(GOOD) | {TRACE: bytes(size)})
    tracemalloc.start()
    try:
        with pytest.raises(BadInputError, match="zip bomb"):
            open_bundle(bomb, "b.zip")
        lying = bomb.replace(struct.pack("<I", size), struct.pack("<I", 100))
        assert "unreadable" in open_bundle(lying, "b.zip").damage[0]
        assert tracemalloc.get_traced_memory()[1] < size / 10
    finally:
        tracemalloc.stop()


def test_a_method_whose_output_cannot_be_bounded_is_refused():
    with pytest.raises(BadInputError, match="other than deflate"):
        open_bundle(zipped(members_of(GOOD), zipfile.ZIP_BZIP2), "b.zip")


def test_very_regular_originals_do_not_make_our_own_bundle_look_like_a_bomb():
    content = bundle_of(plan_files() | {"flat.bin": bytes(30 * 2**20)}, result_of=plan_files())
    assert open_bundle(content, "b.zip").damage == []


@settings(derandomize=True, deadline=None, max_examples=400)
@given(st.integers(0, len(GOOD) - 1), st.integers(1, 255))
def test_no_changed_byte_crashes_the_reader_or_changes_a_file_unnoticed(position, mask):
    content = bytearray(GOOD)
    content[position] ^= mask
    try:
        bundle = open_bundle(bytes(content), "b.zip")
    except BadInputError:
        return
    assert bundle.damage or bundle.files == open_bundle(GOOD, "b.zip").files


def test_no_byte_of_a_bundle_can_change_or_be_added_unnoticed():
    def is_noticed(content):
        try:
            return bool(open_bundle(content, "b.zip").damage)
        except BadInputError:
            return True

    changed = [GOOD[:at] + bytes([GOOD[at] ^ 1]) + GOOD[at + 1 :] for at in range(len(GOOD))]
    assert not is_noticed(GOOD)
    assert all(map(is_noticed, [*changed, GOOD + b"x", b"x" + GOOD]))
