import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from bandwarden.files import opener_in_folder, read_original
from bandwarden_acquisition.plans import measure_plan
from bandwarden_emc.judge import judge_plan
from tests.released.interface import ask, command
from tests.support.processes import BANDWARDEN

EXAMPLES = Path(__file__).parents[2] / "examples" / "complete"
REGULATIONS = ("vn-dvbt", "tcn-68-246", "qcvn-44")
PACK = """
id = "mine"
version = "1"
title = "My limits"
[test.hum]
clause = "1"
detector = "peak"
bandwidth = "10 kHz"
limit = [{ from = "1 MHz", to = "9 MHz", level = "-40 dBm" }]
"""


def verdict_of(path):
    return judge_plan(measure_plan(read_original(path), opener_in_folder(path.parent))).verdict


@pytest.fixture(scope="module")
def regenerated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    subprocess.run([sys.executable, EXAMPLES / "generate.py", folder], check=True)
    return folder


@pytest.mark.parametrize("regulation", REGULATIONS)
def test_each_complete_example_passes_with_nothing_missing(regulation, regenerated):
    for root in (EXAMPLES, regenerated):
        verdict = verdict_of(root / regulation / "plan.toml")
        assert (verdict.outcome, verdict.missing, verdict.conformant) == ("pass", (), True)
        assert "Simulated" in verdict.equipment["name"]


@pytest.mark.parametrize("regulation", REGULATIONS)
def test_a_template_lists_every_test_and_never_passes_unfilled(cli, tmp_path, regulation):
    example = EXAMPLES / regulation / "plan.toml"
    wanted = {result.test for result in verdict_of(example).results}
    for name, arguments in (("bare.toml", [regulation]), ("from.toml", ["--from", example])):
        assert cli("new", *arguments, "--out", tmp_path / name).returncode == 0
        assert {each["test"] for each in tomllib.loads((tmp_path / name).read_text())["measurement"]} == wanted
        assert cli("check", tmp_path / name).returncode in (2, 3)


def test_flags_declare_the_equipment_and_names_stay_text(cli):
    name = 'A "B"\n[[measurement]]'
    flags = ["--name", name, "--channel-range", "21,61", "--power=1kW", "--ac-power", "1kVA", "--port", "a:data:5m"]
    plan = tomllib.loads(cli("new", *flags, "vn-dvbt", "--json").json["plan"])
    assert plan["equipment"]["name"] == name
    assert [each["frequency"] for each in plan["measurement"] if each["test"] == "spurious"] == [
        "474 MHz",
        "634 MHz",
        "794 MHz",
    ]
    assert {each["port"] for each in plan["measurement"] if each["test"] == "conducted-rf"} == {"a", "ac"}


def test_a_users_pack_gets_a_template_and_limits_too(cli, tmp_path):
    (tmp_path / "mine.toml").write_text(PACK)
    assert cli("new", "mine.toml", "--out", "job/plan.toml", cwd=tmp_path).returncode == 0
    (segment,) = cli("limits", tmp_path / "job/plan.toml", "--json").json["limits"][0]["segments"]
    assert (segment["start_hz"], segment["stop_hz"], segment["start_level"]) == (1e6, 9e6, -40)


def test_a_limit_line_gets_a_template_that_assumes_nothing_unseen(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("line.csv").write_text("Frequency (MHz),QP (dBuV)\n0.15,66\n0.5,56\n30,56\n")
    assert command("new", "line.csv", "--limit-bandwidth", "9kHz", "--out", "job/plan.toml")[0] == 0
    text = Path("job/plan.toml").read_text()
    plan = tomllib.loads(text)
    assert (plan["regulation"], plan["limit"]) == ("../line.csv", {"bandwidth": "9kHz"})
    assert plan["measurement"] == [{"test": "limit"}] and '# slope = "log"  # REQUIRED' in text
    assert command("limits", "job/plan.toml")[0] == 2
    assert "56 dBuV" in command("limits", "job/plan.toml", "--limit-slope", "log")[1]
    assert ask("acquire", "job/plan.toml", "--simulated", "--out", "rehearsal")["outcome"] == "pass"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("new line.csv --limit-bandwith 9kHz", "unknown flag --limit-bandwith. Did you mean '--limit-bandwidth'?"),
        ("new line.csv --limit-bandwidth 9", "--limit-bandwidth: '9' is not a number with a unit"),
        ("limits line.csv", 'Add --limit-bandwidth "120 kHz".'),
        ("new vn-dvbt --limit-unit dBm", "a flag that starts with --limit is only for a limit line"),
    ],
)
def test_a_mistake_about_a_limit_line_names_its_flag(tmp_path, monkeypatch, capsys, arguments, words):
    monkeypatch.chdir(tmp_path)
    Path("line.csv").write_text("Frequency (MHz),QP (dBuV)\n1,60\n30,60\n")
    assert command(*arguments.split())[0] == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize("regulation", ["cispr-32", "fcc-15b"])
