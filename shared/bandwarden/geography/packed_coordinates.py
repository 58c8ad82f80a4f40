"""Coordinates with no separators, such as 213000 for 21°30'00"."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

Axis = Literal["latitude", "longitude"]
CoordinateForm = Literal["degrees", "ddmmss", "ddmm", "dd.mmss"]

LIMIT_DEG = {"latitude": 90.0, "longitude": 180.0}
_PACKED_FORMS: tuple[CoordinateForm, ...] = ("ddmmss", "ddmm")
_ONE_NUMBER = re.compile(r"([^\d+-]*)([-+]?)\s*(\d+)(?:[.,](\d+))?([^\d°º˚]*)")
# Each of two figures that could be anything stays under 60 with a chance of 0.6, so this many is no accident.
_CONVINCING_CELLS = 12


class UnclearFormError(ValueError):
    def __init__(self, text: str, axis: Axis, readings: Iterable[str]) -> None:
        self.cause = f"{text!r:.40} is not a {axis} in degrees, and may be {' or '.join(readings)}"
        super().__init__(f"{self.cause}: write it like 54.5042 or 54°30'15\"")


class _Number(NamedTuple):
    before: str
    sign: str
    whole: str
    fraction: str
    after: str

    def is_marked(self) -> bool:
        """A hemisphere, a plus or a leading zero shows a coordinate, and not metres or a scaled number."""
        is_padded = self.whole.startswith("0") and int(self.whole) > 180
        return bool((self.before + self.after).strip()) or self.sign == "+" or is_padded

    def parts(self, form: CoordinateForm) -> list[str]:
        if form == "dd.mmss":
            digits = self.fraction.ljust(4, "0")
            return [self.whole, digits[:2], f"{digits[2:4]}.{digits[4:] or 0}"]
        digits = self.whole.zfill(5)
        parts = [digits[:-4], digits[-4:-2], digits[-2:]] if form == "ddmmss" else [digits[:-2], digits[-2:]]
        return [*parts[:-1], f"{parts[-1]}.{self.fraction or 0}"]

    def fits(self, form: CoordinateForm, axis: Axis) -> bool:
        """A marked number has kept its leading zeros, so its length counts."""
        degrees, *rest = self.parts(form)
        if self.is_marked() and not 1 <= len(self.whole) - 2 * len(rest) <= (2 if axis == "latitude" else 3):
            return False
        return int(degrees) <= LIMIT_DEG[axis] and all(float(part) < 60 for part in rest)

    def spaced(self, form: CoordinateForm) -> str:
        return f"{self.before}{self.sign}{' '.join(self.parts(form))}{self.after}"


def _number(text: str) -> _Number | None:
    match = _ONE_NUMBER.fullmatch(text) if len(text) < 50 else None
    return _Number(*match.groups("")) if match else None


def unpacked(text: str, axis: Axis, stated: CoordinateForm | None, shown: CoordinateForm | None) -> str:
    """With spaces between its parts, if it is packed. `shown` is the form of its table's other cells."""
    if (number := _number(text)) is None or stated == "degrees":
        return text
    if stated:
        if stated != "dd.mmss" and number.fraction and len(number.whole) < 4:
            raise ValueError(f"{text!r:.40} looks like decimal degrees, but its column is stated to be {stated}")
        return number.spaced(stated)
    if len(number.whole) < 4:
        return text
    forms = [form for form in _PACKED_FORMS if number.fits(form, axis)]
    if shown in forms or (len(forms) == 1 and number.is_marked()):
        return number.spaced(shown if shown in forms and shown else forms[0])
    if not forms:
        raise ValueError(f"{text!r:.40} is not a {axis}, in degrees or as packed degrees, minutes and seconds")
    raise UnclearFormError(text, axis, [*forms, *(() if number.is_marked() else ("a scaled number",))])


def form_shown_by(cells: Iterable[tuple[str, Axis]]) -> CoordinateForm | None:
    """The one form that all of a table's packed cells fit, if they are marked or too many to fit it by chance."""
    numbers = {(number, axis) for text, axis in cells if (number := _number(text))}
    packed = [(number, axis) for number, axis in numbers if len(number.whole) > 3]
    forms = [form for form in _PACKED_FORMS if all(number.fits(form, axis) for number, axis in packed)]
    if len(forms) != 1:
        return None
    if any(number.is_marked() for number, _ in packed):
        return forms[0]
    # Among bare numbers, 45 may be 45° or 0°00'45".
    is_mixed = any(len(number.whole) < 4 and int(number.whole) for number, _ in numbers)
    endings = {number.whole[-4 if forms[0] == "ddmmss" else -2 :] for number, _ in packed}
    return forms[0] if len(endings) >= _CONVINCING_CELLS and not is_mixed else None


def may_be_minutes_after_the_point(cells: Iterable[tuple[str, Axis]]) -> bool:
    """Whether many scattered numbers like 21.3045 all read as 21°30'45" too, which decimal degrees would not."""
    numbers = [(_number(text), axis) for text, axis in cells]
    if not all(number and len(number.whole) < 4 and len(number.fraction) <= 4 for number, _ in numbers):
        return False
    parts = [number.parts("dd.mmss")[1:] for number, _ in numbers if number]
    return all(len(set(each)) >= _CONVINCING_CELLS and max(each) < "60" for each in zip(*parts, strict=True)) and bool(
        parts
    )
