"""Interference findings and the cases that they form: all that a report or a map needs."""

from __future__ import annotations

from typing import Literal

from pydantic import AwareDatetime, Field, computed_field

from bandwarden.models import Model
from bandwarden.sentences.survey_departures import Departure, departure_of, gathered
from bandwarden.verdicts import Fault

FindingSource = Literal["survey", "station"]
FindingStatus = Literal["confirmed", "suspected", "below-threshold", "undetermined"]
WorkingState = Literal["open", "reported", "resolved"]
"""The states that an operator may set."""
CaseState = Literal["open", "reported", "resolved", "merged", "withdrawn"]
"""Late findings can fold a case into another (`merged`), or show that there was no interference (`withdrawn`)."""
NoPosition = Literal["too-few-bearings", "near-parallel", "diverging"]
ItemName = Literal["channel", "position", "altitude", "interfering-field", "wanted-field", "azimuth", "instruments"]

WORKING_STATES: tuple[WorkingState, ...] = ("open", "reported", "resolved")
CASE_ID_PATTERN = r"^[0-9]{1,12}-[0-9a-f]{8}$"


class Period(Model):
    start: AwareDatetime
    end: AwareDatetime


class Effect(Model):
    """What an interferer does to viewers of the wanted signal (§1.2.1)."""

    protection_ratio_db: float
    discrimination_db: float
    nuisance_dbuv_m: float
    emed_dbuv_m: float
    usable_dbuv_m: float
    """The power sum of E_med and the nuisance field."""


class Finding(Model):
    """One interferer, as one small zone or one fixed station measured it. None means that it is not known."""

    key: str
    """The same for every revision of this finding."""
    revision: int = 0
    source: FindingSource = "survey"
    survey: str | None = None
    zone: str
    """The name of the zone, or of the fixed station."""
    status: FindingStatus
    frequency_hz: float = Field(gt=0, lt=1e13)
    """The interferer's centre frequency."""
    channel: int | None = None
    field_dbuv_m: float | None = None
    upper_bound_only: bool = False
    """The field, and so its effect, may be any amount lower."""
    threshold_dbuv_m: float | None = None
    threshold_name: str = ""
    """The agreement that sets the threshold."""
    bearing_deg: float | None = None
    bearing_sigma_deg: float | None = None
    """The bearing's standard uncertainty. None where it may not point at an interferer, and is not crossed."""
    valid_places: int = 0
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    altitude_m: float | None = None
    wanted_station: str | None = None
    wanted_frequency_hz: float | None = None
    wanted_field_dbuv_m: float | None = None
    wanted_upper_bound_only: bool = False
    effect: Effect | None = None
    instruments: str | None = None
    measured: Period | None = None
    """From the first measurement to the last."""
    exceeded: tuple[Period, ...] = ()
    """When the field was measured over the threshold. One place of a survey starts and ends at once.

    A place that was measured again keeps its earlier times here.
    """
    simulated: bool = False
    faults: tuple[Fault, ...] = ()
    """What keeps it from being decided. Their reasons are also among the notes."""
    departures: tuple[Departure, ...] = ()
    """Its faults, and all else in which its zone, places and kit depart from the method."""
    notes: tuple[str, ...] = ()
    cites: tuple[str, ...] = ()
    """The ids of the events that it rests on."""

    @property
    def own_departures(self) -> list[Departure]:
        """Its faults alone, for a page that lists the survey's departures anyway."""
        return [departure_of(fault, self.zone) for fault in self.faults]

    @property
    def is_interference(self) -> bool:
        return self.status in ("confirmed", "suspected")


class Bearing(Model):
    """A true azimuth from a zone towards the interferer."""

    zone: str
    latitude_deg: float
    longitude_deg: float
    bearing_deg: float
    sigma_deg: float


class Position(Model):
    """Where the bearings cross, with the ellipse that holds the source 95 times in 100."""

    latitude_deg: float
    longitude_deg: float
    semi_major_m: float
    semi_minor_m: float
    major_azimuth_deg: float
    confidence_percent: float = 95.0
    outline: tuple[tuple[float, float], ...] = ()
    """The ellipse as a closed ring of (latitude, longitude), anticlockwise."""


