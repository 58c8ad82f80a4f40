"""Runs a function in a process of its own, which is stopped when it takes too much memory or time.

The process is watched from outside, since only that works alike on Linux, macOS and Windows.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple, TypeVar, cast

import psutil

from bandwarden.errors import BadInputError, UnavailableError

T = TypeVar("T")

_NEW_AT_ONCE, _LONG_AT_ONCE, _MOST_CALLERS = 2, 2, 20
_LOOK_INTERVAL_S = 0.05
_LATER = "Try again when they are done."


class WorkerError(UnavailableError):
    """The work was stopped, or its process died. The message is fit for whoever asked."""


class Limits(NamedTuple):
    memory_mb: float
    seconds: float
    long_after_cpu_s: float = 15.0


class Workers:
    """Long work moves to places of its own, so that it never holds up short work."""

    def __init__(self, limits: Limits, cure: str) -> None:
        """`cure` is told to one whose work is over a limit."""
        self._limits, self._cure = limits, cure
        self._callers = threading.Semaphore(_MOST_CALLERS)
        self._new, self._long = threading.Semaphore(_NEW_AT_ONCE), threading.Semaphore(_LONG_AT_ONCE)

    def run(self, work: Callable[[], T]) -> T:
        """`work` and its result must be fit for pickle. Its BadInputError or UnavailableError is raised here."""
        with ExitStack() as caller, ExitStack() as place:
            _take(self._callers, caller, "too many documents are waiting")
            self._new.acquire()
            place.callback(self._new.release)
            request = pickle.dumps(work)
            with _started() as process, ThreadPoolExecutor(1) as reader:
                answer = reader.submit(process.communicate, request)
                try:
                    self._watch(process.pid, answer, place)
                finally:
                    if not answer.done():
                        _kill(process.pid)
        if process.returncode:
            cause = f"the process that made this document ended with status {process.returncode}"
            raise WorkerError(f"{cause}. The system may have run out of memory; the service's log has any details.")
        result, error = pickle.loads(answer.result()[0])
        if error:
            raise error
        return cast(T, result)

    def _watch(self, pid: int, answer: Future[tuple[bytes, bytes]], place: ExitStack) -> None:
        limits, is_long = self._limits, False
        deadline = time.monotonic() + limits.seconds
        while not wait([answer], _LOOK_INTERVAL_S).done:
            memory_mb, cpu_s = _usage(pid)
            if memory_mb > limits.memory_mb:
                raise WorkerError(f"this document needs more than {limits.memory_mb:g} MB of memory. {self._cure}")
            if time.monotonic() > deadline:
                raise WorkerError(f"this document takes more than {limits.seconds:g} s to make. {self._cure}")
            if not is_long and cpu_s > limits.long_after_cpu_s:
                place.close()
                _take(self._long, place, f"this is a long document, and {_LONG_AT_ONCE} others are being made")
                is_long = True


def _take(places: threading.Semaphore, holder: ExitStack, otherwise: str) -> None:
    if not places.acquire(blocking=False):
        raise WorkerError(f"{otherwise}. {_LATER}")
    holder.callback(places.release)


def _started() -> subprocess.Popen[bytes]:
    # It finds modules exactly where this process does.
    variables = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", "-c", f"import {__name__} as workers; workers._serve({os.getpid()})"]
    try:
        return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=variables)
    except OSError as error:
        raise WorkerError(f"no process could be started for this document ({error.strerror})") from None


def _family(pid: int) -> list[psutil.Process]:
    """On Windows, a virtual environment's python.exe only starts the real one."""
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        return [*(process.children(recursive=True) if os.name == "nt" else ()), process]
    return []


def _usage(pid: int) -> tuple[float, float]:
    memory_mb = cpu_s = 0.0
    for process in _family(pid):
        with suppress(psutil.Error):
            memory_mb += process.memory_info().rss / 1e6
            cpu_s += sum(process.cpu_times()[:2])
    return memory_mb, cpu_s


def _kill(pid: int) -> None:
    for process in _family(pid):
        with suppress(psutil.Error):
            process.kill()


def _serve(parent_pid: int) -> None:
    """The worker's side. What the work prints goes to the log, never into the answer."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    threading.Thread(target=_end_with, args=(psutil.Process(parent_pid),), daemon=True).start()
    with suppress(OSError):
        # Where Linux must end a process for lack of memory, it takes this one.
        Path("/proc/self/oom_score_adj").write_text("1000")
    answer: tuple[object, Exception | None]
    try:
        answer = pickle.load(sys.stdin.buffer)(), None
    except (BadInputError, UnavailableError) as error:
        answer = None, error
    except MemoryError:
        answer = None, WorkerError("this document needs more memory than there is")
    with answers:
        pickle.dump(answer, answers)


def _end_with(parent: psutil.Process) -> None:
    with suppress(psutil.Error):
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(1)
    os._exit(1)
