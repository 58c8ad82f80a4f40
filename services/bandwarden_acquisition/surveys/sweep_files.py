"""A place's sweeps, from one file or from one file a sweep."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from bandwarden.errors import BadInputError
from bandwarden.files import FileOpener, OriginalFile
from bandwarden.sentences.messages import Catalogue
from bandwarden.survey_measurements import Sweeps, stack_sweeps
from bandwarden_acquisition.readers.choose import read_iq_spectra
from bandwarden_acquisition.surveys.alike_files import AlikeFiles

say = Catalogue("coverage")

_MOST_FILES_A_PLACE = 1000
_NUMBERED = re.compile(r"(.*)\{(\d{1,9})\.\.(\d{1,9})\}(.*)", re.DOTALL)


class SweepFiles(NamedTuple):
    sweeps: tuple[Sweeps, ...] = ()
    files: tuple[OriginalFile, ...] = ()
    faults: tuple[str, ...] = ()

    @classmethod
    def joined(cls, parts: Sequence[SweepFiles]) -> SweepFiles:
        """A file that is named twice counts once."""
        distinct = {tuple(file.name for file in part.files): part for part in parts}.values()
        return cls(
            tuple(block for part in distinct for block in part.sweeps),
            tuple(file for part in distinct for file in part.files),
            tuple(dict.fromkeys(fault for part in parts for fault in part.faults))[:3],
        )


class SweepReader:
    def __init__(self, open_file: FileOpener) -> None:
        self._open_file = open_file
        self._alike = AlikeFiles()

    def read(self, cell: str) -> SweepFiles:
        """`cell` is a name, names between `|` or `;`, or numbered names such as `A-1-{01..30}.csv`."""
        names = [name for written in re.split(r"[|;\n]", cell) for name in _expanded(written.strip()) if name]
        if not names:
            return SweepFiles(faults=(say("no_sweep_file"),))
        if len(names) > _MOST_FILES_A_PLACE:
            return SweepFiles(faults=(say("too_many_files", count=_MOST_FILES_A_PLACE),))
        return self._read_one(names[0]) if len(names) == 1 else SweepFiles.joined([*map(self._read_one, names)])

    def _read_one(self, name: str) -> SweepFiles:
        files: list[OriginalFile] = []

        def open_and_keep(name: str) -> OriginalFile:
            files.append(self._open_file(name))
            return files[-1]

        try:
            spectra = read_iq_spectra(open_and_keep(name), open_and_keep, for_survey=True)
            return SweepFiles(stack_sweeps(spectra) if spectra else self._alike.read(files[0]), tuple(files))
        except BadInputError as error:
            cause = str(BadInputError(error.cause, line=error.line, cure=error.cure))
            return SweepFiles((), tuple(files), (say("unreadable_sweeps", file=name[:200], cause=cause),))


def _expanded(name: str) -> list[str]:
    if (numbered := _NUMBERED.fullmatch(name)) is None:
        return [name]
    before, first, last, after = numbered.groups()
    numbers = range(int(first), int(last) + 1)[: _MOST_FILES_A_PLACE + 1]
    return [f"{before}{number:0{len(first)}}{after}" for number in numbers]
