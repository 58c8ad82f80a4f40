"""Which of a register's columns holds what: by its heading, or as the user names it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain

from bandwarden.errors import BadInputError, suggest
from bandwarden.tables import Column, Table, fold
from bandwarden.tables.coordinates import AXIS_HEADINGS, find_axis
from bandwarden.tables.headings import is_unit, split_heading, with_unit

# The first heading that a table has is taken. Those with underscores are the fields of the ITU's notices.
HEADINGS: dict[str, tuple[str, ...]] = {
    "name": (
        "name", "station", "tên", "tên đài", "tên trạm", "đài", "trạm", "название", "наименование", "станция",
        "station name", "site name", "t_site_name", "transmitter name", "transmitter site", "название станции",
        "наименование станции", "пункт установки", "callsign", "call sign", "site", "transmitter",
    ),
    "administration": (
        "administration", "country", "cơ quan quản lý", "quốc gia", "администрация", "страна", "adm", "t_adm",
    ),
    "latitude": AXIS_HEADINGS["latitude"],
    "longitude": AXIS_HEADINGS["longitude"],
    "lat_lon": ("lat lon", "lat long", "latitude longitude"),
    "lon_lat": ("lon lat", "long lat", "longitude latitude"),
    "position": ("coordinates", "geographical coordinates", "tọa độ", "координаты", "географические координаты"),
    "channel": ("channel", "kênh", "канал", "твк", "ch", "channel number", "rf channel", "kênh tần số", "номер твк"),
    "frequency": (
        "frequency", "tần số", "частота", "freq", "centre frequency", "center frequency", "assigned frequency",
        "freq_assgn", "t_freq_assgn", "tần số phát", "центральная частота",
    ),
    "erp": (
        "erp", "e.r.p.", "maximum erp", "max erp", "erp max", "power erp", "erp_h", "t_erp_h", "power", "công suất",
        "эим", "мощность",
    ),
    "erp_vertical": ("erp_v", "t_erp_v"),
    "mode": ("mode", "chế độ", "режим"),
    "polarisation": ("polarisation", "polarization", "phân cực", "поляризация", "pol", "polar", "t_polar"),
    "antenna_height": (
        "antenna height", "chiều cao anten", "độ cao anten", "высота антенны", "высота подвеса", "antenna height agl",
        "высота подвеса антенны", "hgt_agl", "t_hgt_agl",
    ),
    "ground_height": (
        "ground height", "ground", "site altitude", "site height", "ground elevation", "độ cao mặt đất",
        "высота площадки", "отметка земли", "site_alt", "t_site_alt",
    ),
    "horizontal_pattern": (
        "horizontal pattern", "antenna pattern", "azimuth pattern", "pattern", "giản đồ hướng",
        "диаграмма направленности",
    ),
    "vertical_pattern": ("vertical pattern", "elevation pattern", "giản đồ đứng", "вертикальная диаграмма"),
    "sfn": ("sfn", "sfn id", "t_sfn_id", "mạng đơn tần", "одночастотная сеть"),
}  # fmt: skip
PREDICTION_KEYS = ("ground_height", "horizontal_pattern", "vertical_pattern", "sfn")
"""Only predictions use these. Unless the user names it, such a column is left unread if it does not fit."""
SHARED_POSITION_KEYS = ("lat_lon", "lon_lat", "position")
_LAST_BRACKET = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]+)[)\]]")


def naming(key: str, heading: str = "HEADING") -> str:
    """The two ways to name a column, for a cure."""
    return f'--column "{key}={heading}", or in a survey `register_columns = {{ {key} = "{heading}" }}`'


def known_headings(named: Mapping[str, str]) -> list[str]:
    own = [name for heading in named.values() for name in (heading, split_heading(heading).name) if fold(name)]
    return [*chain(*HEADINGS.values()), *own]


def has_register_columns(table: Table, named: Mapping[str, str]) -> bool:
    def has(key: str) -> bool:
        if key in named:
            return bool(named[key] and _matches(table, named[key]))
        return any(map(table.find_all, HEADINGS[key]))

    has_position = (has("latitude") and has("longitude")) or any(map(has, SHARED_POSITION_KEYS))
    return has("name") and has_position and (has("channel") or has("frequency"))


def register_columns(table: Table, named: Mapping[str, str]) -> dict[str, Column]:
    """`named` gives keys their headings. An empty heading leaves that key unread."""
    for key in named.keys() - HEADINGS.keys():
        raise BadInputError(f"a register has no column key '{key:.40}'", cure=suggest(key, HEADINGS))
    columns = {key: _named(table, key, heading) for key, heading in named.items() if heading}
    taken = {column.index for column in columns.values()}
    settled = set(named) | ({"latitude", "longitude"} if columns.keys() & SHARED_POSITION_KEYS else set())
    for key in (key for key in HEADINGS if key not in settled):
        has_position = {"latitude", "longitude"} <= columns.keys() or columns.keys() & SHARED_POSITION_KEYS
        is_wanted = not (key in SHARED_POSITION_KEYS and has_position)
        if is_wanted and (column := _by_heading(table, key)) and column.index not in taken:
            columns[key] = column
    needed = ["name", *(() if columns.keys() & SHARED_POSITION_KEYS else ("latitude", "longitude"))]
    if missing := [
        key for key in (*needed, "frequency" if "frequency" in columns else "channel") if key not in columns
    ]:
        wanted = ", ".join("'channel' or 'frequency'" if key == "channel" else f"'{key}'" for key in missing)
        cure = f"Name each with {naming(missing[0])}."
        raise BadInputError(f"has no column {wanted} among {_listed(table)}", file=table.name, cure=cure)
    if "frequency" in columns and fold(columns["frequency"].heading).endswith("freq assgn"):
        columns["frequency"] = _in_unit(columns["frequency"], "MHz")
    if (height := columns.get("antenna_height")) and fold(height.heading).endswith((" m agl", " m a g l")):
        columns["antenna_height"] = _in_unit(height, "m")
    return columns


def _by_heading(table: Table, key: str) -> Column | None:
    try:
        if key in ("latitude", "longitude"):
            return find_axis(table, "latitude" if key == "latitude" else "longitude")
        return table.find(*HEADINGS[key])
    except BadInputError as error:
        if key in PREDICTION_KEYS:
            return None
        cure = f"Choose one, by its whole heading or its number, with {naming(key)}."
        raise BadInputError(error.cause, file=table.name, cure=cure) from None


def _named(table: Table, key: str, heading: str) -> Column:
    found = _matches(table, heading)
    if len(found) != 1:
        cause = f"has {len(found) or 'no'} columns headed '{heading:.60}' among {_listed(table)}"
        raise BadInputError(cause, file=table.name, cure=f"Give '{key}' a whole heading, or a number such as #3.")
    column, unit = found[0]
    return _in_unit(column, unit) if unit else column


def _matches(table: Table, heading: str) -> list[tuple[Column, str | None]]:
    """By its number, its whole heading or its name; else by one of these with a unit added in brackets."""

    def plainly(heading: str) -> list[Column]:
        if number := re.fullmatch(r"#(\d{1,5})", heading):
            return [Column(table, int(number[1]) - 1)] if 1 <= int(number[1]) <= len(table.header) else []
        whole = [
            Column(table, index) for index, cell in enumerate(table.header) if cell and fold(cell) == fold(heading)
        ]
        return [column for column in whole if column.heading == heading] or whole or table.find_all(heading)

    if not (found := plainly(heading)) and (added := _LAST_BRACKET.fullmatch(heading)) and is_unit(added[2]):
        return [(column, added[2]) for column in plainly(added[1])]
    return [(column, None) for column in found]


def _in_unit(column: Column, unit: str) -> Column:
    header = list(column.table.header)
    try:
        header[column.index] = with_unit(column.heading, unit)
    except BadInputError as error:
        raise error.located(column.table.name) from None
    return Column(replace(column.table, header=tuple(header)), column.index)


def _listed(table: Table) -> str:
    return f"{', '.join(' '.join(heading.split()) for heading in table.header if heading):.1000}"
