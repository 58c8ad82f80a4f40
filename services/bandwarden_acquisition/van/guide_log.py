"""Adding a place to a survey's log, in the columns, units and number style that the log already has."""

from __future__ import annotations

import csv
import io
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.files import OriginalFile, read_original, write_atomically
from bandwarden.inputs.text import decode_text
from bandwarden.survey_measurements import LoggedPlace
from bandwarden.tables import Table
from bandwarden.units import METRES_PER
from bandwarden_acquisition.surveys.headings import HEADINGS
from bandwarden_acquisition.surveys.log import PlaceLog

LEAST_FREE_BYTES = 20 * 2**20
_HEADINGS_WITH_UNITS = {"altitude": "altitude (m)", "height": "height (m)", "compass": "compass (deg)"}
_DELIMITERS = (",", ";", "\t")


def require_room(folder: Path) -> None:
    free_bytes = shutil.disk_usage(folder).free
    if free_bytes < LEAST_FREE_BYTES:
        raise UnavailableError(
            f"THE DISK IS FULL: {folder} has {free_bytes / 2**20:.1f} MB free, and a place needs "
            f"{LEAST_FREE_BYTES // 2**20} MB to be safe. Nothing was measured and nothing was removed. Free some space."
        )


class LogFile:
    """A log as it is on disk now. One that does not exist yet, or has only its headings, is empty."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._log: PlaceLog | None = None
        self._content = read_original(path).content if path.exists() else b""
        if path.suffix.lower() == ".xlsx" or self._content.startswith(b"PK"):
            cure = "Save it as CSV, and name that file with `places` under [survey]."
            raise BadInputError("is a workbook, and places are added only to a CSV log", file=str(path), cure=cure)
        if len(decode_text(self._content, path.name).strip().splitlines()) > 1:
            log = PlaceLog(OriginalFile.of(path.name, self._content), None)
            self.identities, self._table, self._columns = log.identities, log.table, log.columns
            self._log = log
        else:
            self.identities, self._table, self._columns = [], Table(path.name, (), (), ()), {}
        self._delimiter = self._table.delimiter if self._table.delimiter in _DELIMITERS else ","

    def rows_of(self, zone: str) -> list[int]:
        return [row for row, (name, _, _) in enumerate(self.identities) if name == zone]

    def places(self) -> list[LoggedPlace]:
        return [self._log.row(row).place for row in range(len(self.identities))] if self._log else []

    def only(self, rows: Iterable[int]) -> OriginalFile:
        table = self._table
        return OriginalFile.of(self.path.name, self._as_csv([table.header, *(table.rows[row] for row in rows)]))

    def append(self, place: LoggedPlace, sweeps_name: str) -> None:
        """The log is replaced whole or not at all. Where it needs more columns or UTF-8, the old one is kept too."""
        cells, table, columns = self._cells(place) | {"file": sweeps_name}, self._table, self._columns
        added = [key for key, text in cells.items() if key not in columns and (text or not table.header)]
        by_index = {column.index: cells.get(key, "") for key, column in columns.items()}
        row = [*(by_index.get(index, "") for index in range(len(table.header))), *(cells[key] for key in added)]
        if not added and table.delimiter == self._delimiter and _is_utf8(self._content):
            content = self._content + (b"" if self._content.endswith(b"\n") else b"\n") + self._as_csv([row])
        else:
            header = [*table.header, *(_HEADINGS_WITH_UNITS.get(key, HEADINGS[key][0]) for key in added)]
            filler = ["wanted" if key == "signal" else "" for key in added]
            content = self._as_csv([header, *([*old, *filler] for old in table.rows), row])
            if self._content:
                digest = OriginalFile.of(self.path.name, self._content).sha256[:8]
                write_atomically(self.path.with_name(f"{self.path.name}.{digest}.before"), self._content)
        write_atomically(self.path, content)

    def _cells(self, place: LoggedPlace) -> dict[str, str]:
        cells = {
            "zone": place.zone,
            "place": place.name,
            "signal": place.signal,
            "latitude": self._number(place.latitude_deg, 7),
            "longitude": self._number(place.longitude_deg, 7),
            "altitude": self._length("altitude", place.altitude_m),
            "height": self._length("height", place.height_m),
            "compass": self._number(place.compass_deg, 1),
            "wanted transmitter": {True: "on", False: "off", None: ""}[place.wanted_transmitter_on],
            "line of sight": "no" if place.line_of_sight is False else "",
            "remark": place.remark or "",
        }
        marks = {
            "roof": place.on_roof, "interference": place.interference_seen, "tall buildings": place.tall_buildings,
            "forest": place.forest,
        }  # fmt: skip
        if place.time:
            day, clock = f"{place.time:%Y-%m-%d}", f"{place.time:%H:%M:%S}Z"
            cells |= {"date": day, "time": clock} if "date" in self._columns else {"time": f"{day}T{clock}"}
        return cells | {key: "yes" if is_marked else "" for key, is_marked in marks.items()}

    def _length(self, key: str, length_m: float | None) -> str:
        unit = self._columns[key].unit if key in self._columns else None
        return self._number(None if length_m is None else length_m / METRES_PER[unit or "m"], 4 if unit == "km" else 2)

    def _number(self, value: float | None, decimals: int) -> str:
        """Never three decimals, which would look like a group of thousands."""
        text = "" if value is None else f"{value:.{decimals}f}"
        return text.replace(".", ",") if self._table.number_style.decimal_marks == {","} else text

    def _as_csv(self, rows: Iterable[Sequence[str]]) -> bytes:
        text = io.StringIO()
        csv.writer(text, delimiter=self._delimiter, lineterminator="\n").writerows(rows)
        return text.getvalue().encode()


def _is_utf8(content: bytes) -> bool:
    return b"\0" not in content and content.decode(errors="replace").encode() == content
