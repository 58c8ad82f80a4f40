"""Predicted coverage, and the levels that a fixed station should see."""

from __future__ import annotations

from typing import Any, Literal

import pydantic_core
from fastapi import APIRouter, Response

from bandwarden.errors import BadInputError
from bandwarden.predictions import LABEL
from bandwarden_console.context import ConsoleDep
from bandwarden_console.prediction.asking import SubjectDep, levels_at, predicted_map
from bandwarden_console.rendering import download

router = APIRouter(tags=["predictions"])


@router.get("/prediction", response_class=Response)
def get_prediction(
    console: ConsoleDep,
    subject: SubjectDep,
    format: Literal["json", "png", "tif", "geojson", "kml", "csv"] = "json",
) -> Response:
    """Of a registered `station`, or of the survey in `record`. The PNG is in Web Mercator, and fills `bounds`."""
    made = predicted_map(console, subject)
    if format == "json":
        return Response(pydantic_core.to_json(made.document, inf_nan_mode="null"), media_type="application/json")
    if format not in made.files:
        raise BadInputError("only a survey has a comparison to give as CSV")
    if format == "png":
        return Response(made.files[format], media_type="image/png")
    return download(f"predicted-coverage.{format}", made.files[format])


@router.get("/stations/{origin}/expected")
def get_expected_levels(console: ConsoleDep, origin: str, site: str | None = None) -> dict[str, Any]:
    """The predicted field of each registered transmitter on the station's channels, beside its newest sweep."""
    return LABEL | levels_at(console, origin, site).model_dump()
