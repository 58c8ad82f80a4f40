"""What a user may choose for a predicted map, and the field that a station's viewers need."""

from __future__ import annotations

from typing import NamedTuple

from pydantic import Field

from bandwarden.errors import BadInputError
from bandwarden.inputs.survey_plan import EmedTable, ModeKeys, Reception
from bandwarden.models import Model
from bandwarden.predictions import Conditions
from bandwarden.sentences.messages import Catalogue
from bandwarden.stations import Station
from bandwarden_coverage.emed import least_median_field
from bandwarden_coverage.modes import carrier_to_noise, parse_mode

say = Catalogue("prediction")

_USUAL_MODE = "DVB-T2 64-QAM 3/4 32k-extended PP4"
_ROOFTOP_M, _PORTABLE_M = 10.0, 1.5


class MapOptions(Model):
    radius_m: float | None = Field(default=None, ge=1e3, le=300e3)
    """None reaches a little past the edge."""
    step_m: float = Field(default=100.0, ge=10, le=1000)
    radials: int = Field(default=360, ge=8, le=3600)
    reception: Reception = "fixed"
    locations_percent: float = Field(default=95.0, ge=1, le=99.9)
    """E_med allows for this share, so the field itself is predicted for 50 %."""
    emed_dbuv_m: float | None = None
    protection_ratio_db: float | None = Field(default=None, ge=-100, le=100)
    """These two stand in for what each station's mode gives."""
    threshold_dbuv_m: float | None = None
    """At a border. None stands for GE06's."""
    interference_time_percent: float = Field(default=1.0, ge=1, le=50)
    rx_height_m: float | None = Field(default=None, ge=1, le=3000)
    delta_n: float = Field(default=45.0, gt=0, lt=157)
    n0: float = Field(default=325.0, ge=200, le=500)
    clutter_m: float = Field(default=0.0, ge=0, le=100)

    @property
    def conditions(self) -> Conditions:
        height_m = self.rx_height_m or (_ROOFTOP_M if self.reception == "fixed" else _PORTABLE_M)
        return Conditions(rx_height_m=height_m, delta_n=self.delta_n, n0=self.n0, clutter_m=self.clutter_m)

    @property
    def interfering_conditions(self) -> Conditions:
        return self.conditions.model_copy(update={"time_percent": self.interference_time_percent})


class Needs(NamedTuple):
    emed_dbuv_m: float
    protection_ratio_db: float
    notes: tuple[str, ...]


def needs_of(station: Station, options: MapOptions) -> Needs:
    """From the station's mode, as in a survey. Raises BadInputError where the method gives no E_med."""
    emed_dbuv_m, ratio_db, notes = options.emed_dbuv_m, options.protection_ratio_db, []
    if emed_dbuv_m is None or ratio_db is None:
        if (mode := _whole_mode(station)) is None:
            mode = parse_mode(_USUAL_MODE)
            notes.append(say("no_mode", station=station.name, mode=_USUAL_MODE))
        ratio_db = carrier_to_noise(mode).rice_db if ratio_db is None else ratio_db
        if emed_dbuv_m is None:
            viewer = EmedTable.model_validate({})
            try:
                emed = least_median_field(
                    mode, station.frequency_hz, options.reception, options.locations_percent, viewer
                )
            except BadInputError as error:
                raise BadInputError(f"{station.name}: {error.cause}", cure="Give E_med with --emed.") from None
            emed_dbuv_m = emed.emed_dbuv_m
    return Needs(emed_dbuv_m, ratio_db, tuple(notes))


def _whole_mode(station: Station) -> ModeKeys | None:
    try:
        carrier_to_noise(mode := parse_mode(station.mode or ""))
    except BadInputError:
        return None
    return mode
