"""The network's present state as map features."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sized
from typing import Annotated

from fastapi import APIRouter, Query, Response
from sqlalchemy import Connection

from bandwarden.events.cases import CaseRevised
from bandwarden.events.monitoring import SweepMeasured
from bandwarden.events.surveys import RegisterReplaced, ZoneRevised
from bandwarden.exports.geography import to_geojson
from bandwarden.geography.geodesy import Position
from bandwarden.geography.map_features import Feature, case_features, zone_features
from bandwarden.stations import channel_at
from bandwarden_archive.store import listing
from bandwarden_archive.store.records import NotFoundError, Record, read_as
from bandwarden_console.context import ConsoleDep
from bandwarden_console.tasking.roster import ListedStation

router = APIRouter(tags=["map"])

MOST_OF_A_KIND = 1000
_GEOJSON = "application/geo+json"


@router.get("/map", response_class=Response)
def get_map(console: ConsoleDep, channel: Annotated[int | None, Query(ge=0, le=1000)] = None) -> Response:
    """GeoJSON of the newest zones, the open and reported cases, the register, and the monitoring stations.

    It holds every monitoring station whose health is known, and at most 1,000 of each other kind. Where there are
    more, the header Bandwarden-Truncated names the kinds.
    """
    with console.database.reading() as connection:
        zones = _current(connection, ZoneRevised.TYPE, channel=channel)
        cases = [r for s in ("open", "reported") for r in _current(connection, CaseRevised.TYPE, s, channel)]
        roster = console.roster.stations(connection)
        listed = {each.origin for each in roster}
        heard = listing.sources_by_silence(connection, len(listed) + MOST_OF_A_KIND + 1, longest_first=False)
        sites = [record for record in heard if record.origin not in listed]
        stations = list(_registered(connection, channel))
        features = [
            *stations[:MOST_OF_A_KIND],
            *_zones(connection, zones[:MOST_OF_A_KIND]),
            *_cases(connection, cases[:MOST_OF_A_KIND]),
            *_with_health(roster),
            *_sites(sites[:MOST_OF_A_KIND]),
        ]
    kinds: dict[str, Sized] = {"zones": zones, "cases": cases, "sources": sites, "stations": stations}
    cut = ", ".join(kind for kind, found in kinds.items() if len(found) > MOST_OF_A_KIND)
    headers = {"Bandwarden-Truncated": cut} if cut else {}
    return Response(to_geojson(_each_station_once(features)), media_type=_GEOJSON, headers=headers)


@router.get("/map/borders", response_class=Response)
def get_borders(console: ConsoleDep) -> Response:
    """The operator's own border file. Bandwarden ships none."""
    if console.borders is None:
        raise NotFoundError("no border file is set", cure="Name one with BANDWARDEN_BORDERS_FILE.")
    return Response(console.borders, media_type=_GEOJSON)


def _current(connection: Connection, kind: str, outcome: str | None = None, channel: int | None = None) -> list[Record]:
    filters = listing.Filters(type=(kind,), current=True, outcome=outcome, channel=channel)
    return listing.list_records(connection, filters, MOST_OF_A_KIND + 1).records


def _with(feature: Feature, **properties: str | bool) -> Feature:
    return feature._replace(properties=feature.properties | properties)


def _registered(connection: Connection, channel: int | None) -> Iterator[Feature]:
    for record in _current(connection, RegisterReplaced.TYPE):
        for station in read_as(connection, record, RegisterReplaced).station_register.stations:
            if channel in (None, station.channel or channel_at(station.frequency_hz)):
                about = station.model_dump(include={"administration", "frequency_hz", "channel", "erp_dbm", "mode"})
                yield Feature("station", station.name, (station.position,), about)


def _zones(connection: Connection, found: Iterable[Record]) -> Iterator[Feature]:
    for record in found:
        event = read_as(connection, record, ZoneRevised)
        zone = event.zone.model_copy(update={"places": (), "interferer_places": ()})
        station, *marks = zone_features(event.survey, [zone])
        yield station
        yield from (_with(mark, record=record.id) for mark in marks)


def _cases(connection: Connection, found: Iterable[Record]) -> Iterator[Feature]:
    for record in found:
        yield from case_features(read_as(connection, record, CaseRevised).case)


def _with_health(roster: Iterable[ListedStation]) -> Iterator[Feature]:
    for each in roster:
        site = each.health.site
        if not each.health.retired and site.latitude_deg is not None and site.longitude_deg is not None:
            mark = Feature("station", site.name, (Position(site.latitude_deg, site.longitude_deg),), {})
            yield _with(mark, monitoring=True, origin=each.origin, health=each.faults[0], faults=" ".join(each.faults))


def _sites(last_heard: Iterable[Record]) -> Iterator[Feature]:
    """Stations that no interference service has judged yet."""
    for record in last_heard:
        if record.type == SweepMeasured.TYPE and record.latitude_deg is not None and record.longitude_deg is not None:
            where = Position(record.latitude_deg, record.longitude_deg)
            yield Feature("station", record.place or "", (where,), {"monitoring": True, "origin": record.origin})


def _each_station_once(features: list[Feature]) -> Iterable[Feature]:
    """Every zone of a survey brings the same station."""
    keyed: dict[object, Feature] = {}
    for number, feature in enumerate(features):
        identity = (feature.name, feature.positions, *map(feature.properties.get, ("frequency_hz", "origin")))
        keyed.setdefault(identity if feature.kind == "station" else number, feature)
    return keyed.values()
