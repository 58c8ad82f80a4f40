"""A path's profile, with the straight ray and its first Fresnel zone."""

from __future__ import annotations

import textwrap

import numpy as np
from matplotlib.axes import Axes

from bandwarden.documents.canvas import BLUE, GREEN, GREY, RED, draw_svg, short_label
from bandwarden.documents.translation import Translator
from bandwarden.documents.wording import FIELD, frequency, number
from bandwarden.models import Floats
from bandwarden.predictions import MODEL, PathPrediction, Profile, RadioPath

_HEIGHT_INCHES = 3.3
_EARTH, _SEA = "#b9a888", "#9cc3e0"


def profile_svg(t: Translator, prediction: PathPrediction, path: RadioPath, profile: Profile, ground: str) -> bytes:
    """`ground` is the sentence that says where the heights come from."""

    def draw(axes: Axes) -> None:
        _draw(axes, t, path, profile)
        title = t(
            "Profile of {place}: predicted field {field} at {frequency} ({model})",
            place=short_label(prediction.name, 40),
            field=t.figures(number(prediction.field_dbuv_m, FIELD)),
            frequency=t.figures(frequency(path.frequency_mhz * 1e6)),
            model=MODEL,
        )
        remarks = " ".join(t.sentence(sentence) for sentence in (ground, *prediction.notes))
        axes.set_title("\n".join([title, *textwrap.wrap(remarks, 120)]), fontsize=7.5, loc="left")

    return draw_svg(t, draw, _HEIGHT_INCHES)


def fresnel_radius_m(distances_km: Floats, length_km: float, frequency_mhz: float) -> Floats:
    return np.sqrt(299.792458 / frequency_mhz * 1e3 * distances_km * (length_km - distances_km) / length_km)


def _draw(axes: Axes, t: Translator, path: RadioPath, profile: Profile) -> None:
    x_km, length_km = profile.distances_km, float(profile.distances_km[-1])
    # The ground is lifted by the earth's bulge, so that the ray is straight.
    bulge_m = 500 * x_km * (length_km - x_km) * (157 - path.delta_n) / (157 * 6371)
    ground_m = profile.ground_m + bulge_m
    tops_m = ground_m if profile.clutter_m is None else ground_m + profile.clutter_m
    ends_m = (ground_m[0] + path.tx_height_m, ground_m[-1] + path.rx_height_m)
    fine_km = length_km * (1 - np.cos(np.linspace(0, np.pi, 201))) / 2
    ray_m, radius_m = (
        np.interp(fine_km, (0, length_km), ends_m),
        fresnel_radius_m(fine_km, length_km, path.frequency_mhz),
    )
    low_m, high_m = min(ground_m.min(), (ray_m - radius_m).min()), max(tops_m.max(), (ray_m + radius_m).max())
    floor_m = low_m - 0.08 * (high_m - low_m)

    axes.fill_between(x_km, floor_m, ground_m, color=_EARTH, linewidth=0, label=t("Ground, with the earth's bulge"))
    if profile.zones is not None and (profile.zones == 1).any():
        axes.fill_between(
            x_km, floor_m, ground_m, (profile.zones == 1).tolist(), color=_SEA, linewidth=0, label=t("Sea")
        )
    if (tops_m > ground_m).any():
        axes.fill_between(x_km, ground_m, tops_m, color=GREEN, alpha=0.5, linewidth=0, label=t("Buildings and trees"))
    axes.plot(x_km, ground_m, color="#5d4f35", linewidth=0.5)
    zone = t("First Fresnel zone")
    axes.fill_between(fine_km, ray_m - radius_m, ray_m + radius_m, color=BLUE, alpha=0.16, linewidth=0, label=zone)
    axes.plot(fine_km, ray_m - 0.6 * radius_m, color=BLUE, linestyle=":", label=t("60 % of its radius"))
    axes.plot((0, length_km), ends_m, color=BLUE, label=t("Straight ray"))
    clear_m = np.interp(x_km, (0, length_km), ends_m) - 0.6 * fresnel_radius_m(x_km, length_km, path.frequency_mhz)
    if (intrudes := tops_m[1:-1] > clear_m[1:-1]).any():
        axes.plot(x_km[1:-1], np.where(intrudes, tops_m[1:-1], np.nan), ".-", color=RED, ms=1.5, label=t("Obstacle"))
    axes.vlines((0, length_km), ground_m[[0, -1]], ends_m, color=GREY, linewidth=1.8)
    axes.set(xlim=(-0.01 * length_km, 1.01 * length_km), ylim=(floor_m, high_m + 0.08 * (high_m - low_m)))
    axes.set(xlabel=t("Distance from the transmitter, km"), ylabel=t("Height, m"))
