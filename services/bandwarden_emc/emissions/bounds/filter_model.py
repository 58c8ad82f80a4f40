"""The one model of what a reading can hide: how the analyser's filter and detector show a single line.

The filter is Gaussian with the trace's noise bandwidth. Widths here are in units of that bandwidth.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bandwarden.models import Floats
from bandwarden.radio.spectrum import window_sums

_TABLE_ENDS = np.linspace(1e-9, 4.0, 401)
_TABLE_MEANS = np.array([math.erf(math.sqrt(math.pi) * end) / (2 * end) for end in _TABLE_ENDS])
_FIVE_POLE = 4 * (2**0.2 - 1)
# Beyond these, a sum holds all of a line wherever it lies.
_WIDEST_WINDOW, _FINEST_STEP = 8.0, 0.05


class SumOfLine(NamedTuple):
    """The highest window sum of a line, as a share of its power, at the line's worst and best place."""

    least: float
    most: float


def response(offsets: Floats) -> Floats:
    """The share of a line's power that passes when the filter stands this far from it."""
    return np.exp(-math.pi * offsets**2)


def swept_response(bin_widths: Floats, detector: str) -> Floats:
    """The least that a bin shows of a line inside it, which is a line on its edge."""
    if detector == "peak":
        return np.ones_like(bin_widths)
    if detector == "rms":
        return _mean_response(bin_widths)
    # The other detectors work on the voltage, whose curve is √2 as wide.
    return _mean_response(bin_widths / math.sqrt(2)) ** 2


def five_pole_skirt(offsets_in_rbw: Floats) -> Floats:
    """The widest skirt that a real analyser has."""
    return (1 + _FIVE_POLE * offsets_in_rbw**2) ** -5.0


def sum_of_line(window: float, step: float, *, is_swept: bool) -> SumOfLine:
    return _sum_of_line(round(min(window, _WIDEST_WINDOW), 3), round(max(step, _FINEST_STEP), 3), is_swept)


@lru_cache(maxsize=256)
def _sum_of_line(window: float, step: float, is_swept: bool) -> SumOfLine:
    reach = math.ceil((window + 3) / step)
    edges = (np.arange(-reach, reach + 2) - 0.5) * step
    centres = edges[:-1] + step / 2
    within_bin = (np.arange(16) - 7.5) / 16 * step if is_swept else np.zeros(1)
    highest = [
        window_sums(edges, response(centres[:, None] + within_bin - place).mean(axis=1) * step, centres, window).max()
        for place in np.linspace(0, step / 2, 5)
    ]
    return SumOfLine(min(*highest, 1.0), max(*highest, 1.0))


def _mean_response(ends: Floats) -> Floats:
    """The mean of `response` from 0 to each end."""
    return np.where(ends < _TABLE_ENDS[-1], np.interp(ends, _TABLE_ENDS, _TABLE_MEANS), 0.5 / np.maximum(ends, 1.0))
