"""`bandwarden inspect`: what a file holds, as the product reads it."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import typer

from bandwarden.events.plans import MeasuredFile
from bandwarden.files import opener_in_folder, read_original
from bandwarden.models import Floats
from bandwarden.traces import Correction, TimeRecord, Trace
from bandwarden.units import format_frequency
from bandwarden_acquisition.readers import read_any
from bandwarden_cli.options import JsonFlag, new_app
from bandwarden_cli.output import print_json, print_table, printable

app = new_app()

_MAX_TRACES_SHOWN = 40
Summary = dict[str, Any]


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A trace, a correction or a record over time.")],
    frequency_unit: Annotated[
        Literal["Hz", "kHz", "MHz", "GHz"] | None, typer.Option(help="The unit of a table that names none.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show what a trace, correction or time-domain file holds."""
    summary = _summary(read_any(read_original(file), opener_in_folder(file.parent), frequency_unit))
    if as_json:
        print_json(summary)
        return
    print(f"{printable(summary['file'])}: {summary['kind']}\n")
    if summary["traces"]:
        _print_traces(summary["traces"])
    else:
        _print_time_record(summary["time_record"])
    for note in summary["notes"]:
        print(f"\nNote: {printable(note)}")
    if summary["kind"] == "correction" and len(summary["traces"]) > 1:
        print("\nNote: A measurement's keys 'distance' and 'polarisation' choose the column.")
    if summary["correction"] and summary["correction"]["sign_is_unknown"]:
        print(
            "\nNote: No heading gives the sign. Write 'Correction (dB)' to add the values, or 'S21 (dB)' to subtract."
        )


def _summary(measured: MeasuredFile) -> Summary:
    correction, record = measured.correction, measured.time_record
    traces = [_trace_summary(trace) for trace in measured.traces]
    if record:
        kind = "time-record"
    elif measured.traces:
        kind = "spectrum" if any(trace.is_spectrum for trace in measured.traces) else "network"
    else:
        kind = "correction"
    parts = [part for part in (correction, record) if part is not None]
    return {
        "file": measured.original.name,
        "sha256": measured.original.sha256,
        "kind": kind,
        "traces": traces
        or ([_correction_summary(one) for one in correction.columns or [correction]] if correction else []),
        "correction": correction and correction.model_dump(include={"kind", "interpolation", "sign_is_unknown"}),
        "time_record": record and _time_summary(record),
        "notes": list(dict.fromkeys(note for group in (measured.traces, parts) for p in group for note in p.notes)),
    }


def _extent(frequencies_hz: Floats, levels: Floats) -> Summary:
    highest = int(np.nanargmax(levels))
    return {
        "points": levels.size,
        "gaps": int(np.isnan(levels).sum()),
        "start_hz": float(frequencies_hz[0]),
        "stop_hz": float(frequencies_hz[-1]),
        "max_level": float(levels[highest]),
        "max_hz": float(frequencies_hz[highest]),
    }


def _trace_summary(trace: Trace) -> Summary:
    return _extent(trace.frequencies_hz, trace.levels) | trace.model_dump(exclude={"frequencies_hz", "levels"})


def _correction_summary(correction: Correction) -> Summary:
    unit = "dB/m" if correction.kind == "antenna-factor" else "dB"
    use = correction.model_dump(include={"distance_m", "polarisation"})
    name = correction.name if any(use.values()) else correction.kind
    described = {"unit": unit, "rbw_hz": None, "detector": None, "name": name, "is_spectrum": False} | use
    return _extent(correction.frequencies_hz, correction.values_db) | described


def _time_summary(record: TimeRecord) -> Summary:
    channels = [
        {"name": channel.name, "unit": channel.unit}
        | {"min": float(np.fmin.reduce(channel.values)), "max": float(np.fmax.reduce(channel.values))}
        for channel in record.channels
    ]
    return {
        "points": record.times_s.size,
        "start_s": float(record.times_s[0]),
        "stop_s": float(record.times_s[-1]),
        "is_iq": record.is_iq,
        "centre_hz": record.centre_hz,
        "channels": channels,
    }


def _print_traces(traces: list[Summary]) -> None:
    def row(number: int, trace: Summary) -> tuple[object, ...]:
        states = [key.replace("_", " ") for key in ("max_hold", "overloaded") if trace.get(key)]
        states += [f"{trace['averaging']} average"] if trace.get("averaging") else []
        states += [trace["sweep_kind"]] if trace.get("sweep_kind") else []
        states += [f"{trace['gaps']:,} gaps"] if trace["gaps"] else []
        start, stop, at = (format_frequency(trace[key]) for key in ("start_hz", "stop_hz", "max_hz"))
        rbw = format_frequency(trace["rbw_hz"]) if trace["rbw_hz"] else "not stated"
        highest = f"{trace['max_level']:.2f} {trace['unit'] or '(no unit)'} at {at}"
        detector = trace["detector"] or "not stated"
        return number, trace["name"], f"{trace['points']:,}", start, stop, rbw, detector, highest, ", ".join(states)

    header = ("#", "Name", "Points", "Start", "Stop", "RBW", "Detector", "Highest", "State")
    print_table(header, [row(number, trace) for number, trace in enumerate(traces[:_MAX_TRACES_SHOWN], 1)])
    if len(traces) > _MAX_TRACES_SHOWN:
        print(f"and {len(traces) - _MAX_TRACES_SHOWN:,} more, which --json lists")


def _print_time_record(record: Summary) -> None:
    centre = f", centred on {format_frequency(record['centre_hz'])}" if record["centre_hz"] else ""
    print(f"{record['points']:,} samples from {record['start_s']:g} s to {record['stop_s']:g} s{centre}\n")
    rows = [(c["name"], c["unit"], f"{c['min']:g}", f"{c['max']:g}") for c in record["channels"]]
    print_table(("Channel", "Unit", "Least", "Most"), rows)
