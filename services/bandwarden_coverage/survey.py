"""From a survey's TOML to everything that its places are measured against."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from bandwarden.errors import BadInputError
from bandwarden.events.base import key_for
from bandwarden.files import OriginalFile
from bandwarden.inputs.survey_plan import ModeKeys, StationTable, SurveyPlan, parse_survey
from bandwarden.inputs.toml_input import error_at
from bandwarden.radio.broadcast_bands import band_of, ge06_threshold_dbuv_m
from bandwarden.sentences.messages import Catalogue
from bandwarden.stations import Register, Station, channel_at, folded_name, same_channel
from bandwarden.survey_context import InterferenceCriterion, Kit, SurveyContext
from bandwarden.survey_measurements import SurveySetup
from bandwarden.survey_results import Signal
from bandwarden_coverage.emed import least_median_field
from bandwarden_coverage.field import Channel, Receiver
from bandwarden_coverage.kit import correction_db, error_db, has_antenna_factor, kit_notes, other_sign_db
from bandwarden_coverage.modes import carrier_to_noise, describe_mode, occupied_bandwidth_hz, parse_mode

say = Catalogue("coverage")


@dataclass(frozen=True)
class Survey:
    plan: SurveyPlan
    context: SurveyContext
    receivers: dict[Signal, Receiver]


def needs_register(station: StationTable) -> bool:
    return None in (station.latitude_deg, station.longitude_deg, station.centre_hz, station.system)


def prepare_survey(setup: SurveySetup, register: Register | None = None) -> Survey:
    """`register` is the system's, for a survey that neither describes its station nor brings a register."""
    plan, file = parse_survey(setup.survey), setup.survey
    with _about(file, "station"):
        station, mode = _station_and_mode(plan.station, setup.registered_station, register)
        band_of(station.frequency_hz)
        needed = carrier_to_noise(mode)
    with _about(file, "emed"):
        emed = least_median_field(
            mode, station.frequency_hz, plan.survey.reception, plan.survey.locations_percent, plan.emed
        )
    with _about(file, "interference"):
        criterion = _criterion(plan, station)
    wanted = Channel(station.frequency_hz, occupied_bandwidth_hz(mode.fft))
    interfering = Channel(criterion.frequency_hz, occupied_bandwidth_hz(plan.interference.fft or mode.fft))
    with _about(file, "kit"):
        receivers: dict[Signal, Receiver] = {
            "wanted": _receiver(plan, setup, wanted),
            "interferer": _receiver(plan, setup, interfering),
        }
    unsigned = [name for name in plan.kit.correction_files() if setup.corrections[name].sign_is_unknown]
    context = SurveyContext(
        key=survey_key(plan.survey.name, station.name, station.frequency_hz, criterion.frequency_hz),
        name=plan.survey.name,
        administration=plan.survey.administration or station.administration,
        operator=plan.survey.operator,
        station=station,
        bandwidth_hz=wanted.bandwidth_hz,
        carrier_to_noise=needed,
        emed=emed,
        kit=Kit(
            instruments=plan.kit.instruments,
            correction_db=receivers["wanted"].correction_db,
            rbw_hz=plan.kit.rbw_hz,
            detector=plan.kit.detector,
            error_db=error_db(plan.kit),
            calibrated_until=min(plan.kit.calibrated_until, default=None),
            lobe_offset_deg=plan.kit.lobe_offset_deg,
        ),
        interference=criterion,
        main_beam_reach_m=_main_beam_reach_m(plan.station, station.antenna_height_m),
        declination_deg=plan.survey.declination_deg,
        notes=(*kit_notes(plan.kit, station.frequency_hz), *(say("sign_unknown", file=name) for name in unsigned)),
        files=tuple(original.hash() for original in setup.originals()),
    )
    return Survey(plan, context, receivers)


def survey_key(name: str, station: str, wanted_hz: float, interferer_hz: float) -> str:
    """Interferers on two channels must not meet in one zone's median."""
    other_channel = () if same_channel(interferer_hz, wanted_hz) else (interferer_hz,)
    return key_for(folded_name(name), folded_name(station), wanted_hz, *other_channel)


@contextmanager
def _about(file: OriginalFile, table: str) -> Iterator[None]:
    try:
        yield
    except BadInputError as error:
        raise error_at(file, (table,), error.cause, error.cure) from None


def _station_and_mode(
    table: StationTable, registered: Station | None, register: Register | None
) -> tuple[Station, ModeKeys]:
    """The survey's own keys win over the register's."""
    if registered is None and needs_register(table) and register is not None:
        registered = register.named(table.name, table.centre_hz)
    known = registered.model_dump() if registered else {}
    known |= table.model_dump(include=set(Station.model_fields), exclude_none=True)
    known["frequency_hz"] = table.centre_hz or known.get("frequency_hz")
    for key in ("latitude_deg", "longitude_deg", "frequency_hz"):
        if known.get(key) is None:
            cause = f"`{key.split('_')[0]}` is missing, and no register holds '{table.name}'"
            raise BadInputError(
                cause, cure="Add the key, import a register, or name one with `register` under [survey]."
            )
    mode = parse_mode(known.get("mode") or "")
    if table.system not in (None, mode.system):
        mode = ModeKeys.model_validate({})
    mode = mode.model_copy(update=table.model_dump(include=set(ModeKeys.model_fields), exclude_none=True))
    return Station(**known | {"channel": channel_at(known["frequency_hz"]), "mode": describe_mode(mode)}), mode


def _criterion(plan: SurveyPlan, station: Station) -> InterferenceCriterion:
    table = plan.interference
    frequency_hz = table.centre_hz or station.frequency_hz
    threshold_dbuv_m, source = ge06_threshold_dbuv_m(frequency_hz), "GE06"
    if table.threshold_dbuv_m is not None:
        threshold_dbuv_m, source = table.threshold_dbuv_m, table.agreement or say("unnamed_agreement")
    if table.polarisation and not station.polarisation:
        raise BadInputError("the wanted station's polarisation is unknown", cure="Add `polarisation` under [station].")
    return InterferenceCriterion(
        frequency_hz=frequency_hz,
        channel=channel_at(frequency_hz),
        threshold_dbuv_m=threshold_dbuv_m,
        threshold_source=source,
        protection_ratio_db=table.protection_ratio_db,
        cross_polarised=table.polarisation not in (None, station.polarisation),
        discrimination_db=None if table.discrimination_db is None else -abs(table.discrimination_db),
    )


def _receiver(plan: SurveyPlan, setup: SurveySetup, channel: Channel) -> Receiver:
    added_db = correction_db(plan.kit, setup.corrections, channel.centre_hz)
    is_field = has_antenna_factor(plan.kit, setup.corrections)
    doubt_db = other_sign_db(plan.kit, setup.corrections, channel.centre_hz)
    return Receiver(plan.kit, channel, added_db, is_field, setup.noise_floor, doubt_db)


def _main_beam_reach_m(table: StationTable, height_m: float | None) -> float | None:
    """h / tan(tilt + beamwidth / 2). Annex Г's figure is lost; this is the geometry that its text describes."""
    if height_m is None or table.beamwidth_deg is None:
        return None
    return height_m / math.tan(math.radians(table.tilt_deg + table.beamwidth_deg / 2))
