"""The measuring kit: its correction K, its error, and how it compares with Table 1."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.inputs.survey_plan import KitTable
from bandwarden.radio.broadcast_bands import band_of
from bandwarden.sentences.messages import Catalogue
from bandwarden.traces import Correction
from bandwarden.units import format_frequency
from bandwarden_coverage.emed import ANTENNA_GAIN_DBD, FEEDER_LOSS_DB

say = Catalogue("coverage")


def correction_db(kit: KitTable, tables: Mapping[str, Correction], frequency_hz: float) -> float:
    """K: every correction at the channel's centre."""
    return math.fsum(
        _table_db(tables, listed, frequency_hz) if isinstance(listed, str) else listed.value
        for listed in kit.corrections
    )


def other_sign_db(kit: KitTable, tables: Mapping[str, Correction], frequency_hz: float) -> float:
    """What K gains if the tables that are negative throughout, and do not say why, are losses after all."""
    unsigned = (name for name in kit.correction_files() if tables[name].sign_is_unknown)
    return math.fsum(2 * abs(_table_db(tables, name, frequency_hz)) for name in unsigned)


def has_antenna_factor(kit: KitTable, tables: Mapping[str, Correction]) -> bool:
    count = sum(
        tables[listed].kind == "antenna-factor" if isinstance(listed, str) else listed.unit == "dB/m"
        for listed in kit.corrections
    )
    if count > 1:
        raise BadInputError(f"there are {count} antenna factors", cure="Keep one.")
    return count == 1


def error_db(kit: KitTable) -> float | None:
    """√(δ₁² + δ₂²) of whatever errors are stated (А.7)."""
    stated = [error for error in (kit.analyser_error_db, kit.antenna_error_db, kit.cable_error_db) if error is not None]
    return round(math.hypot(*stated), 9) if stated else None


def kit_notes(kit: KitTable, frequency_hz: float) -> list[str]:
    band = band_of(frequency_hz)
    least = {
        "kit_gain": (kit.antenna_gain_dbd, ANTENNA_GAIN_DBD[band]),
        "kit_front_to_back": (kit.front_to_back_db, 12 if band == "III" else 16),
    }
    most = {
        "kit_cable_loss": (kit.cable_loss_db, FEEDER_LOSS_DB[band]),
        "kit_vswr": (kit.vswr, 2.5),
        "kit_analyser_error": (kit.analyser_error_db, 0.5),
        "kit_antenna_error": (kit.antenna_error_db, 2.5),
        "kit_cable_error": (kit.cable_error_db, 0.5),
        "kit_compass_step": (kit.compass_step_deg, 1),
    }
    notes = [
        say(key, value=value, limit=limit)
        for key, (value, limit) in (least | most).items()
        if value is not None and (limit - value if key in least else value - limit) > 1e-9
    ]
    if kit.antenna_beamwidth_deg is not None and not 25 <= kit.antenna_beamwidth_deg <= 40:
        notes.append(say("kit_beamwidth", value=kit.antenna_beamwidth_deg))
    if kit.analyser_error_db is None or kit.antenna_error_db is None:
        notes.append(say("errors_unknown"))
    return notes


def _table_db(tables: Mapping[str, Correction], name: str, frequency_hz: float) -> float:
    if name not in tables:
        raise BadInputError(f"{name} was not sent with the survey")
    value_db = float(tables[name].added_db(np.array([frequency_hz]))[0])
    if not math.isfinite(value_db):
        cause = f"{name} does not reach {format_frequency(frequency_hz)}, and tables are never extrapolated"
        raise BadInputError(cause, cure="Give a table that covers the channel.")
    return value_db
