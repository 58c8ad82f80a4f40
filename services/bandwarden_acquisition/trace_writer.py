"""Traces as a file that says how they were taken, in the `key;value;unit` layout of R&S ASCII exports."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from datetime import UTC

from bandwarden import __version__
from bandwarden.traces import Trace

_UNSAFE_IN_A_CELL = re.compile(r"""[^ -~]|[;"]|^[-+=@\s]+""")


def format_traces(traces: Sequence[Trace], decimals: int = 2) -> bytes:
    """`read_traces` gives them back with their unit, bandwidths, detector, overload, instrument, time and notes."""
    lines = ["Type;Bandwarden;", f"Version;{__version__};", "x-Unit;Hz;"]
    for number, trace in enumerate(traces, 1):
        lines += [f"Trace;{number};", *_settings(trace), f"Values;{trace.levels.size};"]
        points = zip(trace.frequencies_hz.tolist(), trace.levels.tolist(), strict=True)
        lines += [f"{frequency_hz:.12g};{level:.{decimals}f}" for frequency_hz, level in points]
    return "\n".join([*lines, ""]).encode()


def _settings(trace: Trace) -> Iterator[str]:
    """Every setting is written, even with no value, or a reader would take the value of the trace before."""
    texts = {
        "Instrument": _UNSAFE_IN_A_CELL.sub(" ", trace.instrument or "").strip(),
        "Timestamp": f"{trace.time.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}" if trace.time else None,
        "y-Unit": trace.unit,
        "Detector": trace.detector,
        "Sweep Type": trace.sweep_kind,
        "Trace Mode": "MAX HOLD" if trace.max_hold else "AVERAGE" if trace.averaging else "CLR/WRITE",
        "Average Mode": trace.averaging,
        "Overload": "YES" if trace.overloaded else "NO",
    }
    yield from (f"{key};{text or ''};" for key, text in texts.items())
    if trace.notes:
        yield "".join(f"{_UNSAFE_IN_A_CELL.sub(' ', cell)};" for cell in ("Notes", *trace.notes))
    for key, width_hz in {"RBW": trace.rbw_hz, "VBW": trace.vbw_hz, "NBW": trace.nbw_hz}.items():
        yield f"{key};{width_hz:.12g};Hz" if width_hz else f"{key};;"
