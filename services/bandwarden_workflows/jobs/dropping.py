"""Files that are dropped on a job. One that lacks nothing joins the plan, and the others wait in waiting.toml."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Literal, NamedTuple

import tomli_w

from bandwarden.errors import BadInputError
from bandwarden.events.plans import MeasuredFile
from bandwarden.files import OriginalFile, opener_of_files, read_original, write_atomically
from bandwarden.inputs.toml_input import parse_toml
from bandwarden_acquisition.readers import read_any, read_correction
from bandwarden_workflows.jobs import guessing
from bandwarden_workflows.jobs.immunity import add_record, tests_in_record
from bandwarden_workflows.jobs.job import STALE, Job, add_measurements, blank_for
from bandwarden_workflows.jobs.kept_files import base_name, keep
from bandwarden_workflows.jobs.plan_text import Table

_NAME = "waiting.toml"
SHARED_KEYS = ("corrections", "distance", "uncertainty")
"""What one answer may settle for the other files of its test."""
_OWN_KEYS = ("case", "unsure", "problem")
"""A waiting file's keys that no plan has. `unsure` marks a test that is only the best guess."""


class Dropped(NamedTuple):
    name: str
    became: Literal["measurement", "waiting", "table", "record", "repeated", "restored", "refused"]
    error: BadInputError | None = None


def waiting_of(job: Job) -> Table:
    """`file` lists the waiting files, and `tables` the correction tables that were dropped."""
    path = job.folder / _NAME
    return {"file": [], "tables": []} | (parse_toml(read_original(path)) if path.exists() else {})


@contextmanager
def _changing(job: Job) -> Iterator[Table]:
    with job.lock:
        waiting = waiting_of(job)
        yield waiting
        write_atomically(job.folder / _NAME, tomli_w.dumps(waiting).encode())


def contents_of(job: Job, name: str) -> MeasuredFile:
    return read_any(job.open_file(name), job.open_file)


def drop(job: Job, files: Sequence[OriginalFile]) -> list[Dropped]:
    """One bad file does not stop the others."""
    fates = []
    with job.lock:
        restored = [file for file in files if _restore(job, file)]
        for file in files:
            if file in restored:
                fates.append(Dropped(file.name, "restored"))
            elif not _has_its_other_half(file, files):
                try:
                    fates.append(_take(job, file, files))
                except BadInputError as error:
                    fates.append(Dropped(file.name, "refused", error))
    return fates


def _has_its_other_half(file: OriginalFile, files: Sequence[OriginalFile]) -> bool:
    return file.name.endswith(".sigmf-data") and any(one.name == f"{file.name[:-4]}meta" for one in files)


def _restore(job: Job, file: OriginalFile) -> bool:
    """A file that the plan names and the folder lacks goes where the plan looks for it."""
    document = job.document()
    tables = [document, document.get("lab"), *document.get("measurement", [])]
    values = (value for table in tables if isinstance(table, dict) for value in table.values())
    for name in (one for value in values for one in (value if isinstance(value, list) else [value])):
        if isinstance(name, str) and "." in name and base_name(name) == base_name(file.name):
            with suppress(BadInputError):
                if (path := job.path_of(name)).resolve().is_relative_to(job.folder.resolve()) and not path.exists():
                    write_atomically(path, file.content)
                    return True
    return False


