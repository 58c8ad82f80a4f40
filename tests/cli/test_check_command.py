import hashlib
from pathlib import Path

import pytest
from pytest import approx

OWN_PACK = Path(__file__).parents[2] / "examples" / "own-pack"
SPURIOUS = ("--test", "spurious", "--frequency", "650MHz", "--power", "1kW", "--detector", "rms", "--unit", "dBm")


@pytest.fixture
def spur(tmp_path):
    """Two bare columns, in kHz."""
    (tmp_path / "spur.txt").write_text("1299950 -60\n1300000 -25\n1300050 -60\n")
    return tmp_path / "spur.txt"


def test_the_example_pack_is_judged_and_recorded_like_a_built_in_one(cli):
    run = cli("check", OWN_PACK / "plan.toml", "--json")
    assert (run.returncode, run.json["conformant"]) == (0, True)
    assert run.json["regulation"]["sha256"] == hashlib.sha256((OWN_PACK / "my-dvbt2.toml").read_bytes()).hexdigest()
    harmonics = run.json["results"][1]
    assert (harmonics["frequency_hz"], harmonics["margin"]) == (1300e6, approx(-30 - (-86 + 50)))


def test_a_guessed_frequency_unit_can_be_overridden(cli, spur):
    guessed = cli("check", spur, *SPURIOUS, "--rbw", "100kHz", "--json").json["results"][0]
    assert guessed["frequency_hz"] == 1.3e6
    run = cli("check", spur, *SPURIOUS, "--rbw", "100kHz", "--frequency-unit", "kHz", "--json")
    result = run.json["results"][0]
    assert (run.returncode, result["frequency_hz"], result["margin"]) == (1, 1300e6, -5)
    assert not any("is a guess" in note for note in result["notes"])


def test_the_table_says_what_to_measure_next_and_obeys_no_escape(cli, spur):
    run = cli("check", spur, *SPURIOUS, "--rbw", "1MHz", "--frequency-unit", "kHz", "--name", "\x1b[2JTx")
    assert run.returncode == 3
    assert "Measure 790 MHz to 862 MHz with the RMS detector, an RBW of 4 kHz" in run.stdout
    assert "Enclosure radiation" in run.stdout
    assert "\x1b" not in run.stdout


def test_a_message_about_flags_names_the_flag(cli, spur):
    run = cli("check", spur, *SPURIOUS)
    assert (run.returncode, "Add --rbw" in run.stderr) == (2, True)
    assert "--test" in cli("check", spur).stderr


def test_the_report_is_written(cli, tmp_path):
    assert cli("check", OWN_PACK / "plan.toml", "--report", tmp_path / "r.pdf", "--language", "vi").returncode == 0
    assert (tmp_path / "r.pdf").read_bytes().startswith(b"%PDF")


def test_a_real_receiver_scan_passes(cli, corpus):
    run = cli("check", corpus / "traces" / "esrp7_scan.DAT", "--test", "conducted", "--ac-power", "150 VA", "--json")
    (result,) = run.json["results"]
    # The average reads 50.85 dB under the limit. Its 0.11 dB over the floor may be a line between points: 0.01 dB more.
    assert (result["outcome"], result["margin"], result["frequency_hz"]) == ("pass", approx(50.84, abs=0.01), 4_989_750)
