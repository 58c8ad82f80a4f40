"""Water, rivers and towns under a document's map, or the user's own tiles, and the credit for them."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from bandwarden.background import open_data
from bandwarden.background.tile_file import TileFile
from bandwarden.background.window import Points, Window
from bandwarden.documents.translation import Translator
from bandwarden.settings import MapSettings, load_settings

OVER_THE_GROUND = 0.3
"""The layer for a picture that hides the water and the tiles, but not the coasts and rivers."""

_WATER, _COAST, _RIVER = "#dbe9ee", "#5f8a99", "#6fa6bd"
_PALE_EDGE = [withStroke(linewidth=1.3, foreground="white", alpha=0.55)]
_WIDTH_PX = 900
_TOWN_SPACING_PX, _MOST_TOWNS = 45, 150


def captioned(t: Translator, caption: str) -> str:
    """A map's caption, with what its background is."""
    if tiles := _tile_file():
        return f"{caption} {t('Background: {credit}.', credit=tiles.credit.rstrip('.'))}"
    if open_data.is_installed():
        note = t(
            "Coasts and rivers: GSHHG (LGPL); they may be a kilometre or more out of place. Towns: GeoNames"
            " (CC BY 4.0). The background shows no borders."
        )
    else:
        note = t("Coasts, rivers and towns are not drawn, because bandwarden[maps] is not installed.")
    return f"{caption} {note}"


def add_background(axes: Axes, height_to_width: float) -> list[open_data.Town]:
    """The axes' limits must be final. Gives the towns to name, the largest first."""
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    window = Window(*limits["xlim"], *limits["ylim"], _WIDTH_PX)
    if tiles := _tile_file():
        picture = tiles.picture(window, round(_WIDTH_PX * height_to_width))
        axes.imshow(picture, extent=window[:4], aspect=axes.get_aspect(), interpolation="none", zorder=0.2)
        axes.set(**limits)
        return []
    if not open_data.is_installed():
        return []
    shores = open_data.shores_in(window)
    axes.add_artist(PathPatch(_water(window, shores), facecolor=_WATER, linewidth=0, zorder=0.2))
    for lines, colour in ((open_data.rivers_in(window), _RIVER), ([shore.ring for shore in shores], _COAST)):
        # A pale edge keeps a line in sight on a dark field.
        drawn = LineCollection(lines, colors=colour, linewidths=0.5, zorder=0.6, path_effects=_PALE_EDGE)
        axes.add_collection(drawn, autolim=False)
    return open_data.towns_in(window, _TOWN_SPACING_PX, _MOST_TOWNS)


def _tile_file() -> TileFile | None:
    return TileFile.of(load_settings(MapSettings))


def _water(window: Window, shores: list[open_data.Shore]) -> Path:
    """The whole window, less the rings that turn the other way."""
    west, east, south, north, _ = window.padded(5)
    rings = [np.array([(west, south), (east, south), (east, north), (west, north)])]
    rings += [ring[::-1] if _is_anticlockwise(ring) == holds_land else ring for ring, holds_land in shores]
    return Path.make_compound_path(*(Path(np.vstack((ring, ring[:1])), closed=True) for ring in rings))


def _is_anticlockwise(ring: Points) -> bool:
    x, y = (ring - ring[0]).T
    return bool(x[:-1] @ y[1:] > x[1:] @ y[:-1])
