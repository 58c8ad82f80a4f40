"""A result's picture: each reading as it is judged, against the limits. Nothing is thinned here."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bandwarden.models import Floats
from bandwarden.sentences.messages import Catalogue
from bandwarden.units import format_frequency
from bandwarden.verdicts import Curve, Plot
from bandwarden_emc.emissions.deciding.comparison import NO_UPPER_BOUND, Comparison, comparisons_of
from bandwarden_emc.emissions.limits.lines import Limits
from bandwarden_emc.emissions.readings.corrected import Reading

say = Catalogue("emc")
_MOST_CURVES = 24
_LOG_AXIS_RATIO = 10


def plot_of(limits: Limits, readings: Sequence[Reading], comparisons: Sequence[Comparison]) -> Plot:
    of_reading: dict[int, list[Comparison]] = {id(reading): [] for reading in readings}
    for comparison in comparisons:
        of_reading[id(comparison.reading)].append(comparison)
    curves = [_curve(reading, of_reading[id(reading)], limits) for reading in readings]
    if len(curves) > _MOST_CURVES:
        curves = _merged_by_detector(readings, curves)
    start_hz = min(segment.start_hz for segment in limits.segments)
    stop_hz = max(segment.stop_hz for segment in limits.segments)
    x_log = start_hz > 0 and stop_hz > _LOG_AXIS_RATIO * start_hz
    return Plot(x_log=x_log, y_unit=limits.shown_unit, curves=(*curves, *limits.curves()))


def _curve(reading: Reading, comparisons: Sequence[Comparison], limits: Limits) -> Curve:
    """Its upper bounds where it gives any, and elsewhere its corrected levels."""
    levels = reading.levels.copy()
    for comparison in (*comparisons_of(reading, limits.guides), *comparisons):
        frequencies_hz, segment = comparison.frequencies_hz, comparison.segment
        is_shown = comparison.over < NO_UPPER_BOUND
        is_shown[0] &= frequencies_hz[0] > segment.start_hz or (
            frequencies_hz[0] == segment.start_hz and not segment.open_start
        )
        is_shown[-1] &= frequencies_hz[-1] <= segment.stop_hz
        np.copyto(levels[comparison.part], comparison.upper, where=is_shown)
    levels -= limits.zero_dbm or 0.0
    label = say(
        "curve_trace",
        file=reading.file,
        detector=say(f"detector_{reading.detector}"),
        rbw=format_frequency(reading.rbw_hz),
    )
    holes = np.flatnonzero(reading.cells.left_hz[1:] > reading.cells.right_hz[:-1] + 1.0) + 1
    if 2 * (holes.size + 1) > levels.size:
        return Curve(label=label, role="points", x=reading.frequencies_hz, y=levels)
    x: Floats = reading.frequencies_hz
    if holes.size:
        x, levels = np.insert(x, holes, x[holes - 1]), np.insert(levels, holes, np.nan)
    return Curve(label=label, role="trace", x=x, y=levels)


def _merged_by_detector(readings: Sequence[Reading], curves: Sequence[Curve]) -> list[Curve]:
    groups: dict[tuple[str, str], list[Curve]] = {}
    for reading, curve in zip(readings, curves, strict=True):
        groups.setdefault((reading.detector, curve.role), []).append(curve)
    merged = []
    for (detector, _), group in groups.items():
        x, y = np.concatenate([curve.x for curve in group]), np.concatenate([curve.y for curve in group])
        order, label = np.argsort(x, kind="stable"), say("curve_merged", detector=say(f"detector_{detector}"))
        merged.append(Curve(label=label, role=group[0].role, x=x[order], y=y[order]))
    return merged
