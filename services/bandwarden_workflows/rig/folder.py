"""The output folder of `acquire`: a plan that stands alone, the files that it came with, and the new traces."""

from __future__ import annotations

import os
from pathlib import Path, PurePosixPath
from typing import Any

import tomli_w

from bandwarden.errors import BadInputError
from bandwarden.events.base import key_for
from bandwarden.events.plans import PlanMeasured
from bandwarden.files import OriginalFile, opener_in_folder, read_original, write_atomically
from bandwarden.inputs.toml_input import parse_toml
from bandwarden.traces import Trace
from bandwarden_acquisition.plans import measure_plan
from bandwarden_acquisition.readers import read_traces
from bandwarden_acquisition.trace_writer import format_traces

Table = dict[str, Any]

_HEADING = "# Written by `bandwarden acquire`, and replaced each time that it runs on this folder.\n"
_KEYS_THAT_NAME_FILES = {"regulation", "logo", "file", "corrections", "filter", "calibration", "noise_floor"}
_KEYS_THAT_NAME_FILES |= {"trials", "record"}


class OutputFolder:
    def __init__(self, path: Path, plan_path: Path, source: PlanMeasured) -> None:
        self.path = path
        self.plan_path = path / "plan.toml"
        self._refuse_to_replace_a_users_plan(plan_path)
        names = {name: _carried_name(name) for name in source.files}
        for name, file in source.files.items():
            write_atomically(path / names[name], file.original.content)
        self._head = _renamed(parse_toml(source.plan), names)
        self.tables: list[Table] = self._head.pop("measurement", [])
        """The plan's own measurements, which now name the copies of their files."""

    def plan_with(self, measurements: list[Table]) -> OriginalFile:
        tables = (f"\n[[measurement]]\n{_inline(table)}" for table in measurements)
        return OriginalFile.of(self.plan_path.name, "".join([_HEADING, tomli_w.dumps(self._head), *tables]).encode())

    def save_plan(self, measurements: list[Table]) -> None:
        write_atomically(self.plan_path, self.plan_with(measurements).content)

    def measured(self, measurements: list[Table]) -> PlanMeasured:
        return measure_plan(self.plan_with(measurements), opener_in_folder(self.path))

    def holds(self, name: str) -> bool:
        return (self.path / name).exists()

    def save_trace(self, name: str, trace: Trace) -> None:
        write_atomically(self.path / name, format_traces([trace]))

    def load_trace(self, name: str) -> Trace:
        return read_traces(read_original(self.path / name, name))[0]

    def _refuse_to_replace_a_users_plan(self, source_path: Path) -> None:
        if not self.plan_path.exists():
            return
        if self.plan_path.samefile(source_path):
            cure = "Give --out another folder. To resume, give the plan that you gave before."
            raise BadInputError("would be replaced by the result", file=str(source_path), cure=cure)
        if not read_original(self.plan_path).content.startswith(_HEADING.strip().encode()):
            cause = "was not written by `acquire`, which would replace it"
            raise BadInputError(cause, file=str(self.plan_path), cure="Give --out another folder.")


def _carried_name(name: str) -> str:
    """Files that lie side by side stay so, since a SigMF recording is a pair."""
    path = PurePosixPath(os.path.normpath(name.replace("\\", "/")).replace("\\", "/"))
    if path.is_absolute() or ".." in path.parts or ":" in name:
        return f"given/{key_for(str(path.parent))[:8]}/{path.name}"
    return f"given/{path}"


def _renamed(value: Any, names: dict[str, str], key: str = "") -> Any:
    if isinstance(value, dict):
        return {inner_key: _renamed(inner, names, inner_key) for inner_key, inner in value.items()}
    if isinstance(value, list):
        return [_renamed(inner, names, key) for inner in value]
    return names.get(value, value) if isinstance(value, str) and key in _KEYS_THAT_NAME_FILES else value


def _inline(table: Table) -> str:
    """Tables within a measurement are written under its name, whichever form tomli-w gives them."""
    lines = tomli_w.dumps({"measurement": table}).splitlines(keepends=True)
    return "".join(line for line in lines if line != "[measurement]\n")
