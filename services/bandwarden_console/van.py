"""The page in the van: the map, the van, and what each zone still needs. It reads only this machine's files."""

from __future__ import annotations

from datetime import UTC, datetime
from pathlib import Path

from fastapi import FastAPI, Request, Response

from bandwarden.background.tile_file import TileFile
from bandwarden.exports.geography import to_geojson
from bandwarden.files import read_original
from bandwarden.geography.geodesy import Position, course
from bandwarden.geography.map_features import zone_features
from bandwarden.sentences.simulated import says_simulated, survey_is_simulated
from bandwarden_acquisition.van.position_watch import PositionWatch
from bandwarden_console.api import map_background
from bandwarden_console.rendering import page
from bandwarden_console.shell import add_map_files, answer_failure, guarded
from bandwarden_console.web import API, WebSettings
from bandwarden_workflows.places.guide import FRESH_FIX
from bandwarden_workflows.places.planned import PLANNED_MAP
from bandwarden_workflows.places.progress import SurveyProgress

_GEOJSON = "application/geo+json"


def create_van_app(settings: WebSettings, survey: Path, watch: PositionWatch | None) -> FastAPI:
    """It has no accounts, so it must listen only on loopback. A survey that cannot be read is refused at once."""
    app, progress = FastAPI(openapi_url=None, redirect_slashes=False), SurveyProgress(survey)
    app.state.doorkeeper, app.state.page_values = None, {"has_archive": False}
    progress.now()

    @app.get("/")
    def van_page(request: Request) -> Response:
        context, zones = progress.now()
        fix = watch.fix if watch else None
        here = Position(fix.latitude_deg, fix.longitude_deg) if fix else None
        remarks = (place.remark for zone in zones for place in zone.places)
        return page(
            request,
            "van",
            survey=context,
            zones=[(zone, course(here, zone.position) if here and zone.position else None) for zone in zones],
            next_zone=next((zone.name for zone in zones if not zone.is_done), None),
            watch=watch,
            fix=fix,
            is_fresh=bool(watch and fix and not watch.fault and abs(datetime.now(UTC) - fix.time) <= FRESH_FIX),
            simulated=survey_is_simulated(context) or says_simulated(*remarks),
        )

    @app.get("/api/van/station")
    def station() -> Response:
        return Response(to_geojson(zone_features(progress.now()[0], ())), media_type=_GEOJSON)

    @app.get("/api/van/prediction")
    def prediction() -> Response:
        path = survey.with_name(PLANNED_MAP)
        return Response(read_original(path).content if path.exists() else to_geojson(()), media_type=_GEOJSON)

    # These two would need a link, and the console's own routes.
    settings = settings.model_copy(update={"tile_url": None, "borders_file": None})
    app.include_router(map_background.router, prefix=API)
    map_background.add_backdrop(app, settings, TileFile.of(settings))
    add_map_files(app)
    return guarded(app, settings, answer_failure)
