import subprocess
import sys

from tests.shared.documents.samples import plan_files, written
from tests.support.processes import environment

WATCHED = """
import gc, os
from bandwarden.documents.blocks import Figures
from bandwarden_cli.main import main

Figures.add = lambda *_: os._exit(40 + gc.isenabled())
main()
"""


def test_check_draws_its_plots_with_the_collector_on(tmp_path):
    """Without it, 2,000 plots keep 2 GB."""
    arguments = ["check", written(tmp_path, plan_files()), "--report", tmp_path / "report.pdf"]
    assert subprocess.run([sys.executable, "-c", WATCHED, *arguments], env=environment()).returncode == 41
