"""A place's position: from the log, else from a track at its time, else from its sweep file."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, datetime

from bandwarden.files import OriginalFile
from bandwarden.sentences.messages import Catalogue
from bandwarden.survey_measurements import LoggedPlace
from bandwarden.traces import Trace
from bandwarden_acquisition.surveys.log import LogRow, PlaceLog

say = Catalogue("coverage")


class Locator:
    def __init__(self, tracks: Sequence[OriginalFile], log: PlaceLog) -> None:
        self._log = log
        self._track = None
        if tracks:
            from bandwarden_acquisition.gnss import Track, read_track

            self._track = Track(fix for file in tracks for fix in read_track(file).fixes)

    def locate(self, row: LogRow, first_sweep: Trace | None) -> LoggedPlace:
        place, is_guessed = row.place, row.time_zone_guessed
        if place.time is None and first_sweep and (time := first_sweep.time):
            is_guessed = not (time.tzinfo or self._log.time_zone)
            place = place.model_copy(update={"time": time.replace(tzinfo=time.tzinfo or self._log.time_zone or UTC)})
        if _is_a_fix(place.latitude_deg, place.longitude_deg):
            return place
        missed: tuple[str, ...] = ()
        if self._track and place.time:
            if is_guessed:
                cure = 'Add `time_zone` under [survey], such as "+07:00" or "UTC".'
                raise self._log.table.error(place.order, "a time with no zone cannot be matched to the track", cure)
            if fix := self._track.position_at(place.time):
                altitude_m = fix.altitude_m if place.altitude_m is None else place.altitude_m
                return _moved(place, fix.latitude_deg, fix.longitude_deg, "position_from_track", altitude_m=altitude_m)
            fixes, nearest = self._track.fixes, self._track.nearest(place.time)
            times = {"time": place.time, "first": fixes[0].time, "last": fixes[-1].time, "nearest": nearest.time}
            missed = (say("track_misses", **{key: _in_utc(time) for key, time in times.items()}),)
        if first_sweep and _is_a_fix(first_sweep.latitude_deg, first_sweep.longitude_deg):
            place = place.model_copy(update={"notes": (*place.notes, *missed)})
            return _moved(place, first_sweep.latitude_deg, first_sweep.longitude_deg, "position_from_sweeps")
        return place.model_copy(
            update={"latitude_deg": None, "longitude_deg": None, "faults": (*place.faults, *missed)}
        )


def _in_utc(time: datetime) -> str:
    return f"{time.astimezone(UTC):%Y-%m-%d %H:%M:%S}"


def _is_a_fix(latitude_deg: float | None, longitude_deg: float | None) -> bool:
    """Receivers write 0, 0 while they have none."""
    if latitude_deg is None or longitude_deg is None:
        return False
    return abs(latitude_deg) <= 90 and abs(longitude_deg) <= 180 and (latitude_deg, longitude_deg) != (0, 0)


def _moved(
    place: LoggedPlace, latitude_deg: float | None, longitude_deg: float | None, note: str, **more: object
) -> LoggedPlace:
    position = {"latitude_deg": latitude_deg, "longitude_deg": longitude_deg}
    return place.model_copy(update={**position, **more, "notes": (*place.notes, say(note))})
