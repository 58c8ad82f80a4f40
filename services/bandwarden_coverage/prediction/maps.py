"""A station's predicted coverage: the field, the edge at E_med, the area lost to others, and the border."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.geography.grid import Grid
from bandwarden.geography.line_files import Line
from bandwarden.predictions import CoverageMap, CoverageSummary
from bandwarden.sentences.messages import Catalogue
from bandwarden.stations import Station
from bandwarden.terrain.ground import Terrain
from bandwarden_coverage.prediction.borders import border_of, predict_border
from bandwarden_coverage.prediction.co_channel import CoChannel
from bandwarden_coverage.prediction.options import MapOptions, needs_of
from bandwarden_coverage.prediction.outlines import area_over
from bandwarden_coverage.prediction.radials import Radials, radials_of
from bandwarden_coverage.prediction.transmitters import Transmitter, assumptions_of, ground_notes, transmitter_of

say = Catalogue("prediction")

MOST_STEPS = 3000
_MOST_CELLS_A_RADIUS = 750
_WIDEST_OWN_RADIUS_M, _RADIUS_ROUNDING_M = 100e3, 5e3
_TRIAL_STEP_M, _TRIAL_RADIALS, _TRIAL_WINDOW = 500.0, 36, 9
_NOTED_SHARE_AT_THE_RIM = 0.02


class Mapper:
    """Maps any station against the others in `register`. Naming those `to_map` beforehand only saves time."""

    def __init__(
        self,
        terrain: Terrain,
        options: MapOptions,
        register: Sequence[Station] = (),
        border: Sequence[Line] = (),
        to_map: Sequence[Station] = (),
    ) -> None:
        if (options.radius_m or 0) / options.step_m > MOST_STEPS:
            raise BadInputError(f"a radial has at most {MOST_STEPS:,} steps", cure="Lengthen --step, or cut --radius.")
        self.terrain, self.options = terrain, options
        self._co_channel = CoChannel(register, terrain, options, to_map)
        self._borders = [border_of(line) for line in border]

    def map_of(self, station: Station, least_radius_m: float = 0) -> CoverageMap:
        """Raises BadInputError for a station that cannot be predicted."""
        terrain, options = self.terrain, self.options
        transmitter, needs = transmitter_of(station), needs_of(station, options)
        radius_m = options.radius_m or self._own_radius_m(transmitter, needs.emed_dbuv_m, least_radius_m)
        radials = radials_of(transmitter, terrain, options.conditions, radius_m, options.step_m, options.radials)
        if np.isnan(radials.field_dbuv_m).all():
            raise BadInputError(" ".join((say("no_ground", station=station.name), *radials.notes)))
        cell_m = max(options.step_m, radius_m / _MOST_CELLS_A_RADIUS)
        grid = Grid.around(station.position, radius_m, cell_m)
        field, distances_m = radials.on(grid)
        field[distances_m > radius_m] = np.nan
        is_covered = field >= needs.emed_dbuv_m
        nuisance = self._co_channel.nuisance(station, needs, grid, is_covered, cell_m, radius_m)
        is_lost = is_covered & (field < nuisance.usable_dbuv_m)
        is_unknown = np.isnan(field) & (distances_m <= radius_m - 1)
        border, border_notes = (
            predict_border(transmitter, self._borders, terrain, options) if self._borders else (None, ())
        )
        notes = (
            *transmitter.notes, *needs.notes, *ground_notes(station, terrain), *radials.notes,
            *_rim_notes(radials, needs.emed_dbuv_m), *nuisance.notes, *border_notes,
        )  # fmt: skip
        summary = CoverageSummary(
            station=station,
            emed_dbuv_m=needs.emed_dbuv_m,
            radius_km=radius_m / 1e3,
            covered_km2=grid.area_km2(is_covered),
            lost_km2=grid.area_km2(is_lost),
            unknown_km2=grid.area_km2(is_unknown),
            farthest_km=float(distances_m.max(where=is_covered, initial=0)) / 1e3,
            interferers=nuisance.interferers,
            border=border,
            simulated=terrain.is_simulated,
            assumptions=(
                *assumptions_of(station, terrain, options.conditions),
                say("radials", count=options.radials, radius_km=radius_m / 1e3, step_m=options.step_m),
                *nuisance.assumptions,
            ),
            notes=tuple(dict.fromkeys(notes)),
        )
        margin_db = field - needs.emed_dbuv_m
        lost = area_over(grid, np.minimum(margin_db, nuisance.usable_dbuv_m - field)) if is_lost.any() else []
        return CoverageMap(summary, grid, field, is_lost, is_unknown, area_over(grid, margin_db), lost)

    def _own_radius_m(self, transmitter: Transmitter, emed_dbuv_m: float, least_m: float) -> float:
        """A little past the last covered stretch of a few coarse radials. A lone summit does not count."""
        widest_m = min(_WIDEST_OWN_RADIUS_M, MOST_STEPS * self.options.step_m)
        trial = radials_of(transmitter, self.terrain, self.options.conditions, widest_m, _TRIAL_STEP_M, _TRIAL_RADIALS)
        windows = np.lib.stride_tricks.sliding_window_view(trial.field_dbuv_m >= emed_dbuv_m, _TRIAL_WINDOW, axis=1)
        last = np.flatnonzero((windows.mean(axis=2) > 0.5).any(axis=0)).max(initial=0) + _TRIAL_WINDOW
        return min(
            math.ceil(max(1.1 * last * _TRIAL_STEP_M, least_m) / _RADIUS_ROUNDING_M) * _RADIUS_ROUNDING_M, widest_m
        )


def _rim_notes(radials: Radials, emed_dbuv_m: float) -> tuple[str, ...]:
    share = float((radials.field_dbuv_m[:, -1] >= emed_dbuv_m).mean())
    return (say("reaches_the_rim", share=100 * share),) * (share > _NOTED_SHARE_AT_THE_RIM)
