"""A table's positions: in two columns or in one, packed, or spread over degrees, minutes, seconds and hemisphere."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain, islice

from bandwarden.geography.geodesy import AXES, Axis, Position, hemisphere_sign, parse_coordinate, split_position
from bandwarden.geography.packed_coordinates import CoordinateForm, UnclearFormError, form_shown_by
from bandwarden.tables.headings import fold
from bandwarden.tables.numbers import is_no_reading, is_number
from bandwarden.tables.table import Column, Table

_QUALIFIERS = (
    "", " wgs84", " wgs 84", " dd", " dec", " decimal", " decimal degrees", " degrees", " dms", " d", " n", " s", " e",
    " deg", " north", " south", " east", " west", " с.ш.", " в.д.",
)  # fmt: skip
AXIS_HEADINGS: dict[Axis, tuple[str, ...]] = {
    "latitude": (
        *(name + end for end in _QUALIFIERS for name in ("latitude", "lat", "vĩ độ", "широта")),
        "t_lat", "site latitude", "географическая широта", "северная широта", "vĩ độ bắc",
    ),
    "longitude": (
        *(name + end for end in _QUALIFIERS for name in ("longitude", "lon", "long", "lng", "kinh độ", "долгота")),
        "t_long", "site longitude", "географическая долгота", "восточная долгота", "kinh độ đông",
    ),
}  # fmt: skip
_MINUTES = re.compile(r"(?:.* )?(?:min|mins|minutes?|phut|мин|минуты)|(?:(?:lat|lon)\w* )?(?:m|mm)|(?:lat|long?)min")
_SECONDS = re.compile(r"(?:.* )?(?:sec|secs|seconds?|giay|сек|секунды)|(?:(?:lat|lon)\w* )?(?:s|ss)|(?:lat|long?)sec")
_MINUTE_MARKS, _SECOND_MARKS = ("'", "′", "’"), ('"', "″", "”", "''", "′′", "’’")
_FORMS: dict[CoordinateForm, str] = {
    "dd.mmss": r"d[.,]mmss",
    "ddmmss": r"dmmss|^t_(?:lat|long)$",
    "ddmm": r"dmm(?![.,]?s)",
}
_ROWS_LOOKED_AT = 2000


def find_axis(table: Table, axis: Axis) -> Column | None:
    """As `Table.find`, but `Lat (min)` after `Lat (deg)` continues that column, and is no rival."""
    for name in AXIS_HEADINGS[axis]:
        if found := table.find_all(name):
            parts = _parts(found[0], axis)
            return found[0] if all(column in parts for column in found) else table.find(name)
    return None


class Coordinates:
    """`columns` gives each axis its column, which may be the same one. Reading a cell raises ValueError.

    `form` is how numbers with no separators are read; without it the headings tell, or else the cells. `cure` says
    how the user states it. `order` is that of a shared column's halves, for cells with no hemispheres.
    """

    def __init__(
        self,
        columns: Mapping[Axis, Column],
        cure: str,
        form: CoordinateForm | None = None,
        order: Sequence[Axis] | None = None,
    ) -> None:
        self._is_shared = len(columns) == 2 and columns["latitude"].index == columns["longitude"].index
        self._parts = {axis: [column] if self._is_shared else _parts(column, axis) for axis, column in columns.items()}
        self._cure, self._order = cure, order
        self._stated = {axis: form or _form_in(column.heading) for axis, column in columns.items()}
        self._hemispheres = {axis: _hemisphere_in(column.heading, axis) for axis, column in columns.items()}

    @property
    def columns(self) -> list[Column]:
        return list(chain(*self._parts.values()))

    @property
    def is_form_stated(self) -> bool:
        return any(self._stated.values())

    def degrees(self, row: int, axis: Axis) -> float:
        text = self._text(row, axis)
        try:
            degrees = parse_coordinate(text, axis, self._stated[axis], self._shown)
        except UnclearFormError as error:
            raise ValueError(f"{error.cause}. {self._cure}") from None
        if self._hemispheres[axis] >= 0 or any(map(str.isalpha, text)):
            return degrees
        if degrees < 0:
            raise ValueError(f"{text!r:.40} has a minus under a heading that names the hemisphere: keep one of the two")
        return -degrees

    def position(self, row: int) -> Position:
        """Raises BadInputError that names the cell."""
        degrees = []
        for axis in AXES:
            try:
                degrees.append(self.degrees(row, axis))
            except ValueError as error:
                raise self._parts[axis][0].error(row, str(error)) from None
        return Position(*degrees)

    def cells(self) -> Iterator[tuple[str, Axis]]:
        """Those of the first rows that hold something."""
        for axis, (column, *_) in self._parts.items():
            for row in islice(range(len(column.table)), _ROWS_LOOKED_AT):
                try:
                    if text := self._text(row, axis):
                        yield text, axis
                except ValueError:
                    continue  # It is reported when its row is read.

    @cached_property
    def _shown(self) -> CoordinateForm | None:
        return form_shown_by(self.cells())

    def _text(self, row: int, axis: Axis) -> str:
        cells = [column.text(row) for column in self._parts[axis]]
        if self._is_shared:
            return split_position(cells[0], self._order)[AXES.index(axis)]
        if len(cells) == 1:
            return cells[0]
        words = [cell for cell in cells if hemisphere_sign(cell, axis)]
        numbers = ["0" if is_no_reading(cell) else cell for cell in cells if cell not in words]
        while len(numbers) > 1 and numbers[-1] == "0":
            numbers.pop()
        return " ".join(numbers + words)


def _parts(degrees: Column, axis: Axis) -> list[Column]:
    """With the columns of minutes and seconds that follow it, and one of hemispheres on either side."""
    table, parts = degrees.table, [degrees]
    for index, words, marks in (
        (degrees.index + 1, _MINUTES, _MINUTE_MARKS),
        (degrees.index + 2, _SECONDS, _SECOND_MARKS),
    ):
        if index >= len(table.header):
            break
        heading = table.header[index]
        is_merged = not heading and _holds_fractions_of(parts[-1], Column(table, index))
        if not (is_merged or words.fullmatch(fold(heading)) or heading.rstrip(")]").endswith(marks)):
            break
        parts.append(Column(table, index))
    for index in (parts[-1].index + 1, degrees.index - 1):
        if 0 <= index < len(table.header) and _holds_hemispheres(Column(table, index), axis):
            return [*parts, Column(table, index)]
    return parts


def _holds_fractions_of(whole: Column, column: Column) -> bool:
    """Numbers beside whole ones, under one heading that a spreadsheet has merged over both."""
    pairs = [(row[whole.index], row[column.index]) for row in whole.table.rows[:_ROWS_LOOKED_AT] if row[column.index]]
    return bool(pairs) and all(re.fullmatch(r"[-+]?\d{1,3}", left) and is_number(right) for left, right in pairs)


def _holds_hemispheres(column: Column, axis: Axis) -> bool:
    """The heading must agree: a column of N may also mean "no"."""
    if not re.search(r"^$|^(?:n ?s|e ?w)$|\b(?:lat|lon|hem|dir|полушарие|ban cau)", fold(column.heading)):
        return False
    cells = {row[column.index] for row in column.table.rows[:_ROWS_LOOKED_AT]} - {""}
    return 2 * sum(hemisphere_sign(cell, axis) != 0 for cell in cells) > len(cells)


def _form_in(heading: str) -> CoordinateForm | None:
    return next((form for form, pattern in _FORMS.items() if re.search(pattern, heading.lower())), None)


def _hemisphere_in(heading: str, axis: Axis) -> int:
    """Such as in `Longitude (°W)`; 0 for none."""
    words = re.split(r"[\s_,°()\[\]]+", heading)[1:]
    return next((sign for word in words if (sign := hemisphere_sign(word, axis))), 0)
