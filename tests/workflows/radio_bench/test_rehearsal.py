import pytest

from bandwarden_workflows.rig.acquiring import acquire
from bandwarden_workflows.rig.simulated_bench import PlantedFault, Rehearsal

# Each fault in the unit of its margin, and how nearly it must be found: 0.5 dB is 6 % of a frequency or a time.
FAULTS = {"frequency-error": (100.0, 5.0), "attack-time": (2e-3, 1e-4), "release-time": (2e-3, 1e-4)}
FAULTS |= {"high-level-errors": (3.0, 0.0)}
FAULTS |= dict.fromkeys(
    (
        "radiated-power", "adjacent-channel-power", "spurious", "transients", "sensitivity", "co-channel-rejection",
        "selectivity", "spurious-response", "intermodulation", "blocking", "receiver-spurious",
    ),
    (1.5, 0.5),
)  # fmt: skip
HANDPORTABLE = "--frequency 446.1MHz --channel-spacing 12.5kHz --power 0.5W --handportable --antenna-class A"
UHF = "--frequency 868MHz --channel-spacing 25kHz --power 10W --lowest-power 1W --no-unmodulated-carrier"
LOW_BAND = "--frequency 40MHz --channel-spacing 25kHz --power 25W --antenna-class C --antenna-length 90cm"


def blank_plan(cli, folder, flags=""):
    assert cli("new", "qcvn-44", *flags.split(), "--out", folder / "plan.toml").returncode == 0
    return folder / "plan.toml"


@pytest.mark.campaign
def test_a_blank_plan_rehearses_to_a_pass_in_all_15_tests_and_check_agrees(cli, tmp_path):
    result = cli("acquire", blank_plan(cli, tmp_path), "--simulated", "--out", tmp_path / "out", "--json")
    assert result.returncode == 0, result.stderr
    assert result.json.pop("acquisition")["obstacles"] == [] and result.json["conformant"]
    assert {(one["test"], one["outcome"]) for one in result.json["results"]} == {(test, "pass") for test in FAULTS}
    assert all("simulated" in one["settings"]["comment"] for one in result.json["measurements"])
    assert cli("check", tmp_path / "out/plan.toml", "--json").json == result.json


@pytest.mark.campaign
@pytest.mark.parametrize(("flags", "dialect"), [(HANDPORTABLE, "keysight"), (UHF, "rohde-schwarz")])
def test_other_radios_rehearse_to_a_pass(cli, tmp_path, flags, dialect):
    done = acquire(blank_plan(cli, tmp_path, flags), None, tmp_path / "out", simulated=Rehearsal(dialect, seed=1))
    assert (done.obstacles, done.verdict.missing, done.verdict.conformant) == ([], (), True)


@pytest.mark.campaign
@pytest.mark.parametrize(("flags", "dialect"), [("", "rohde-schwarz"), (LOW_BAND, "keysight")])
def test_a_fault_planted_in_each_test_is_found(cli, tmp_path, flags, dialect):
    faults = tuple(PlantedFault(test, excess) for test, (excess, _) in FAULTS.items())
    done = acquire(blank_plan(cli, tmp_path, flags), None, tmp_path / "out", simulated=Rehearsal(dialect, 2, faults))
    for test, (excess, tolerance) in FAULTS.items():
        worst = min((one for one in done.verdict.results if one.test == test), key=lambda one: one.margin)
        assert (test, worst.outcome, worst.margin) == (test, "fail", pytest.approx(-excess, abs=tolerance))
