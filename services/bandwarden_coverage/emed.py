"""E_med, the least median field (Annex В): E_min + P_mmn + C_l, and the building loss indoors."""

from __future__ import annotations

import math
from statistics import NormalDist

from bandwarden.errors import BadInputError
from bandwarden.inputs.survey_plan import EmedTable, ModeKeys, Reception
from bandwarden.radio.broadcast_bands import Band, band_of
from bandwarden.sentences.messages import Catalogue
from bandwarden.survey_context import Emed, EmedTerm
from bandwarden_coverage.modes import carrier_to_noise, occupied_bandwidth_hz

say = Catalogue("coverage")

SPEED_OF_LIGHT_M_S = 299_792_458.0
# Table 1: the least gain and the most feeder loss.
ANTENNA_GAIN_DBD: dict[Band, float] = {"III": 7, "IV": 10, "V": 12}
FEEDER_LOSS_DB: dict[Band, float] = {"III": 2, "IV": 3, "V": 5}
# The method gives none. This is ITU-R BT.2033's.
_NOISE_FIGURE_DB = 6.0
_BOLTZMANN_J_K, _REFERENCE_TEMPERATURE_K = 1.38e-23, 290.0
# Table В.10: the reference frequency, and E_min less C/N for fixed and for portable reception.
_DVBT_REFERENCE: dict[Band, tuple[float, float, float]] = {
    "III": (200e6, 18, 25),
    "IV": (500e6, 24, 31),
    "V": (800e6, 28, 35),
}
# Table В.16 as printed, by the field's standard deviation.
_LOCATION_CORRECTION_DB: dict[float, dict[float, float]] = {
    5.5: {50: 0, 70: 2.9, 90: 7.1, 95: 9.0, 99: 12.8},
    6.3: {50: 0, 70: 3.3, 90: 8.0, 95: 10.3, 99: 14.6},
    8.3: {50: 0, 70: 4.3, 90: 10.6, 95: 13.6, 99: 19.3},
}


def least_median_field(
    mode: ModeKeys,
    frequency_hz: float,
    reception: Reception,
    locations_percent: float,
    viewer: EmedTable,
    rayleigh_db: float | None = None,
) -> Emed:
    """`rayleigh_db` takes the place of the mode's C/N in the tables."""
    is_vhf = band_of(frequency_hz) == "III"
    needed_db = carrier_to_noise(mode).rayleigh_db if rayleigh_db is None else rayleigh_db
    terms = [_term("C/N", say("term_carrier_to_noise"), needed_db)]
    if mode.system == "dvb-t":
        terms += _dvbt_terms(frequency_hz, reception, viewer)
    elif reception == "fixed":
        terms += _dvbt2_terms(frequency_hz, viewer.noise_bandwidth_hz or occupied_bandwidth_hz(mode.fft), viewer)
    else:
        raise BadInputError("the method gives E_med of DVB-T2 only for fixed reception (В.2)", cure="Use fixed.")
    emin_dbuv_m = _sum(terms)
    is_indoor = reception == "portable-indoor"
    spread_db = (6.3 if is_vhf else 8.3) if is_indoor else 5.5
    other_share_db = NormalDist().inv_cdf(locations_percent / 100) * spread_db
    locations_db = _LOCATION_CORRECTION_DB[spread_db].get(locations_percent, other_share_db)
    terms.append(_term("P_mmn", say("term_man_made_noise"), _given_or(viewer.man_made_noise_db, 1 if is_vhf else 0)))
    terms.append(_term("C_l", say("term_locations", share=locations_percent), locations_db))
    if is_indoor:
        terms.append(_term("L_b", say("term_building_loss"), 8 if is_vhf else 7))
    return Emed(
        emed_dbuv_m=_sum(terms),
        emin_dbuv_m=emin_dbuv_m,
        system=mode.system or "dvb-t2",
        reception=reception,
        locations_percent=locations_percent,
        frequency_hz=frequency_hz,
        terms=tuple(terms),
    )


def _dvbt_terms(frequency_hz: float, reception: Reception, viewer: EmedTable) -> list[EmedTerm]:
    if fixed_by_method := list(viewer.model_dump(by_alias=True, exclude_none=True, exclude={"man_made_noise_db"})):
        cause = f"`{fixed_by_method[0]}` cannot be set for DVB-T, whose E_min the method tabulates"
        raise BadInputError(cause, cure="Leave it out.")
    reference_hz, fixed_db, portable_db = _DVBT_REFERENCE[band_of(frequency_hz)]
    field_db, slope_db = (fixed_db, 20) if reception == "fixed" else (portable_db, 30)
    return [
        _term("E_ref", say("term_reference_field", frequency=reference_hz / 1e6), field_db),
        _term(f"{slope_db} log(f/f_ref)", say("term_frequency"), slope_db * math.log10(frequency_hz / reference_hz)),
    ]


def _dvbt2_terms(frequency_hz: float, bandwidth_hz: float, viewer: EmedTable) -> list[EmedTerm]:
    """E_min = C/N + F + 10 log(k T₀ B) − A + L + 145.8, where A = G + 10 log(1.64 λ² / 4π)."""
    band = band_of(frequency_hz)
    gain_dbd = _given_or(viewer.antenna_gain_dbd, ANTENNA_GAIN_DBD[band])
    aperture_db = gain_dbd + 10 * math.log10(1.64 * (SPEED_OF_LIGHT_M_S / frequency_hz) ** 2 / (4 * math.pi))
    noise_dbw = 10 * math.log10(_BOLTZMANN_J_K * _REFERENCE_TEMPERATURE_K) + 10 * math.log10(bandwidth_hz)
    return [
        _term("F", say("term_noise_figure"), _given_or(viewer.noise_figure_db, _NOISE_FIGURE_DB)),
        _term("10 log(kT₀B)", say("term_thermal_noise", bandwidth=bandwidth_hz / 1e6), noise_dbw),
        _term("−A", say("term_aperture", gain=gain_dbd), -aperture_db),
        _term("L", say("term_feeder_loss"), _given_or(viewer.feeder_loss_db, FEEDER_LOSS_DB[band])),
        _term("145.8", say("term_flux_to_field"), 145.8),
    ]


def _term(symbol: str, name: str, value_db: float) -> EmedTerm:
    return EmedTerm(symbol=symbol, name=name, value_db=value_db)


def _given_or(given: float | None, default: float) -> float:
    return default if given is None else given


def _sum(terms: list[EmedTerm]) -> float:
    return round(math.fsum(term.value_db for term in terms), 9)
