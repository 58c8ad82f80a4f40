"""Surveys on the bus: what vans publish, and what the coverage service makes of it."""

from __future__ import annotations

from collections.abc import Iterable

from pydantic import Field

from bandwarden import __version__
from bandwarden.events.base import Event, Facts, key_for
from bandwarden.files import OriginalFile
from bandwarden.inputs.size_limits import MAX_SURVEY_PLACES
from bandwarden.models import Model
from bandwarden.stations import Register
from bandwarden.survey_context import SurveyContext
from bandwarden.survey_measurements import LoggedPlace, SurveySetup, Sweeps
from bandwarden.survey_results import PlaceResult, SurveyResult, ZoneResult

# The fields of format version 1. Never add to these.
_FIRST_PLACE_FIELDS = frozenset((
    "latitude_deg", "longitude_deg", "altitude_m", "zone", "name", "order", "signal", "time", "height_m", "on_roof",
    "compass_deg", "true_azimuth_deg", "wanted_transmitter_on", "interference_seen", "line_of_sight", "tall_buildings",
    "forest", "edge_distance_m", "clearance_m", "agreed_point", "remark", "faults", "notes",
))  # fmt: skip
_FIRST_STATION_FIELDS = frozenset((
    "name", "administration", "latitude_deg", "longitude_deg", "frequency_hz", "channel", "erp_dbm", "mode",
    "polarisation", "antenna_height_m",
))  # fmt: skip


def _keyed_json(model: Model, first_fields: frozenset[str]) -> str:
    """A later field counts only where it differs from its default.

    A log lists its places by the keys that the van worked out, so a newer hub must arrive at the same ones.
    """
    unused = {
        name
        for name, field in type(model).model_fields.items()
        if name not in first_fields and getattr(model, name) == field.get_default(call_default_factory=True)
    }
    return model.model_dump_json(exclude=unused)


class PlaceMeasured(Event):
    """One place with all that its result needs, so that places may arrive alone and in any order."""

    TYPE = "place-measured"
    STREAM = "measurement"

    setup: SurveySetup
    place: LoggedPlace
    sweeps: tuple[Sweeps, ...] = ()
    files: tuple[OriginalFile, ...] = ()
    product_version: str = __version__

    def key(self) -> str:
        hashes = [(file.name, file.sha256) for file in self.originals()]
        station = self.setup.registered_station
        levels = [] if self.files else [block.levels.tobytes() for block in self.sweeps]
        logged = _keyed_json(self.place, _FIRST_PLACE_FIELDS)
        registered = station and _keyed_json(station, _FIRST_STATION_FIELDS)
        return key_for(logged, hashes, levels, registered, self.product_version)

    def facts(self) -> Facts:
        place = self.place
        return Facts(
            title=f"Zone {place.zone}, place {place.name} ({place.signal})",
            time=place.time,
            place=place.zone,
            latitude_deg=place.latitude_deg,
            longitude_deg=place.longitude_deg,
        )

    def originals(self) -> Iterable[OriginalFile]:
        return (*self.setup.originals(), *self.files)


class LogEntry(Model):
    zone: str
    place_key: str = Field(pattern=r"^[0-9a-f]{32}$")
    """The key of its `PlaceMeasured`."""
    sweeps_key: str | None
    """Stands for its sweep files. A later log that shares one with this log is a correction of it."""


class SurveyLogged(Event):
    """A whole log, sent after its places."""

    TYPE = "survey-logged"
    STREAM = "measurement"

    name: str
    setup: SurveySetup
    entries: tuple[LogEntry, ...] = Field(min_length=1, max_length=MAX_SURVEY_PLACES)
    files: tuple[OriginalFile, ...]
    """The log, the tracks and the register."""

    def facts(self) -> Facts:
        return Facts(title=self.name)

    def originals(self) -> Iterable[OriginalFile]:
        return (*self.setup.originals(), *self.files)


