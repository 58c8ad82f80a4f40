"""Traces as a file that says how they were taken, in the `key;value;unit` layout of R&S ASCII exports."""

from __future__ import annotations

import re
from collections.abc import Sequence

from bandwarden.traces import Trace

_DETECTOR_NAMES = {
    "peak": "MAX PEAK",
    "quasi-peak": "QUASI PEAK",
    "average": "AVERAGE",
    "rms": "RMS",
    "sample": "SAMPLE",
}


def format_traces(traces: Sequence[Trace], decimals: int = 2) -> bytes:
    """Sweeps taken with one set of settings, which the first of them states."""
    first = traces[0]
    lines = [
        f"Type;{re.sub(r'[^ -:<-~]', ' ', first.instrument or '')};",
        "Mode;ANALYZER;",
        f"RBW;{first.rbw_hz:.12g};Hz",
        "x-Unit;Hz;",
        f"y-Unit;{first.unit};",
    ]
    for number, trace in enumerate(traces, 1):
        lines += [
            f"Trace;{number};",
            "Trace Mode;CLR/WRITE;",
            f"Detector;{_DETECTOR_NAMES[trace.detector or 'sample']};",
        ]
        lines.append(f"Values;{trace.levels.size};")
        points = zip(trace.frequencies_hz.tolist(), trace.levels.tolist(), strict=True)
        lines += [f"{frequency_hz:.12g};{level:.{decimals}f}" for frequency_hz, level in points]
    return "\n".join([*lines, ""]).encode()
