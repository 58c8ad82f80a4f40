"""Has the operating system end a process's children when the process ends, even by a kill."""

from __future__ import annotations

import ctypes
import signal
import sys
from collections.abc import Callable
from functools import cache

_PR_SET_PDEATHSIG = 1
_JOB_OBJECT_EXTENDED_LIMIT_INFORMATION = 9
_JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE = 0x2000


class _JobLimits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, with only the flags named."""

    _fields_ = (
        ("time_limits", ctypes.c_int64 * 2),
        ("flags", ctypes.c_uint32),
        ("working_set_and_affinity", ctypes.c_size_t * 4),
        ("classes", ctypes.c_uint32 * 2),
        ("io_counters", ctypes.c_uint64 * 6),
        ("memory_limits", ctypes.c_size_t * 4),
    )


@cache
def tie_children() -> Callable[[], None] | None:
    """Call it before starting a child, and give the child the result as its `preexec_fn`."""
    if sys.platform == "win32":
        _join_a_job()
    return _end_with_parent if sys.platform == "linux" else None


def _end_with_parent() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


if sys.platform == "win32":

    def _join_a_job() -> None:
        """Children inherit the job, and Windows ends them when its only handle closes with this process."""
        kernel = ctypes.WinDLL("kernel32", use_last_error=True)
        kernel.CreateJobObjectW.restype = kernel.GetCurrentProcess.restype = ctypes.c_void_p
        job, process = ctypes.c_void_p(kernel.CreateJobObjectW(None, None)), ctypes.c_void_p(kernel.GetCurrentProcess())
        limits = _JobLimits(flags=_JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE)
        kind, size = _JOB_OBJECT_EXTENDED_LIMIT_INFORMATION, ctypes.sizeof(limits)
        is_set = kernel.SetInformationJobObject(job, kind, ctypes.byref(limits), size)
        if not (is_set and kernel.AssignProcessToJobObject(job, process)):
            cause = ctypes.FormatError(ctypes.get_last_error())
            print(f"If this process is killed, its services will go on running: {cause}", file=sys.stderr)
