"""The stretches of a border, or of an allotment's line, on which a station is predicted to pass the threshold."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.geography.geodesic_arrays import courses, metres_a_degree
from bandwarden.geography.geodesy import Position
from bandwarden.geography.line_files import Line
from bandwarden.models import Floats
from bandwarden.predictions import BorderPrediction, Stretch
from bandwarden.radio.broadcast_bands import ge06_threshold_dbuv_m
from bandwarden.sentences.messages import Catalogue
from bandwarden.terrain.ground import Terrain
from bandwarden_coverage.prediction.co_channel import INTERFERING_RANGE_M
from bandwarden_coverage.prediction.options import MapOptions
from bandwarden_coverage.prediction.transmitters import Transmitter, predict_at

say = Catalogue("prediction")

_STEP_M = 200.0
_LONGEST_PIECE_DEG = 0.05
_SPACING_OF_RANGE = 0.01
_HEIGHT_M = 10.0


class Border(NamedTuple):
    """A line as points at even steps of about 200 m."""

    name: str
    along_m: Floats
    latitudes_deg: Floats
    longitudes_deg: Floats

    def position(self, index: int) -> Position:
        return Position(float(self.latitudes_deg[index]), float(self.longitudes_deg[index]))


def border_of(line: Line) -> Border:
    """Between its corners it runs straight in latitude and longitude, as GeoJSON has it and as maps draw it."""
    corners_deg = np.unwrap(np.array(line.positions), period=360, axis=0)
    along_deg = np.concatenate(([0], np.cumsum(np.hypot(*np.diff(corners_deg, axis=0).T))))
    fine_deg = np.union1d(along_deg, np.arange(0, along_deg[-1], _LONGEST_PIECE_DEG))
    latitudes_deg, longitudes_deg = (np.interp(fine_deg, along_deg, axis) for axis in corners_deg.T)
    middles_deg = (latitudes_deg[1:] + latitudes_deg[:-1]) / 2
    east_m, north_m = metres_a_degree(middles_deg)
    pieces_m = np.hypot(np.diff(longitudes_deg) * east_m, np.diff(latitudes_deg) * north_m)
    along_m = np.concatenate(([0], np.cumsum(pieces_m)))
    even_m = np.linspace(0, along_m[-1], math.ceil(along_m[-1] / _STEP_M) + 1)
    even_deg = (np.interp(even_m, along_m, longitudes_deg) + 180) % 360 - 180
    return Border(line.name, even_m, np.interp(even_m, along_m, latitudes_deg), even_deg)


def predict_border(
    transmitter: Transmitter, borders: Sequence[Border], terrain: Terrain, options: MapOptions
) -> tuple[BorderPrediction, tuple[str, ...]]:
    """With notes. Each point tried has a path of its own, and stands for the line half-way to its neighbours."""
    threshold_dbuv_m = _threshold_dbuv_m(transmitter, options)
    conditions = options.interfering_conditions.model_copy(update={"rx_height_m": _HEIGHT_M})
    stretches: list[Stretch] = []
    causes: dict[str, str] = {}
    fields, unknown_km, checked_km = [], 0.0, 0.0
    for border in borders:
        for tried in _runs_in_range(transmitter, border):
            predictions = predict_at(transmitter, [border.position(index) for index in tried], terrain, conditions)
            field = np.array([each.field_dbuv_m for each in predictions], dtype=np.float64)
            bounds = np.array([tried[0], *((a + b) // 2 for a, b in itertools.pairwise(tried)), tried[-1]])
            lengths_km = np.diff(border.along_m[bounds]) / 1e3
            checked_km += lengths_km[~np.isnan(field)].sum()
            unknown_km += lengths_km[np.isnan(field)].sum()
            fields += field[~np.isnan(field)].tolist()
            # One sentence of each kind is enough: those of voids differ at every point.
            causes |= {note[:25]: note for each in predictions for note in each.notes}
            for start, stop in _runs(field > threshold_dbuv_m):
                top = start + int(field[start:stop].argmax())
                stretches.append(_stretch(border, bounds[start], bounds[stop], tried[top], field[top]))
    notes = [say("border_unknown", length=unknown_km)] * bool(unknown_km)
    notes += (say("of_border", cause=cause) for cause in causes.values())
    if not fields and not notes:
        notes.append(say("border_far", range_km=INTERFERING_RANGE_M / 1e3))
    prediction = BorderPrediction(
        threshold_dbuv_m=threshold_dbuv_m,
        threshold_name="GE06" if options.threshold_dbuv_m is None else say("own_threshold"),
        time_percent=conditions.time_percent,
        checked_km=checked_km,
        highest_dbuv_m=max(fields, default=None),
        stretches=tuple(stretches),
    )
    return prediction, tuple(notes)


def _threshold_dbuv_m(transmitter: Transmitter, options: MapOptions) -> float:
    if options.threshold_dbuv_m is not None:
        return options.threshold_dbuv_m
    try:
        return ge06_threshold_dbuv_m(transmitter.station.frequency_hz)
    except BadInputError as error:
        raise BadInputError(f"{transmitter.station.name}: {error.cause}", cure="Give --threshold.") from None


def _runs(is_in: np.ndarray) -> list[list[int]]:
    """The start and the stop of each."""
    return [*np.flatnonzero(np.diff(is_in, prepend=False, append=False)).reshape(-1, 2).tolist()]


def _runs_in_range(transmitter: Transmitter, border: Border) -> Iterator[list[int]]:
    """The points to try on each part of the line that is within range. Far from the station, fewer are needed."""
    ranges_m = courses(transmitter.station.position, border.latitudes_deg, border.longitudes_deg)[0]
    for start, stop in _runs(ranges_m <= INTERFERING_RANGE_M):
        tried = [start]
        while tried[-1] < stop - 1:
            tried.append(min(tried[-1] + max(int(ranges_m[tried[-1]] * _SPACING_OF_RANGE / _STEP_M), 1), stop - 1))
        yield tried


def _stretch(border: Border, first: int, last: int, top: int, highest_dbuv_m: float) -> Stretch:
    last = min(max(last, first + 1), border.along_m.size - 1)
    first = max(min(first, last - 1), 0)
    return Stretch(
        line=border.name,
        start_km=border.along_m[first] / 1e3,
        end_km=border.along_m[last] / 1e3,
        highest_dbuv_m=highest_dbuv_m,
        highest_at=border.position(top),
        positions=tuple(border.position(index) for index in range(first, last + 1)),
    )
