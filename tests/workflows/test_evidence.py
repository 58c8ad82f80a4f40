"""Signed bundles from a running network, as the other administration checks them."""

import asyncio
import hashlib
import io
import json
import shlex
import shutil
import subprocess
import zipfile
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import pytest

from bandwarden.bus.client import NETWORK_ORIGIN
from bandwarden.errors import BadInputError
from bandwarden.events.cases import CaseRevised
from bandwarden.events.codec import encode, event_id
from bandwarden.exports.signing import SigningKey
from bandwarden_archive import service as archive
from bandwarden_archive.store.database import Database, sqlite_url
from bandwarden_coverage import service as coverage
from bandwarden_interference import service as interference
from bandwarden_interference.cases.building import build_cases
from bandwarden_interference.cases.case_keeper import read_cases
from bandwarden_interference.cases.decisions import decide
from bandwarden_workflows import make_bundle, verify_bundle
from tests.archive.samples import listed, put, sweep
from tests.coverage.surveys import Draft
from tests.coverage.test_service import submit
from tests.interference.cases.samples import finding, register_event, station
from tests.released.interface import ask, command
from tests.shared.documents.samples import plan_files, written
from tests.support.processes import eventually
from tests.workflows.test_bundle import members_of

KEY = Path("data/signing.pub")


