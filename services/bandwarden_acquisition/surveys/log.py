"""The log of places. A cell that cannot be read rejects its place; a log that cannot be understood is refused."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, tzinfo
from functools import lru_cache
from itertools import chain, groupby
from typing import NamedTuple, TypeVar

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile
from bandwarden.geography.geodesy import AXES, Axis
from bandwarden.inputs.names import name_key
from bandwarden.inputs.size_limits import MAX_SURVEY_PLACES, refuse_above
from bandwarden.sentences.messages import Catalogue
from bandwarden.survey_measurements import LoggedPlace
from bandwarden.survey_results import SWEEPS_A_PLACE, Signal
from bandwarden.tables import Column, Table, find_table, fold, parse_time
from bandwarden.tables.coordinates import Coordinates, find_axis
from bandwarden.tables.headings import split_heading
from bandwarden.tables.numbers import is_no_reading
from bandwarden.units import METRES_PER
from bandwarden_acquisition.surveys.headings import (
    HEADINGS,
    NO_WORDS,
    SIGNAL_WORDS,
    UNCLEAR_AZIMUTH_HEADINGS,
    YES_WORDS,
)

say = Catalogue("coverage")

T = TypeVar("T")

_REQUIRED = ("zone", "place", "file")
_SHEET_CURE = "Save the workbook with the log's sheet open."
_FORM_CURE = "State the form in the heading, such as 'latitude (ddmmss)' or 'latitude (ddmm)'."
_MOST_ROWS_A_PLACE = 1000
_LONGEST_NAME = 200
_LONGEST_REMARK = 2000
_ANSWERS = {fold(word): word in YES_WORDS for word in (*YES_WORDS, *NO_WORDS)}
_SIGNALS: dict[str, Signal] = {fold(word): signal for signal, words in SIGNAL_WORDS.items() for word in words}
_folded = lru_cache(maxsize=256)(fold)


class LogRow(NamedTuple):
    place: LoggedPlace
    files: str
    """The cell that names its sweep files."""
    time_zone_guessed: bool


class PlaceLog:
    def __init__(self, file: OriginalFile, time_zone: tzinfo | None) -> None:
        """`time_zone` is for times that carry no offset. Without it they are taken as UTC."""
        self.table = find_table(file, chain(*HEADINGS.values()), _has_log_columns, _SHEET_CURE).table
        self.time_zone = time_zone
        self.columns = {key: column for key in HEADINGS if (column := _find(self.table, key))}
        self.coordinates = Coordinates({axis: self.columns[axis] for axis in AXES if axis in self.columns}, _FORM_CURE)
        _refuse_unclear_headings(self.table, self.columns, self.coordinates.columns)
        zone, place, _ = (self.table.require(*HEADINGS[key]) for key in _REQUIRED)
        for key in ("altitude", "height", "compass", "true azimuth", "edge distance", "clearance"):
            _refuse_wrong_unit(self.columns.get(key), is_angle=key in ("compass", "true azimuth"))
        rows = range(len(self.table))
        refuse_above(len(rows), MAX_SURVEY_PLACES * SWEEPS_A_PLACE, "rows a log", file.name)
        # All of these first, so that a log is refused before any of its places is sent.
        self.identities = _spelt_alike((_name(zone, row), _name(place, row), self._signal(row)) for row in rows)
        rows_a_place = [sum(1 for _ in alike) for _, alike in groupby(self.identities)]
        refuse_above(len(rows_a_place), MAX_SURVEY_PLACES, "places a survey", file.name)
        refuse_above(max(rows_a_place, default=0), _MOST_ROWS_A_PLACE, "rows a place", file.name)

    def row(self, row: int) -> LogRow:
        cells = _Cells(self, row)
        zone, name, signal = self.identities[row]
        time = cells.time()
        place = LoggedPlace(
            zone=zone,
            name=name,
            order=row,
            signal=signal,
            time=time and time.replace(tzinfo=time.tzinfo or UTC),
            latitude_deg=cells.coordinate("latitude"),
            longitude_deg=cells.coordinate("longitude"),
            altitude_m=cells.length_m("altitude"),
            height_m=cells.length_m("height"),
            compass_deg=cells.angle_deg("compass"),
            true_azimuth_deg=cells.angle_deg("true azimuth"),
            on_roof=bool(cells.answer("roof")),
            wanted_transmitter_on=cells.answer("wanted transmitter"),
            interference_seen=bool(cells.answer("interference")),
            line_of_sight=cells.answer("line of sight"),
            tall_buildings=bool(cells.answer("tall buildings")),
            forest=bool(cells.answer("forest")),
            edge_distance_m=cells.length_m("edge distance"),
            clearance_m=cells.length_m("clearance"),
            agreed_point=cells.answer("agreed point"),
            remark=cells.text("remark")[:_LONGEST_REMARK] or None,
            faults=tuple(cells.faults),
        )
        return LogRow(place, cells.text("file"), time is not None and time.tzinfo is None)

    def _signal(self, row: int) -> Signal:
        if (column := self.columns.get("signal")) is None:
            return "wanted"
        if (signal := _SIGNALS.get(_folded(column.text(row)))) is None:
            raise column.error(row, f"{column.text(row)!r:.40} is no kind of signal", "Write wanted or interferer.")
        return signal


class _Cells:
    """One row. An empty cell gives None; an unreadable one gives None and adds a fault."""

    def __init__(self, log: PlaceLog, row: int) -> None:
        self._log = log
        self._row = row
        self.faults: list[str] = []

    def text(self, key: str) -> str:
        column = self._log.columns.get(key)
        return column.text(self._row) if column else ""

    def coordinate(self, axis: Axis) -> float | None:
        return self._read(axis, lambda _: self._log.coordinates.degrees(self._row, axis))

    def length_m(self, key: str) -> float | None:
        return self._read(key, lambda column: _within(column.scaled(self._row, METRES_PER, "m"), 1e5))

    def angle_deg(self, key: str) -> float | None:
        return self._read(key, lambda column: _within(column.scaled(self._row, {"deg": 1.0}, "deg"), 360))

    def answer(self, key: str) -> bool | None:
        return self._read(key, lambda column: _answer(column.text(self._row)))

    def time(self) -> datetime | None:
        day, clock = self.text("date"), self.text("time")
        # A workbook gives a date as its midnight.
        written = f"{day.removesuffix('T00:00:00')} {clock}" if day and clock else day or clock
        return self._read("time" if clock else "date", lambda _: parse_time(written, self._log.time_zone))

    def _read(self, key: str, parse: Callable[[Column], T]) -> T | None:
        column = self._log.columns.get(key)
        if column is None or is_no_reading(column.text(self._row)):
            return None
        try:
            return parse(column)
        except (ValueError, BadInputError) as error:
            cause = error.cause.partition("': ")[2] if isinstance(error, BadInputError) else str(error)
            self.faults.append(say("bad_cell", column=column.heading, cause=cause))
            return None


def _has_log_columns(table: Table) -> bool:
    return all(any(map(table.find_all, HEADINGS[key])) for key in _REQUIRED)


def _find(table: Table, key: str) -> Column | None:
    axis = next((axis for axis in AXES if axis == key), None)
    return find_axis(table, axis) if axis else table.find(*HEADINGS[key])


def _spelt_alike(identities: Iterable[tuple[str, str, Signal]]) -> list[tuple[str, str, Signal]]:
    """Each zone, and each place of a zone, keeps the spelling of its first row."""
    zones: dict[str, str] = {}
    places: dict[tuple[str, str], str] = {}
    return [
        (zones.setdefault(name_key(zone), zone), places.setdefault((name_key(zone), name_key(place)), place), signal)
        for zone, place, signal in identities
    ]


def _name(column: Column, row: int) -> str:
    name = " ".join(column.text(row).split())
    if not name:
        raise column.error(row, "the cell is empty", "Give a name in every row, and merge no cells.")
    if len(name) > _LONGEST_NAME:
        raise column.error(row, f"the name has over {_LONGEST_NAME} characters", "Shorten it.")
    return name


def _within(value: float, limit: float) -> float:
    if abs(value) > limit:
        raise ValueError(f"{value:g} is out of range")
    return value


def _answer(text: str) -> bool:
    if (answer := _ANSWERS.get(_folded(text))) is None:
        raise ValueError(f"{text!r:.40} is neither yes nor no")
    return answer


def _refuse_wrong_unit(column: Column | None, *, is_angle: bool) -> None:
    if column and column.unit and column.unit not in (("deg",) if is_angle else METRES_PER):
        cause = f"the column '{column.heading}' cannot be in {column.unit}"
        raise BadInputError(cause, file=column.table.name, cure=f"Give it in {'deg' if is_angle else 'm'}.")


def _refuse_unclear_headings(table: Table, columns: dict[str, Column], also_read: Iterable[Column]) -> None:
    """Other columns are the user's own. But a mistyped `interference` must not go unread."""
    if not {"compass", "true azimuth"} & columns.keys() and (unclear := table.find(*UNCLEAR_AZIMUTH_HEADINGS)):
        cause = f"the column '{unclear.heading}' may be magnetic or true"
        raise BadInputError(cause, file=table.name, cure="Head it 'compass' or 'true azimuth'.")
    absent = {fold(name): name for key, names in HEADINGS.items() if key not in columns for name in names}
    used = {column.index for column in (*columns.values(), *also_read)}
    for heading in (heading for index, heading in enumerate(table.header[:200]) if index not in used):
        if near := difflib.get_close_matches(split_heading(heading).name, absent, n=1, cutoff=0.85):
            cure = f"Did you mean '{absent[near[0]]}'?"
            raise BadInputError(f"unknown column '{heading:.60}'", file=table.name, cure=cure)
