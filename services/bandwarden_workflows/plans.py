"""Judging a plan with no server."""

from __future__ import annotations

from pathlib import Path

from bandwarden.errors import BadInputError
from bandwarden.events.verdicts import PlanJudged
from bandwarden.files import FileOpener, OriginalFile, opener_in_folder, read_original
from bandwarden_acquisition.plans import measure_plan
from bandwarden_emc.judge import judge_plan
from bandwarden_workflows.operator import UNATTENDED, Operator, stop_if_asked

_PROGRESS_FROM_BYTES = 20 * 2**20


def check(path: str | Path, *, operator: Operator = UNATTENDED) -> PlanJudged:
    """Judges the plan at `path` with the files that it names."""
    path = Path(path)
    plan = read_original(path)
    if path.suffix.lower() != ".toml" and b"regulation" not in plan.content[:65536]:
        cure = "For a trace file, name the test and the equipment: --test spurious --frequency 650MHz --power 1kW."
        raise BadInputError("is not a plan", file=str(path), cure=cure)
    return judged_plan(plan, opener_in_folder(path.parent), operator)


def judged_plan(plan: OriginalFile, open_file: FileOpener, operator: Operator = UNATTENDED) -> PlanJudged:
    return judge_plan(measure_plan(plan, _with_progress(open_file, operator)))


def _with_progress(open_file: FileOpener, operator: Operator) -> FileOpener:
    opened_bytes = opened_files = 0

    def open_and_tell(name: str) -> OriginalFile:
        nonlocal opened_bytes, opened_files
        stop_if_asked(operator)
        file = open_file(name)
        # Each file also costs as much as a few kilobytes do.
        before, opened_bytes = opened_bytes, opened_bytes + len(file.content) + 2**14
        if opened_bytes // _PROGRESS_FROM_BYTES > before // _PROGRESS_FROM_BYTES:
            operator.progress(f"Reading {name} ...", opened_files, None)
        opened_files += 1
        return file

    return open_and_tell
