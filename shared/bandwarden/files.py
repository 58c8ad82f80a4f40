"""Original files: their bytes, their hash, and the places they may be opened from."""

from __future__ import annotations

import hashlib
import os
import stat
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Self

from pydantic import model_validator

from bandwarden.errors import BadInputError
from bandwarden.inputs.size_limits import MAX_FILE_BYTES, refuse_above
from bandwarden.models import Model, RawBytes

# TOML reads the backslash of "data\new.csv" as an escape, and no file's name holds the character that it gives.
_WINDOWS_FOLDERS = str.maketrans({"\\": "/", "\b": "/b", "\t": "/t", "\n": "/n", "\f": "/f", "\r": "/r"})


class FileHash(Model):
    name: str
    sha256: str


class OriginalFile(Model):
    """A file as it was written. Its name is a label, and is never opened as a path."""

    name: str
    content: RawBytes
    sha256: str

    @classmethod
    def of(cls, name: str, content: bytes) -> OriginalFile:
        return cls.model_construct(name=name, content=content, sha256=hashlib.sha256(content).hexdigest())

    @model_validator(mode="after")
    def _matches_its_hash(self) -> Self:
        if hashlib.sha256(self.content).hexdigest() != self.sha256:
            raise ValueError(f"the bytes of {self.name} do not match their hash")
        return self

    def hash(self) -> FileHash:
        return FileHash(name=self.name, sha256=self.sha256)


FileOpener = Callable[[str], OriginalFile]
"""Gives the file that a plan or a survey names, or raises BadInputError."""


def as_unicode(file_name: str) -> str:
    """An instrument may write names in a legacy encoding, and events hold only Unicode."""
    return os.fsencode(file_name).decode(errors="backslashreplace")


def read_original(path: Path, name: str | None = None) -> OriginalFile:
    label = as_unicode(name or path.name)
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise BadInputError("this is a folder or a device, not a file", file=str(path))
        refuse_above(status.st_size, MAX_FILE_BYTES, "bytes a file", label)
        return OriginalFile.of(label, path.read_bytes())
    except FileNotFoundError:
        raise BadInputError("no such file", file=str(path), cure="Check its name and folder.") from None
    except (OSError, ValueError) as error:
        raise BadInputError(f"cannot be read ({error})", file=str(path)) from None


def _as_posix(name: str) -> PurePosixPath:
    return PurePosixPath(name.translate(_WINDOWS_FOLDERS))


def _loosely(path: PurePosixPath | str) -> str:
    """Windows ignores letter case, and macOS and Vietnamese keyboards write accents apart from their letters."""
    return unicodedata.normalize("NFC", str(path)).casefold()


def _as_on_disk(folder: Path, name: PurePosixPath) -> Path:
    """The path as written if it exists, or else the only one that differs from it in case or accent form."""
    path = folder
    for part in name.parts:
        alike = []
        if not os.path.lexists(path / part):
            with suppress(OSError, ValueError):
                alike = [entry.name for entry in path.iterdir() if _loosely(entry.name) == _loosely(part)]
        path /= alike[0] if len(alike) == 1 else part
    return path


def path_in_folder(folder: Path, name: str) -> Path:
    """Where `opener_in_folder` looks for a name."""
    return _as_on_disk(folder, _as_posix(name))


def opener_in_folder(folder: Path) -> FileOpener:
    """Opens names relative to a folder."""

    def open_file(name: str) -> OriginalFile:
        return read_original(path_in_folder(folder, name), name)

    return open_file


def opener_of_files(files: Iterable[OriginalFile]) -> FileOpener:
    """Opens names among files that arrived together. Browsers drop folders, so a unique base name also matches."""
    by_path = {_as_posix(file.name): file for file in files}
    alike: dict[str, list[OriginalFile]] = {}
    for path, file in by_path.items():
        alike.setdefault(_loosely(path), []).append(file)
    claimed_by: dict[str, PurePosixPath] = {}

    def open_file(name: str) -> OriginalFile:
        path = _as_posix(name)
        file = by_path.get(path) or by_path.get(PurePosixPath(path.name))
        if file is None and len(found := alike.get(_loosely(path)) or alike.get(_loosely(path.name), [])) == 1:
            file = found[0]
        if file is None:
            raise BadInputError("was not among the files sent", file=name, cure="Send it with the plan.")
        if claimed_by.setdefault(file.name, path) != path:
            raise BadInputError(f"has the same base name as {claimed_by[file.name]}", file=name, cure="Rename one.")
        return file.model_copy(update={"name": name})

    return open_file


def write_atomically(path: Path, content: bytes, mode: int = 0o666) -> None:
    """After a crash the file is either whole or as it was."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(partial, "wb", opener=lambda name, flags: os.open(name, flags, mode)) as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)
    except OSError as error:
        if partial.exists():
            partial.unlink()
        raise BadInputError(f"cannot be written ({error.strerror})", file=str(path)) from None
