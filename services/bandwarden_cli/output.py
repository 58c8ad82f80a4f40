"""What commands print, and their exit statuses."""

from __future__ import annotations

import errno
import io
import os
import re
import stat
import sys
from collections.abc import Iterable, Sequence
from typing import Any

EXIT_FAIL = 1
EXIT_BAD_INPUT = 2
EXIT_INCONCLUSIVE = 3
EXIT_OWN_FAULT = 70
EXIT_STATUS_OF_OUTCOME = {"pass": 0, "not-applicable": 0, "fail": EXIT_FAIL, "inconclusive": EXIT_INCONCLUSIVE}

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


class _Pipe(io.FileIO):
    def write(self, content: Any) -> int:
        try:
            return super().write(content)
        except OSError as error:
            # Windows reports a closed pipe as an invalid argument.
            if error.errno not in (errno.EPIPE, errno.EINVAL):
                raise
            return len(content)


def write_any_letter() -> None:
    """Pipes and files get UTF-8, not the system's code page. An encoding that the user chose escapes what it lacks."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_chosen = stream.isatty() or bool(os.environ.get("PYTHONIOENCODING"))
            stream.reconfigure(encoding=stream.encoding if is_chosen else "utf-8", errors="backslashreplace")


def outlast_the_reader() -> None:
    """When a reader such as `head` leaves early, the work still ends, and with its own exit status."""
    if isinstance(old := sys.stdout, io.TextIOWrapper) and stat.S_ISFIFO(os.fstat(1).st_mode):
        pipe = io.BufferedWriter(_Pipe(1, "w", closefd=False))
        sys.stdout = io.TextIOWrapper(pipe, old.encoding, old.errors, line_buffering=old.write_through)


def printable(text: str) -> str:
    """Users' text on one line, with nothing that a terminal would obey."""
    return _CONTROL_CHARACTERS.sub(" ", text)


def print_json(document: object) -> None:
    """One JSON document in UTF-8. Models may stand anywhere in it."""
    import pydantic_core

    sys.stdout.flush()
    sys.stdout.buffer.write(pydantic_core.to_json(document, indent=2, inf_nan_mode="null") + b"\n")
    sys.stdout.buffer.flush()


def print_written(out: os.PathLike[str], size_bytes: int, as_json: bool, **more: str | None) -> None:
    if as_json:
        print_json({"file": printable(str(out)), "bytes": size_bytes, **more})
    else:
        print(printable(f"Wrote {out} ({size_bytes:,} bytes)."))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], indent: str = "") -> None:
    """Aligned columns that are never cut short, so that they can be piped and searched."""
    lines = [[printable("" if cell is None else str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        print(indent + "  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())
