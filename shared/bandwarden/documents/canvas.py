"""The figure that every plot is drawn on: matplotlib's own font, and no text ever read as a formula."""

from __future__ import annotations

import io
import math
import threading
import warnings
from collections.abc import Callable

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter

from bandwarden.documents.blocks import plain
from bandwarden.documents.translation import Translator

BLUE, GREEN, RED, AMBER, GREY, PURPLE = "#1f5fa8", "#1b7f3b", "#c22a22", "#b97a00", "#666666", "#7b3fa0"

_WIDTH_INCHES = 6.85
_LEGEND_ROW_INCHES = 0.16
_STYLE = {
    "font.family": "DejaVu Sans",
    "font.size": 7.5,
    "text.parse_math": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "grid.color": "#dddddd",
    "grid.linewidth": 0.4,
    "lines.linewidth": 0.8,
    "hatch.linewidth": 0.4,
    # Simplifying a path may shave a peak.
    "path.simplify": False,
    "svg.hashsalt": "bandwarden",
}
# matplotlib's settings are global, and a server draws in several threads.
_DRAWING = threading.Lock()


class _LocalTicks(Formatter):
    def __init__(self, ticks: Formatter, t: Translator) -> None:
        self._ticks, self._t = ticks, t

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self._t.figures(self._ticks(x, pos))

    def set_locs(self, locs: list[float]) -> None:
        self._ticks.set_locs(locs)

    def get_offset(self) -> str:
        return self._ticks.get_offset()


def draw_svg(t: Translator, draw: Callable[[Axes], None], height_inches: float, *, legend: bool = True) -> bytes:
    """Whatever `draw` gave a label is listed once in a legend under the plot."""
    svg = io.BytesIO()
    with _DRAWING, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(_WIDTH_INCHES, height_inches), layout="constrained")
        axes = figure.add_subplot()
        draw(axes)
        for axis in (axis for each in figure.axes for axis in (each.xaxis, each.yaxis)):
            axis.set_major_formatter(_LocalTicks(axis.get_major_formatter(), t))
            axis.label.set_text(t.figures(axis.label.get_text()))
        handles, labels = axes.get_legend_handles_labels()
        if legend and (entries := dict(zip(labels, handles, strict=True))):
            columns = max(1, min(5, 125 // (max(map(len, entries)) + 7)))
            figure.set_figheight(height_inches + _LEGEND_ROW_INCHES * math.ceil(len(entries) / columns))
            figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False)
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return svg.getvalue()


def short_label(text: str, characters: int = 28) -> str:
    """A user's name as it fits on a plot."""
    line = " ".join(plain(text).split())
    # matplotlib leaves a label that starts with an underscore out of the legend.
    line = f" {line}" if line.startswith("_") else line
    return line if len(line) <= characters else line[: characters - 1] + "…"
