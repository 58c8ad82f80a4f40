"""A result's traces against its limit, with the worst points and the open stretches marked."""

from __future__ import annotations

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from bandwarden.documents.canvas import AMBER, BLUE, GREY, PURPLE, RED, draw_svg, short_label
from bandwarden.documents.thinning import thin
from bandwarden.documents.translation import Translator
from bandwarden.documents.wording import unit_symbol
from bandwarden.units import format_frequency
from bandwarden.verdicts import Curve, Plot, Result

_TRACE_COLOURS = (BLUE, "#00868b", PURPLE, "#7a5230", "#4d4d4d", "#c2569b")
_TRACE_MARKERS = "osD^v<"
_LIMIT_DASHES = ("-", "--", "-.")
_MOST_LABELLED_TRACES = 10
_WIDE_RATIO, _DETAIL_RATIO = 1e4, 45
# Points nearer than this share of the plot's width and height have one label.
_LABEL_REACH = (0.025, 0.08)


def plot_svg(t: Translator, plot: Plot, result: Result) -> bytes:
    return draw_svg(t, lambda axes: _draw(axes, t, plot, result), height_inches=2.6 if plot.x_unit == "Hz" else 1.9)


def detail_svg(t: Translator, plot: Plot, result: Result) -> bytes | None:
    """On a log axis of many decades the broadcast bands shrink to a sliver, so the top of it is shown again."""
    ends_hz = [end for curve in plot.curves if curve.role == "limit" and curve.x.size for end in curve.x[[0, -1]]]
    if not plot.x_log or not ends_hz or max(ends_hz) < _WIDE_RATIO * min(ends_hz):
        return None
    from_hz = max(ends_hz) / _DETAIL_RATIO
    return draw_svg(t, lambda axes: _draw(axes, t, plot, result, from_hz), height_inches=2.2, legend=False)


def _draw(axes: Axes, t: Translator, plot: Plot, result: Result, from_hz: float | None = None) -> None:
    readings = [curve for curve in plot.curves if curve.role in ("trace", "points")]
    for index, curve in enumerate(readings):
        label = t.sentence(curve.label) if len(readings) <= _MOST_LABELLED_TRACES else t("Readings")
        _draw_reading(axes, curve, short_label(label, 55), index, plot.x_log)
    dashes = itertools.cycle(_LIMIT_DASHES)
    dashes_of: dict[str, str] = {}
    for curve in plot.curves:
        if curve.role in ("limit", "guide"):
            x, y = thin(curve.x, curve.y, log_x=plot.x_log)
            label = short_label(t.sentence(curve.label), 60)
            if curve.role == "guide":
                axes.plot(x, y, color=GREY, linestyle=":", linewidth=1.1, label=label)
                continue
            if label not in dashes_of:
                dashes_of[label] = next(dashes)
            axes.plot(x, y, color=RED, linestyle=dashes_of[label], linewidth=1.3, label=label, zorder=1.9)
    if plot.x_unit == "Hz":
        _mark_open_stretches(axes, t, result)
        for start_hz, stop_hz in unjudged_bands(plot):
            axes.axvspan(
                start_hz, stop_hz, color="#dedede", linewidth=1.5, zorder=0.3, label=t("Excluded (not judged)")
            )
    _label_axes(axes, t, plot)
    if from_hz:
        axes.set_xlim(from_hz, 1.03 * from_hz * _DETAIL_RATIO)
    if plot.x_log:
        low_hz, high_hz = axes.get_xlim()
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high_hz < 1000 * low_hz else (1,)))
    if plot.x_unit == "Hz" and plot.y_unit == result.level_unit:
        _mark_worst_points(axes, t, result)


def _draw_reading(axes: Axes, curve: Curve, label: str, index: int, log_x: bool) -> None:
    x, y = thin(curve.x, curve.y, log_x=log_x)
    colour, marker = _TRACE_COLOURS[index % len(_TRACE_COLOURS)], _TRACE_MARKERS[index % len(_TRACE_MARKERS)]
    if curve.role == "points":
        axes.plot(x, y, marker, color=colour, markersize=4 if x.size < 100 else 1.5, label=label)
        return
    # A few markers tell the traces apart in grey. A reading between two gaps makes no line, so it gets one too.
    known = np.pad(~np.isnan(y), 1)
    marked = known[1:-1] & ~known[:-2] & ~known[2:]
    marked[x.size // 8 :: max(1, x.size // 4)] = True
    axes.plot(x, y, color=colour, linewidth=0.6, marker=marker, markersize=2.5, markevery=list(marked), label=label)


def unjudged_bands(plot: Plot) -> list[tuple[float, float]]:
    """The breaks in the limit, such as the transmitter's own channel. Unmarked, its carrier would seem to fail."""
    pieces = sorted(
        (curve.x[index], curve.x[index + 1])
        for curve in plot.curves
        if curve.role == "limit"
        for index in np.flatnonzero(np.isfinite(curve.y[:-1]) & np.isfinite(curve.y[1:]))
    )
    reached = itertools.accumulate((stop for _, stop in pieces), max)
    return [(end, start) for end, (start, _) in zip(reached, pieces[1:], strict=False) if start - end > 1]


def _mark_open_stretches(axes: Axes, t: Translator, result: Result) -> None:
    for stretch in result.open_stretches:
        # The edge line keeps a stretch visible when it is narrower than a dot of ink.
        axes.axvspan(
            stretch.start_hz,
            stretch.stop_hz,
            facecolor="#fff4d9",
            edgecolor=AMBER,
            hatch="///",
            linewidth=0.5,
            zorder=0.4,
            label=t("Assumed stretch") if result.assumes else t("Open stretch"),
        )


def _mark_worst_points(axes: Axes, t: Translator, result: Result) -> None:
    points = [(emission.frequency_hz, emission.measured) for emission in result.emissions]
    for point in points:
        axes.plot(*point, "o", markerfacecolor="none", color="black", markersize=6, label=t("Worst points"), zorder=4)
    axes.autoscale_view()
    on_paper = (axes.transScale + axes.transLimits).transform
    ranks_at: dict[tuple[float, float], list[str]] = {}
    for rank, point in enumerate(points, 1):
        near = (other for other in ranks_at if (abs(on_paper(other) - on_paper(point)) < _LABEL_REACH).all())
        ranks_at.setdefault(next(near, point), []).append(str(rank))
    for point, ranks in ranks_at.items():
        axes.annotate(",".join(ranks), point, (0, 5), textcoords="offset points", ha="center", fontweight="bold")


def _label_axes(axes: Axes, t: Translator, plot: Plot) -> None:
    if plot.x_log:
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.locator_params(axis="x", nbins=8)
    if plot.x_unit == "Hz":
        axes.xaxis.set_major_formatter(FuncFormatter(lambda frequency_hz, _: format_frequency(frequency_hz)))
        axes.set_xlabel(t("Frequency"))
    else:
        axes.xaxis.set_major_formatter(FuncFormatter(lambda time_s, _: f"{round(time_s * 1e3, 9):g}".replace("-", "−")))
        axes.set_xlabel(f"{t('Time')}, ms")
    axes.set_ylabel(short_label(unit_symbol(plot.y_unit)))
    axes.margins(x=0.01, y=0.13)