def test_the_hints_for_an_ordinary_product_ask_only_for_what_its_pack_needs(regulation):
    head, conducted, *_, radiated = command("new", regulation)[1].split("\n[[measurement]]")
    assert "lisn.csv" in conducted and "antenna.csv" in radiated
    assert "# mode = " in head and not any(word in head for word in ("# signal", "# configuration", "power ="))


def test_limits_are_those_of_the_declared_power_and_can_be_plotted(cli, tmp_path):
    flags = ["--channel", "43", "--power", "100W", "--test", "spurious", "--plot", tmp_path / "lines.png", "--json"]
    (listed,) = cli("limits", "vn-dvbt", *flags).json["limits"]
    assert [each["start_level"] for each in listed["segments"]] == [-36, -76, -36, -36, -70, -36, -30]
    assert (tmp_path / "lines.png").read_bytes().startswith(b"\x89PNG")


def test_a_radios_limits_are_printed_for_all_15_tests(cli):
    printed = cli("limits", EXAMPLES / "qcvn-44" / "plan.toml").stdout
    assert all(words in printed for words in ("1500 Hz", "-60 dBc", "25 ms", "19.5 dBuV/m", "-57 dBm", "Blocking"))


def test_the_response_schedule_follows_from_the_oscillator(cli):
    found = cli("schedule", EXAMPLES / "qcvn-44" / "plan.toml", "--json").json["spurious_response"]
    assert (found["search_start_hz"], found["search_stop_hz"]) == (154.545e6, 208.255e6)
    assert [each["frequency_hz"] for each in found["responses"]] == [202.8e6, 341.4e6, 384.2e6]


def test_the_schedule_writes_a_blank_record_and_overwrites_none(cli, tmp_path):
    arguments = ("schedule", EXAMPLES / "vn-dvbt" / "plan.toml", "--record", tmp_path / "record.csv")
    assert "Port Service is left out" in cli(*arguments).stdout
    assert "radiated-field,enclosure,,80000000,10 V/m,CT,,,\n" in (tmp_path / "record.csv").read_text()
    assert cli(*arguments).returncode == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("new qcvn-44 --channel-spacing 20kHz", "§1.1"), ("new vn-dvbt --powr 1W", "Did you mean --power?"),
        ("new qcvn44", "Did you mean 'qcvn-44'?"), ("limits vn-dvbt --power 1 kW", "no space"),
        ("schedule tcn-68-246", "no immunity tests"), ("limits vn-dvbt --channel 43", "--power"),
    ],
)  # fmt: skip
def test_bad_arguments_get_one_message(cli, arguments, words):
    run = cli(*arguments.split())
    assert (run.returncode, words in run.stderr, run.stdout) == (2, True, "")


@pytest.mark.parametrize("command", [["check"], ["check", "--json"], ["schedule"]], ids=" ".join)
def test_a_reader_that_leaves_early_does_not_turn_a_pass_into_a_failure(command):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing) as pipe:
        arguments = [*BANDWARDEN, *command, EXAMPLES / "vn-dvbt" / "plan.toml"]
        ended = subprocess.run(arguments, stdout=pipe, stderr=subprocess.PIPE, check=False)
    assert (ended.returncode, ended.stderr) == (0, b"")


def test_a_radios_spurious_limit_is_shown_for_either_detector(cli):
    assert "peak or rms in 100 kHz" in cli("check", EXAMPLES / "qcvn-44" / "plan.toml").stdout
