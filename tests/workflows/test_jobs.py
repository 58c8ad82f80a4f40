"""A job's folder, with no browser."""

import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile, read_original
from bandwarden_acquisition.readers import read_any
from bandwarden_workflows import check
from bandwarden_workflows.jobs import dropping, guessing, immunity
from bandwarden_workflows.jobs.job import Job
from bandwarden_workflows.jobs.kept_files import safe_name
from bandwarden_workflows.jobs.lab_book import LabBook
from bandwarden_workflows.jobs.plan_text import PlanText
from bandwarden_workflows.jobs.shelf import Shelf
from bandwarden_workflows.jobs.typed_readings import file_of_readings

EXAMPLES = Path(__file__).parents[2] / "examples"
PASSING = EXAMPLES / "transmitters" / "passing"
TRANSMITTER = {"name": "TX", "channel": 43, "channel_range": [43, 43], "power": "1 kW", "ac_power": "4 kVA", "port": []}
BY_HAND = """\
# Đo ngày 3/5
regulation = "cispr-32"  # the customer's wish

[Equipment]
Name = “Router”
class = "B"  # see the manual
# highest_frequency = "1 GHz"

# The live line
[[measurement]]
test = "conducted"
line = "L1"
corrections = ["10 dB"]  # LISN 4

# The neutral
[[measurement]]
test = "conducted"
line = "N"
# The end
""".replace("\n", "\r\n")
COMMENTS = [line.partition("#")[2] for line in BY_HAND.splitlines() if "#" in line]


def file(name, text):
    return OriginalFile.of(name, text.encode())


@pytest.fixture
def shelf(tmp_path):
    return Shelf(tmp_path / "jobs")


@pytest.fixture
def transmitter(shelf):
    return shelf.create({"regulation": "vn-dvbt", "equipment": TRANSMITTER})


EDITS = st.one_of(
    st.tuples(st.just("update"), st.sampled_from(["name", "class", "maker"]), st.none() | st.text(max_size=8)),
    st.tuples(st.just("entry"), st.sampled_from(["line", "comment"]), st.none() | st.text(max_size=8)),
    st.tuples(st.just("append"), st.just("readings"), st.just([{"level": "1 dBm"}, {"level": "2 dBm"}])),
    st.tuples(st.just("remove"), st.none(), st.none()),
    st.tuples(st.just("head"), st.just("strict"), st.booleans()),
)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(EDITS, st.integers(0, 3)), max_size=6))
def test_any_edits_give_the_plan_that_they_mean_and_keep_its_comment_lines(edits):
    plan = file("plan.toml", BY_HAND)
    equipment, head = {"name": "Router", "class": "B"}, {}
    tables = [{"test": "conducted", "line": "L1", "corrections": ["10 dB"]}, {"test": "conducted", "line": "N"}]
    text = PlanText(plan)
    for (kind, key, value), place in edits:
        if kind == "update":
            text.update("equipment", {key: value})
            equipment[key] = value
        elif kind == "head":
            text.update("", {key: value})
            head[key] = value
        elif kind == "append":
            text.append("measurement", {"test": "x", key: value})
            tables.append({"test": "x", key: value})
        elif tables and kind == "entry":
            text.update_entry("measurement", place % len(tables), {key: value})
            tables[place % len(tables)][key] = value
        elif tables:
            text.remove("measurement", place % len(tables))
            del tables[place % len(tables)]
        text = PlanText(text.file()) if place % 2 else text

    def stated(table):
        return {key.lower(): value for key, value in table.items() if value is not None}

    written = text.file().content.decode()
    document = tomllib.loads(written)
    assert stated(document["Equipment"]) == stated(equipment)
    assert document.get("measurement", []) == list(map(stated, tables))
    assert document.get("strict") == head.get("strict")
    lines = [line for line in written.split("\r\n") if line.startswith("#")]
    assert lines == [line for line in BY_HAND.split("\r\n") if line.startswith("#")]


