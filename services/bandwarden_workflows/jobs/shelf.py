"""The folder of all jobs: listing them, and starting one from a form, from a plan or from another job."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile, opener_of_files, write_atomically
from bandwarden.inputs.own_limits import names_own_limits
from bandwarden.inputs.toml_input import parse_toml
from bandwarden.tables import fold
from bandwarden_acquisition.plans import measure_plan
from bandwarden_workflows.jobs.job import PLAN_NAME, Job
from bandwarden_workflows.jobs.kept_files import keep, safe_name
from bandwarden_workflows.jobs.plan_text import PlanText, Table

_BLANK_PLAN = b"""\
# A job of the workbench. You may also edit it by hand: your comments are kept.
regulation = ""

[equipment]
"""
_FILE_KEYS = ("file", "corrections", "filter", "calibration", "noise_floor", "trials", "record")


@dataclass(frozen=True)
class Shelf:
    folder: Path

    def prepare(self) -> None:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.folder).close()
        except OSError as error:
            raise BadInputError(f"cannot be written ({error.strerror})", file=str(self.folder)) from None

    def jobs(self) -> list[Job]:
        """The last changed first."""
        plans = [path for path in self.folder.glob(f"*/{PLAN_NAME}") if not path.parent.name.startswith(".")]
        return [Job(path.parent) for path in sorted(plans, key=lambda path: -path.stat().st_mtime_ns)]

    def job(self, name: str) -> Job | None:
        return next((job for job in self.jobs() if job.name == name), None)

    def create(self, head: Table, limits: OriginalFile | None = None, logo: OriginalFile | None = None) -> Job:
        """`head` holds a plan's keys and tables, less its measurements. `limits` is the lab's own pack or line."""
        with self._draft() as draft:
            text, head = PlanText(OriginalFile.of(PLAN_NAME, _BLANK_PLAN)), dict(head)
            if limits:
                head["regulation"] = keep(draft.folder, limits)[0]
            if logo:
                head["lab"] = head.get("lab", {}) | {"logo": keep(draft.folder, logo)[0]}
            for key, value in head.items():
                if isinstance(value, list):
                    for table in value:
                        text.append(key, table)
                else:
                    text.update(*((key, value) if isinstance(value, dict) else ("", {key: value})))
            draft.judged(text.file())
            return self._shelved(draft, text.file())

    def repeat(self, job: Job, remark: str) -> Job:
        """The same equipment and details with no measurements, as after a fix. It gets no report number or date."""
        head = {key: value for key, value in job.document().items() if key != "measurement"}
        for table, key in (("lab", "report_number"), ("conditions", "date")):
            head.get(table, {}).pop(key, None)
        head["equipment"]["name"] = f"{head['equipment'].get('name', job.name)} ({remark})"
        logo, regulation = head.get("lab", {}).get("logo"), head["regulation"]
        limits = job.open_file(regulation) if names_own_limits(regulation) else None
        return self.create(head, limits, job.open_file(logo) if logo else None)

    def take_in(self, files: Sequence[OriginalFile]) -> Job:
        """A plan with its files. Its bytes stay as they are, unless it names a file outside its own folder."""
        plans = [file for file in files if file.name.lower().endswith(".toml") and "regulation" in parse_toml(file)]
        plans = [file for file in plans if file.name == PLAN_NAME] or plans
        if len(plans) != 1:
            raise BadInputError("Drop one plan with the files that it names. For traces alone, start a job first.")
        plan, find, moved = OriginalFile.of(PLAN_NAME, plans[0].content), opener_of_files(files), {}
        beside = plans[0].name.rpartition("/")[0]
        with self._draft() as draft:

            def open_and_keep(name: str) -> OriginalFile:
                sent = next((file for file in files if file.name == f"{beside}/{name}"), None) or find(name)
                if _is_plain(name):
                    write_atomically(draft.path_of(name), sent.content)
                else:
                    moved[name] = keep(draft.folder, sent)[0]
                return OriginalFile.of(name, sent.content)

            measure_plan(plan, open_and_keep)
            return self._shelved(draft, _with_names(plan, moved) if moved else plan)

    @contextmanager
    def _draft(self) -> Iterator[Job]:
        """Hidden until it is whole."""
        self.prepare()
        hidden = Path(tempfile.mkdtemp(prefix=".draft-", dir=self.folder))
        try:
            (hidden / "job").mkdir()
            yield Job(hidden / "job")
        finally:
            shutil.rmtree(hidden, ignore_errors=True)

    def _shelved(self, draft: Job, plan: OriginalFile) -> Job:
        write_atomically(draft.folder / PLAN_NAME, plan.content)
        words = ""
        with suppress(AttributeError):  # A plan written by hand may be at fault, and is opened all the same.
            words = fold(str(parse_toml(plan).get("equipment", {}).get("name", "")))[:40]
        stem = "-".join([f"{datetime.now(UTC).astimezone():%Y-%m-%d}", *words.split()])
        names = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
        with Job(self.folder).lock:
            name = next(name for name in names if not os.path.lexists(self.folder / name))
            return Job(draft.folder.rename(self.folder / name))


def _is_plain(name: str) -> bool:
    """Inside the plan's own folder, and with no part that a file system would refuse."""
    parts = [part for part in name.replace("\\", "/").split("/") if part != "."]
    return all(safe_name(part) == part for part in parts) and parts[0] not in (PLAN_NAME, "waiting.toml", "runs")


def _with_names(plan: OriginalFile, moved: dict[str, str]) -> OriginalFile:
    def changes(table: Any, keys: Sequence[str]) -> Table:
        renamed = {key: renamed_in(table[key], moved) for key in keys if key in table}
        return {key: value for key, value in renamed.items() if value != table[key]}

    text, document = PlanText(plan), parse_toml(plan)
    text.update("", changes(document, ["regulation"]))
    text.update("lab", changes(document.get("lab", {}), ["logo"]))
    for index, table in enumerate(document.get("measurement", [])):
        text.update_entry("measurement", index, changes(table, _FILE_KEYS))
    return text.file()


def renamed_in(value: Any, names: dict[str, str]) -> Any:
    if isinstance(value, list):
        return [renamed_in(inner, names) for inner in value]
    return names.get(value, value) if isinstance(value, str) else value