@pytest.fixture(autouse=True)
def installation(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BANDWARDEN_DATA_DIR", "data")
    monkeypatch.delenv("BANDWARDEN_DATABASE_URL", raising=False)
    for data in ("data", "forger"):
        ask("key", "make", "--data", data)


def sha256(content):
    return hashlib.sha256(content).hexdigest()


def repacked(members, signer=None):
    """As one who knows the format would: every hash is made to fit, and with a key the signature too."""
    members, manifest = dict(members), json.loads(members["manifest.json"])
    for part in {"members", "chain"} & manifest.keys():
        kept = [each for each in manifest[part] if each["path"] in members]
        manifest[part] = [each | {"sha256": sha256(members[each["path"]])} for each in kept]
    key = signer and SigningKey.read(Path(signer, "signing.key"))
    manifest |= {"signer": key.public_key} if key else {}
    members["manifest.json"] = json.dumps(manifest, indent=1, ensure_ascii=False).encode()
    members |= {"manifest.sig": key.sign(members["manifest.json"])} if key else {}
    paths = ["manifest.json", *(each["path"] for each in manifest["members"] + manifest.get("chain", []))]
    members["SHA256SUMS"] = "".join(f"{sha256(members[path])}  {path}\n" for path in paths).encode()
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as packed:
        for name, data in members.items():
            packed.writestr(name, data)
        packed.comment = bytes(64)
    body = stream.getvalue()[:-64]
    Path("changed.zip").write_bytes(body + sha256(body).encode())
    return "changed.zip"


def status_of(path, key=KEY):
    try:
        return verify_bundle(path, key=key).status
    except BadInputError:
        return "refused"


def edited(members, path, change):
    document = json.loads(members[path])
    change(document)
    return members | {path: json.dumps(document).encode()}


def assert_every_change_shows(path):
    members = members_of(Path(path).read_bytes())
    assert status_of(repacked(members)) == status_of(repacked(members, "data")) == "verified"
    for name in members.keys() - {"manifest.json", "SHA256SUMS"}:
        changed, lacking = members | {name: members[name] + b"0"}, {n: v for n, v in members.items() if n != name}
        assert status_of(repacked(changed)) == "damaged", name
        assert status_of(repacked(lacking)) in ("damaged", "refused"), name
        if "proof.json" in members and name != "manifest.sig":
            # The chain binds even the holder of the key.
            assert status_of(repacked(changed, "data")) in ("damaged", "refused"), name
    assert (
        status_of(repacked(edited(members, "manifest.json", lambda m: m.update(product_version="0.1.0")))) == "damaged"
    )
    assert status_of(repacked(members, "forger")) in ("other-key", "damaged")
    assert status_of(path, "forger/signing.pub") == "other-key"
    del members["manifest.sig"]
    assert status_of(repacked(edited(members, "manifest.json", lambda m: m.pop("signer")))) == "unsigned"


def test_a_labs_bundle_is_signed_and_an_unsigned_one_says_so(tmp_path):
    plan = written(tmp_path / "plan", plan_files())
    assert make_bundle(plan, "signed.zip").signer == ask("key", "show")["public_key"]
    assert_every_change_shows("signed.zip")
    assert ask("bundle", "verify", "signed.zip")["signature"] == "unchecked"
    assert "unsigned" in command("bundle", "make", plan, "--out", "plain.zip", "--data", "nowhere")[1]
    status, text = command("bundle", "verify", "plain.zip")
    assert (status, "This bundle is unsigned" in text) == (0, True)
    assert command("bundle", "verify", "plain.zip", "--key", KEY)[0] == 1
    assert json.loads(zipfile.ZipFile("plain.zip").read("manifest.json"))["version"] == 1


def test_a_key_that_is_lost_or_damaged_never_gives_an_unsigned_bundle_unawares(tmp_path, monkeypatch):
    plan = written(tmp_path / "plan", plan_files())
    Path("data/signing.key").write_text("torn")
    with pytest.raises(BadInputError, match="not an Ed25519 private key"):
        make_bundle(plan, "b.zip")
    monkeypatch.setenv("BANDWARDEN_SIGNING_KEY_FILE", "gone.key")
    with pytest.raises(BadInputError, match="no such file"):
        make_bundle(plan, "b.zip")


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not on the PATH")
def test_openssl_verifies_the_signature(tmp_path):
    make_bundle(written(tmp_path / "plan", plan_files()), "b.zip")
    zipfile.ZipFile("b.zip").extractall()
    check = shlex.split("openssl pkeyutl -verify -rawin -pubin -in manifest.json -sigfile manifest.sig -inkey")
    for key, status in ((KEY, 0), ("forger/signing.pub", 1)):
        assert subprocess.run([*check, key], capture_output=True).returncode == status


@pytest.fixture
async def case(bus, run_service):
    """Two vans have measured one zone, and an operator has reported its case."""
    for service in (archive, coverage, interference):
        await run_service(service.build)
    await bus.publish(register_event(station("Suspect", (21.8, 105.8), 500e6)), NETWORK_ORIGIN)
    for origin, place, distance_m in (("van1", 1, 20_000), ("van2", 2, 20_020)):
        await submit(bus, Draft().add(70 + place, signal="interferer", place=place, distance_m=distance_m), origin)

    async def whole():
        return [each for each in await read_cases(bus) if len(each.findings[0].cites) == 3]

    (found,) = await eventually(whole)
    await bus.publish(decide(found, "reported", datetime.now(UTC), "ana", None, "Sent"), NETWORK_ORIGIN)
    with closing(Database(sqlite_url(Path("data/archive.sqlite")))) as database:
        await eventually(lambda: listed(database, type=("case-revised",), outcome="reported"))
        await eventually(lambda: len(listed(database, type=("survey-evaluated", "survey-logged"))) == 4)
        await eventually(lambda: len(listed(database, type=("place-measured",))) == 2)
        yield (await read_cases(bus))[0], database


def check_the_case(case, database):
    assert [each.name for each in case.candidates] == ["Suspect"]
    made = ask("archive", "bundle", case.id, "--out", "case.zip")
    found = ask("bundle", "verify", "case.zip", "--key", KEY, "--fingerprint", made["fingerprint"])
    assert (found["status"], found["signature"], found["record"]["sources"]) == ("verified", "valid", ["van1", "van2"])
    members = members_of(Path("case.zip").read_bytes())
    assert {each["columns"]["type"] for each in json.loads(members["proof.json"])["records"]} == {
        *("case-revised", "finding-revised", "zone-revised", "place-evaluated", "place-measured", "survey-logged"),
        *("case-change-requested", "register-replaced"),
    }
    assert sum(name.endswith(("A-1.csv", "places.csv")) for name in members) == 4
    assert_every_change_shows("case.zip")
    for path, change in (
        ("result.json", lambda result: result["history"][-1].update(by="another")),
        ("proof.json", lambda proof: proof["records"][0]["columns"].update(archived_us=0)),
        ("proof.json", lambda proof: proof["records"].pop(1)),
        ("proof.json", lambda proof: proof["head"].update(seq=proof["head"]["seq"] + 1)),
        ("proof.json", lambda proof: proof["head"].update(signature=None, public_key=None)),
    ):
        assert status_of(repacked(edited(members, path, change), "data")) == "damaged"
    # The chain holds whatever was published. A finding that its sweeps do not give must still show.
    raised = case.findings[0].model_copy(update={"field_dbuv_m": 99.0})
    (forged,) = put(database, CaseRevised(case=case.model_copy(update={"findings": (raised,)})))
    ask("archive", "bundle", forged, "--out", "forged.zip")
    found = verify_bundle("forged.zip", key=KEY)
    assert (found.status, "finding A: field_dbuv_m: recorded 99.0" in found.differences[0]) == ("different", True)


def check_the_survey(database):
    record = listed(database, type=("survey-evaluated",), origin="van1")[0]
    ask("archive", "head", "--out", "january.json")
    put(database, register_event(revision=9))
    made = ask("archive", "bundle", record.id, "--out", "survey.zip", "--head", "january.json")
    found = verify_bundle("survey.zip", made["fingerprint"], key=KEY, head="january.json")
    assert (found.status, found.record.id, found.record.sources) == ("verified", record.id, ["van1"])
    members = members_of(Path("survey.zip").read_bytes())
    assert [finding["zone"] for finding in json.loads(members["result.json"])["interference"]] == ["A"]
    assert_every_change_shows("survey.zip")
    quiet = edited(members, "result.json", lambda result: result["interference"][0].update(status="below-threshold"))
    assert status_of(repacked(quiet, "data")) == "different"
    assert status_of(repacked(edited(members, "result.json", lambda r: r.pop("interference")), "data")) == "damaged"
    reworded = edited(members, "result.json", lambda result: result["interferer_only_zones"][0].update(notes=["Fine"]))
    as_if_old = edited(reworded, "manifest.json", lambda manifest: manifest.update(product_version="0.1.0"))
    assert status_of(repacked(as_if_old, "data")) == "earlier-release"
    ask("archive", "bundle", record.id, "--out", "later.zip")
    assert verify_bundle("later.zip", head="january.json").damage == ["it is not proved under the head given"]


async def test_a_case_and_a_survey_from_the_archive_stand_alone_and_every_change_shows(case):
    await asyncio.to_thread(check_the_survey, case[1])
    await asyncio.to_thread(check_the_case, *case)


def test_a_fixed_stations_case_holds_its_sweeps_and_waits_until_they_are_archived():
    sweeps = [sweep(1), sweep(2)]
    cites = tuple(event_id("roof", encode(each)) for each in sweeps)
    (case,) = build_cases([finding("Roof", 180).model_copy(update={"source": "station", "cites": cites})])
    with closing(Database(sqlite_url(Path("data/archive.sqlite")), create=True)) as database:
        put(database, CaseRevised(case=case))
        assert "has reached the archive" in ask("archive", "bundle", case.id)["error"]
        put(database, *sweeps, origin="roof")
    found = verify_bundle(ask("archive", "bundle", case.id)["path"], key=KEY)
    assert (found.status, found.record.sources, "holds 2 of the 2 sweeps" in found.notes[0]) == (
        "verified",
        ["roof"],
        True,
    )
