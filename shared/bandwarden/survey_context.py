"""What holds for every place of a survey: the station, the kit, E_med and the interference criterion."""

from __future__ import annotations

from datetime import date

from bandwarden import __version__
from bandwarden.files import FileHash
from bandwarden.models import Model
from bandwarden.stations import Station


class CarrierToNoise(Model):
    gauss_db: float
    rice_db: float
    rayleigh_db: float


class EmedTerm(Model):
    symbol: str
    name: str
    """From the catalogue 'coverage'."""
    value_db: float


class Emed(Model):
    """The least median field. Its terms, with their signs, add up to it."""

    emed_dbuv_m: float
    emin_dbuv_m: float
    system: str
    reception: str
    locations_percent: float
    frequency_hz: float
    terms: tuple[EmedTerm, ...]


class Kit(Model):
    instruments: str | None = None
    correction_db: float
    """K: the antenna factor and the cable's loss at the wanted channel's centre."""
    rbw_hz: float | None = None
    detector: str | None = None
    error_db: float | None = None
    """The root sum of squares of the analyser's error and that of the antenna with its cable."""
    calibrated_until: date | None = None
    lobe_offset_deg: float = 0.0


class InterferenceCriterion(Model):
    frequency_hz: float
    """The interferer's centre."""
    channel: int | None = None
    threshold_dbuv_m: float
    threshold_source: str
    """"GE06", or the agreement's name."""
    protection_ratio_db: float | None = None
    """Only where the survey gives one."""
    cross_polarised: bool = False
    discrimination_db: float | None = None
    """Zero or negative. Only where the survey gives one in place of ITU-R BT.419's curve."""


class SurveyContext(Model):
    key: str
    """The same for every van that works on this survey."""
    name: str
    administration: str | None = None
    operator: str | None = None
    station: Station
    bandwidth_hz: float
    carrier_to_noise: CarrierToNoise
    emed: Emed
    kit: Kit
    interference: InterferenceCriterion
    main_beam_reach_m: float | None = None
    """How far from the mast the main beam first meets flat ground."""
    declination_deg: float | None = None
    """None where the World Magnetic Model gives it for each place."""
    notes: tuple[str, ...] = ()
    files: tuple[FileHash, ...] = ()
    """The survey's TOML, its corrections, noise floor and register."""
    product_version: str = __version__
