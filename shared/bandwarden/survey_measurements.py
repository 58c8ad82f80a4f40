"""What a van brings back from a survey, read but not yet evaluated."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import groupby
from typing import Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from bandwarden.files import OriginalFile
from bandwarden.models import Floats, Model
from bandwarden.stations import Station
from bandwarden.survey_results import Located, Signal
from bandwarden.traces import Correction, Trace


class LoggedPlace(Located):
    """One row of the log. None means that it does not say."""

    model_config = ConfigDict(allow_inf_nan=False)

    latitude_deg: float | None = Field(default=None, ge=-90, le=90)
    longitude_deg: float | None = Field(default=None, ge=-180, le=180)
    zone: str
    name: str
    order: int = 0
    signal: Signal = "wanted"
    time: datetime | None = None
    height_m: float | None = None
    on_roof: bool = False
    compass_deg: float | None = None
    true_azimuth_deg: float | None = None
    """Where the log gives it in place of a compass reading."""
    wanted_transmitter_on: bool | None = None
    interference_seen: bool = False
    """In the direction of the wanted station."""
    line_of_sight: bool | None = None
    tall_buildings: bool = False
    forest: bool = False
    edge_distance_m: float | None = None
    """On a roof: from the antenna to the edge or obstacle that the path passes."""
    clearance_m: float | None = None
    """How far over that edge the path passes. Without it, the antenna's height."""
    agreed_point: bool | None = None
    remark: str | None = None
    faults: tuple[str, ...] = ()
    """What could not be read, as sentences. Each rejects the place."""
    notes: tuple[str, ...] = ()


class Sweeps(Model):
    """Sweeps taken with the same settings at the same frequencies."""

    first: Trace
    levels: Floats
    """All of them, one after another."""
    last_time: datetime | None = None

    @model_validator(mode="after")
    def _holds_whole_sweeps(self) -> Self:
        if self.levels.size == 0 or self.levels.size % self.first.levels.size:
            raise ValueError("does not hold a whole number of sweeps")
        return self

    @property
    def rows(self) -> Floats:
        return self.levels.reshape(-1, self.first.levels.size)


def count_sweeps(blocks: Iterable[Sweeps]) -> int:
    return sum(block.levels.size // block.first.levels.size for block in blocks)


def sweeps_sha256(blocks: Iterable[Sweeps]) -> str | None:
    """The same for the same sweeps in any order, under any heading and in any number of files."""
    rows = sorted(row.tobytes() for block in blocks for row in block.rows)
    return hashlib.sha256(b"".join(rows)).hexdigest() if rows else None


def _settings(trace: Trace) -> tuple[object, ...]:
    return (
        trace.unit, trace.rbw_hz, trace.vbw_hz, trace.nbw_hz, trace.detector, trace.sweep_kind, trace.averaging,
        trace.max_hold, trace.overloaded, trace.impedance_ohm, trace.is_spectrum, trace.frequencies_hz.tobytes(),
        trace.averaging_is_assumed, trace.is_minimum,
    )  # fmt: skip


def stack_sweeps(traces: Sequence[Trace]) -> tuple[Sweeps, ...]:
    runs = [list(run) for _, run in groupby(traces, _settings)]
    return tuple(
        Sweeps(first=run[0], levels=np.concatenate([trace.levels for trace in run]), last_time=run[-1].time)
        for run in runs
    )


class SurveySetup(Model):
    """The survey's TOML with what was read from the files that it names. Every place carries it."""

    survey: OriginalFile
    corrections: dict[str, Correction]
    noise_floor: Trace | None = None
    registered_station: Station | None = None
    """From the survey's own register file. Without one, the coverage service asks the system's register."""
    files: tuple[OriginalFile, ...] = ()
    """The corrections and the noise floor."""

    def originals(self) -> Iterable[OriginalFile]:
        return (self.survey, *self.files)
