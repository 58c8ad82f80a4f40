"""Zones, findings and registers with values chosen for each test."""

from datetime import UTC, datetime, timedelta

from bandwarden.cases import Finding, Period
from bandwarden.events.base import key_for
from bandwarden.events.cases import CaseChangeRequested
from bandwarden.events.surveys import RegisterReplaced
from bandwarden.files import OriginalFile
from bandwarden.geography import geodesy
from bandwarden.stations import Register, Station
from bandwarden.survey_context import CarrierToNoise, Emed, InterferenceCriterion, Kit, SurveyContext
from bandwarden.survey_results import PlaceResult, ZoneResult

START = datetime(2026, 3, 2, 8, tzinfo=UTC)
SOURCE = geodesy.Position(55.0, 32.0)


def day(number):
    return START + timedelta(days=number)


def station(name, position, frequency_hz=714e6, **more):
    return Station(name=name, latitude_deg=position[0], longitude_deg=position[1], frequency_hz=frequency_hz, **more)


def register_event(*stations, revision=1):
    file = OriginalFile.of("register.csv", repr(stations).encode())
    return RegisterReplaced(revision=revision, station_register=Register(stations=stations), file=file)


def survey(reception="fixed", **criterion):
    emed = Emed(
        emed_dbuv_m=60, emin_dbuv_m=51, system="dvb-t", reception=reception, locations_percent=95, frequency_hz=714e6,
        terms=(),
    )  # fmt: skip
    return SurveyContext(
        key="survey",
        name="Border",
        station=station("Hilltop", (54.8, 32.0)),
        bandwidth_hz=7.61e6,
        carrier_to_noise=CarrierToNoise(gauss_db=18, rice_db=20, rayleigh_db=23),
        emed=emed,
        kit=Kit(instruments="Analyser A-1", correction_db=25),
        interference=InterferenceCriterion(
            **{"frequency_hz": 714e6, "threshold_dbuv_m": 47.0, "threshold_source": "GE06"} | criterion
        ),
    )


def places(fields_dbuv_m, azimuths_deg=(90,), **more):
    return [
        PlaceResult(
            **{"zone": "A", "signal": "interferer", "status": "measured", "wanted_transmitter_on": False} | more,
            name=str(number),
            order=number,
            time=START + timedelta(minutes=number),
            field_dbuv_m=field_dbuv_m,
            azimuth_deg=azimuths_deg[number % len(azimuths_deg)],
        )
        for number, field_dbuv_m in enumerate(fields_dbuv_m)
    ]


def zone(interferer_places, wanted_dbuv_m=None, **more):
    """The wanted station is due north of it."""
    known = {"name": "A", "latitude_deg": 54.5, "longitude_deg": 32.0, "altitude_m": 212, "station_bearing_deg": 0}
    return ZoneResult(
        **known | more, status="undetermined", field_dbuv_m=wanted_dbuv_m, interferer_places=tuple(interferer_places)
    )


def finding(name, side_deg, *, turned_deg=0, measured=START, range_m=40e3, source=SOURCE, **more):
    """A confirmed finding from a zone on that side of the source, whose bearing points at it."""
    position = geodesy.destination(source, side_deg, range_m)
    period = Period(start=measured, end=measured)
    values = {
        "status": "confirmed", "frequency_hz": 714e6, "channel": 51, "field_dbuv_m": 55, "threshold_dbuv_m": 47,
        "bearing_deg": (geodesy.course(position, source).bearing_deg + turned_deg) % 360, "bearing_sigma_deg": 3,
        "latitude_deg": position[0], "longitude_deg": position[1], "altitude_m": 0, "wanted_field_dbuv_m": 60,
        "instruments": "Analyser A-1", "wanted_station": "Hilltop", "threshold_name": "GE06",
    }  # fmt: skip
    return Finding(**values | more, key=key_for(name), zone=name, measured=period, exceeded=(period,))


def decision(case_id, state, time, by="duty officer"):
    return CaseChangeRequested(case_id=case_id, state=state, time=time, by=by)
