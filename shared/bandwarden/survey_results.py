"""What a survey found at each place and in each zone. Notes and reasons come from the catalogue `coverage`."""

from __future__ import annotations

import math
from datetime import datetime
from typing import Any, Literal

from bandwarden.files import FileHash
from bandwarden.geography.geodesy import Position
from bandwarden.models import Floats, Model
from bandwarden.sentences.survey_departures import Departure, departures_of
from bandwarden.survey_context import SurveyContext
from bandwarden.verdicts import Fault

Signal = Literal["wanted", "interferer"]
PlaceStatus = Literal["covered", "not-covered", "measured", "rejected"]
"""A valid measurement of an interferer is `measured`: its zone, not the place, is compared with the threshold."""
ZoneStatus = Literal["covered", "not-covered", "undetermined"]
ChannelType = Literal["gauss", "rice", "rayleigh"]
BoundCause = Literal["noise", "peak"]
"""No signal stood over the noise, or one did and the sweeps are peak or max-hold."""

SWEEPS_A_PLACE = 30
PLACES_A_ZONE = 10


class Spectrum(Model):
    """The median of a place's sweeps, thinned for plotting: the field in the analyser's RBW."""

    frequencies_hz: Floats
    levels_dbuv_m: Floats


class Located(Model):
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    altitude_m: float | None = None
    """Of the ground, above sea level."""

    @property
    def position(self) -> Position | None:
        if self.latitude_deg is None or self.longitude_deg is None:
            return None
        return Position(self.latitude_deg, self.longitude_deg)


class PlaceResult(Located):
    """A rejected place keeps whatever values could be computed."""

    zone: str
    name: str
    signal: Signal
    order: int
    """Its row in the log, from 0."""
    status: PlaceStatus
    time: datetime | None = None
    height_m: float | None = None
    on_roof: bool = False
    open_path: bool = True
    """False where the log marks forest, tall buildings or no line of sight."""
    sweeps: int = 0
    field_dbuv_m: float | None = None
    upper_bound_only: bool = False
    """The true field may be any amount lower."""
    bound_cause: BoundCause | None = None
    sigma_db: float | None = None
    channel_type: ChannelType | None = None
    normalised_dbuv_m: float | None = None
    margin_db: float | None = None
    """The normalised field less E_med."""
    azimuth_deg: float | None = None
    """True, of the signal's arrival."""
    declination_deg: float | None = None
    station_bearing_deg: float | None = None
    station_distance_m: float | None = None
    wanted_transmitter_on: bool | None = None
    """None where the log does not say."""
    agreed_point: bool | None = None
    instruments: str | None = None
    reasons: tuple[str, ...] = ()
    """Why it is rejected."""
    faults: tuple[Fault, ...] = ()
    """The same, each with its kind and its cure."""
    superseded: bool = False
    """A sound measurement that is rejected only because the place was measured again."""
    notes: tuple[str, ...] = ()
    remark: str | None = None
    """The operator's own words."""
    files: tuple[FileHash, ...] = ()
    sweeps_sha256: str | None = None
    """Of the levels alone, whatever file holds them."""
    spectrum: Spectrum | None = None

    @property
    def is_valid(self) -> bool:
        return self.status != "rejected"

    @property
    def shows_signal(self) -> bool:
        return not self.upper_bound_only or self.bound_cause == "peak"


def by_time(place: PlaceResult) -> tuple[float, int]:
    return place.time.timestamp() if place.time else -math.inf, place.order


def numbered_zone_name(name: str, number: int) -> str:
    """Tells apart the zones of one survey that their logs name alike. The first keeps its name."""
    return name if number == 1 else f"{name} ‹{number}›"


class ZoneResult(Located):
    """Its position is the median of its valid places', or of all when none is valid."""

    name: str
    status: ZoneStatus
    field_dbuv_m: float | None = None
    normalised_dbuv_m: float | None = None
    upper_bound_only: bool = False
    """Its fields rest on a place that is only an upper bound."""
    covered_places: int = 0
    valid_places: int = 0
    places_needed: int = PLACES_A_ZONE
    """How many more valid places it needs to be decided."""
    agreed_point: bool | None = None
    """False where the survey or its log marks it as no agreed point."""
    station_bearing_deg: float | None = None
    station_distance_m: float | None = None
    time: datetime | None = None
    """Of its latest place."""
    faults: tuple[Fault, ...] = ()
    """Why it is undetermined. Their reasons are also among the notes."""
    notes: tuple[str, ...] = ()
    places: tuple[PlaceResult, ...] = ()
    """The wanted signal's, rejected ones included."""
    interferer_places: tuple[PlaceResult, ...] = ()


class SurveyResult(Model):
    emed_dbuv_m: float
    survey: SurveyContext
    zones: tuple[ZoneResult, ...] = ()
    """Those with measurements of the wanted signal, in the log's order."""
    interferer_only_zones: tuple[ZoneResult, ...] = ()
    files: tuple[FileHash, ...] = ()
    """The log and the tracks. The context and each place list their own."""

    def zones_with_interferer(self) -> list[ZoneResult]:
        """In the log's order."""
        zones = [zone for zone in (*self.zones, *self.interferer_only_zones) if zone.interferer_places]
        return sorted(zones, key=lambda zone: zone.interferer_places[0].order)

    @property
    def departures(self) -> tuple[Departure, ...]:
        return departures_of((*self.zones, *self.interferer_only_zones), self.survey.notes)

    def document(self) -> dict[str, Any]:
        """What `survey --json` prints of it: all but the spectra."""
        in_zone = {kind: {"__all__": {"spectrum"}} for kind in ("places", "interferer_places")}
        values = self.model_dump(exclude={kind: {"__all__": in_zone} for kind in ("zones", "interferer_only_zones")})
        return values | {"departures": [departure.model_dump() for departure in self.departures]}
