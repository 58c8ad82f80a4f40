"""Plans straight from `bandwarden new`, on the simulated bench."""

import random
import tomllib

import pytest

from bandwarden.errors import UnavailableError
from bandwarden_acquisition.simulator import Line, Scene, dvbt_spectrum
from bandwarden_acquisition.simulator.makers import MAKERS
from bandwarden_acquisition.simulator.scpi import SimulatedAnalyser
from bandwarden_acquisition.simulator.server import serving
from bandwarden_workflows.operator import Unattended
from bandwarden_workflows.rig import acquiring
from bandwarden_workflows.rig.simulated_bench import PlantedFault
from tests.released.interface import command
from tests.workflows.rehearsals import GRID, outcomes_behind_a_coupler, rehearse

MEASURABLE = {
    "vn-dvbt": {"spurious", "out-of-band", "enclosure", "conducted"},
    "tcn-68-246": {"spurious", "out-of-band", "muting", "enclosure"},
    "cispr-32": {"conducted", "network-port", "radiated"},
    "fcc-15b": {"conducted", "radiated"},
}
MUTING = """regulation = "tcn-68-246"
[equipment]
frequency = "650 MHz"
power = "1 kW"
[[measurement]]
test = "muting"
to_frequency = "730 MHz"
"""


def blank_plan(regulation):
    return command("new", regulation)[1]


@pytest.mark.parametrize("regulation", MEASURABLE)
def test_a_blank_plan_passes_every_test_that_an_analyser_can_measure(tmp_path, regulation):
    done = rehearse(tmp_path, blank_plan(regulation))
    results = done.verdict.results
    assert {(one.test, one.outcome) for one in results} == {(test, "pass") for test in MEASURABLE[regulation]}
    assert done.obstacles == []
    for result in results:
        worst = result.emissions[0]
        assert worst.as_read or done.verdict.measurements[worst.measurement - 1].settings["detector"] == worst.detector


@pytest.mark.campaign
@pytest.mark.parametrize("dialect", MAKERS)
@pytest.mark.parametrize("regulation", MEASURABLE)
def test_a_fault_planted_in_each_test_is_found_within_half_a_decibel(tmp_path, regulation, dialect):
    excess_db = {test: 1.0 + 2.5 * index for index, test in enumerate(sorted(MEASURABLE[regulation]))}
    faults = tuple(PlantedFault(test, excess) for test, excess in excess_db.items())
    results = rehearse(tmp_path, blank_plan(regulation), dialect=dialect, seed=1, faults=faults).verdict.results
    assert {result.test for result in results} == MEASURABLE[regulation]
    for result in results:
        assert (result.outcome, result.margin) == ("fail", pytest.approx(-excess_db[result.test], abs=0.5))


@pytest.mark.campaign
def test_a_fault_shows_in_its_own_test_alone(tmp_path):
    results = rehearse(tmp_path, blank_plan("tcn-68-246"), faults=(PlantedFault("muting"),)).verdict.results
    assert [result.test for result in results if result.outcome != "pass"] == ["muting"]


@pytest.mark.campaign
@pytest.mark.parametrize("case", random.Random(0).sample(GRID, 6), ids=str)
def test_a_clean_transmitter_never_fails(case):
    outcomes = set(outcomes_behind_a_coupler(*case).values())
    # Behind 50 dB, the −66 dBm limit of DVB-T lies under the analyser's noise.
    assert outcomes == ({"pass", "inconclusive"} if case[0] == "vn-dvbt" and case[2] >= 50 else {"pass"})


class Engineer(Unattended):
    """Retunes a transmitter which puts out `on_the_way` while it moves."""

    def __init__(self, dialect, *on_the_way, obeys=True):
        self.analyser = SimulatedAnalyser(Scene((dvbt_spectrum(650e6, 60.0),)), MAKERS[dialect])
        self.on_the_way, self.obeys, self.asked = Scene(lines=on_the_way), obeys, []

    def is_present(self):
        return True

    def ask(self, question):
        self.asked.append(question)
        if self.obeys:
            self.analyser.let_pass(self.on_the_way if "730 MHz" in question else Scene())
            self.analyser.scene = Scene((dvbt_spectrum(730e6 if "730 MHz" in question else 650e6, 60.0),))
        return ""

    def measure(self, folder):
        (folder / "plan.toml").write_text(MUTING)
        with serving(self.analyser.answer) as address:
            return acquiring.acquire(folder / "plan.toml", address, folder / "out", operator=self)


@pytest.mark.parametrize("dialect", ["keysight", "rigol"])
def test_a_carrier_that_sweeps_through_other_channels_fails_muting(tmp_path, dialect):
    engineer = Engineer(dialect, Line(690e6, -10.0))
    (result,) = engineer.measure(tmp_path).verdict.results
    # At 1 kW the limit is −16 dBm.
    assert (result.outcome, result.margin) == ("fail", pytest.approx(-6.0, abs=0.5))
    assert any("may have been missed" in note for note in result.notes)
    # One retuning for each of the four bandwidths, and three times back.
    assert ["730 MHz" in question for question in engineer.asked] == [True, False] * 3 + [True]


def test_a_transmitter_that_nobody_retuned_does_not_pass_muting(tmp_path):
    with pytest.raises(UnavailableError, match="no signal at 730 MHz after retuning"):
        Engineer("siglent", obeys=False).measure(tmp_path)
    assert not list(tmp_path.glob("out/traces/*/*.csv"))


@pytest.mark.campaign
@pytest.mark.parametrize("commands", [25, 400, 900])
def test_an_analyser_that_drops_out_of_a_rehearsal_gives_one_message_and_loses_nothing(tmp_path, monkeypatch, commands):
    answer, left = SimulatedAnalyser.answer, [commands]

    def drops_out(analyser, line):
        left[0] -= 1
        if left[0] < 0:
            raise ConnectionError
        return answer(analyser, line)

    (plan := tmp_path / "plan.toml").write_text(blank_plan("tcn-68-246"))
    with monkeypatch.context() as patched, pytest.raises(UnavailableError, match=r"^the analyser at [^\n]*$") as lost:
        patched.setattr(SimulatedAnalyser, "answer", drops_out)
        acquiring.acquire(plan, None, tmp_path / "out", simulated=True, timeout_s=2.0)
    kept = {path: path.read_bytes() for path in tmp_path.glob("out/traces/*/*.csv")}
    assert ("resume" in str(lost.value)) == bool(kept) == (commands > 25)
    if kept:
        assert len(tomllib.loads((tmp_path / "out/plan.toml").read_text())["measurement"]) >= len(kept)
    resumed = acquiring.acquire(plan, None, tmp_path / "out", simulated=True)
    assert (resumed.verdict.outcome, resumed.reused) == ("pass", len(kept))
    assert all(path.read_bytes() == content for path, content in kept.items())