def test_a_file_fills_the_measurement_that_a_plan_by_hand_lists_for_it(shelf):
    job = shelf.take_in([file("mine/router.toml", BY_HAND)])
    assert (job.folder / "plan.toml").read_bytes() == BY_HAND.encode()
    fates = dropping.drop(job, [read_original(PASSING / "conducted-l1.csv")])
    assert [fate.became for fate in fates] == ["measurement"]
    written = (job.folder / "plan.toml").read_text("utf-8")
    assert all(comment in written for comment in COMMENTS)
    assert written.index("conducted-l1.csv") < written.index("# The neutral")
    assert len(job.document()["measurement"]) == 2
    assert check(job.folder / "plan.toml").verdict == job.judged().verdict


@pytest.mark.parametrize("example", ["transmitters/failing", "complete/vn-dvbt"])
def test_a_trace_is_guessed_to_be_of_its_own_test_with_no_help_from_its_name(example):
    job = Job(EXAMPLES / example)
    plan = job.plan()
    for table in (table for table in plan.head.measurement if "file" in table):
        unnamed = OriginalFile.of("trace.csv", job.open_file(table["file"]).content)
        assert guessing.guess_test(plan, read_any(unnamed, job.open_file)).test == table["test"], table["file"]


def test_only_what_a_file_lacks_is_asked_and_a_wrong_answer_changes_nothing(transmitter):
    bare = "Frequency (MHz),Level (dBm)\n" + "".join(f"{400 + n / 10},-90\n" for n in range(1001))
    fates = dropping.drop(
        transmitter, [file("spurious.csv", bare), file("junk.bin", "\0\1"), file("spurious.csv", bare)]
    )
    assert [fate.became for fate in fates] == ["waiting", "refused", "repeated"]
    (table,) = dropping.waiting_of(transmitter)["file"]
    contents, before = dropping.contents_of(transmitter, table["file"]), transmitter.plan_file()
    assert guessing.lacking_keys(transmitter.plan(), contents, table) == ["rbw", "detector", "corrections"]
    answers = {"rbw": "100 kHz", "detector": "rms", "corrections": ["60 dB"]}
    with pytest.raises(BadInputError, match="not a number with a unit"):
        dropping.answer(transmitter, table["file"], answers | {"rbw": "100"})
    assert (transmitter.plan_file(), dropping.waiting_of(transmitter)["file"]) == (before, [table])
    dropping.answer(transmitter, table["file"], answers)
    (result,) = check(transmitter.folder / "plan.toml").verdict.results
    # −90 dBm and 60 dB against −36 dBm.
    assert (result.outcome, result.margin) == ("fail", pytest.approx(-6, abs=0.5))


def test_a_second_file_of_the_same_name_replaces_nothing(transmitter):
    first, second = (read_original(PASSING / f"conducted-{line}.csv", "scan.csv") for line in ("l1", "n"))
    dropping.drop(transmitter, [first, second])
    names = [table["file"] for table in dropping.waiting_of(transmitter)["file"]]
    assert [transmitter.open_file(name).content for name in names] == [first.content, second.content]


def test_a_copy_under_another_name_waits_and_names_its_twin(shelf):
    job = shelf.take_in([file("plan.toml", BY_HAND.replace('line = "N"', 'line = "N"\r\ncorrections = ["0 dB"]'))])
    fates = dropping.drop(job, [read_original(PASSING / "conducted-l1.csv", name) for name in ("L1.csv", "N.csv")])
    assert [fate.became for fate in fates] == ["measurement", "waiting"]
    assert "same contents as L1.csv" in dropping.waiting_of(job)["file"][0]["problem"][0]


@pytest.mark.parametrize("typed", ["58.5", "58,5", "58,5 dBµV"])
def test_a_typed_level_is_in_the_chosen_unit(typed):
    row = {"frequency": "1,5 MHz", "level": typed, "detector": "quasi-peak"}
    (trace,) = read_any(file_of_readings("conducted", [row], "9 kHz", "dBuV"), None).traces
    assert (list(trace.frequencies_hz), list(trace.levels), trace.unit) == ([1.5e6], [58.5], "dBuV")
    with pytest.raises(BadInputError, match="not in the unit"):
        file_of_readings("conducted", [row | {"level": "-48 dBm"}], "9 kHz", "dBuV")


