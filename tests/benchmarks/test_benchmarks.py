import json
import subprocess
import sys

import pytest

from benchmarks.commands import ROOT
from benchmarks.figures import Figure
from benchmarks.traffic import percentile


def test_the_quick_benchmarks_do_their_work_at_a_tiny_size(tmp_path):
    """Whether a target holds is not looked at: that depends on the machine."""
    names = ["check-large", "check-small", "survey", "prediction"]
    tiny = [*names, "--scale", "0.001", "--repeats", "1", "--folder", tmp_path, "--json"]
    done = subprocess.run([sys.executable, "-m", "benchmarks", *tiny], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout, done.stderr
    report = json.loads(done.stdout)
    assert (report["broken"], list(report["benchmarks"])) == ({}, names)
    assert done.returncode == (0 if report["held"] else 1)
    assert all(figures[0]["held"] is not None for figures in report["benchmarks"].values())
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("figure", "held"),
    [
        (Figure("time", 4.0, "s", baseline=2.0, at_most=2), True),
        (Figure("time", 1.1, "s", baseline=0.5, at_most=2), False),
        (Figure("rate", 390, "/s", baseline=1000, at_least=0.4), False),
        (Figure("memory", 501, "MB", at_most=500), False),
        (Figure("cost", 3, "µs"), None),
    ],
)
def test_a_target_applies_to_the_ratio_where_there_is_a_baseline(figure, held):
    assert figure.held is held


def test_two_slow_alerts_in_a_hundred_show_in_the_99th_percentile():
    assert (percentile([0.1] * 99 + [5], 99), percentile([0.1] * 98 + [5] * 2, 99)) == (0.1, 5)
