"""A map of zones or of a case, with a graticule and a scale."""

from __future__ import annotations

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from bandwarden.documents.canvas import AMBER, BLUE, GREEN, GREY, PURPLE, RED, draw_svg, short_label
from bandwarden.documents.map_background import add_background
from bandwarden.documents.map_labels import place_labels
from bandwarden.documents.translation import Translator
from bandwarden.documents.wording import status
from bandwarden.geography.geodesy import Position, course, turn_deg
from bandwarden.geography.map_features import Feature

_HEIGHT_INCHES = 3.9
_BOX_ASPECT = 0.56
_MOST_LABELS = 60
_LEAST_HEIGHT_DEG = 0.002
# Each status has its own shape, since colour may be lost in a copy.
_STATUS_MARKERS = {
    "covered": ("o", GREEN), "not-covered": ("X", RED), "undetermined": ("D", AMBER), "confirmed": ("s", RED),
    "suspected": ("P", AMBER), "below-threshold": ("o", GREEN),
}  # fmt: skip


def map_svg(t: Translator, features: Sequence[Feature]) -> bytes:
    return draw_svg(t, lambda axes: _draw(axes, t, features), _HEIGHT_INCHES)


def _draw(axes: Axes, t: Translator, features: Sequence[Feature]) -> None:
    # Longitudes are counted on from the first feature's, so that the date line does not split the map.
    first_deg = features[0].positions[0].longitude_deg
    labelled = sum(len(feature.positions) == 1 for feature in features) <= _MOST_LABELS
    all_x, all_y, names, outlines = [], [], [], []
    for feature in features:
        x = [first_deg + turn_deg(first_deg, position.longitude_deg) for position in feature.positions]
        y = [position.latitude_deg for position in feature.positions]
        all_x += x
        all_y += y
        if feature.kind == "bearing":
            axes.plot(x, y, color=BLUE, linestyle="--", label=t("Bearing"))
        elif feature.kind == "ellipse":
            axes.fill(x, y, facecolor=RED + "22", edgecolor=RED, linewidth=0.8, label=t("Error ellipse"))
            outlines.append(list(zip(x, y, strict=True)))
        else:
            marker, colour, label = marker_of(t, feature)
            layer = 4 if feature.kind == "crossing" else 3
            axes.plot(x, y, marker, color=colour, markersize=9, mec="white", mew=0.5, label=label, zorder=layer)
            if feature.kind != "crossing" and (labelled or feature.kind == "station"):
                names.append((short_label(feature.name, 22), (x[0], y[0])))
    _frame(axes, t, all_x, all_y)
    place_labels(axes, names, outlines, add_background(axes, _BOX_ASPECT))


def marker_of(t: Translator, feature: Feature) -> tuple[str, str, str]:
    if feature.kind == "station":
        return "^", "black", t("Wanted station")
    if feature.kind == "candidate":
        return "^", PURPLE, t("Candidate station")
    if feature.kind == "crossing":
        return "*", "black", t("Crossing of the bearings")
    name = str(feature.properties["status"])
    return (*_STATUS_MARKERS[name], status(t, name).text)


def _frame(axes: Axes, t: Translator, x: list[float], y: list[float]) -> None:
    """A metre is as long eastwards as northwards at the middle of the map."""
    middle_x, middle_y = (min(x) + max(x)) / 2, (min(y) + max(y)) / 2
    squeeze = max(math.cos(math.radians(middle_y)), 0.02)
    height_deg = 1.35 * max(max(y) - min(y), (max(x) - min(x)) * squeeze * _BOX_ASPECT, _LEAST_HEIGHT_DEG)
    width_deg = height_deg / squeeze / _BOX_ASPECT
    axes.set_xlim(middle_x - width_deg / 2, middle_x + width_deg / 2)
    axes.set_ylim(middle_y - height_deg / 2, middle_y + height_deg / 2)
    axes.set_box_aspect(_BOX_ASPECT)
    add_graticule(axes, t)


def add_graticule(axes: Axes, t: Translator) -> None:
    """With a scale and the north arrow. The axes' limits must be final."""
    (west_deg, east_deg), middle_y = axes.get_xlim(), sum(axes.get_ylim()) / 2
    for axis, hemispheres in ((axes.xaxis, "EW"), (axes.yaxis, "NS")):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda degrees, _, signs=hemispheres: _graticule_label(degrees, signs)))
    metres_a_degree = course(Position(middle_y, 0), Position(middle_y, 0.01)).distance_m * 100
    _scale_bar(axes, t, max((east_deg - west_deg) * metres_a_degree, 1.0))
    arrow = {"arrowstyle": "->", "color": GREY}
    axes.annotate("N", (0.965, 0.96), (0.965, 0.85), xycoords="axes fraction", ha="center", arrowprops=arrow)


def _graticule_label(degrees: float, hemispheres: str) -> str:
    wrapped = round(turn_deg(0, float(degrees)), 6)
    return f"{abs(wrapped):.9g}°{hemispheres[wrapped < 0]}"


def _scale_bar(axes: Axes, t: Translator, map_width_m: float) -> None:
    decade_m = 10 ** math.floor(math.log10(map_width_m / 4))
    length_m = max(step * decade_m for step in (1, 2, 5) if step * decade_m <= map_width_m / 4)
    end = 0.03 + length_m / map_width_m
    axes.plot([0.03, end], [0.04, 0.04], "|-", color="black", linewidth=1.2, transform=axes.transAxes)
    label = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
    axes.text((0.03 + end) / 2, 0.055, t.figures(label), ha="center", transform=axes.transAxes)
