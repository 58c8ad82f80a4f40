"""A plot's curves, thinned for the stretch that is on the screen."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from fastapi import Query

from bandwarden.documents.thinning import thin
from bandwarden.verdicts import Plot
from bandwarden_console.language import sentence

Columns = Annotated[int, Query(ge=10, le=4000, description="The plot's width in pixels")]


class ThinnedPlot(Plot):
    points: int
    """How many points the traces have in this stretch before thinning."""


def thinned(plot: Plot, start: float, stop: float, columns: int) -> ThinnedPlot:
    curves, points = [], 0
    for curve in plot.curves:
        first, last = int(np.searchsorted(curve.x, start, "left")), int(np.searchsorted(curve.x, stop, "right"))
        # The point beyond each edge, or else the curve's own end, stays: it lets the line run to the edge.
        inner = slice(max(first, 1), max(min(last, curve.x.size - 1), first, 1))
        before, after = slice(inner.start - 1, inner.start), slice(inner.stop, inner.stop + 1)
        x, y = thin(curve.x[inner], curve.y[inner], columns, log_x=plot.x_log)
        x, y = (np.concatenate([whole[before], part, whole[after]]) for whole, part in ((curve.x, x), (curve.y, y)))
        curves.append(curve.model_copy(update={"x": x, "y": y, "label": sentence(curve.label)}))
        points += last - first if curve.role in ("trace", "points") else 0
    return ThinnedPlot.model_validate(dict(plot) | {"curves": curves, "points": points})
