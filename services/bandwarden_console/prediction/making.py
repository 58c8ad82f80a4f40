"""The work itself, which runs in a worker process."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from bandwarden.errors import BadInputError
from bandwarden.events.monitoring import Site
from bandwarden.exports import predictions as exports
from bandwarden.files import OriginalFile
from bandwarden.geography.line_files import Line, read_lines
from bandwarden.predictions import LABEL, Conditions, CoverageMap, ExpectedLevels
from bandwarden.settings import TerrainSettings
from bandwarden.stations import Register, Station
from bandwarden.survey_results import SurveyResult
from bandwarden.terrain.ground import Terrain, open_terrain
from bandwarden.terrain.relief import web_map_png
from bandwarden_coverage.prediction.levels import expected_levels
from bandwarden_coverage.prediction.maps import Mapper
from bandwarden_coverage.prediction.options import MapOptions
from bandwarden_workflows.predicting.comparing import compared_survey

if TYPE_CHECKING:
    from bandwarden.documents.prediction_report import SurveyPrediction


class Made(NamedTuple):
    document: dict[str, Any]
    files: dict[str, bytes]
    """By their endings."""


class Grounds(NamedTuple):
    """What the console predicts from."""

    settings: TerrainSettings
    register: Register
    borders: bytes | None

    def station_map(self, station: Station) -> Made:
        terrain = self._terrain()
        coverage = Mapper(terrain, MapOptions(), self.register.stations, self._lines()).map_of(station)
        return _made(coverage, terrain, {**LABEL, "coverage": coverage.summary}, [])

    def survey_map(self, result: SurveyResult) -> Made:
        terrain = self._terrain()
        comparison = compared_survey(result, terrain, self.register, None, self._lines())
        made = _made(comparison.coverage, terrain, comparison.document(), exports.comparison_shapes(comparison))
        return made._replace(files=made.files | {"csv": exports.comparison_csv([comparison])})

    def for_protocol(self, result: SurveyResult) -> SurveyPrediction:
        from bandwarden.documents.prediction_report import SurveyPrediction

        try:
            terrain, lines = self._terrain(), self._lines()
            return SurveyPrediction(compared_survey(result, terrain, self.register, None, lines), terrain, lines)
        except BadInputError as error:
            return SurveyPrediction(error.cause, Terrain())

    def levels(self, site: Site, channels_hz: tuple[float, ...]) -> ExpectedLevels:
        return expected_levels(site, channels_hz, self.register.stations, self._terrain(), Conditions())

    def _terrain(self) -> Terrain:
        return open_terrain(self.settings.terrain_dir, missing_is_sea=self.settings.missing_is_sea)

    def _lines(self) -> list[Line]:
        """The file is there to be drawn, so one that holds no usable line only leaves the stretches out."""
        with suppress(BadInputError):
            return read_lines(OriginalFile.of("border", self.borders)) if self.borders else []
        return []


def _made(coverage: CoverageMap, terrain: Terrain, document: dict[str, Any], more: list[exports.Shape]) -> Made:
    west, east, south, north = coverage.grid.bounds_deg
    shapes = [*exports.coverage_shapes(coverage), *more]
    files = {
        "png": web_map_png(coverage, terrain),
        "tif": exports.field_geotiff(coverage),
        "geojson": exports.to_geojson(shapes),
        "kml": exports.to_kml(shapes),
    }
    return Made(document | {"bounds": [[south, west], [north, east]]}, files)
