"""Child processes that are restarted when they die, and never outlive their parent."""

from __future__ import annotations

import asyncio
import os
import signal
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from bandwarden.errors import UnavailableError
from bandwarden.runtime.service import pause
from bandwarden_cli.lifeline import tie_children

_STOP_GRACE_S = 20.0
_LONGEST_RESTART_PAUSE_S = 15.0
_ROTATE_LOG_BYTES = 20 * 2**20
# After a failed write, as on a full disk, nats-server stores nothing more in that stream until it is restarted.
_STUCK_MARK = b"critical write error"


class Child:
    """Everything that it prints goes to its log. It is ready once it has printed a line with `ready_mark`."""

    def __init__(
        self, name: str, command: Sequence[str], ready_mark: str, log_folder: Path, environment: Mapping[str, str]
    ) -> None:
        self.name = name
        self.log_path = log_folder / f"{name}.log"
        self.ready_line = ""
        self.process: asyncio.subprocess.Process | None = None
        self._command = command
        self._ready_mark = ready_mark.encode()
        self._environment = {**os.environ, **environment}
        self._stopping = asyncio.Event()
        self._ready = asyncio.Event()
        self._keeper: asyncio.Task[None] | None = None

    async def start(self) -> None:
        """Returns when it is ready, and raises with its last words if it dies first."""
        self._keeper = asyncio.create_task(self._keep_running())
        ready = asyncio.ensure_future(self._ready.wait())
        try:
            await asyncio.wait([self._keeper, ready], return_when=asyncio.FIRST_COMPLETED)
        finally:
            ready.cancel()
        if self._keeper.done():
            await self._keeper

    async def stop(self) -> None:
        self._stopping.set()
        if self._keeper is None:
            return
        while not self._keeper.done():
            self._signal(signal.SIGTERM)
            if not (await asyncio.wait([self._keeper], timeout=_STOP_GRACE_S))[0] and self.process:
                with suppress(ProcessLookupError):
                    self.process.kill()

    def _signal(self, number: int) -> None:
        if self.process:
            with suppress(ProcessLookupError):
                self.process.send_signal(number)

    async def _keep_running(self) -> None:
        pause_s = 0.25
        while not self._stopping.is_set():
            started = time.monotonic()
            status, last_line = await self._run_once()
            if self._stopping.is_set():
                return
            if not self._ready.is_set():
                cause = last_line.removeprefix("bandwarden: ").rstrip(".")
                raise UnavailableError(f"{self.name} did not start: {cause}. Its log is {self.log_path}")
            print(f"{self.name} ended with status {status} and is restarted; see {self.log_path}", file=sys.stderr)
            lasted = time.monotonic() - started > 2 * _LONGEST_RESTART_PAUSE_S
            pause_s = 0.25 if lasted else min(2 * pause_s, _LONGEST_RESTART_PAUSE_S)
            await pause(self._stopping, pause_s)

    async def _run_once(self) -> tuple[int, str]:
        self.process = await asyncio.create_subprocess_exec(
            *self._command,
            env=self._environment,
            stdin=asyncio.subprocess.DEVNULL,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.STDOUT,
            limit=2**24,
            # Ctrl-C reaches the parent alone, which stops the services before their server.
            start_new_session=True,
            preexec_fn=tie_children(),
        )
        last_line = b""
        while self.process.stdout and (line := await self.process.stdout.readline()):
            last_line = line
            self._log(line)
            if self._ready_mark in line:
                self.ready_line = line.decode(errors="replace")
                self._ready.set()
            elif _STUCK_MARK in line and not line.startswith(b"{"):
                cause = line.decode(errors="replace").strip().rpartition(": ")[2]
                print(f"{self.name} cannot write to its disk ({cause}), and refuses new work", file=sys.stderr)
                self._signal(signal.SIGTERM)
        return await self.process.wait(), last_line.decode(errors="replace").strip()

    def _log(self, line: bytes) -> None:
        # A full disk must not stop the work that frees it.
        with suppress(OSError):
            with self.log_path.open("ab") as log:
                log.write(line)
                size = log.tell()
            if size > _ROTATE_LOG_BYTES:
                self.log_path.replace(self.log_path.with_suffix(".log.1"))
