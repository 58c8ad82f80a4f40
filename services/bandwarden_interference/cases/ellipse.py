"""The half-axes of an ellipse that holds the source 95 times in 100, also where the crossing is far from linear.

Each bearing's error is a wedge. Where they cross at a shallow angle, or one zone is much nearer than the others,
the likely region is no ellipse, and the linear one is too small. So the likelihood is summed over a grid.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bandwarden_interference.sphere import Vectors

MAX_RANGE_M = 500e3
NEAREST_M = 100.0
CONFIDENCE = 0.95
CHI2_OF_CONFIDENCE = -2 * math.log(1 - CONFIDENCE)
# The grid about the nearest zone, in standard deviations of the linear solution.
_TURNS = np.linspace(-4.5, 4.5, 25)[:, None]
_REACH, _RANGES = 9.0, 81


class Fit(NamedTuple):
    """The bearings at one trial point."""

    residuals_rad: Vectors
    sigmas_rad: Vectors
    ranges_m: Vectors
    headings_rad: Vectors
    """Of the lines from the zones, as they arrive at the point."""

    @property
    def residuals(self) -> Vectors:
        """In standard uncertainties, as is `per_metre_east_north`."""
        return self.residuals_rad / self.sigmas_rad

    @property
    def per_metre_east_north(self) -> Vectors:
        """A step to the right of a line turns its azimuth by step / range."""
        right = np.column_stack([np.cos(self.headings_rad), -np.sin(self.headings_rad)])
        return np.asarray(right / (self.sigmas_rad * np.maximum(self.ranges_m, 1.0))[:, None])


def enlarged(fit: Fit, linear_semi_axes_m: Vectors, axes: Vectors) -> Vectors:
    """`axes` holds the direction of each half-axis, east and north, as a column."""
    points_m = _grid_m(fit, axes * linear_semi_axes_m / math.sqrt(CHI2_OF_CONFIDENCE))
    weights = _probabilities(fit, points_m)
    offsets = np.abs(points_m @ axes) / linear_semi_axes_m
    shape = np.array([_quantile(along_axis, weights) for along_axis in offsets.T])
    scale = _quantile(np.hypot(*(offsets / shape).T), weights)
    return np.asarray(linear_semi_axes_m * np.maximum(scale * shape, 1.0))


def _grid_m(fit: Fit, deviations_m: Vectors) -> Vectors:
    """East and north of the fit's point. In equal steps of angle and of log range from the nearest zone."""
    nearest = fit.ranges_m.argmin()
    range_m, heading_rad = fit.ranges_m[nearest], fit.headings_rad[nearest]
    sine, cosine = math.sin(heading_rad), math.cos(heading_rad)
    along, across = np.linalg.norm(np.array([[sine, cosine], [cosine, -sine]]) @ deviations_m, axis=1) / range_m
    ends = np.clip(math.log(range_m) + _REACH * along * np.array([-1, 1]), math.log(NEAREST_M), math.log(MAX_RANGE_M))
    ranges_m, headings_rad = np.exp(np.linspace(ends[0], ends[1], _RANGES)), heading_rad + across * _TURNS
    east_m, north_m = ranges_m * np.sin(headings_rad), ranges_m * np.cos(headings_rad)
    return np.column_stack([east_m.ravel() - range_m * sine, north_m.ravel() - range_m * cosine])


def _probabilities(fit: Fit, points_m: Vectors) -> Vectors:
    """Likelihood × the cell's area × a prior of 1 / (geometric mean range)², which favours no scale and no zone."""
    sines, cosines = np.sin(fit.headings_rad), np.cos(fit.headings_rad)
    across_m, along_m = points_m @ [cosines, -sines], fit.ranges_m + points_m @ [sines, cosines]
    chi2 = np.square((fit.residuals_rad - np.arctan2(across_m, along_m)) / fit.sigmas_rad).sum(axis=1)
    log_squares = np.log(across_m**2 + along_m**2 + NEAREST_M**2)
    logs = log_squares[:, fit.ranges_m.argmin()] - log_squares.mean(axis=1) - chi2 / 2
    return np.asarray(np.exp(logs - logs.max()))


def _quantile(values: Vectors, weights: Vectors) -> float:
    order = values.argsort()
    return float(np.interp(CONFIDENCE * weights.sum(), weights[order].cumsum(), values[order]))
