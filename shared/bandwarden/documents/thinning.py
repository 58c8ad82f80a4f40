"""Fewer points for a plot, with no peak, dip or gap lost."""

from __future__ import annotations

import numpy as np

from bandwarden.models import Floats
from bandwarden.radio.spectrum import thin_keeping_peaks


def thin(x: Floats, y: Floats, columns: int = 700, *, log_x: bool = False) -> tuple[Floats, Floats]:
    """Thins each column of the plot by itself, so that a dense segment or a log axis costs no other stretch its peaks.

    Infinities count as gaps.
    """
    y = np.where(np.isfinite(y), y, np.nan)
    if x.size <= 3 * columns:
        return x, y
    is_log = log_x and x[-1] > 0
    edges = np.geomspace(x[x > 0][0], x[-1], columns + 1) if is_log else np.linspace(x[0], x[-1], columns + 1)
    cuts = np.searchsorted(x, edges[1:-1])
    kept = [thin_keeping_peaks(*column, 3) for column in zip(np.split(x, cuts), np.split(y, cuts), strict=True)]
    return np.concatenate([xs for xs, _ in kept]), np.concatenate([ys for _, ys in kept])
