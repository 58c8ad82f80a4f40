"""A predicted map over shaded relief, and a plot of measured against predicted fields."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from PIL import Image

from bandwarden.documents.canvas import BLUE, GREY, PURPLE, RED, draw_svg, short_label
from bandwarden.documents.map_background import OVER_THE_GROUND, add_background
from bandwarden.documents.map_labels import place_labels
from bandwarden.documents.map_plot import add_graticule, marker_of
from bandwarden.documents.translation import Translator
from bandwarden.geography.geodesic_arrays import destinations
from bandwarden.geography.geodesy import Position, turn_deg
from bandwarden.geography.grid import Grid
from bandwarden.geography.line_files import Line
from bandwarden.geography.map_features import Feature
from bandwarden.predictions import Area, ComparedPoint, Comparison, CoverageMap
from bandwarden.terrain import relief
from bandwarden.terrain.ground import Terrain

_HEIGHT_INCHES = 6.2
_MOST_LABELS = 40
_MOST_DOTS = 3000
_MOST_PIXELS = 1000


def coverage_svg(
    t: Translator,
    coverage: CoverageMap,
    terrain: Terrain,
    border: Sequence[Line] = (),
    zones: Sequence[Feature] = (),
    comparison: Comparison | None = None,
) -> bytes:
    def draw(axes: Axes) -> None:
        _draw_field(axes, t, coverage, terrain)
        _draw_border(axes, t, coverage, border)
        if comparison and comparison.redrawn:
            label = t("Edge, redrawn with the bias")
            _draw_rings(axes, comparison.redrawn.area, colors=PURPLE, linewidths=0.9, label=label)
        if comparison and not zones:
            x, y = _projected(
                coverage.grid, [Position(p.latitude_deg, p.longitude_deg) for p in _some(comparison.places)]
            )
            axes.plot(x, y, ".", color="black", markersize=2.5, label=t("Measured place"), zorder=4)
        station = coverage.summary.station
        _draw_marks(axes, t, coverage.grid, [Feature("station", station.name, (station.position,), {}), *zones])

    return draw_svg(t, draw, _HEIGHT_INCHES)


def _draw_field(axes: Axes, t: Translator, coverage: CoverageMap, terrain: Terrain) -> None:
    grid, summary = coverage.grid, coverage.summary
    west, east, south, north = grid.bounds_deg
    aspect = 1 / math.cos(math.radians(summary.station.latitude_deg))
    for layer, pixels in (
        (0, relief.relief_pixels(terrain, grid)),
        (OVER_THE_GROUND, relief.coverage_pixels(coverage)),
    ):
        picture = Image.fromarray(pixels)
        picture.thumbnail((_MOST_PIXELS, _MOST_PIXELS))
        axes.imshow(picture, extent=grid.bounds_deg, aspect=aspect, interpolation="none", zorder=layer)
    axes.set(xlim=(west, east), ylim=(south, north))
    legend = {t("E_med + {margin} dB or more", margin=over): colour for over, colour in relief.MARGIN_COLOURS.items()}
    legend |= {t("Lost to co-channel stations"): relief.LOST_COLOUR} if summary.lost_km2 else {}
    legend |= {t("Terrain not known"): relief.UNKNOWN_COLOUR} if summary.unknown_km2 else {}
    for label, colour in legend.items():
        axes.fill([], [], color=colour, alpha=relief.OPACITY, linewidth=0, label=label)
    _draw_rings(axes, coverage.covered, colors="#123a68", linewidths=0.35, label=t("Predicted edge at E_med"))
    rim = destinations(summary.station.position, np.arange(361.0), np.array(summary.radius_km * 1e3))
    x, y = _projected(grid, np.transpose(rim))
    axes.plot(x, y, ":", color=GREY, linewidth=0.6, label=t("End of the prediction"))
    add_graticule(axes, t)
    axes.grid(color="#00000022")


def _draw_rings(axes: Axes, area: Area, **style: Any) -> None:
    if area:
        axes.add_collection(LineCollection([ring for rings in area for ring in rings], **style), autolim=False)


def _draw_border(axes: Axes, t: Translator, coverage: CoverageMap, border: Sequence[Line]) -> None:
    for line in border:
        x, y = _projected(coverage.grid, line.positions)
        axes.plot(x, y, "-.", color="black", linewidth=0.9, label=t("Border line"), zorder=3)
    for stretch in coverage.summary.border.stretches if coverage.summary.border else ():
        x, y = _projected(coverage.grid, stretch.positions)
        axes.plot(x, y, color=RED, linewidth=3, solid_capstyle="butt", label=t("Over the threshold"), zorder=2.5)


def _draw_marks(axes: Axes, t: Translator, grid: Grid, features: Sequence[Feature]) -> None:
    west, east, south, north = grid.bounds_deg
    names = []
    for feature in features:
        (x,), (y,) = _projected(grid, feature.positions)
        if west <= x <= east and south <= y <= north:
            marker, colour, label = marker_of(t, feature)
            axes.plot(x, y, marker, color=colour, markersize=9, mec="white", mew=0.7, label=label, zorder=5)
            names.append((short_label(feature.name, 22), (x, y)))
    place_labels(axes, names if len(names) <= _MOST_LABELS else names[:1], (), add_background(axes, 1))


def _projected(grid: Grid, positions: Any) -> tuple[list[float], list[float]]:
    """Longitudes are counted on from the grid's, so that the date line does not split the map."""
    return [grid.west_deg + turn_deg(grid.west_deg, each[1]) for each in positions], [each[0] for each in positions]


def _some(points: Sequence[ComparedPoint]) -> Sequence[ComparedPoint]:
    return points[:: math.ceil(len(points) / _MOST_DOTS) or 1]


def agreement_svg(t: Translator, comparison: Comparison) -> bytes:
    """Some of its places must have a predicted field."""

    def draw(axes: Axes) -> None:
        for points, size, colour, label in (
            (_some(comparison.places), 2.5, BLUE, t("Measured place")),
            (comparison.zones, 6, "black", t("Zone")),
        ):
            for is_bound, marker, name in ((False, "o", label), (True, "v", t("Only an upper bound"))):
                if shown := [p for p in points if p.upper_bound_only == is_bound and p.predicted_dbuv_m is not None]:
                    x, y = np.transpose([(p.predicted_dbuv_m or 0.0, p.measured_dbuv_m) for p in shown])
                    axes.plot(x, y, marker, color=colour, markersize=size, mew=0, alpha=0.75, label=name)
        ends = np.array(axes.get_xlim())
        axes.plot(ends, ends, color=GREY, label=t("Measured equals predicted"))
        if agreement := comparison.agreement:
            middle, spread_db = ends + agreement.bias_db, agreement.spread_db or 0
            axes.plot(ends, middle, "--", color=PURPLE, label=t("With the bias and the spread"))
            axes.fill_between(ends, middle - spread_db, middle + spread_db, color=PURPLE, alpha=0.1, linewidth=0)
        axes.set(xlim=tuple(ends), xlabel=t("Predicted field, dBµV/m"), ylabel=t("Measured field, dBµV/m"))

    return draw_svg(t, draw, 3.0)
