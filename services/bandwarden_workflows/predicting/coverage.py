"""The predicted coverage of one station or of a whole register, and its files."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bandwarden.errors import BadInputError
from bandwarden.exports.predictions import Shape, coverage_shapes, field_geotiff, file_stem, to_geojson, to_kml
from bandwarden.files import read_original, write_atomically
from bandwarden.geography.line_files import Line, read_lines
from bandwarden.predictions import LABEL, CoverageMap, CoverageSummary
from bandwarden.register.table import read_register
from bandwarden.stations import Register, Station, folded_name
from bandwarden.terrain.ground import Terrain, open_terrain
from bandwarden_coverage.prediction.maps import Mapper
from bandwarden_coverage.prediction.options import MapOptions
from bandwarden_workflows.operator import UNATTENDED, Operator, stop_if_asked


@dataclass
class PredictedCoverage:
    stations: list[CoverageSummary] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    """Why each of the other stations has no map."""
    files: list[Path] = field(default_factory=list)

    def document(self) -> dict[str, Any]:
        return {**LABEL, "stations": self.stations, "skipped": self.skipped, "files": self.files}


def predict_coverage(
    register: Register | str | Path,
    terrain: Terrain | str | Path | None = None,
    options: MapOptions | None = None,
    *,
    station: str | None = None,
    frequency_hz: float | None = None,
    border: str | Path | None = None,
    out: str | Path | None = None,
    report: str | Path | None = None,
    language: str = "en",
    operator: Operator = UNATTENDED,
) -> PredictedCoverage:
    """Maps every station of the register, or those of one name or channel. One map at a time is held in memory.

    The folder `out` gets a GeoTIFF for each station, and one GeoJSON and one KML for all. `report` is a PDF.
    """
    register = register if isinstance(register, Register) else read_register(read_original(Path(register)))
    terrain = terrain if isinstance(terrain, Terrain) else open_terrain(terrain)
    lines = border_lines(border)
    chosen = chosen_stations(register, station, frequency_hz)
    mapper = Mapper(terrain, options or MapOptions(), register.stations, lines, chosen)
    done, files = PredictedCoverage(), MapFiles(out)

    def maps() -> Iterator[CoverageMap]:
        for coverage in _maps(chosen, mapper, done.skipped, operator):
            done.stations.append(coverage.summary)
            files.add(coverage)
            yield coverage

    if report is None:
        for _ in maps():
            pass
    else:
        from bandwarden.documents.prediction_report import render_coverage_report

        write_atomically(Path(report), render_coverage_report(maps(), terrain, lines, done.skipped, language))
    done.files = files.close() + ([Path(report)] if report else [])
    return done


def border_lines(path: str | Path | None) -> list[Line]:
    return [] if path is None else read_lines(read_original(Path(path)))


def chosen_stations(register: Register, name: str | None, frequency_hz: float | None) -> list[Station]:
    """By channel, so that each interferer's radials are used while they are at hand."""
    stations = list(register.stations) if frequency_hz is None else register.on_channel(frequency_hz)
    if name is not None:
        alike = [station for station in stations if folded_name(station.name) == folded_name(name)]
        stations = alike or list(filter(None, [register.named(name, frequency_hz)]))
    if not stations:
        which = f"{f' named {name!r:.100}' if name else ''}{' on that channel' if frequency_hz else ''}"
        raise BadInputError(f"the register holds no station{which}", cure=register.suggestion(name) if name else None)
    return sorted(stations, key=lambda station: station.frequency_hz)


def _maps(stations: Sequence[Station], mapper: Mapper, skipped: list[str], operator: Operator) -> Iterator[CoverageMap]:
    for count, station in enumerate(stations, 1):
        stop_if_asked(operator)
        try:
            yield mapper.map_of(station)
        except BadInputError as error:
            # A damaged tile is a fault of the input, not of one station.
            if error.file or len(skipped) + 1 == len(stations):
                raise
            skipped.append(str(error))
        if len(stations) > 1:
            operator.progress(f"Predicted {count:,} of {len(stations):,} stations", count, len(stations))


class MapFiles:
    """Writes maps into a folder as they come. With no folder it does nothing."""

    def __init__(self, folder: str | Path | None) -> None:
        self._folder = None if folder is None else Path(folder)
        self._shapes: list[Shape] = []
        self._written: dict[Path, None] = {}

    def add(self, coverage: CoverageMap, more: Sequence[Shape] = ()) -> None:
        if self._folder is not None:
            stem = file_stem(coverage.summary.station.name, f"{coverage.summary.station.frequency_hz / 1e6:g}mhz")
            if self._folder / f"{stem}.tif" in self._written:
                stem += f"-{len(self._written) + 1}"
            self.write(f"{stem}.tif", field_geotiff(coverage))
            self._shapes += (*coverage_shapes(coverage), *more)

    def write(self, name: str, content: bytes) -> None:
        if self._folder is not None:
            write_atomically(self._folder / name, content)
            self._written[self._folder / name] = None

    def close(self) -> list[Path]:
        self.write("coverage.geojson", to_geojson(self._shapes))
        self.write("coverage.kml", to_kml(self._shapes))
        return list(self._written)