@given(st.text(max_size=300))
def test_any_name_from_a_browser_is_one_plain_part_of_a_path(name):
    safe = safe_name(name)
    assert 0 < len(safe.encode()) < 200 and not set(safe) & set('/\\:*?"<>|\0') and safe[0] != "." != safe[-1]


def test_a_plan_reaches_no_file_outside_the_jobs(shelf, tmp_path):
    trace = read_original(PASSING / "conducted-l1.csv", "scan.csv")
    (tmp_path / "scan.csv").write_bytes(trace.content)
    plan = file("plan.toml", BY_HAND.replace('line = "L1"', 'line = "L1"\r\nfile = "../../scan.csv"'))
    with pytest.raises(BadInputError, match="not among the files sent"):
        shelf.take_in([plan])
    assert list(shelf.folder.iterdir()) == []
    job = shelf.take_in([plan, trace])
    assert job.document()["measurement"][0]["file"] == "files/scan.csv" and job.fault() is None
    (job.folder / "plan.toml").write_bytes(plan.content)
    assert "outside the folder of the jobs" in str(job.fault())


def test_a_file_that_is_changed_on_disk_is_judged_again(shelf):
    job = shelf.take_in([read_original(path) for path in (EXAMPLES / "own-pack").iterdir() if path.is_file()])
    assert job.judged().verdict.outcome == job.summary()["outcome"]
    (job.folder / "harmonics.csv").rename(job.folder / "gone.csv")
    assert job.summary() is None and "harmonics.csv" in str(job.fault())
    dropping.drop(job, [read_original(job.folder / "gone.csv", "harmonics.csv")])
    assert job.fault() is None


def test_a_new_calibration_of_a_path_leaves_an_earlier_job_as_it_was(transmitter, tmp_path):
    book, listed = LabBook(tmp_path / "lab"), []
    for loss_db in (1, 2):
        with book.editing() as entries:
            table = file("cable.csv", f"Frequency (MHz),Loss (dB)\n0.1,{loss_db}\n50,{loss_db}\n")
            entries["path"] = [{"name": "LISN", "tables": book.keep_tables([table]), "uncertainty": "3 dB"}]
        listed.append(book.corrections_in(transmitter, entries["path"][0]))
        assert book.with_path_copied(transmitter, {"corrections": listed[-1]})["uncertainty"] == "3 dB"
    assert [transmitter.open_file(names[0]).content[-2:] for names in listed] == [b"1\n", b"2\n"]


@pytest.mark.parametrize(
    ("ticks", "outcome"),
    [
        (immunity.Ticks("yes"), "pass"),
        (immunity.Ticks("no"), "fail"),
        (immunity.Ticks("yes", not_met_at="120.3 MHz"), "fail"),
        (immunity.Ticks("yes", not_met_at="200 MHz – 200.1 MHz"), "fail"),
        (immunity.Ticks("yes", not_tested_at="300,1-300,2 MHz"), "inconclusive"),
        (immunity.Ticks("yes", level="3 V/m"), "inconclusive"),
    ],
)
def test_a_few_ticks_and_an_exception_are_the_immunity_record(transmitter, ticks, outcome):
    field, *others = immunity.steps_of(transmitter.plan())
    immunity.save_ticks(transmitter, {field.key: ticks} | {step.key: immunity.Ticks("yes") for step in others})
    verdict = check(transmitter.folder / "plan.toml").verdict
    assert [result.outcome for result in verdict.results] == [outcome, "pass", "pass", "pass", "pass"]
    before = transmitter.plan_file()
    immunity.save_ticks(transmitter, immunity.ticks_of(transmitter))
    assert transmitter.plan_file() == before
    immunity.save_ticks(transmitter, {})
    assert transmitter.judged().verdict.results == ()