class PredictedField(Model):
    """What a zone measured, and what a candidate would give there."""

    zone: str
    measured_dbuv_m: float
    upper_bound_only: bool = False
    predicted_dbuv_m: float | None = None

    @property
    def error_db(self) -> float | None:
        return None if self.predicted_dbuv_m is None else self.measured_dbuv_m - self.predicted_dbuv_m


class Candidate(Model):
    """A registered station on the case's channel. Its rank is a lead, and proves nothing."""

    name: str
    administration: str | None = None
    latitude_deg: float
    longitude_deg: float
    distance_m: float | None = None
    """From the crossing, or without one from the place in the report."""
    bearing_error_deg: float | None = None
    """The root mean square of the differences between the measured bearings and those to this station."""
    fits_bearings: bool | None = None
    inside_ellipse: bool | None = None
    fields: tuple[PredictedField, ...] = ()
    field_error_db: float | None = None
    """The mean over `fields` of measured less predicted."""
    prediction_notes: tuple[str, ...] = ()


class ReportItems(Model):
    """The seven items that a report to another administration must hold (§12), all from one zone."""

    zone: str
    frequency_hz: float
    """With `channel`, the channel that suffers."""
    channel: int | None = None
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    altitude_m: float | None = None
    interfering_field_dbuv_m: float | None = None
    interfering_upper_bound_only: bool = False
    wanted_field_dbuv_m: float | None = None
    wanted_upper_bound_only: bool = False
    azimuth_deg: float | None = None
    instruments: str | None = None

    def missing(self) -> tuple[ItemName, ...]:
        values: dict[ItemName, object] = {
            "position": None if self.longitude_deg is None else self.latitude_deg,
            "altitude": self.altitude_m,
            "interfering-field": self.interfering_field_dbuv_m,
            "wanted-field": self.wanted_field_dbuv_m,
            "azimuth": self.azimuth_deg,
            "instruments": (self.instruments or "").strip() or None,
        }
        return tuple(name for name, value in values.items() if value is None)


class StateChange(Model):
    state: WorkingState
    time: AwareDatetime | None = None
    by: str | None = None
    """None where a measurement opened or reopened the case."""
    comment: str | None = None
    """The operator's own words or, where `by` is None, a sentence from the catalogue."""
    authenticated: bool = False
    """Whether `by` is a login that the server or the console checked."""
    stated_by: str | None = None
    """The name that the operator gave beside that login."""


class Case(Model):
    """The findings on one channel that come from one likely source."""

    id: str
    """The channel's centre in kHz and eight hex digits, such as "714000-3fa9c2d1"."""
    revision: int = 0
    state: CaseState
    merged_into: str | None = None
    status: FindingStatus
    """The gravest of its findings."""
    frequency_hz: float
    channel: int | None = None
    history: tuple[StateChange, ...]
    findings: tuple[Finding, ...]
    bearings: tuple[Bearing, ...] = ()
    position: Position | None = None
    no_position: NoPosition | None = None
    """Why `position` is None. `notes` says it in words."""
    candidates: tuple[Candidate, ...] = ()
    """The likeliest first."""
    items: ReportItems
    simulated: bool = False
    notes: tuple[str, ...] = ()

    @property
    def prediction_notes(self) -> list[str]:
        """The model and the assumptions behind its candidates' fields."""
        return list(dict.fromkeys(note for candidate in self.candidates for note in candidate.prediction_notes))

    @property
    def departures(self) -> tuple[Departure, ...]:
        """An undecided finding with no faults, such as a fixed station's, gives its notes instead."""
        found = [departure for finding in self.findings for departure in finding.departures]
        undecided = (each for each in self.findings if each.status in ("suspected", "undetermined") and not each.faults)
        found += (Departure(kind=note, text=note, zones=(each.zone,)) for each in undecided for note in each.notes)
        return gathered(found)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def missing(self) -> tuple[ItemName, ...]:
        return self.items.missing()

    @computed_field  # type: ignore[prop-decorator]
    @property
    def draft(self) -> bool:
        return bool(self.missing)
