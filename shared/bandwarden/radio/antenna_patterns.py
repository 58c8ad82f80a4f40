"""A transmitting antenna's pattern as people write it, and a viewer's antenna as ITU-R BT.419 has it."""

from __future__ import annotations

import re
from typing import Literal

import numpy as np

from bandwarden.models import Floats
from bandwarden.units import MINUS_SIGNS

Pattern = tuple[tuple[float, float], ...]
"""Rising angles in degrees, each with the attenuation in dB under the greatest ERP."""

_NOT_DIRECTIONAL = re.compile(r"nd|omni\w*|non[- ]?directional|vô hướng|đẳng hướng|ненаправленная|круговая")
_NUMBER = r"[-+]?\d{1,3}(?:[.,]\d+)?"
_UHF_FROM_HZ = 300e6
_CROSS_POLAR_DB = -16.0
_EXAMPLES = {"horizontal": "0:0 90:6 180:20 270:6", "vertical": "0:1 0.8:0 3:12 10:20"}


def parse_pattern(written: object, plane: Literal["horizontal", "vertical"] = "horizontal") -> Pattern:
    """Pairs of `angle:dB`. A horizontal one may be 4 or more values at even steps from north. Else ValueError."""
    text = " ".join(map(str, written)) if isinstance(written, list) else str(written)
    text = re.sub(r"\s*[:=]\s*", ":", re.sub(r"°|db|дб", "", text.translate(MINUS_SIGNS).strip().lower()))
    if _NOT_DIRECTIONAL.fullmatch(text):
        return ((0.0, 0.0),)
    items = [item for item in re.split(r",?[\s;|]+" if re.search(r"[\s;|]", text) else ",", text) if item]
    if 2 <= len(items) <= 3600 and all(re.fullmatch(f"{_NUMBER}:{_NUMBER}", item) for item in items):
        pairs = [[float(half.replace(",", ".")) for half in item.split(":")] for item in items]
    elif plane == "horizontal" and 4 <= len(items) <= 3600 and all(re.fullmatch(_NUMBER, item) for item in items):
        if 360 % len(items) and len(items) % 360:
            raise ValueError(f"{len(items)} values do not divide the circle evenly: give 36, or pairs of angle:dB")
        pairs = [[360 * step / len(items), float(item.replace(",", "."))] for step, item in enumerate(items)]
    else:
        raise ValueError(f'{written!r:.40} is no pattern: write pairs of angle:dB, like "{_EXAMPLES[plane]}"')
    return _checked(pairs, plane)


def _checked(pairs: list[list[float]], plane: str) -> Pattern:
    values = [value for _, value in pairs]
    if min(values) < 0 < max(values) or min(map(abs, values)) > 3:
        raise ValueError("a pattern holds attenuations in dB under the greatest ERP, so its least is 0")
    if min(values) > 0 and max(values) == 1:
        raise ValueError("this pattern looks like relative field: give the attenuation in dB, which is −20 log of it")
    if max(abs(angle) for angle, _ in pairs) > (360 if plane == "horizontal" else 90):
        raise ValueError("a bearing lies within 360°, and an angle under the horizon within ±90°")
    pattern: dict[float, float] = {}
    for angle, value in pairs:
        if pattern.setdefault(angle % 360 if plane == "horizontal" else angle, abs(value)) != abs(value):
            raise ValueError(f"the pattern has two values at {angle:g}°")
    return tuple(sorted(pattern.items()))


def attenuation_db(pattern: Pattern | None, angles_deg: Floats | float, period_deg: float | None = None) -> Floats:
    """Straight in dB between its points."""
    angles, values = zip(*(pattern or ((0.0, 0.0),)), strict=True)
    return np.asarray(np.interp(angles_deg, angles, values, period=period_deg))


def viewer_discrimination_db(frequency_hz: float, off_axis_deg: Floats | float, cross_polarised: bool) -> Floats:
    """A fixed antenna's gain off its axis, zero or negative."""
    if cross_polarised:
        return np.full(np.shape(off_axis_deg), _CROSS_POLAR_DB)
    main_lobe_deg, back_db = (27.0, -12.0) if frequency_hz < _UHF_FROM_HZ else (20.0, -16.0)
    return np.asarray(np.interp(np.abs(off_axis_deg), (main_lobe_deg, 60.0), (0.0, back_db)))
