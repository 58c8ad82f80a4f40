import pytest

from bandwarden_acquisition.simulator import Line
from tests.acquisition.instruments.benches import simulator, transmitter
from tests.workflows.test_acquire import MASK, acquire, simulate


@pytest.mark.parametrize("dialect", ["rohde-schwarz", "keysight"])
@pytest.mark.parametrize(("frequency_hz", "level_dbm"), [(659e6, -20.0), (641.00047e6, -10.0)])
def test_a_line_under_the_mask_is_read_within_half_a_decibel(tmp_path, dialect, frequency_hz, level_dbm):
    (result,) = acquire(tmp_path, simulator(transmitter(Line(frequency_hz, level_dbm)), dialect), MASK)[0].results
    assert (result.outcome, result.measured) == ("fail", pytest.approx(level_dbm - 60, abs=0.3))


def test_an_analyser_that_refuses_the_channel_filter_takes_the_mask_at_3_khz(tmp_path):
    respond = simulator(transmitter())
    verdict, _ = acquire(tmp_path, lambda line: respond(line.replace("CFIL", "NONE")), MASK)
    assert (verdict.outcome, verdict.measurements[0].settings["rbw"]) == ("pass", "3 kHz")


@pytest.mark.parametrize("frequency_hz", [15e3, 50e3, 280e3])
def test_a_line_near_the_start_of_the_range_is_settled(tmp_path, frequency_hz):
    (result,) = acquire(tmp_path, simulator(transmitter(Line(frequency_hz, -38.0))))[0].results
    assert (result.outcome, result.measured) == ("pass", pytest.approx(-38, abs=0.5))


@pytest.mark.campaign
def test_a_blank_plan_is_measured_as_far_as_it_is_filled_in(cli, daemon, tmp_path):
    (tmp_path / "plan.toml").write_text(cli("new", "vn-dvbt", "--frequency", "650MHz", "--power", "1kW").stdout)
    done = cli("acquire", tmp_path / "plan.toml", "--instrument", simulate(daemon), "--out", tmp_path / "out", "--json")
    assert (done.returncode, done.json["conformant"]) == (0, False), done.stderr
    assert [one["test"] for one in done.json["results"]] == ["spurious", "out-of-band"]
    assert {"enclosure", "conducted"} <= {item["test"] for item in done.json["missing"]}
    obstacles = " ".join(done.json["acquisition"]["obstacles"])
    assert "antenna factor" in obstacles
    assert "ac_power" in obstacles
