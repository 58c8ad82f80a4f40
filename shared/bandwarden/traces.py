"""What instruments measure: spectra, correction tables and records over time."""

from __future__ import annotations

from datetime import datetime
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from bandwarden.errors import BadInputError
from bandwarden.models import Floats, Model

Detector = Literal["peak", "quasi-peak", "average", "rms", "sample"]
LevelUnit = Literal["dBm", "dBuV", "dBuV/m", "dB"]
SweepKind = Literal["swept", "stepped", "fft"]
Averaging = Literal["power", "log"]

FILLER_UP_TO_DB = -200.0
"""Instruments write this or less where they measured nothing."""


def _require_ascending(axis: Floats, *columns: Floats | None) -> None:
    if axis.size == 0 or any(column is not None and column.size != axis.size for column in columns):
        raise ValueError("needs at least one point, and columns of one length")
    if not (np.isfinite(axis[[0, -1]]).all() and (axis[1:] > axis[:-1]).all()):
        raise ValueError("needs a finite, strictly ascending axis")


def guessed_unit_note(unit: str) -> str:
    return f"The file names no frequency unit, so {unit} is a guess."


class Trace(Model):
    """One spectrum. A NaN level is a gap. None means that the file does not say."""

    frequencies_hz: Floats
    levels: Floats
    unit: LevelUnit | None = None
    rbw_hz: float | None = None
    vbw_hz: float | None = None
    nbw_hz: float | None = None
    detector: Detector | None = None
    sweep_kind: SweepKind | None = None
    averaging: Averaging | None = None
    averaging_is_assumed: bool = False
    """The file says that it was averaged, and not on which scale."""
    max_hold: bool = False
    is_minimum: bool = False
    """A min-hold or negative-peak trace, which bounds no emission."""
    overloaded: bool = False
    impedance_ohm: float | None = None
    is_spectrum: bool = True
    """False for a network analyser's S-parameters, which no emission limit applies to."""
    may_be_no_level: bool = False
    """One of several columns that are too unlike to all be levels, and that no heading tells apart."""
    guessed_frequency_unit: str | None = None
    """The unit that the frequencies were read in, if the file names none."""
    name: str | None = None
    instrument: str | None = None
    time: datetime | None = None
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    notes: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _is_well_formed(self) -> Self:
        _require_ascending(self.frequencies_hz, self.levels)
        return self


class Correction(Model):
    """A response over frequency, as its file gives it.

    An `antenna-factor` (dB/m) or a `table` (dB) is added to a reading. `s21` is a Touchstone file's transmission.
    """

    frequencies_hz: Floats
    values_db: Floats
    kind: Literal["antenna-factor", "table", "s21"]
    interpolation: Literal["linear", "log"] = "linear"
    sign_is_unknown: bool = False
    """Negative throughout, with no heading to say whether it is a gain to take off or a transmission."""
    columns: tuple[Correction, ...] = ()
    """A certificate's columns for several distances or polarisations. It then has no values until one is chosen."""
    name: str | None = None
    distance_m: float | None = None
    polarisation: Literal["horizontal", "vertical"] | None = None
    notes: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _is_well_formed(self) -> Self:
        _require_ascending(self.frequencies_hz, self.values_db)
        return self

    def at(self, frequencies_hz: Floats) -> Floats:
        """The interpolated values: NaN outside the table, which is never extrapolated."""
        if self.columns:
            raise BadInputError("the correction has several columns", cure="Keep only the one that applies.")
        wanted, known = frequencies_hz, self.frequencies_hz
        if self.interpolation == "log":
            wanted, known = (np.log(np.maximum(axis, np.finfo(float).tiny)) for axis in (wanted, known))
        return np.asarray(np.interp(wanted, known, self.values_db, left=np.nan, right=np.nan))

    def added_db(self, frequencies_hz: Floats) -> Floats:
        """What this adds to a reading when listed under `corrections`: a Touchstone file adds its loss."""
        values_db = self.at(frequencies_hz)
        return -values_db if self.kind == "s21" else values_db


class TimeChannel(Model):
    name: str
    unit: str | None
    """As `bandwarden.units` spells it: "V", "dBm", "Hz", "kHz" and so on."""
    values: Floats


class TimeRecord(Model):
    """Values over time. An IQ recording has the channels "I" and "Q" and a centre frequency."""

    times_s: Floats
    channels: tuple[TimeChannel, ...]
    is_iq: bool = False
    centre_hz: float | None = None
    notes: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _is_well_formed(self) -> Self:
        _require_ascending(self.times_s, *(channel.values for channel in self.channels))
        return self
