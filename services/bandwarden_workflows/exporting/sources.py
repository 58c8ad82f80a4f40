"""The files that an export is made from."""

from __future__ import annotations

from pathlib import Path

from bandwarden.errors import BadInputError
from bandwarden.files import FileOpener, OriginalFile, opener_in_folder, read_original, write_atomically


class Sources:
    """Opens the files beside an entry and remembers them, so that an export never replaces a measurement."""

    def __init__(self, path: Path) -> None:
        self.entry = read_original(path)
        self.opened: dict[str, OriginalFile] = {}
        self._path = path
        self._open: FileOpener = opener_in_folder(path.parent)

    def open_file(self, name: str) -> OriginalFile:
        self.opened[name] = self._open(name)
        return self.opened[name]

    def write(self, out: Path, content: bytes) -> None:
        inputs = (self._path, *(self._path.parent / name.replace("\\", "/") for name in self.opened))
        if out.is_file() and any(out.samefile(path) for path in inputs):
            raise BadInputError("is one of the input files", file=str(out), cure="Give --out another name.")
        write_atomically(out, content)
