"""A register of stations from a CSV or xlsx table."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from bandwarden.errors import BadInputError
from bandwarden.files import FileOpener, OriginalFile
from bandwarden.geography.geodesy import AXES, Axis, UnclearOrderError
from bandwarden.geography.packed_coordinates import CoordinateForm, may_be_minutes_after_the_point
from bandwarden.radio.antenna_patterns import parse_pattern
from bandwarden.register.columns import (
    PREDICTION_KEYS,
    SHARED_POSITION_KEYS,
    has_register_columns,
    known_headings,
    naming,
    register_columns,
)
from bandwarden.stations import (
    Polarisation,
    Register,
    Station,
    channel_at,
    channel_centre_hz,
    folded_name,
    parse_channel,
)
from bandwarden.tables import Column, find_table, fold
from bandwarden.tables.coordinates import Coordinates
from bandwarden.tables.headings import split_heading
from bandwarden.tables.numbers import is_no_reading
from bandwarden.units import HZ_PER, METRES_PER, WATTS_PER, parse_power_dbm

if TYPE_CHECKING:
    from bandwarden.inputs.survey_plan import SurveyTable

_POLARISATIONS: dict[Polarisation | None, tuple[str, ...]] = {
    "horizontal": ("h", "hor", "horizontal", "ngang", "г", "гор", "горизонтальная"),
    "vertical": ("v", "ver", "vert", "vertical", "dung", "doc", "в", "верт", "вертикальная"),
    None: (
        "m", "mixed", "d", "dual", "h v", "v h", "hv", "c", "circular", "e", "elliptical", "s", "slant", "u",
        "hon hop", "tron", "смешанная", "круговая",
    ),
}  # fmt: skip
_TOTALS = ("total", "sum", "tong", "tong cong", "tong so", "итого", "всего")
_NO_NETWORK = ("no", "n", "0", "false", "none", "mfn", "khong", "нет")
_TEXT_KEYS = ("name", "administration", "mode")
_LONGEST_NAME = 200
_SHEET_CURE = "Choose one with --sheet, or in a survey with `register_sheet`."
_FORM_CURE = (
    "State the form (degrees, ddmmss, ddmm or dd.mmss) with --coordinates, or in a survey with `register_coordinates`."
)


class RegisterReading(NamedTuple):
    """A register, and what was left of its file."""

    register: Register
    sheet: str | None
    columns: dict[str, str]
    """The heading that was read for each key."""
    ignored_columns: tuple[str, ...]
    ignored_sheets: tuple[str, ...]
    """Only those that also hold a register."""
    ignored_lines: tuple[int, ...]
    """Subtitles and footnotes."""

    def remarks(self) -> list[str]:
        remarks = {
            "Ignored columns: {}. To read one, name it with --column or `register_columns`.": self.ignored_columns,
            "Ignored sheets that also hold stations: {}. To read one, name it with --sheet or `register_sheet`.": (
                self.ignored_sheets
            ),
            "Ignored lines that hold no station: {}.": self.ignored_lines,
        }
        return [text.format(f"{', '.join(map(str, items)):.2000}") for text, items in remarks.items() if items]


def read_register(file: OriginalFile) -> Register:
    return read_register_table(file).register


def read_survey_register(survey: SurveyTable, open_file: FileOpener) -> RegisterReading | None:
    """None for a survey that names no register."""
    if survey.register_file is None:
        return None
    file = open_file(survey.register_file)
    return read_register_table(file, survey.register_columns, survey.register_sheet, survey.register_coordinates)


def read_register_table(
    file: OriginalFile,
    headings: Mapping[str, str] | None = None,
    sheet: str | None = None,
    form: CoordinateForm | None = None,
) -> RegisterReading:
    """`headings` names columns by the keys of `register_columns.HEADINGS`, and `form` is that of packed coordinates."""
    named = {
        fold(key).replace(" ", "_").replace("ization", "isation"): text.strip()
        for key, text in (headings or {}).items()
    }
    found = find_table(file, known_headings(named), partial(has_register_columns, named=named), _SHEET_CURE, sheet)
    table, columns = found.table, register_columns(found.table, named)
    columns = {key: each for key, each in columns.items() if key in named or _is_readable(key, each)}
    read_as = {key: table.header[column.index] for key, column in columns.items()}
    coordinates = _coordinates(columns, form)
    stations: dict[tuple[object, ...], Station] = {}
    ignored_lines = []
    for row in range(len(table)):
        filled = {key: column for key, column in columns.items() if _is_filled(key, column.text(row))}
        if _is_a_remark(table.rows[row], filled, row):
            ignored_lines.append(table.lines[row])
            continue
        if empty := [key for key in ("name", *AXES) if key not in filled]:
            raise columns[empty[0]].error(row, "the cell is empty", "Fill it in, or remove the row.")
        station = _station(filled, coordinates, row)
        identity = (folded_name(station.name), station.frequency_hz, station.position)
        if stations.setdefault(identity, station) != station:
            raise table.error(row, f"'{station.name}' is listed again with other values", "Keep one row.")
    if not stations:
        raise BadInputError("holds no station", file=table.name, cure="Give at least one row under the header.")
    used = {column.index for column in (*columns.values(), *coordinates.columns)}
    ignored = tuple(
        " ".join(heading.split()) or f"#{index + 1}"
        for index, heading in enumerate(table.header)
        if index not in used and (heading or any(row[index] for row in table.rows))
    )
    register = Register(stations=tuple(stations.values()), source=file.hash())
    return RegisterReading(register, found.sheet, read_as, ignored, found.other_sheets, tuple(ignored_lines))


def _coordinates(columns: dict[str, Column], form: CoordinateForm | None) -> Coordinates:
    """A column that holds both is entered in `columns` under each axis."""
    shared = next((key for key in SHARED_POSITION_KEYS if key in columns), None)
    if shared:
        columns.update(dict.fromkeys(AXES, columns.pop(shared)))
    order = {"lat_lon": AXES, "lon_lat": AXES[::-1]}.get(shared or "")
    coordinates = Coordinates({axis: columns[axis] for axis in AXES}, _FORM_CURE, form, order)
    if not coordinates.is_form_stated and may_be_minutes_after_the_point(coordinates.cells()):
        cause = "its coordinates may be decimal degrees or dd.mmss, since no pair of their decimals reaches 60"
        raise BadInputError(cause, file=columns["name"].table.name, cure=_FORM_CURE)
    return coordinates


def _is_filled(key: str, text: str) -> bool:
    return bool(text) if key in _TEXT_KEYS else not is_no_reading(text)


def _is_a_remark(cells: tuple[str, ...], filled: dict[str, Column], row: int) -> bool:
    """A subtitle, a total or a footnote: a cell or two, and no figure where a position or a channel would stand."""
    if "name" in filled and fold(filled["name"].text(row)) in _TOTALS:
        return True
    figures = [column.text(row) for key, column in filled.items() if key in (*AXES, "channel", "frequency")]
    return sum(map(bool, cells)) <= 2 and not any(sum(map(str.isalpha, text)) < 4 for text in figures)


def _station(cells: dict[str, Column], coordinates: Coordinates, row: int) -> Station:
    frequency_hz = _frequency_hz(cells, row)
    texts = {key: cells[key].text(row)[:_LONGEST_NAME] for key in _TEXT_KEYS if key in cells}
    powers_dbm = [
        power_dbm_in(cells[key], row, _unit_cure(cells[key], key, "kW"))
        for key in ("erp", "erp_vertical")
        if key in cells
    ]
    polarisation_cure = f"Write H, V or M, or leave the column unread with {naming('polarisation', '')}."
    return Station(
        name=texts["name"],
        administration=texts.get("administration"),
        latitude_deg=_coordinate(cells["latitude"], coordinates, row, "latitude"),
        longitude_deg=_coordinate(cells["longitude"], coordinates, row, "longitude"),
        frequency_hz=frequency_hz,
        channel=channel_at(frequency_hz),
        erp_dbm=max((power_dbm for power_dbm in powers_dbm if power_dbm is not None), default=None),
        mode=texts.get("mode"),
        polarisation=polarisation_in(cells["polarisation"], row, polarisation_cure)
        if "polarisation" in cells
        else None,
        antenna_height_m=cells["antenna_height"].scaled(row, METRES_PER, "m") if "antenna_height" in cells else None,
        **dict(_for_prediction(key, cells[key], row) for key in PREDICTION_KEYS if key in cells),
    )


def _for_prediction(key: str, column: Column, row: int) -> tuple[str, Any]:
    """The station's field and its value."""
    if key == "sfn":
        is_none = fold(column.text(row)) in _NO_NETWORK
        return key, None if is_none else column.text(row)[:_LONGEST_NAME]
    if key == "ground_height":
        if not -500 <= (height_m := column.scaled(row, METRES_PER, "m")) <= 9000:
            raise column.error(row, "no land has that height", "Give metres above sea level.")
        return "ground_height_m", height_m
    try:
        return key, parse_pattern(column.text(row), "vertical" if key == "vertical_pattern" else "horizontal")
    except ValueError as error:
        raise column.error(row, str(error)) from None


