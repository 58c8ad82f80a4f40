"""The upgrade step: `archive rejudge` and `bundle verify` on what the release judged."""

import json
import zipfile
from pathlib import Path

import pytest

from bandwarden import __version__
from tests.released.interface import ask, command
from tests.released.system import event_of, frozen_records, records

BUNDLES = ["coupler-forgotten.zip", "failing.zip", "own-pack.zip", "survey/survey.zip"]
MASK = "out-of-band frequency = 650 MHz"
REJUDGE = ("archive", "rejudge", "--data", "data")


def old_verdict(name):
    return next(each for each in frozen_records() if each["type"] == "plan-judged" and name in each["title"])


def test_rejudge_lists_the_pass_with_its_coupler_forgotten_and_keeps_the_old_verdict(folder):
    old = old_verdict("coupler-forgotten")
    before = event_of(old["id"])
    assert [result["outcome"] for result in before["verdict"]["results"]] == ["pass"]
    status, text = command(*REJUDGE, "--dry-run")
    assert (status, old["id"][:12] in text, len(records())) == (0, True, len(frozen_records()))

    done = ask(*REJUDGE)
    (listed,) = (each for each in done["rejudged"] if each["old_id"] == old["id"])
    assert {"subject": MASK, "field": "outcome", "before": "pass", "after": "inconclusive"} in listed["changes"]
    assert listed["reasons"] and listed["reasons"][0] in text
    assert event_of(old["id"]) == before
    assert event_of(listed["new_id"])["verdict"]["product_version"] == __version__
    assert ask(*REJUDGE)["rejudged"] == []
    assert len(records()) == len(frozen_records()) + len(done["rejudged"])
    assert command("archive", "verify", "--head", "head.json", "--data", "data")[0] == 0
    for record_id, status in ((old["id"], "earlier-release"), (listed["new_id"], "verified")):
        ask("archive", "bundle", record_id, "--data", "data", "--out", f"{record_id}.zip")
        assert ask("bundle", "verify", f"{record_id}.zip")["status"] == status


def test_rejudge_looks_at_every_old_verdict_and_a_true_fail_stays_one(folder):
    done = ask(*REJUDGE, "--dry-run")
    changes = {each["old_id"]: each["changes"] for each in done["rejudged"]}
    verdicts = [each["id"] for each in frozen_records() if each["type"] == "plan-judged"]
    assert sorted([*changes, *done["unchanged"]]) == sorted(verdicts)
    assert all(changes.values())
    assert "outcome" not in [change["field"] for change in changes.get(old_verdict("failing")["id"], ())]


@pytest.mark.parametrize("bundle", BUNDLES)
def test_an_old_bundle_is_intact_and_one_changed_byte_is_damage(folder, bundle):
    status, text = command("bundle", "verify", bundle, "--json")
    found = json.loads(text)
    assert (status, found["status"]) in ((0, "verified"), (3, "earlier-release"))
    assert (found["intact"], found["judged_by"], found["damage"]) == (True, "0.1.0", [])
    assert "refuses" not in text
    assert (found["signature"], "unsigned" in command("bundle", "verify", bundle)[1]) == ("unsigned", True)

    content = bytearray(Path(bundle).read_bytes())
    with zipfile.ZipFile(bundle) as members:
        content[members.getinfo("result.json").header_offset + 60] ^= 1
    Path(bundle).write_bytes(content)
    status, text = command("bundle", "verify", bundle, "--json")
    assert (status, json.loads(text)["status"], json.loads(text)["intact"]) == (1, "damaged", False)


def test_an_old_bundle_that_is_judged_differently_says_what_differs(folder):
    status, text = command("bundle", "verify", "coupler-forgotten.zip")
    assert (status, text.startswith("Intact, from an earlier release")) == (3, True)
    assert f"{MASK}: outcome: recorded 'pass', now 'inconclusive'" in text


def test_the_old_archives_cases_and_survey_get_signed_bundles_that_verify(folder):
    key = ask("key", "make", "--data", "data")["public_key_file"]
    statuses = []
    for record in frozen_records():
        if record["type"] in ("case-revised", "survey-evaluated"):
            path = ask("archive", "bundle", record["id"], "--data", "data")["path"]
            statuses.append(ask("bundle", "verify", path, "--key", key)["status"])
    assert statuses == ["verified"] * 3
