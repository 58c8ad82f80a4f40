"""A folder whose files are published once each is completely written. Nothing in it is changed or removed."""

from __future__ import annotations

import asyncio
import os
import signal
import stat
import sys
import time
from pathlib import Path

import structlog
from prometheus_client import Counter

from bandwarden.bus.client import Bus
from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.events.base import Event
from bandwarden.files import OriginalFile, as_unicode, read_original
from bandwarden_acquisition.entries import events_of, is_toml
from bandwarden_acquisition.sent_before import SentBeforeUpgrade

Signature = tuple[int, int]
"""A file's size and its time of change."""

_UNFINISHED_SUFFIXES = {".tmp", ".part", ".partial", ".crdownload", ".filepart", ".swp"}
_FILES = Counter("bandwarden_watched_files", "Files in the watched folder by what became of them", ["outcome"])

log = structlog.get_logger()


class _StillBeingWrittenError(Exception):
    pass


class WatchedFolder:
    """A file is complete when it has not changed for `settle_s` and, where the system can tell, no writer holds it.

    A plan or a survey waits for the files that it names, and goes again when one changes. After a restart everything
    is sent again, which changes nothing.
    """

    def __init__(self, bus: Bus, folder: Path, origin: str, settle_s: float) -> None:
        if not folder.is_dir():
            raise BadInputError("no such folder", file=str(folder), cure="Create it first.")
        self._bus = bus
        self._folder = folder.resolve()
        self._origin = origin
        self._settle_s = settle_s
        self._sent_before = SentBeforeUpgrade(bus, origin)
        self._looked_at = 0.0
        self._unchanged_since: dict[Path, tuple[Signature, float]] = {}
        self._read_with: dict[Path, dict[Path, Signature | None]] = {}
        self._sent_with: dict[Path, set[Path]] = {}

    async def look(self) -> None:
        present, now = await asyncio.to_thread(self._list), time.monotonic()
        # One time for the whole look, or a plan's files could settle after the plan was tried, and go alone.
        self._looked_at = now
        for path, signature in present.items():
            if path not in self._unchanged_since or self._unchanged_since[path][0] != signature:
                self._unchanged_since[path] = (signature, now)
        for gone in self._unchanged_since.keys() - present.keys():
            for record in (self._unchanged_since, self._read_with, self._sent_with):
                record.pop(gone, None)
        changed = [path for path in sorted(present) if self._has_changed(path, present)]
        for path in changed:
            if is_toml(path.name):
                await self._publish(path)
        carried = set().union(*self._sent_with.values())
        for path in changed:
            if not is_toml(path.name) and path not in carried:
                await self._publish(path)

    def _has_changed(self, path: Path, present: dict[Path, Signature]) -> bool:
        files = self._read_with.get(path)
        return files is None or any(present.get(file) != signature for file, signature in files.items())

    async def _publish(self, path: Path) -> None:
        opened: dict[Path, Signature | None] = {}
        name = as_unicode(path.relative_to(self._folder).as_posix())
        try:
            events = await asyncio.to_thread(self._read, path, opened)
            identities = await self._sent_before.ids_of(events) or [
                await self._bus.publish(event, self._origin) for event in events
            ]
        except _StillBeingWrittenError:
            return
        except BadInputError as error:
            log.warning("not published; it is read again when it or a file that it names changes", cause=str(error))
            _FILES.labels("refused").inc()
            self._sent_with.pop(path, None)
        except UnavailableError:
            raise
        except Exception:
            # It would be met again after every restart, and hold up the whole folder.
            log.exception("not published, through a fault in Bandwarden", file=name)
            _FILES.labels("failed").inc()
            self._sent_with.pop(path, None)
        else:
            log.info("published", file=name, id=identities[0])
            _FILES.labels("published").inc()
            self._sent_with[path] = opened.keys() - {path}
        self._read_with[path] = opened

    def _read(self, entry: Path, opened: dict[Path, Signature | None]) -> list[Event]:
        def open_file(name: str) -> OriginalFile:
            path = Path(os.path.realpath(entry.parent / name.replace("\\", "/").replace("\0", "")))
            if not path.is_relative_to(self._folder):
                raise BadInputError("lies outside the watched folder", file=name, cure="Copy it in.")
            signature, since = self._unchanged_since.get(path, (None, 0.0))
            opened[path] = signature
            if _is_passed_over(path.relative_to(self._folder)):
                raise BadInputError("is passed over, as a hidden or unfinished file", file=name, cure="Rename it.")
            if signature and (self._looked_at - since < self._settle_s or _has_a_writer(path)):
                raise _StillBeingWrittenError
            file = read_original(path, name)
            if signature != _signature(path):
                raise _StillBeingWrittenError
            return file

        return list(events_of(open_file(entry.name), open_file))

    def _list(self) -> dict[Path, Signature]:
        found = {}
        for folder, subfolders, names in os.walk(self._folder):
            subfolders[:] = [name for name in subfolders if not name.startswith(".")]
            for path in (Path(folder, name) for name in names if not _is_passed_over(Path(name))):
                if signature := _signature(path):
                    found[path] = signature
        return found


def _is_passed_over(relative: Path) -> bool:
    is_hidden = relative.name.startswith("~") or any(part.startswith(".") for part in relative.parts)
    return is_hidden or relative.suffix.lower() in _UNFINISHED_SUFFIXES


def _signature(path: Path) -> Signature | None:
    try:
        status = path.lstat()
    except OSError:
        return None
    return (status.st_size, status.st_mtime_ns) if stat.S_ISREG(status.st_mode) else None


def _has_a_writer(path: Path) -> bool:
    """Linux refuses a read lease on a file that is open for writing. Elsewhere only the settling time tells."""
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        with path.open("rb") as stream:
            # A writer that arrives during the lease signals its holder: choose a signal that is ignored.
            fcntl.fcntl(stream, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(stream, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