def _take(job: Job, file: OriginalFile, files: Sequence[OriginalFile]) -> Dropped:
    plan = job.plan()
    if file.name.lower().endswith(".toml"):
        raise BadInputError("is no measurement", file=file.name, cure="To open a plan, drop it on the list of jobs.")
    if tests := tests_in_record(plan, file):
        return Dropped(file.name, "record" if add_record(job, keep(job.folder, file)[0], tests) else "repeated")
    contents = read_any(file, opener_of_files(files))
    guess = None if contents.correction else guessing.guess_test(plan, contents)
    if not (contents.correction or (guess and (contents.time_record or guessing.spectra_of(contents)))):
        raise BadInputError("holds nothing that a test of this regulation takes", file=file.name)
    halves = [one for one in files if _has_its_other_half(one, [file])]
    name = keep(job.folder, file, *halves)[0]
    with _changing(job) as waiting:
        held = [one["file"] for one in (*waiting["file"], *plan.head.measurement) if "file" in one]
        if name in (*waiting["tables"], *held):
            return Dropped(file.name, "repeated")
        if guess is None:
            waiting["tables"].append(name)
            return Dropped(file.name, "table")
        table = _guessed(job, contents, name, guess.test) | ({} if guess.is_clear else {"unsure": True})
        if twin := next((one for one in held if _holds(job, one, file)), None):
            table["problem"] = [
                f"This file has the same contents as {base_name(twin)}",
                "One scan counts for one condition.",
            ]
        waiting["file"].append(table)
    return Dropped(file.name, "measurement" if _add_if_complete(job, table, contents) else "waiting")


def _holds(job: Job, name: str, file: OriginalFile) -> bool:
    with suppress(BadInputError, OSError):
        path = job.path_of(name)
        return path.stat().st_size == len(file.content) and path.read_bytes() == file.content
    return False


def _guessed(job: Job, contents: MeasuredFile, name: str, test: str) -> Table:
    """A measurement that the plan already lists for this file gives its keys."""
    plan = job.plan()
    table = {"test": test, "file": name} | guessing.guess_keys(plan, contents, test)
    index = blank_for(plan.head.measurement, as_measurement(table)) if "case" in table else None
    return table if index is None else plan.head.measurement[index] | table


def as_measurement(table: Table) -> Table:
    own = {key: value for key, value in table.items() if key not in _OWN_KEYS and value is not None}
    return {"test": table["test"], **table.get("case", {}), **own}


def waiting_file(job: Job, name: str) -> Table:
    for table in waiting_of(job)["file"]:
        if table["file"] == name:
            return dict(table)
    raise BadInputError(STALE)


def choose_test(job: Job, name: str, test: str) -> None:
    contents = contents_of(job, name)
    if test not in guessing.tests_for(job.plan(), contents):
        raise BadInputError("holds nothing that a test of this regulation takes", file=name)
    _replace(job, name, _guessed(job, contents, name, test))


def answer(job: Job, name: str, answers: Table, *, for_others: bool = False) -> None:
    """Adds the file to the plan. `for_others` gives its path to the other files of its test too."""
    with job.lock:
        table = waiting_file(job, name) | answers
        _add(job, table)
        shared = {key: table[key] for key in SHARED_KEYS if table.get(key) is not None}
        for other in waiting_of(job)["file"] if for_others else ():
            if other["test"] == table["test"]:
                contents = contents_of(job, other["file"])
                is_field = all(trace.unit == "dBuV/m" for trace in contents.traces)
                completed = {k: v for k, v in shared.items() if not (is_field and k == "corrections")} | other
                _replace(job, other["file"], completed)
                _add_if_complete(job, completed, contents)


def set_aside(job: Job, name: str, *, as_table: bool = False) -> None:
    """The file itself stays in the folder."""
    if as_table:
        read_correction(job.open_file(waiting_file(job, name)["file"]), with_columns=True)
        with _changing(job) as waiting:
            waiting["tables"].append(name)
    _replace(job, name, None)


def _add_if_complete(job: Job, table: Table, contents: MeasuredFile) -> bool:
    if table.keys() & {"unsure", "problem"} or guessing.lacking_keys(job.plan(), contents, table):
        return False
    try:
        _add(job, table)
    except BadInputError as error:
        _replace(job, table["file"], table | {"problem": [error.cause, error.cure or ""]})
        return False
    return True


def _add(job: Job, table: Table) -> None:
    """The plan is written first, so a kill between the two leaves the file in both, and never in neither."""
    if fault := job.fault():
        raise fault
    with job.editing() as text:
        if as_measurement(table) not in text.entries("measurement"):
            add_measurements(text, [as_measurement(table)])
    _replace(job, table["file"], None)


def _replace(job: Job, name: str, table: Table | None) -> None:
    with _changing(job) as waiting:
        waiting["file"] = [new for one in waiting["file"] if (new := table if one["file"] == name else one)]
