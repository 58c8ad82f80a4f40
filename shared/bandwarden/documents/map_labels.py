"""Names on a map, each in the nearest free spot: clear of markers, ellipses and other names."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox

from bandwarden.background.open_data import Town
from bandwarden.documents.canvas import GREY, short_label

Point = tuple[float, float]

# In points on the paper. The layout is not final while the map is drawn, so these are close estimates.
_MAP = Bbox.from_bounds(0, 0, 430, 240)
_CHARACTER_WIDTH, _LINE_HEIGHT, _MARKER_WIDTH = 4.4, 9, 9
_GAPS = (5, 14, 26, 42, 64)
_CORNERS = ((1, 1), (1, -1), (-1, 1), (-1, -1))
_SCALE_AND_ARROW = (Bbox.from_bounds(0, 0, 130, 26), Bbox.from_bounds(405, 195, 25, 45))
_TOWN_COLOUR, _TOWN_CLEARANCE, _MOST_TOWNS = "#4d4d4d", 4, 30


def place_labels(
    axes: Axes, names: Sequence[tuple[str, Point]], outlines: Sequence[Sequence[Point]], towns: Sequence[Town] = ()
) -> None:
    """The axes' limits must be final. A name that moves away from its marker gets a line to it.

    Towns take what room is left.
    """
    on_paper = (axes.transLimits + Affine2D().scale(_MAP.width, _MAP.height)).transform
    areas = [Path(on_paper(outline)) for outline in outlines]
    spots = [on_paper(point) for _, point in names]
    taken = [Bbox([spot, spot]).padded(_MARKER_WIDTH / 2) for spot in spots]

    def is_free(box: Bbox) -> bool:
        is_inside = _MAP.contains(*box.min) and _MAP.contains(*box.max)
        return is_inside and not box.count_overlaps(taken) and not any(area.intersects_bbox(box) for area in areas)

    for (name, point), (x, y) in zip(names, spots, strict=True):
        size = (len(name) * _CHARACTER_WIDTH, _LINE_HEIGHT)
        boxes = {
            (gap, right, up): Bbox.from_bounds(
                x + right * gap - size[0] * (right < 0), y + up * gap - size[1] * (up < 0), *size
            )
            for gap in _GAPS
            for right, up in _CORNERS
        }
        gap, right, up = next((choice for choice, box in boxes.items() if is_free(box)), next(iter(boxes)))
        taken.append(boxes[gap, right, up])
        leader = {"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "shrinkA": 0, "relpos": (right < 0, up < 0)}
        axes.annotate(
            name,
            point,
            (right * gap, up * gap),
            textcoords="offset points",
            ha="left" if right > 0 else "right",
            va="bottom" if up > 0 else "top",
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.5},
            arrowprops=leader if gap > _GAPS[0] else None,
        )
    taken += _SCALE_AND_ARROW
    most_taken = len(taken) + _MOST_TOWNS
    for town in towns:
        name, point = short_label(town.name), (town.longitude_deg, town.latitude_deg)
        (x, y), width = on_paper(point), len(name) * _CHARACTER_WIDTH
        # A town under a marker is still named, a little further out.
        for gap, right in ((3, 1), (3, -1), (9, 1), (9, -1)):
            box = Bbox.from_bounds(x + right * gap - width * (right < 0), y - _LINE_HEIGHT / 2, width, _LINE_HEIGHT)
            if len(taken) < most_taken and is_free(box):
                taken.append(Bbox.union([box, Bbox([(x, y), (x, y)])]).padded(_TOWN_CLEARANCE))
                _name_town(axes, name, point, right * gap)
                break


def _name_town(axes: Axes, name: str, point: Point, offset: float) -> None:
    axes.plot(*point, "o", markersize=2.6, mfc="white", mec=_TOWN_COLOUR, mew=0.6, zorder=2.2)
    side = "left" if offset > 0 else "right"
    label = axes.annotate(name, point, (offset, 0), textcoords="offset points", ha=side, va="center")
    label.set(color=_TOWN_COLOUR, fontsize=6.5, fontstyle="italic", zorder=2.2)
    label.set_bbox({"facecolor": "white", "edgecolor": "none", "alpha": 0.55, "pad": 0.4})