def _is_readable(key: str, column: Column) -> bool:
    """A register may have an antenna's type under `pattern`, and must not be refused for it."""
    try:
        for row in range(len(column.table) if key in PREDICTION_KEYS else 0):
            if _is_filled(key, column.text(row)):
                _for_prediction(key, column, row)
    except BadInputError:
        return False
    return True


def _coordinate(column: Column, coordinates: Coordinates, row: int, axis: Axis) -> float:
    try:
        return coordinates.degrees(row, axis)
    except UnclearOrderError as error:
        cure = f"Name the column as lat_lon or lon_lat, with {naming('lat_lon', column.heading)}."
        raise column.error(row, str(error), cure) from None
    except ValueError as error:
        raise column.error(row, str(error)) from None


def _frequency_hz(cells: dict[str, Column], row: int) -> float:
    given_hz = None
    if column := cells.get("frequency"):
        _require_unit(column, row, _unit_cure(column, "frequency", "MHz"))
        if not 0 < (given_hz := column.scaled(row, HZ_PER)) < 1e12:
            raise column.error(row, "the frequency is out of range", "Check its unit.")
    if (column := cells.get("channel")) is None:
        if given_hz is None:
            raise cells["name"].table.error(row, "the station has no channel or frequency", "Fill one in.")
        return given_hz
    try:
        centre_hz = channel_centre_hz(channel := parse_channel(column.text(row)))
    except ValueError as error:
        if given_hz is not None:
            return given_hz
        cure = f"Give each channel its own row. For another raster, name a column with {naming('frequency')}."
        raise column.error(row, str(error), cure) from None
    if given_hz is not None and abs(given_hz - centre_hz) > 1e6:
        cure = f"Correct one of the two. For another raster, leave the channels unread with {naming('channel', '')}."
        raise column.error(row, f"channel {channel} is not centred on that frequency", cure)
    return given_hz or centre_hz


