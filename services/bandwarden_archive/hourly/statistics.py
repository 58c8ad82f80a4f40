"""Each point's maximum, mean and minimum over many sweeps. No I/O."""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Statistic = Literal["maximum", "mean", "minimum"]
Levels = NDArray[np.float32]

_NEPERS_A_DB = math.log(10) / 10
# No receiver reads beyond it, and the power of such a level would overflow.
_GREATEST_DB = 320


class Totals:
    """The mean is that of the power. A gap counts in none of the three."""

    def __init__(self, points: int) -> None:
        self.sweeps = self.overloaded_sweeps = 0
        self.maximum: Levels = np.full(points, np.nan, np.float32)
        self.minimum = self.maximum.copy()
        self.readings = np.zeros(points)
        self._power = np.zeros(points)

    def add_sweeps(self, levels: Levels) -> None:
        """A row for each sweep."""
        is_read = np.abs(levels) <= _GREATEST_DB
        if not is_read.all():
            levels = np.where(is_read, levels, np.float32(np.nan))
        power = np.add.reduce(_power(levels), dtype=np.float64, where=True if is_read.all() else is_read)
        self._add(np.fmax.reduce(levels), power, np.fmin.reduce(levels), is_read.sum(axis=0))
        self.sweeps += len(levels)

    def add_summary(self, maximum: Levels, mean: Levels, minimum: Levels, readings: Levels) -> None:
        self._add(maximum, np.nan_to_num(_power(mean.astype(np.float64))) * readings, minimum, readings)

    def mean(self) -> Levels:
        """Not rounded to 0.01 dB, or one late sweep among thousands would be rounded away."""
        return np.clip(_level(self._power, self.readings), self.minimum, self.maximum)

    def _add(self, maximum: Levels, power: NDArray[Any], minimum: Levels, readings: NDArray[Any]) -> None:
        np.fmax(self.maximum, maximum, out=self.maximum)
        np.fmin(self.minimum, minimum, out=self.minimum)
        self._power += power
        self.readings += readings


def coarser(levels: Levels, factor: int, statistic: Statistic) -> Levels:
    """One level for each run of `factor` points. The last run may be shorter."""
    if factor == 1:
        return levels
    padded = np.concatenate([levels, np.full(-levels.size % factor, np.nan, np.float32)])
    runs = np.ascontiguousarray(padded.reshape(-1, factor).T)
    if statistic == "mean":
        return _level(np.fmax(_power(runs), 0).sum(axis=0), (runs == runs).sum(axis=0))
    return np.asarray((np.fmax if statistic == "maximum" else np.fmin).reduce(runs))


def _power(levels: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(np.exp(levels * _NEPERS_A_DB))


def _level(power: NDArray[Any], readings: NDArray[Any]) -> Levels:
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(10 * np.log10(power / readings), np.float32)
