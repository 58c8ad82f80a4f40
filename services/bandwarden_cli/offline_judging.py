"""Judging a plan on disk, or the plan that a trace file's flags stand for."""

from __future__ import annotations

import re
import sys
from pathlib import Path

from bandwarden.errors import BadInputError
from bandwarden.events.verdicts import PlanJudged
from bandwarden.files import FileOpener, OriginalFile, opener_in_folder, read_original
from bandwarden_acquisition.plans import measure_plan
from bandwarden_cli.output import printable
from bandwarden_emc.judge import judge_plan

_FLAGS_NAME = "command line"
_PROGRESS_FROM_BYTES = 20 * 2**20


def judge_plan_file(path: Path) -> PlanJudged:
    plan = read_original(path)
    if path.suffix.lower() != ".toml" and b"regulation" not in plan.content[:65536]:
        cure = "For a trace file, name the test and the equipment: --test spurious --frequency 650MHz --power 1kW."
        raise BadInputError("is not a plan", file=str(path), cure=cure)
    return judge_plan(measure_plan(plan, _with_progress(opener_in_folder(path.parent))))


def judge_flags(document: dict[str, object]) -> PlanJudged:
    import tomli_w

    plan = OriginalFile.of(_FLAGS_NAME, tomli_w.dumps(document).encode(errors="replace"))
    try:
        return judge_plan(measure_plan(plan, _with_progress(opener_in_folder(Path()))))
    except BadInputError as error:
        if error.file != _FLAGS_NAME:
            raise
        raise BadInputError(_in_flags(error.cause), cure=_in_flags(error.cure or "")) from None


def _in_flags(message: str) -> str:
    """A message about the plan that the flags stand for, in the flags' words."""

    def flag(key: str) -> str:
        return "--correction" if key == "corrections" else f"--{key.replace('_', '-')}"

    message = re.sub(r"^(?:(?:measurement 1|equipment):\s)", "", message)
    message = re.sub(r"^(?:measurement 1|equipment) (\w+)[ \d]*:", lambda match: f"{flag(match[1])}:", message)
    message = re.sub(r"the key '(\w+)'", lambda match: flag(match[1]), message)
    message = re.sub(r"such as (\w+) = ", lambda match: f"such as {flag(match[1])} ", message)
    return message.replace(" to [equipment]", "").replace("nor the plan", "nor a flag")


def _with_progress(open_file: FileOpener) -> FileOpener:
    opened_bytes = 0

    def open_and_tell(name: str) -> OriginalFile:
        nonlocal opened_bytes
        file = open_file(name)
        # Each file also costs as much as a few kilobytes do.
        before, opened_bytes = opened_bytes, opened_bytes + len(file.content) + 2**14
        if opened_bytes // _PROGRESS_FROM_BYTES > before // _PROGRESS_FROM_BYTES:
            print(f"Reading {printable(name)} ...", file=sys.stderr, flush=True)
        return file

    return open_and_tell