def _unit_cure(column: Column, key: str, example: str) -> str:
    return f"Put it in the header, or add it with {naming(key, f'{column.heading} ({example})')}."


def _require_unit(column: Column, row: int, cure: str) -> None:
    if column.quantity(row)[1] is None:
        raise column.error(row, "the unit is missing", cure)


def power_dbm_in(column: Column, row: int, unit_cure: str) -> float | None:
    """None for 0 W, which registers write for a power that they do not know."""
    if fold(split_heading(column.heading).unit_text or "") in ("dbk", "dbkw", "дбквт"):
        value, unit = column.number(row) + 30, "dBW"
    else:
        _require_unit(column, row, unit_cure)
        value, unit = column.quantity(row)[0], column.quantity(row)[1] or ""
    if value == 0 and unit in WATTS_PER:
        return None
    try:
        return parse_power_dbm(f"{value!r} {unit}")
    except ValueError as error:
        raise column.error(row, str(error)) from None


def polarisation_in(column: Column, row: int, cure: str) -> Polarisation | None:
    """None for a mixed one, against which a receiving antenna gives no sure discrimination."""
    for polarisation, words in _POLARISATIONS.items():
        if fold(column.text(row)) in words:
            return polarisation
    raise column.error(row, f"{column.text(row)!r:.40} is no polarisation", cure)
