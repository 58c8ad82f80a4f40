"""The field that registered stations are expected to give where an interferer was measured, or at a fixed station."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache, partial
from pathlib import PurePath

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.events.monitoring import Site
from bandwarden.geography.geodesic_arrays import courses
from bandwarden.geography.geodesy import Position, course
from bandwarden.predictions import Conditions, ExpectedLevel, ExpectedLevels, FieldPredictor, FieldsAtZones
from bandwarden.sentences.messages import Catalogue
from bandwarden.stations import Station
from bandwarden.terrain.ground import Terrain
from bandwarden_coverage.prediction.transmitters import condition_sentences, land_sentence, predict_at, transmitter_of

say = Catalogue("prediction")


def field_predictor(terrain: Terrain) -> FieldPredictor:
    """It remembers its answers, since a channel's cases are all built again for each new finding."""
    return lru_cache(maxsize=20_000)(partial(_fields_at_zones, terrain))


def _fields_at_zones(terrain: Terrain, station: Station, zones: Sequence[Position]) -> FieldsAtZones:
    """A damaged tile leaves the fields unknown. It must not keep a case from being opened."""
    conditions = Conditions()
    assumptions = (say("prediction"), terrain.assumption, land_sentence(conditions), *condition_sentences(conditions))
    try:
        transmitter = transmitter_of(station)
        predictions = predict_at(transmitter, zones, terrain, conditions)
    except BadInputError as error:
        cause = say("damaged_tile", file=PurePath(error.file).name) if error.file else error.cause
        return FieldsAtZones([None] * len(zones), (*assumptions, cause))
    # Those of a path with no field matter most.
    causes = max(predictions, key=lambda each: (each.field_dbuv_m is None, len(each.notes))).notes
    notes = (*transmitter.notes, *(say("of_interferer", station=station.name, cause=cause) for cause in causes))
    return FieldsAtZones([each.field_dbuv_m for each in predictions], (*assumptions, *notes))


def expected_levels(
    site: Site, channels_hz: Sequence[float], stations: Sequence[Station], terrain: Terrain, conditions: Conditions
) -> ExpectedLevels:
    """For each registered transmitter within the site's reach on these channels, or on any if none is given.

    They come by frequency, and on each the strongest first.
    """
    if site.latitude_deg is None or site.longitude_deg is None:
        raise BadInputError(f"the fixed station {site.name} has no position", cure="Give `latitude` and `longitude`.")
    here = Position(site.latitude_deg, site.longitude_deg)
    ranges_m = courses(here, *np.reshape([station.position for station in stations], (-1, 2)).T)[0]
    levels = [
        _level(station, here, terrain, conditions)
        for station in (stations[index] for index in np.flatnonzero(ranges_m <= site.reach_m).tolist())
        if not channels_hz or any(abs(station.frequency_hz - each) < site.channel_width_hz / 2 for each in channels_hz)
    ]
    levels.sort(key=lambda each: (each.frequency_hz, each.expected_dbuv_m is None, -(each.expected_dbuv_m or 0)))
    assumptions = (say("prediction"), terrain.assumption, land_sentence(conditions), *condition_sentences(conditions))
    return ExpectedLevels(site=site.name, assumptions=assumptions, levels=tuple(levels))


def _level(station: Station, here: Position, terrain: Terrain, conditions: Conditions) -> ExpectedLevel:
    distance_m, bearing_deg = course(here, station.position)
    try:
        transmitter = transmitter_of(station)
    except BadInputError as error:
        field_dbuv_m, notes = None, [error.cause]
    else:
        (prediction,) = predict_at(transmitter, [here], terrain, conditions)
        field_dbuv_m, notes = prediction.field_dbuv_m, [*transmitter.notes, *prediction.notes]
    return ExpectedLevel(
        **station.model_dump(include={"administration", "frequency_hz", "channel"}),
        station=station.name,
        distance_km=distance_m / 1e3,
        bearing_deg=bearing_deg,
        expected_dbuv_m=field_dbuv_m,
        notes=tuple(notes),
    )
