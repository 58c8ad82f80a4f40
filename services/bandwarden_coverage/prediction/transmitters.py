"""A registered station as the model needs it, with all that had to be assumed, and its field at given places."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.geography.geodesy import Position
from bandwarden.models import Floats
from bandwarden.predictions import Conditions, PathPrediction, RadioPath
from bandwarden.radio.antenna_patterns import attenuation_db
from bandwarden.sentences.messages import Catalogue
from bandwarden.stations import Station
from bandwarden.terrain.ground import Terrain
from bandwarden.units import watts_from_dbm
from bandwarden_coverage.prediction.paths import predict_paths

say = Catalogue("prediction")

_USUAL_ERP_DBM, _USUAL_HEIGHT_M = 60.0, 100.0
_MOST_LATITUDE_DEG = 80
_NOTED_GROUND_DIFFERENCE_M = 30.0


class Transmitter(NamedTuple):
    station: Station
    erp_dbm: float
    height_m: float
    notes: tuple[str, ...]
    """What stands in for a figure that the register lacks."""

    def pattern_loss_db(self, bearings_deg: Floats | float, elevations_deg: Floats | float) -> Floats:
        horizontal_db = attenuation_db(self.station.horizontal_pattern, bearings_deg, period_deg=360)
        return horizontal_db + attenuation_db(self.station.vertical_pattern, -elevations_deg)


def transmitter_of(station: Station) -> Transmitter:
    """Raises BadInputError for a station that the model does not hold for."""
    erp_dbm = _USUAL_ERP_DBM if station.erp_dbm is None else station.erp_dbm
    height_m = station.antenna_height_m or _USUAL_HEIGHT_M
    in_range = 30e6 <= station.frequency_hz <= 6e9 and 1 <= height_m <= 3000 and -30 <= erp_dbm <= 110
    if not in_range or abs(station.latitude_deg) > _MOST_LATITUDE_DEG:
        raise BadInputError(say("station_out_of_range", station=station.name))
    lacking = {"no_erp": station.erp_dbm is None, "no_height": not station.antenna_height_m}
    notes = tuple(say(key, station=station.name) for key, is_so in lacking.items() if is_so)
    return Transmitter(station, erp_dbm, height_m, notes)


def condition_sentences(conditions: Conditions) -> tuple[str, ...]:
    values = conditions.model_dump(include=set(Conditions.model_fields))
    return say("conditions" if conditions.location_percent == 50 else "conditions_spread", **values), say(
        "air", **values
    )


def land_sentence(conditions: Conditions) -> str:
    return say("inland_cluttered", clutter_m=conditions.clutter_m) if conditions.clutter_m else say("inland")


def assumptions_of(station: Station, terrain: Terrain, conditions: Conditions) -> tuple[str, ...]:
    sentences = [say("prediction"), terrain.assumption, land_sentence(conditions), *condition_sentences(conditions)]
    if station.horizontal_pattern is None:
        sentences.append(say("no_pattern"))
    if station.polarisation is None:
        sentences.append(say("no_polarisation"))
    return tuple(sentences)


def ground_notes(station: Station, terrain: Terrain) -> tuple[str, ...]:
    """A mast far from the terrain's height often has a mistyped position."""
    if station.ground_height_m is None or terrain.is_smooth:
        return ()
    tile_m = float(terrain.heights_m(np.array([station.latitude_deg]), np.array([station.longitude_deg]))[0])
    differs = abs(tile_m - station.ground_height_m) > _NOTED_GROUND_DIFFERENCE_M
    return (say("ground_differs", station=station.name, given=station.ground_height_m, tile=tile_m),) * differs


def predict_at(
    transmitter: Transmitter,
    positions: Sequence[Position],
    terrain: Terrain,
    conditions: Conditions,
    heights_m: Sequence[float | None] | None = None,
) -> list[PathPrediction]:
    """Each on its own path, and through the antenna's patterns. `heights_m` are those of the receiving antennas."""
    station = transmitter.station
    common: dict[str, Any] = conditions.model_dump() | {
        "name": station.name,
        "tx_lat": station.latitude_deg,
        "tx_lon": station.longitude_deg,
        "frequency_mhz": station.frequency_hz / 1e6,
        "tx_height_m": transmitter.height_m,
        "tx_ground_m": station.ground_height_m,
        "erp_kw": watts_from_dbm(transmitter.erp_dbm) / 1e3,
        "polarisation": station.polarisation or "horizontal",
    }
    paths = []
    for (latitude_deg, longitude_deg), height_m in zip(positions, heights_m or [None] * len(positions), strict=True):
        height_m = conditions.rx_height_m if height_m is None else min(max(height_m, 1), 3000)
        values: dict[str, Any] = common | {"rx_lat": latitude_deg, "rx_lon": longitude_deg, "rx_height_m": height_m}
        # A receiver may lie a little past the model's last latitude, so the path is not checked again.
        paths.append(RadioPath.model_construct(**values))
    return [_through_pattern(transmitter, each) for each in predict_paths(paths, terrain)]


def _through_pattern(transmitter: Transmitter, prediction: PathPrediction) -> PathPrediction:
    if prediction.field_dbuv_m is None:
        return prediction
    loss_db = float(transmitter.pattern_loss_db(prediction.bearing_deg, prediction.tx_elevation_deg or 0.0))
    return prediction.model_copy(update={"field_dbuv_m": prediction.field_dbuv_m - loss_db})
