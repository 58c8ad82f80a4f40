"""Occupancy for any period, as figures and as files."""

from __future__ import annotations

from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from pydantic import ConfigDict, model_validator

from bandwarden.documents.translation import Language
from bandwarden_archive.occupancy_products import OccupancyFigures, OccupancyFormat, Selection, occupancy_file
from bandwarden_console.context import ConsoleDep
from bandwarden_console.downloads import in_worker
from bandwarden_console.rendering import download

router = APIRouter(tags=["stations"])


class OccupancyQuery(Selection):
    # A mistyped filter must not pass for the whole network or for this month.
    model_config = ConfigDict(extra="forbid", defer_build=False)

    @model_validator(mode="before")
    @classmethod
    def _drop_empty_fields(cls, given: dict[str, Any]) -> dict[str, Any]:
        """A form sends those too."""
        return {name: value for name, value in given.items() if value != ""}


class FileQuery(OccupancyQuery):
    format: OccupancyFormat
    language: Language = "en"


@router.get("/occupancy")
def get_occupancy_figures(console: ConsoleDep, query: Annotated[OccupancyQuery, Query()]) -> OccupancyFigures:
    """By station, channel and hour of the day, with the number of samples."""
    with console.database.reading() as connection:
        return OccupancyFigures.of(query.read(connection))


@router.get("/occupancy/export", response_class=Response)
def get_occupancy_file(console: ConsoleDep, query: Annotated[FileQuery, Query()]) -> Response:
    """The same as a workbook or a PDF. The PDF of a month, with no station and no channel, is the monthly report."""
    query.period()
    selection = Selection(**query.model_dump())
    make = partial(occupancy_file, console.settings, selection, query.format, query.language, console.letterhead)
    return download(*in_worker(console, make, "occupancy"))
