"""Limit lines as one picture, a panel for each test and condition."""

from __future__ import annotations

import io
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from bandwarden.errors import BadInputError
from bandwarden.files import write_atomically
from bandwarden.units import format_frequency
from bandwarden_cli.output import printable
from bandwarden_emc.emissions.limits.lines import Limits

_FORMATS = ("png", "svg", "pdf")
_MOST_PANELS = 24
_LOG_AXIS_FROM_RATIO = 10


def write_limit_plot(path: Path, panels: Sequence[tuple[str, Limits]]) -> None:
    if (kind := path.suffix.lower().lstrip(".")) not in _FORMATS:
        raise BadInputError("is not the name of a picture", file=str(path), cure="End it in .png, .svg or .pdf.")
    panels = [panel for panel in panels if panel[1].segments]
    if not 0 < len(panels) <= _MOST_PANELS:
        raise BadInputError(f"there are {len(panels)} limit lines to plot", cure="Choose a test with lines by --test.")
    figure = Figure(figsize=(9, 2.8 * len(panels)), dpi=110, layout="constrained")
    for row, (title, limits) in enumerate(panels, 1):
        _draw(figure.add_subplot(len(panels), 1, row), title, limits)
    picture = io.BytesIO()
    figure.savefig(picture, format=kind)
    write_atomically(path, picture.getvalue())


def _draw(axes: Axes, title: str, limits: Limits) -> None:
    curves = limits.curves()
    for curve, dashes in zip(curves, cycle(("-", "--", "-."))):
        axes.plot(curve.x, curve.y, linestyle=":" if curve.role == "guide" else dashes, label=curve.label)
    if max(curve.x[-1] for curve in curves) > _LOG_AXIS_FROM_RATIO * min(curve.x[0] for curve in curves) > 0:
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_formatter(FuncFormatter(lambda frequency_hz, _: format_frequency(frequency_hz)))
    axes.set_title(printable(title), loc="left", fontsize=10, parse_math=False)
    axes.set_ylabel(limits.shown_unit.replace("uV", "µV"))
    axes.margins(y=0.2)
    axes.grid(which="both", color="#e4e4e4")
    axes.legend(fontsize=8)
