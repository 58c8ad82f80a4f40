"""A survey or a plain drive-test log against the prediction."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bandwarden.errors import BadInputError
from bandwarden.exports.predictions import comparison_csv, comparison_shapes
from bandwarden.files import OriginalFile, opener_in_folder, read_original
from bandwarden.geography.line_files import Line
from bandwarden.geography.map_features import Feature, zone_features
from bandwarden.inputs.survey_plan import parse_survey
from bandwarden.predictions import LABEL, Comparison
from bandwarden.register.table import read_register, read_survey_register
from bandwarden.sentences.simulated import survey_is_simulated
from bandwarden.stations import Register, Station, same_channel
from bandwarden.survey_context import SurveyContext
from bandwarden.survey_results import SurveyResult
from bandwarden.terrain.ground import Terrain, open_terrain
from bandwarden_coverage.prediction.comparing import Reading, compare_readings, compare_survey
from bandwarden_coverage.prediction.maps import Mapper
from bandwarden_coverage.prediction.options import MapOptions
from bandwarden_workflows.operator import UNATTENDED, Operator
from bandwarden_workflows.predicting.coverage import MapFiles, border_lines, chosen_stations
from bandwarden_workflows.predicting.drive_log import read_drive_log


@dataclass(frozen=True)
class Compared:
    name: str
    comparisons: list[Comparison]
    """One for each station."""
    terrain: Terrain
    border: Sequence[Line] = ()
    simulated: bool = False
    zones: Sequence[Feature] = ()

    def document(self) -> dict[str, Any]:
        return {**LABEL, "stations": [comparison.document() for comparison in self.comparisons]}

    def report(self, language: str = "en") -> bytes:
        """The PDF."""
        from bandwarden.documents.prediction_report import render_comparison_report

        return render_comparison_report(
            self.name, self.comparisons, self.terrain, self.border, language, self.simulated, self.zones
        )

    def write(self, folder: str | Path) -> list[Path]:
        files = MapFiles(folder)
        for comparison in self.comparisons:
            files.add(comparison.coverage, comparison_shapes(comparison))
        files.write("comparison.csv", comparison_csv(self.comparisons))
        return files.close()


def compare(
    path: str | Path,
    terrain: Terrain | str | Path | None = None,
    options: MapOptions | None = None,
    *,
    register: Register | str | Path | None = None,
    station: str | None = None,
    frequency_hz: float | None = None,
    border: str | Path | None = None,
    operator: Operator = UNATTENDED,
) -> Compared:
    """`path` is a survey's TOML, or a log. A log needs the `register`, and `station` if it names no transmitter."""
    path, lines = Path(path), border_lines(border)
    file, options = read_original(path), options or MapOptions()
    terrain = terrain if isinstance(terrain, Terrain) else open_terrain(terrain)
    if register is not None and not isinstance(register, Register):
        register = read_register(read_original(Path(register)))
    if path.suffix.lower() == ".toml":
        from bandwarden_workflows.surveys import survey

        if station or frequency_hz:
            raise BadInputError("a survey names its own station", cure="Leave out --station and --channel.")
        result = survey(path, with_spectra=False, operator=operator).result
        if register is None and (
            reading := read_survey_register(parse_survey(file).survey, opener_in_folder(path.parent))
        ):
            register = reading.register
        comparison = compared_survey(result, terrain, register, options, lines)
        zones = [each for each in zone_features(result.survey, result.zones) if each.kind == "zone"]
        return Compared(result.survey.name, [comparison], terrain, lines, survey_is_simulated(result.survey), zones)
    if register is None:
        raise BadInputError("a log does not describe its transmitters", file=file.name, cure="Add --register FILE.")
    mapper = Mapper(terrain, options, register.stations, lines)
    by_station = _readings_by_station(file, register, station, frequency_hz, operator)
    return Compared(file.name, [compare_readings(*pair, mapper) for pair in by_station.items()], terrain, lines)


def compared_survey(
    result: SurveyResult,
    terrain: Terrain,
    register: Register | None = None,
    options: MapOptions | None = None,
    border: Sequence[Line] = (),
) -> Comparison:
    options = survey_options(result.survey, options or MapOptions())
    return compare_survey(result, Mapper(terrain, options, register.stations if register else (), border))


def survey_options(survey: SurveyContext, options: MapOptions) -> MapOptions:
    """The survey's own E_med, reception, protection ratio and threshold, unless `options` sets them."""
    criterion = survey.interference
    is_co_channel = same_channel(criterion.frequency_hz, survey.station.frequency_hz)
    ratio_db = criterion.protection_ratio_db if is_co_channel else None
    own = {
        "emed_dbuv_m": survey.emed.emed_dbuv_m,
        "reception": survey.emed.reception,
        "protection_ratio_db": survey.carrier_to_noise.rice_db if ratio_db is None else ratio_db,
        "threshold_dbuv_m": criterion.threshold_dbuv_m if criterion.threshold_source != "GE06" else None,
    }
    return MapOptions.model_validate(own | options.model_dump(exclude_unset=True, exclude_none=True))


def _readings_by_station(
    file: OriginalFile, register: Register, name: str | None, frequency_hz: float | None, operator: Operator
) -> dict[Station, list[Reading]]:
    log = read_drive_log(file)
    if log.skipped_lines:
        operator.tell(
            f"Lines with no position or no field are left out: {', '.join(map(str, log.skipped_lines)):.500}."
        )

    def only(named: str | None) -> Station:
        found = chosen_stations(register, named, frequency_hz)
        if len(found) > 1:
            cause = f"{len(found)} stations of the register may be the one that was measured"
            raise BadInputError(cause, file=file.name, cure="Choose one with --station and --channel.")
        return found[0]

    chosen = only(name) if name else None
    by_station: dict[Station, list[Reading]] = {}
    for logged, readings in log.readings.items():
        if chosen is None:
            by_station.setdefault(only(logged or None), []).extend(readings)
        elif not logged or Register(stations=(chosen,)).named(logged):
            by_station.setdefault(chosen, []).extend(readings)
    if not by_station:
        raise BadInputError(
            f"has no row of {name!r:.100}", file=file.name, cure=f"It has: {', '.join(log.readings):.300}."
        )
    return by_station
