"""Keeping files that came from a browser. A name is made safe for every system, and no file is ever replaced."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from itertools import count
from pathlib import Path, PurePosixPath

from bandwarden.files import OriginalFile, path_in_folder, write_atomically

_UNSAFE = re.compile(r'[\x00-\x1f\x7f<>:"|?*\\/]')
_WINDOWS_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)")
_MOST_NAME_BYTES = 150


def base_name(name: str) -> str:
    return PurePosixPath(name.replace("\\", "/")).name


def safe_name(name: str) -> str:
    name = _UNSAFE.sub("_", unicodedata.normalize("NFC", base_name(name)))
    name = name.encode(errors="replace")[-_MOST_NAME_BYTES:].decode(errors="ignore").strip(" .") or "file"
    return f"_{name}" if _WINDOWS_DEVICE.match(name) else name


def names_for(folder: Path, files: Sequence[OriginalFile]) -> list[str]:
    """Where `keep` puts them: side by side under files/, or in a numbered folder there if a name is taken."""

    def is_free(name: str, file: OriginalFile) -> bool:
        path = path_in_folder(folder, name)
        return not path.parent.is_file() and (
            not path.exists() or (path.is_file() and path.read_bytes() == file.content)
        )

    subfolders = ("files" if number == 1 else f"files/{number}" for number in count(1))
    choices = ([f"{subfolder}/{safe_name(file.name)}" for file in files] for subfolder in subfolders)
    return next(names for names in choices if all(map(is_free, names, files)))


def keep(folder: Path, *files: OriginalFile) -> list[str]:
    names = names_for(folder, files)
    for name, file in zip(names, files, strict=True):
        if not path_in_folder(folder, name).exists():
            write_atomically(folder / name, file.content)
    return names
