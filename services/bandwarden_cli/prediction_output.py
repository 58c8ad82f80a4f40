"""Predictions in a terminal. Each opens with the model and ends with what was assumed."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from bandwarden.geography.geodesy import format_position
from bandwarden.predictions import (
    BorderPrediction,
    ComparedPoint,
    Comparison,
    CoverageSummary,
    ExpectedLevels,
    PathPrediction,
)
from bandwarden.units import format_frequency
from bandwarden_cli.output import print_table, printable

_SIGHT = {True: "yes", False: "no", None: ""}


def print_paths(paths: Sequence[PathPrediction], assumptions: Iterable[str]) -> None:
    header = ("Path", "Length (km)", "Predicted field (dBµV/m)", "Loss (dB)", "Line of sight", "Fresnel clearance")
    rows = (
        (each.name, _figure(each.distance_km, 2), _figure(each.field_dbuv_m, 2) or "unknown", _figure(each.loss_db, 2),
         _SIGHT[each.line_of_sight], _figure(each.fresnel_clearance, 2))
        for each in paths
    )  # fmt: skip
    print_table(header, rows)
    concerned: dict[str, list[str]] = {}
    for each in paths:
        for note in each.notes:
            concerned.setdefault(note, []).append(each.name)
    print()
    print_notes([*assumptions, *(f"Path {', '.join(names):.200}: {note}" for note, names in concerned.items())])


def print_coverage(summaries: Sequence[CoverageSummary], skipped: Sequence[str] = ()) -> None:
    header = ("Station", "Frequency", "E_med (dBµV/m)", "Predicted area (km²)", "Lost (km²)", "Farthest (km)")
    rows = (
        (each.station.name, format_frequency(each.station.frequency_hz),
         *map(_figure, (each.emed_dbuv_m, each.covered_km2, each.lost_km2, each.farthest_km)))
        for each in summaries
    )  # fmt: skip
    print_table(header, rows)
    common = [text for text in summaries[0].assumptions if all(text in each.assumptions for each in summaries)]
    print()
    print_notes(common)
    for each in summaries:
        own = [text for text in each.assumptions if text not in common] + list(each.notes)
        own += [f"Co-channel stations: {', '.join(each.interferers)}."] * bool(each.interferers)
        if (own or each.border) and len(summaries) > 1:
            print(f"\n{printable(each.station.name)}, {format_frequency(each.station.frequency_hz)}")
        print_notes(own)
        if each.border:
            _print_border(each.border)
    if skipped:
        print("\nStations with no prediction")
        print_notes(skipped)


def _print_border(border: BorderPrediction) -> None:
    over_km = border.over_km
    threshold = (
        f"{border.threshold_dbuv_m:.1f} dBµV/m ({border.threshold_name}) for {border.time_percent:g} % of the time"
    )
    print_notes([f"Of {border.checked_km:.1f} km of border, {over_km:.1f} km is predicted to be over {threshold}."])
    rows = [
        (each.line, *map(_figure, (each.start_km, each.end_km, each.highest_dbuv_m)), format_position(each.highest_at))
        for each in border.stretches
    ]
    if rows:
        print_table(("Line", "From (km)", "To (km)", "Highest (dBµV/m)", "At"), rows, indent="    ")


def print_comparison(comparison: Comparison, *, every_place: bool = False) -> None:
    print_coverage([comparison.coverage.summary])
    for kind, points in (("Zone", comparison.zones), ("Place", comparison.places if every_place else ())):
        if points:
            print()
            header = (kind, "Distance (km)", "Line of sight", "Measured (dBµV/m)", "Predicted", "Difference (dB)")
            print_table(header, map(_point_row, points))
    if agreement := comparison.agreement:
        among = f"{agreement.count} {agreement.over}"
        spread = "" if agreement.spread_db is None else f", spread {agreement.spread_db:.1f} dB"
        print(f"\nMeasured less predicted, over {among}: bias {agreement.bias_db:+.1f} dB{spread}.")
    if edge := comparison.redrawn:
        within = f"{edge.inner_km2:.1f} to {edge.outer_km2:.1f} km²"
        print(f"With the bias, the covered area is {edge.area_km2:.1f} km² ({within} with the spread).")
    print_notes(comparison.notes)


def _point_row(point: ComparedPoint) -> Sequence[object]:
    bound = "≤ " * point.upper_bound_only
    return (
        ", ".join(filter(None, (point.zone, point.name))), _figure(point.distance_km), _SIGHT[point.line_of_sight],
        bound + _figure(point.measured_dbuv_m), _figure(point.predicted_dbuv_m) or "unknown",
        "" if point.difference_db is None else f"{bound}{point.difference_db:+.1f}",
    )  # fmt: skip


def print_levels(expected: ExpectedLevels) -> None:
    header = ("Frequency", "Channel", "Station", "Administration", "Distance (km)", "Bearing (°)", "Expected (dBµV/m)")
    rows = [
        (format_frequency(each.frequency_hz), each.channel, each.station, each.administration,
         _figure(each.distance_km), _figure(each.bearing_deg, 0), _figure(each.expected_dbuv_m) or "unknown")
        for each in expected.levels
    ]  # fmt: skip
    if rows:
        print_table(header, rows)
        print()
    else:
        print(printable(f"No registered station is within the reach of {expected.site} on its channels."))
    print_notes(dict.fromkeys([*expected.assumptions, *(note for each in expected.levels for note in each.notes)]))


def print_files(files: Sequence[Path]) -> None:
    if files:
        shown = ", ".join(map(str, files)) if len(files) <= 6 else f"{len(files)} files, from {files[0]} to {files[-1]}"
        print(f"\nWrote {printable(shown)}.")


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"  - {printable(note)}")


def _figure(value: float | None, decimals: int = 1) -> str:
    return "" if value is None else f"{value:.{decimals}f}"
