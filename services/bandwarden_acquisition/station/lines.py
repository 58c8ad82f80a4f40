"""Whole lines from a pipe, or from a file that another program is still writing."""

from __future__ import annotations

import os
import stat
import time
from collections.abc import Iterator
from pathlib import Path

from bandwarden.errors import BadInputError
from bandwarden.inputs.size_limits import MAX_FILE_BYTES, refuse_above

_READ_BYTES = 1 << 16
_POLL_S = 0.1


def lines_of(path: Path | None, *, follow: bool) -> Iterator[str]:
    """None is standard input. A followed file is read from its start again when it is replaced or cut short."""
    name = str(path or "standard input")
    try:
        if path is None:
            yield from _split(iter(lambda: os.read(0, _READ_BYTES), b""), name)
            return
        while True:
            with path.open("rb", buffering=0) as stream:
                is_growing = follow and stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
                yield from _split(_chunks(stream.fileno(), path if is_growing else None), name)
            if not is_growing:
                return
    except OSError as error:
        raise BadInputError(f"cannot be read ({error.strerror})", file=name) from None


def _chunks(descriptor: int, followed: Path | None) -> Iterator[bytes]:
    while True:
        is_last = followed is None or _was_replaced(descriptor, followed)
        yield from iter(lambda: os.read(descriptor, _READ_BYTES), b"")
        if is_last:
            return
        time.sleep(_POLL_S)


def _was_replaced(descriptor: int, path: Path) -> bool:
    try:
        now = path.stat()
    except FileNotFoundError:
        return False
    return not os.path.samestat(now, os.fstat(descriptor)) or now.st_size < os.lseek(descriptor, 0, os.SEEK_CUR)


def _split(chunks: Iterator[bytes], name: str) -> Iterator[str]:
    pending = bytearray()
    for chunk in chunks:
        pending += chunk
        if b"\n" in chunk:
            *lines, pending = pending.split(b"\n")
            yield from (line.decode("utf-8-sig", errors="replace") + "\n" for line in lines)
        refuse_above(len(pending), MAX_FILE_BYTES, "bytes a line", name)
    if pending:
        yield pending.decode("utf-8-sig", errors="replace")
