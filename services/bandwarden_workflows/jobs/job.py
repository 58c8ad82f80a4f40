"""One job's folder. A change to its plan is judged before it is written, so `check` can always read the plan."""

from __future__ import annotations

import json
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from bandwarden import __version__
from bandwarden.errors import BadInputError
from bandwarden.events.base import key_for
from bandwarden.events.verdicts import PlanJudged
from bandwarden.files import OriginalFile, path_in_folder, read_original, write_atomically
from bandwarden.inputs.toml_input import parse_toml
from bandwarden_emc.checked_plan import Plan
from bandwarden_emc.plan import read_plan
from bandwarden_workflows.jobs.plan_text import PlanText, Table
from bandwarden_workflows.plans import judged_plan

PLAN_NAME = "plan.toml"
STALE = "The plan has changed since this page was opened. Load the page again."
DATA_KEYS = ("file", "record", "trials", "readings", "measured", "offset", "change", "searched")
"""A measurement with none of these is listed, and not made yet."""
_CONDITION_KEYS = ("test", "frequency", "temperature", "supply", "power_setting")
_NARROWING_KEYS = ("channel", "port", "line", "polarisation", "mode", "condition")
"""A listed measurement that leaves one of these out is met by any value of it."""
_SUMMARY_NAME = ".summary.json"
_MOST_CACHED = 4

Stamps = dict[str, list[int] | None]
_locks: defaultdict[Path, threading.RLock] = defaultdict(threading.RLock)
_judged: dict[tuple[Path, str], tuple[Stamps, PlanJudged]] = {}


def is_made(table: Mapping[str, Any]) -> bool:
    return any(table.get(key) not in (None, []) for key in DATA_KEYS)


def mark_of(table: Mapping[str, Any]) -> str:
    """A page sends it back, to show that it means the measurement that is there now."""
    return key_for(sorted(table.items()))[:12]


@dataclass(frozen=True)
class Job:
    folder: Path

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def lock(self) -> threading.RLock:
        return _locks[self.folder]

    def path_of(self, name: str) -> Path:
        """A plan may have come over HTTP, so it reaches no file outside the folder of the jobs."""
        path = path_in_folder(self.folder, name)
        with suppress(OSError, ValueError):
            if any(path.resolve().is_relative_to(folder.resolve()) for folder in (self.folder, self.folder.parent)):
                return path
        raise BadInputError("lies outside the folder of the jobs", file=name, cure="Copy it into the job's folder.")

    def open_file(self, name: str) -> OriginalFile:
        if not (path := self.path_of(name)).exists():
            raise BadInputError("is not in the job's folder", file=name, cure="Drop it on the job.")
        return read_original(path, name)

    def plan_file(self) -> OriginalFile:
        return read_original(self.folder / PLAN_NAME)

    def document(self) -> Table:
        return parse_toml(self.plan_file())

    def plan(self, file: OriginalFile | None = None) -> Plan:
        return read_plan(file or self.plan_file(), self.open_file)

    def file_with(self, measurements: list[Table]) -> OriginalFile:
        """The plan's head, with these measurements in place of its own."""
        return OriginalFile.of(PLAN_NAME, tomli_w.dumps(self.document() | {"measurement": measurements}).encode())

    def judged(self, file: OriginalFile | None = None) -> PlanJudged:
        with self.lock:
            is_own, file = file is None, file or self.plan_file()
            stamps, judged = _judged.pop((self.folder, file.sha256), ({}, None))
            if judged is None or stamps != self._stamps(stamps):
                stamps = {}

                def open_stamped(name: str) -> OriginalFile:
                    stamps.update(self._stamps([name]))
                    return self.open_file(name)

                judged = judged_plan(file, open_stamped)
            _judged[self.folder, file.sha256] = (stamps, judged)
            for key in list(_judged)[:-_MOST_CACHED]:
                _judged.pop(key, None)
            if is_own:
                self._note_summary(judged, stamps)
            return judged

    def summary(self) -> dict[str, Any] | None:
        """The last outcome, for a list of many jobs. None if a file or the product has changed since."""
        with suppress(OSError, ValueError, KeyError, TypeError, BadInputError):
            noted: dict[str, Any] = json.loads((self.folder / _SUMMARY_NAME).read_bytes())
            is_current = [noted["version"], noted["plan"]] == [__version__, self.plan_file().sha256]
            if is_current and noted["stamps"] == self._stamps(noted["stamps"]):
                return noted
        return None

    @contextmanager
    def editing(self) -> Iterator[PlanText]:
        """A plan that was at fault before may still be changed, so that its faults can be mended one by one."""
        with self.lock:
            before = self.plan_file()
            text = PlanText(before)
            yield text
            after = text.file()
            if (fault := self.fault(after)) and not self.fault(before):
                raise fault
            write_atomically(self.folder / PLAN_NAME, after.content)

    def fault(self, file: OriginalFile | None = None) -> BadInputError | None:
        try:
            self.judged(file)
        except BadInputError as error:
            return error
        return None

    def measurement(self, number: int, mark: str | None = None) -> Table:
        tables = self.document().get("measurement", [])
        if not 1 <= number <= len(tables) or mark not in (None, mark_of(tables[number - 1])):
            raise BadInputError(STALE)
        return dict(tables[number - 1])

    def _stamps(self, names: Iterable[str]) -> Stamps:
        statuses = {name: path.stat() if (path := self.path_of(name)).exists() else None for name in names}
        return {name: [one.st_mtime_ns, one.st_size] if one else None for name, one in statuses.items()}

    def _note_summary(self, judged: PlanJudged, stamps: Stamps) -> None:
        verdict = judged.verdict
        noted: dict[str, Any] = {"version": __version__, "plan": verdict.plan.sha256, "stamps": stamps}
        noted |= {"outcome": verdict.outcome}
        noted |= {"assumes": list(verdict.assumes), "results": len(verdict.results), "missing": len(verdict.missing)}
        if noted != self.summary():
            with suppress(BadInputError):  # A job on a disk that is read only can still be looked at.
                write_atomically(self.folder / _SUMMARY_NAME, json.dumps(noted).encode())


def blank_for(tables: list[Table], table: Mapping[str, Any]) -> int | None:
    """The index of the measurement that a plan written by hand lists for this one, with no data as yet."""

    def fits(blank: Table) -> bool:
        keys = [*_CONDITION_KEYS, *(key for key in _NARROWING_KEYS if key in blank)]
        return all(str(blank.get(key)).lower() == str(table.get(key)).lower() for key in keys)

    blanks = ((index, one) for index, one in enumerate(tables) if not is_made(one) and "withdrawn" not in one)
    return next((index for index, blank in blanks if fits(blank)), None)


def add_measurements(text: PlanText, new: list[Table]) -> None:
    tables = text.entries("measurement")
    for table in new:
        if (index := blank_for(tables, table)) is None:
            text.append("measurement", table)
        else:
            text.update_entry("measurement", index, {k: v for k, v in table.items() if tables[index].get(k) != v})
            tables[index] |= table
