"""Predictions: all that a page, a document or an export needs. Their sentences are in the catalogue `prediction`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from bandwarden.geography.geodesy import Position
from bandwarden.geography.grid import Grid
from bandwarden.models import Floats, Model
from bandwarden.stations import Polarisation, Station

MODEL = "ITU-R P.1812-8"
LABEL = {"kind": "prediction", "model": MODEL}
"""Opens every JSON document that holds a prediction."""


class Conditions(Model):
    """What the model is told of the air and the receiver, within the ranges that it holds for."""

    time_percent: float = Field(default=50.0, ge=1, le=50)
    """The share of time in which the field is exceeded."""
    location_percent: float = Field(default=50.0, ge=1, le=99)
    sigma_db: float = Field(default=0.0, ge=0, le=30)
    """The standard deviation over locations."""
    rx_height_m: float = Field(default=10.0, ge=1, le=3000)
    delta_n: float = Field(default=45.0, gt=0, lt=157)
    """The fall of refractivity over the lowest kilometre of air."""
    n0: float = Field(default=325.0, ge=200, le=500)
    """The refractivity at sea level."""
    clutter_m: float = Field(default=0.0, ge=0, le=100)
    """The height of buildings or trees, all along the path."""


class RadioPath(Conditions):
    name: str = ""
    tx_lat: float = Field(ge=-80, le=80)
    tx_lon: float
    rx_lat: float = Field(ge=-80, le=80)
    rx_lon: float
    frequency_mhz: float = Field(ge=30, le=6000)
    tx_height_m: float = Field(ge=1, le=3000)
    erp_kw: float = Field(gt=0, le=1e5)
    """Towards the receiver."""
    polarisation: Polarisation = "horizontal"
    tx_ground_m: float | None = None
    """In place of the terrain's height at the mast."""
    tx_coast_km: float = Field(default=500.0, ge=0)
    rx_coast_km: float = Field(default=500.0, ge=0)

    @property
    def ends(self) -> tuple[Position, Position]:
        return Position(self.tx_lat, self.tx_lon), Position(self.rx_lat, self.rx_lon)


class Profile(NamedTuple):
    """The ground from the transmitter to the receiver."""

    distances_km: Floats
    ground_m: Floats
    clutter_m: Floats | None = None
    zones: NDArray[np.int8] | None = None
    """1 is sea, 3 coastal land and 4 inland. None is inland throughout."""


class PathPrediction(Model):
    """A path that cannot be predicted has no field, and its notes say why."""

    name: str
    distance_km: float
    bearing_deg: float
    field_dbuv_m: float | None = None
    loss_db: float | None = None
    free_space_loss_db: float | None = None
    diffraction_loss_db: float | None = None
    scatter_loss_db: float | None = None
    ducting_loss_db: float | None = None
    line_of_sight: bool | None = None
    fresnel_clearance: float | None = None
    """The least clearance, in radii of the first Fresnel zone. Only in line of sight."""
    tx_elevation_deg: float | None = None
    """Of the ray as it leaves the mast."""
    notes: tuple[str, ...] = ()
    path: RadioPath | None = None


Ring = Floats
"""Closed, with a row of longitude and latitude for each corner."""
Area = list[list[Ring]]
"""Polygons. Each is an outline, anticlockwise, and then its holes."""


class Stretch(Model):
    """Of a border, where the field is predicted to be over the threshold."""

    line: str
    start_km: float
    end_km: float
    """These two run along the line from its first point."""
    highest_dbuv_m: float
    highest_at: Position
    positions: tuple[Position, ...]


class BorderPrediction(Model):
    threshold_dbuv_m: float
    threshold_name: str
    time_percent: float
    checked_km: float
    """The length of border that has a predicted field."""
    highest_dbuv_m: float | None = None
    stretches: tuple[Stretch, ...] = ()

    @property
    def over_km(self) -> float:
        return sum(each.end_km - each.start_km for each in self.stretches)


class CoverageSummary(Model):
    station: Station
    emed_dbuv_m: float
    radius_km: float
    covered_km2: float
    """Where the field is at least E_med, interference apart."""
    lost_km2: float
    """The part of it in which co-channel stations raise the usable field over the wanted one."""
    unknown_km2: float
    """Within the radius, for lack of terrain."""
    farthest_km: float
    interferers: tuple[str, ...] = ()
    border: BorderPrediction | None = None
    simulated: bool = False
    assumptions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class CoverageMap:
    summary: CoverageSummary
    grid: Grid
    field_dbuv_m: NDArray[np.float32]
    """NaN beyond the radius and where the terrain is not known."""
    is_lost: NDArray[np.bool_]
    is_unknown: NDArray[np.bool_]
    covered: Area
    """Its rings are the edge at E_med."""
    lost: Area


class ComparedPoint(Model):
    name: str
    zone: str | None = None
    station: str
    latitude_deg: float
    longitude_deg: float
    distance_km: float
    measured_dbuv_m: float
    upper_bound_only: bool = False
    predicted_dbuv_m: float | None = None
    difference_db: float | None = None
    """Measured less predicted."""
    line_of_sight: bool | None = None


class Agreement(Model):
    """Of measured less predicted, for one station. Upper bounds are left out."""

    station: str
    over: Literal["zones", "places"]
    count: int
    bias_db: float
    """The mean."""
    spread_db: float | None = None
    """The sample standard deviation."""
    correlation: float | None = None


class RedrawnEdge(NamedTuple):
    """The covered area with the bias added to the field, and with the spread taken off or added as well."""

    area: Area
    area_km2: float
    inner: Area
    inner_km2: float
    outer: Area
    outer_km2: float


@dataclass(frozen=True)
class Comparison:
    """One station's measurements against its prediction."""

    coverage: CoverageMap
    zones: tuple[ComparedPoint, ...]
    places: tuple[ComparedPoint, ...]
    agreement: Agreement | None
    redrawn: RedrawnEdge | None
    notes: tuple[str, ...]

    def document(self) -> dict[str, Any]:
        edge = self.redrawn
        return {
            **LABEL,
            "coverage": self.coverage.summary,
            "agreement": self.agreement,
            "redrawn": edge and {"area_km2": edge.area_km2, "inner_km2": edge.inner_km2, "outer_km2": edge.outer_km2},
            "zones": self.zones,
            "places": self.places,
            "notes": self.notes,
        }


class ExpectedLevel(Model):
    """What a fixed station should receive from one registered transmitter."""

    station: str
    administration: str | None = None
    frequency_hz: float
    channel: int | None = None
    distance_km: float
    bearing_deg: float
    """From the fixed station."""
    expected_dbuv_m: float | None = None
    measured_dbuv_m: float | None = None
    """In that channel by the newest sweep. Only the console knows it."""
    notes: tuple[str, ...] = ()


class ExpectedLevels(Model):
    site: str
    assumptions: tuple[str, ...]
    levels: tuple[ExpectedLevel, ...]


class FieldsAtZones(NamedTuple):
    fields_dbuv_m: Sequence[float | None]
    notes: tuple[str, ...]
    """The model, its ground, and what had to be assumed."""


FieldPredictor = Callable[[Station, tuple[Position, ...]], FieldsAtZones]
"""Lets the interference service use the coverage service's model, which it may not import."""
