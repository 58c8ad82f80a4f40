"""What the maps draw under their marks."""

from __future__ import annotations

import io
import math
from typing import Annotated, NamedTuple

from fastapi import APIRouter, FastAPI, HTTPException, Path, Query, Request, Response

from bandwarden.background import open_data
from bandwarden.background.tile_file import MOST_ZOOM, TileFile
from bandwarden.background.window import Points, Window
from bandwarden.errors import BadInputError
from bandwarden.models import Model
from bandwarden_console.web import API, WebSettings

router = APIRouter(tags=["map"])

_TOWN_SPACING_PX, _MOST_TOWNS = 60, 400
_LEAST_WIDTH_DEG = 1e-6

Longitude = Annotated[float, Query(ge=-720, le=720)]
Latitude = Annotated[float, Query(ge=-90, le=90)]
Index = Annotated[int, Path(ge=0, lt=2**MOST_ZOOM)]


class Background(Model):
    """Points are pairs of longitude and latitude."""

    shores: list[list[list[float]]]
    """Rings. A point inside an odd number of them is on land."""
    rivers: list[list[list[float]]]
    towns: list[tuple[str, float, float, int]]
    """Name, longitude, latitude and population, the largest first."""


class Backdrop(NamedTuple):
    """What a page tells its map to ask for."""

    tiles: str
    credit: str
    has_open_data: bool


def add_backdrop(app: FastAPI, settings: WebSettings, tile_file: TileFile | None) -> None:
    """For an app that includes `router`."""
    tiles, credit = settings.tile_url or "", settings.tile_attribution
    if tile_file:
        tiles, credit = f"{API}/map/tiles/{{z}}/{{x}}/{{y}}", tile_file.credit
    app.state.tile_file = tile_file
    app.state.page_values["backdrop"] = Backdrop(tiles, credit, open_data.is_installed())


@router.get("/map/background")
def get_background(
    west: Longitude, east: Longitude, south: Latitude, north: Latitude, width: Annotated[int, Query(ge=1, le=8000)]
) -> Background:
    """Coasts and rivers of GSHHG (LGPL) and towns of GeoNames (CC BY 4.0), for a map that is `width` pixels wide."""
    if not open_data.is_installed():
        raise HTTPException(404, "the maps' data is not installed. Install bandwarden[maps].")
    if east - west < _LEAST_WIDTH_DEG or north <= south:
        raise BadInputError("east must be over west, and north over south", cure="Count on past 180° if need be.")
    window = Window(west, east, south, north, width)
    decimals = math.ceil(-math.log10(window.pixel_deg / 4))

    def listed(points: Points) -> list[list[float]]:
        return list(points.round(decimals).tolist())

    return Background(
        shores=[listed(shore.ring) for shore in open_data.shores_in(window)],
        rivers=[listed(line) for line in open_data.rivers_in(window)],
        towns=list(open_data.towns_in(window, _TOWN_SPACING_PX, _MOST_TOWNS)),
    )


@router.get("/map/tiles/{zoom}/{column}/{row}", response_class=Response)
def get_tile(request: Request, zoom: Annotated[int, Path(ge=0, le=MOST_ZOOM)], column: Index, row: Index) -> Response:
    """A PNG from the operator's own tile file."""
    if (tile_file := request.app.state.tile_file) is None:
        raise HTTPException(404, "no tile file is set. Name one with BANDWARDEN_TILE_FILE.")
    if (tile := tile_file.tile(zoom, column, row)) is None:
        raise HTTPException(404, "the tile file does not reach here")
    png = io.BytesIO()
    tile.save(png, "PNG", compress_level=1)
    return Response(png.getvalue(), media_type="image/png")
