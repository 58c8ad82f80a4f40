"""Taking the operator through one place of a survey, and evaluating it from what was written to disk."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from pathlib import Path

from bandwarden.errors import BadInputError
from bandwarden.events.base import key_for
from bandwarden.events.surveys import PlaceMeasured
from bandwarden.files import OriginalFile, opener_in_folder, read_original, write_atomically
from bandwarden.geography.geodesy import Position, course, format_position, turn_deg
from bandwarden.geography.waypoints import Waypoint
from bandwarden.inputs.names import name_key
from bandwarden.survey_measurements import LoggedPlace
from bandwarden.survey_results import PLACES_A_ZONE, PlaceResult, ZoneResult
from bandwarden.traces import Trace
from bandwarden_acquisition.gnss import Fix
from bandwarden_acquisition.surveys import read_setup, survey_events
from bandwarden_acquisition.trace_writer import format_traces
from bandwarden_acquisition.van.guide_log import LogFile
from bandwarden_coverage.places import evaluate_place
from bandwarden_coverage.site import MAX_AZIMUTH_OFFSET_DEG, pointing_of, site_reasons
from bandwarden_coverage.survey import prepare_survey
from bandwarden_coverage.zones import evaluate_zone
from bandwarden_workflows.operator import Operator, StoppedError
from bandwarden_workflows.places.planned import planned_zones
from bandwarden_workflows.places.position_warnings import position_warnings

FRESH_FIX = timedelta(minutes=2)


@dataclass(frozen=True)
class PlaceOutcome:
    event: PlaceMeasured
    place: PlaceResult
    zone: ZoneResult

    @property
    def places_needed(self) -> int:
        if self.place.signal == "wanted":
            return self.zone.places_needed
        return max(0, PLACES_A_ZONE - sum(place.is_valid for place in self.zone.interferer_places))


class PlaceGuide:
    def __init__(self, survey_path: Path, operator: Operator) -> None:
        self._operator = operator
        self.folder = survey_path.parent
        self._file = read_original(survey_path)
        self._open_file = opener_in_folder(self.folder)
        self.survey = prepare_survey(read_setup(self._file, self._open_file))
        self._log_name = self.survey.plan.survey.places

    @cached_property
    def _planned(self) -> list[Waypoint]:
        """A damaged plan must not stop the measuring."""
        try:
            return planned_zones(self.folder)
        except BadInputError as error:
            self._operator.tell(f"The planned zones are left out: {error}")
            return []

    def named(self, place: LoggedPlace) -> LoggedPlace:
        """With its zone spelt as the log or the plan spells it, and the next free number if it has no name."""
        identities = self.log().identities
        known = (*(zone for zone, _, _ in identities), *(zone.name for zone in self._planned))
        zone = next((zone for zone in known if name_key(zone) == name_key(place.zone)), place.zone)
        names = [name for other, name, signal in identities if (other, signal) == (zone, place.signal)]
        number = max((int(name) for name in names if name.isdecimal()), default=0) + 1
        return place.model_copy(update={"zone": zone, "name": place.name or str(number)})

    def located(self, place: LoggedPlace, fix: Fix) -> LoggedPlace:
        now = datetime.now(UTC).replace(microsecond=0)
        altitude_m = fix.altitude_m if place.altitude_m is None else place.altitude_m
        where = {"latitude_deg": fix.latitude_deg, "longitude_deg": fix.longitude_deg, "altitude_m": altitude_m}
        place = place.model_copy(update={**where, "time": now})
        position = format_position(Position(fix.latitude_deg, fix.longitude_deg))
        self._operator.tell(f"Zone {place.zone}, place {place.name}: {position}, antenna at {place.height_m:g} m")
        if abs(now - fix.time) > FRESH_FIX:
            warning = (
                f"The position is from a fix of {fix.time:%Y-%m-%d %H:%M} UTC: it is stale, or the clock is wrong."
            )
            self._operator.tell(warning)
            place = with_remark(place, warning)
        return place

    def question_position(self, place: LoggedPlace) -> None:
        """Before a minute is spent on the sweeps. Whoever is present may stop here."""
        warnings = list(position_warnings(place, self.log().places(), self._planned))
        for warning in warnings:
            self._operator.tell(warning)
        is_asked = warnings and self._operator.is_present()
        if is_asked and not self._operator.ask("Measure here all the same? (y/N):").lower().startswith("y"):
            raise StoppedError("nothing was measured.")

    def pointed(self, place: LoggedPlace) -> LoggedPlace:
        """Gives the bearing, checks the compass against it, and warns of whatever will reject the place."""
        station, position = self.survey.context.station, place.position
        to_station = course(position, station.position) if position else None
        if to_station:
            north_deg = pointing_of(self.survey, place.model_copy(update={"compass_deg": 0.0})).azimuth_deg
            by_compass = "" if north_deg is None else f", {(to_station.bearing_deg - north_deg) % 360:.0f}° by compass"
            where = f"{to_station.distance_m / 1e3:.1f} km away at {to_station.bearing_deg:.0f}° true{by_compass}"
            self._operator.tell(f"{station.name} is {where}.")
        if place.compass_deg is None and self._operator.is_present():
            place = _with_compass_reading(place, self._operator)
        while to_station and not self._compass_agrees(place, to_station.bearing_deg) and self._operator.is_present():
            previous, place = place, _with_compass_reading(place, self._operator)
            if place.compass_deg == previous.compass_deg:
                break
        for reason in site_reasons(self.survey, place, to_station, pointing_of(self.survey, place)):
            self._operator.tell(f"This place will be rejected: {reason}")
        return place

    def save(self, place: LoggedPlace, sweeps: Sequence[Trace]) -> str:
        """The sweeps first, so that the log never names a file that is not there."""
        content = format_traces(sweeps)
        label = re.sub(r"[^A-Za-z0-9]+", "-", f"{place.zone} {place.signal} {place.name}").strip("-")[:80]
        name = f"sweeps/{label}-{key_for(place.zone, place.name, content)[:8]}.csv"
        write_atomically(self.folder / name, content)
        self.log().append(place, name)
        return name

    def latest_in(self, zone: str) -> PlaceOutcome:
        """Reads only this zone's rows, yet gives the very events that `survey` and `submit` make of the whole log."""
        log = self.log()
        rows = log.rows_of(zone)

        def open_file(name: str) -> OriginalFile:
            return log.only(rows) if name == self._log_name else self._open_file(name)

        events = [
            event.model_copy(update={"place": event.place.model_copy(update={"order": rows[event.place.order]})})
            for event in survey_events(self._file, open_file)
            if isinstance(event, PlaceMeasured)
        ]
        places = [evaluate_place(self.survey, event, with_spectrum=False) for event in events]
        result = evaluate_zone(self.survey.context, zone, places)
        latest = max((*result.places, *result.interferer_places), key=lambda place: place.order)
        return PlaceOutcome(events[-1], latest, result)

    def _compass_agrees(self, place: LoggedPlace, bearing_deg: float) -> bool:
        azimuth_deg = pointing_of(self.survey, place).azimuth_deg
        if azimuth_deg is None or place.signal != "wanted":
            return True
        offset_deg = round(abs(turn_deg(bearing_deg, azimuth_deg)), 9)
        self._operator.tell(f"The signal arrives from {azimuth_deg:.0f}° true, {offset_deg:.0f}° off the station.")
        return offset_deg <= MAX_AZIMUTH_OFFSET_DEG

    def log(self) -> LogFile:
        return LogFile(self.folder / self._log_name.replace("\\", "/"))


def with_remark(place: LoggedPlace, remark: str) -> LoggedPlace:
    return place.model_copy(update={"remark": " ".join(filter(None, [place.remark, remark]))})


def _with_compass_reading(place: LoggedPlace, operator: Operator) -> LoggedPlace:
    kept = "none" if place.compass_deg is None else f"{place.compass_deg:g}"
    question = f"Turn the antenna to the strongest {place.signal} signal. Compass reading in degrees (Enter: {kept}):"
    while answer := operator.ask(question).rstrip("°").replace(",", "."):
        if re.fullmatch(r"\d{1,3}(\.\d*)?", answer) and float(answer) <= 360:
            return place.model_copy(update={"compass_deg": float(answer)})
        operator.tell("Give a number from 0 to 360.")
    return place
