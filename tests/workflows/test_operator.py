"""The workflows as a script or a web page calls them: with an operator of its own, and no terminal."""

import pytest

import bandwarden_workflows as workflows
from bandwarden.errors import UnavailableError
from bandwarden_acquisition.simulator import Scene
from bandwarden_acquisition.simulator.server import serving
from bandwarden_acquisition.surveys.simulated import write_border_survey
from tests.acquisition.instruments.benches import simulator
from tests.workflows.test_acquire import MAINS, write_plan


class Recorder(workflows.Unattended):
    def __init__(self, stop_at_question=None):
        self.steps, self.questions, self.stop_at_question = [], [], stop_at_question

    def progress(self, text, done, total):
        self.steps.append((text, done, total))

    def is_present(self):
        return True

    def ask(self, question):
        self.questions.append(question)
        return ""

    def wants_to_stop(self):
        return len(self.questions) == self.stop_at_question


@pytest.fixture
def two_lines(tmp_path):
    return write_plan(tmp_path, MAINS.format("L1") + MAINS.format("N"))


def test_every_offered_name_is_there_and_no_other():
    assert [getattr(workflows, name).__name__ for name in dir(workflows)] == dir(workflows)
    assert not hasattr(workflows, "chek")


def test_a_stop_keeps_the_finished_sweeps_and_a_second_run_goes_on(two_lines, tmp_path, capsys):
    first, second, out = Recorder(stop_at_question=2), Recorder(), tmp_path / "out"
    with serving(simulator(Scene())) as address:
        with pytest.raises(workflows.StoppedError, match="finished traces are kept"):
            workflows.acquire(two_lines, address, out, operator=first)
        done = workflows.acquire(two_lines, address, out, operator=second)
    assert [step[1:] for step in first.steps if step[0].startswith("[")] == [(0, 2), (1, 2)]
    assert second.questions == first.questions[1:]
    assert done.reused > 0
    assert [result.outcome for result in done.verdict.results] == ["pass", "pass"]
    assert workflows.check(done.plan_path).verdict.results == done.verdict.results
    assert capsys.readouterr() == ("", "")


def test_with_nobody_present_one_signal_is_not_filed_under_two_lines(two_lines, tmp_path):
    with serving(simulator(Scene())) as address, pytest.raises(UnavailableError, match="no operator is here") as raised:
        workflows.acquire(two_lines, address, tmp_path / "out")
    assert not isinstance(raised.value, workflows.StoppedError)


def test_a_survey_is_stopped_or_else_evaluated_bundled_and_verified(tmp_path, capsys):
    path, out = str(write_border_survey(tmp_path)), str(tmp_path / "evidence.zip")
    with pytest.raises(workflows.StoppedError):
        workflows.survey(path, operator=Recorder(stop_at_question=0))
    made = workflows.make_bundle(path, out)
    assert workflows.verify_bundle(out, made.fingerprint).status == "verified"
    assert workflows.verify_bundle(out, "0" * 64).status == "damaged"
    assert workflows.judge_bundle(out).outcome.findings == workflows.survey(path).findings != []
    assert capsys.readouterr() == ("", "")