class PlaceEvaluated(Event):
    """Published under the origin of the van, with the key of its `PlaceMeasured`."""

    TYPE = "place-evaluated"
    STREAM = "result"

    place_key: str
    measurement_id: str
    survey: SurveyContext
    place: PlaceResult

    def key(self) -> str:
        return self.place_key

    def facts(self) -> Facts:
        place, survey = self.place, self.survey
        return Facts(
            title=f"{survey.name}: zone {place.zone}, place {place.name} ({place.signal})",
            time=place.time,
            equipment=survey.station.name,
            place=place.zone,
            frequency_hz=survey.station.frequency_hz if place.signal == "wanted" else survey.interference.frequency_hz,
            outcome=place.status,
            latitude_deg=place.latitude_deg,
            longitude_deg=place.longitude_deg,
            cites=(self.measurement_id,),
        )


class ZoneRevised(Event):
    """A zone as all vans together have measured it so far, without spectra. Published under the network's origin.

    The highest revision is the current one. A zone whose places a corrected log has all withdrawn has none left.
    """

    TYPE = "zone-revised"
    STREAM = "result"

    revision: int
    survey: SurveyContext
    zone: ZoneResult
    measurement_ids: tuple[str, ...] = ()

    @property
    def zone_key(self) -> str:
        return key_for(self.survey.key, self.zone.name)

    def key(self) -> str:
        return key_for(self.zone_key, self.revision)

    def facts(self) -> Facts:
        zone = self.zone
        return Facts(
            title=f"{self.survey.name}: zone {zone.name}",
            topic=self.zone_key,
            revision=self.revision,
            time=zone.time,
            equipment=self.survey.station.name,
            place=zone.name,
            frequency_hz=self.survey.station.frequency_hz,
            outcome=zone.status,
            latitude_deg=zone.latitude_deg,
            longitude_deg=zone.longitude_deg,
            cites=self.measurement_ids,
        )


class SurveyEvaluated(Event):
    """The result of one log alone, with spectra. Published under its origin, with the id of its `SurveyLogged`."""

    TYPE = "survey-evaluated"
    STREAM = "result"

    log_id: str
    result: SurveyResult
    measurement_ids: tuple[str, ...] = ()

    def key(self) -> str:
        return self.log_id

    def facts(self) -> Facts:
        survey, zones = self.result.survey, (*self.result.zones, *self.result.interferer_only_zones)
        return Facts(
            title=survey.name,
            time=max((zone.time for zone in zones if zone.time), default=None),
            equipment=survey.station.name,
            frequency_hz=survey.station.frequency_hz,
            latitude_deg=survey.station.latitude_deg,
            longitude_deg=survey.station.longitude_deg,
            cites=(self.log_id, *self.measurement_ids),
        )


class RegisterEdit(Model):
    by: str
    authenticated: bool = False
    """Whether `by` is a login that the server or the console checked."""
    comment: str | None = None
    cites: tuple[str, ...] = ()
    """The alert from which the station was entered."""


class RegisterReplaced(Event):
    """The whole register. It is a result, since no van or station may change it.

    It is published just before `bandwarden.register.store.RegisterStore.load` starts to give it.
    """

    TYPE = "register-replaced"
    STREAM = "result"

    revision: int
    station_register: Register
    file: OriginalFile
    """The table, or the one row that an operator typed."""
    edit: RegisterEdit | None = None
    """None for an import from the command line into a server that has no logins."""

    def key(self) -> str:
        return str(self.revision)

    def facts(self) -> Facts:
        title = f"Register of {len(self.station_register.stations)} stations from {self.file.name}"
        if self.edit:
            title = f"Register of {len(self.station_register.stations)} stations, changed by {self.edit.by}"
        cites = self.edit.cites if self.edit else ()
        return Facts(title=title, topic=key_for("register"), revision=self.revision, cites=cites)

    def originals(self) -> Iterable[OriginalFile]:
        return (self.file,)
