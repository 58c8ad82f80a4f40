"""What a lab enters once: its details, its instruments and its named paths.

A job gets copies, so a later calibration never changes a report that is already signed.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import tomli_w

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile, read_original, write_atomically
from bandwarden.inputs.toml_input import parse_toml, validate_table
from bandwarden.units import UnitError, parse_quantity
from bandwarden_acquisition.readers import read_correction
from bandwarden_emc.emissions.planning.tables import TraceMeasurement
from bandwarden_emc.plan_tables import InstrumentTable, LabTable
from bandwarden_workflows.jobs.job import Job
from bandwarden_workflows.jobs.kept_files import keep, names_for
from bandwarden_workflows.jobs.plan_text import Table

_NAME = "lab.toml"
_OF_A_PLAN = ("name", "serial", "calibrated_until")


@dataclass(frozen=True)
class LabBook:
    folder: Path

    def read(self) -> Table:
        """`lab`, `instrument` and `path`. A path has `name`, `tables`, `constants` and `uncertainty`."""
        path = self.folder / _NAME
        return {"lab": {}, "instrument": [], "path": []} | (parse_toml(read_original(path)) if path.exists() else {})

    @contextmanager
    def editing(self) -> Iterator[Table]:
        with Job(self.folder).lock:
            book = self.read()
            yield book
            file = OriginalFile.of(_NAME, tomli_w.dumps(book).encode())
            _check(book, file)
            write_atomically(self.folder / _NAME, file.content)

    def open_file(self, name: str) -> OriginalFile:
        return Job(self.folder).open_file(name)

    def logo(self) -> OriginalFile | None:
        name = self.read()["lab"].get("logo")
        return self.open_file(name) if name else None

    def keep_tables(self, files: Sequence[OriginalFile]) -> list[str]:
        for file in files:
            read_correction(file, with_columns=True)
        return [keep(self.folder, file)[0] for file in files]

    def instruments_for_plans(self) -> list[Table]:
        return [self.for_a_plan(one) for one in self.read()["instrument"]]

    @staticmethod
    def for_a_plan(instrument: Table) -> Table:
        """With no address, which a plan that travels must not hold."""
        return {key: instrument[key] for key in _OF_A_PLAN if key in instrument}

    def corrections_in(self, job: Job, path: Table) -> list[str]:
        """The path as a measurement of this job lists it."""
        tables = (names_for(job.folder, [self.open_file(name)])[0] for name in path.get("tables", []))
        return [*tables, *path.get("constants", [])]

    def with_path_copied(self, job: Job, table: Table) -> Table:
        """Where a measurement lists a named path, its tables go into the job and its uncertainty is the default."""
        for path in self.read()["path"]:
            listed = self.corrections_in(job, path)
            if listed == table.get("corrections", [])[: len(listed)]:
                for name in path.get("tables", []):
                    keep(job.folder, self.open_file(name))
                if listed == table["corrections"] and "uncertainty" in path and not table.get("uncertainty"):
                    table = table | {"uncertainty": path["uncertainty"]}
        return table


def _check(book: Table, file: OriginalFile) -> None:
    validate_table(LabTable, book["lab"], file, ("lab",))
    for index, instrument in enumerate(book["instrument"]):
        validate_table(InstrumentTable, instrument, file, ("instrument", index))
    names = [path.get("name") for path in book["path"]]
    if not all(names) or len(set(names)) < len(names):
        raise BadInputError("Each path needs a name of its own.")
    for path in book["path"]:
        if not (path.get("tables") or path.get("constants")):
            raise BadInputError("A path needs a table or a constant.")
        validate_table(TraceMeasurement, {"test": "", "uncertainty": path.get("uncertainty")}, file)
        for constant in path.get("constants", []):
            try:
                is_correction = parse_quantity(constant, "2.5 dB").unit in ("dB", "dB/m")
            except UnitError:
                is_correction = False
            if not is_correction:
                raise BadInputError(f"{constant!r} is no correction", cure="Use dB, or dB/m for an antenna.")
