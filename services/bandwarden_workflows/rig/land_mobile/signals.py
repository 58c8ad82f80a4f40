"""The wanted and the unwanted signals of a receiver's test. Levels are a generator's emf in dBµV."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from datetime import UTC, datetime

import numpy as np

from bandwarden.events.plans import PlanMeasured
from bandwarden.units import UnitError, dbuv_minus_dbm, format_frequency, parse_db
from bandwarden_acquisition.instruments.generator import Fm
from bandwarden_workflows.rig.folder import Table
from bandwarden_workflows.rig.land_mobile.steps import Facts, NotMeasurableError, Work
from bandwarden_workflows.rig.land_mobile.thresholds import Send, find_threshold, is_received

Calibration = Callable[[float], float]
"""At a frequency, what turns an emf in dBµV into the field at the radio. NaN where its table does not reach."""

EMF_DBUV_MINUS_DBM = dbuv_minus_dbm(50.0) + 20 * math.log10(2)
TONE_DEVIATION_CHANNELS = 0.12
_DATA_DEVIATION_CHANNELS = 0.2
_JAMMING_OVER_WANTED_DB = 20.0
_TRIES = 3


def calibration_of(written: str, source: PlanMeasured) -> Calibration:
    """Raises UnitError if it is neither a constant in dB nor a table."""
    if (file := source.files.get(written)) is None:
        added_db = parse_db(written.removesuffix("/m"))
        return lambda frequency_hz: added_db
    if (table := file.correction) is None or table.columns:
        raise UnitError("must name a table with one column of values")
    return lambda frequency_hz: float(table.added_db(np.array([frequency_hz]))[0])


class Signals:
    """The first generator gives the wanted signal, modulated by the data at its external input."""

    def __init__(self, work: Work, calibration: Calibration) -> None:
        self.work, self.radio, self._calibration = work, work.radio, calibration
        self._wanted, *self._unwanted = work.lab.generators[: work.step.needs.generators]
        self._differences_db: list[float] = []
        work.lab.switch("receive", self.radio.receive_hz)
        if sum(is_received(work.lab.message()) for _ in range(_TRIES)):
            raise NotMeasurableError("the radio reports a message while every generator is off. Check what reports it.")
        self._wanted.tune(self.radio.receive_hz)
        self._wanted.modulate(Fm(_DATA_DEVIATION_CHANNELS * self.radio.spacing_hz))

    @property
    def a_m3(self) -> Fm:
        """The unwanted test signal of §2.1.3.1."""
        return Fm(TONE_DEVIATION_CHANNELS * self.radio.spacing_hz, 1e3)

    def emf_dbuv(self, field_dbuv_m: float, frequency_hz: float) -> float:
        if math.isnan(added_db := self._calibration(frequency_hz)):
            raise NotMeasurableError(f"the calibration does not reach {format_frequency(frequency_hz)}.")
        return field_dbuv_m - added_db

    def wanted_range_dbuv(self) -> tuple[float, float]:
        return self._wanted.lowest_dbm + EMF_DBUV_MINUS_DBM, self._wanted.highest_dbm + EMF_DBUV_MINUS_DBM

    def set_wanted(self, emf_dbuv: float) -> None:
        self._wanted.emit(emf_dbuv - EMF_DBUV_MINUS_DBM)

    def send_wanted(self, emf_dbuv: float) -> bool | float:
        self.set_wanted(emf_dbuv)
        return self.work.lab.message()

    def start_wanted(self) -> None:
        """A loose cable would pass every test, so each other generator must first spoil reception on the channel."""
        receive_hz = self.radio.receive_hz
        wanted_dbuv = self.emf_dbuv(self.radio.wanted_level_dbuv_m(), receive_hz)
        self.set_wanted(wanted_dbuv)
        self.require_reception()
        for number, generator in enumerate(self._unwanted, 2):
            generator.tune(receive_hz)
            generator.modulate(self.a_m3)
            generator.emit(wanted_dbuv + _JAMMING_OVER_WANTED_DB - EMF_DBUV_MINUS_DBM)
            if any(is_received(self.work.lab.message()) for _ in range(_TRIES)):
                raise NotMeasurableError(
                    f"generator {number} does not disturb the radio on its channel. Check its cable."
                )
            generator.switch_off()

    def require_reception(self) -> None:
        self._unwanted_off()
        if not any(is_received(self.work.lab.message()) for _ in range(_TRIES)):
            raise NotMeasurableError(
                "the radio does not receive the wanted signal alone. Check `calibration` and the cables."
            )

    def modulate_unwanted(self, *modulations: Fm | None) -> None:
        for generator, fm in zip(self._unwanted, modulations, strict=True):
            generator.modulate(fm)

    def tune_unwanted(self, *frequencies_hz: float) -> tuple[float, float]:
        """Gives the range of the first one's emf in which all of them can make the same field."""
        first_dbuv, *_ = each_dbuv = [self.emf_dbuv(0.0, frequency_hz) for frequency_hz in frequencies_hz]
        self._differences_db = [dbuv - first_dbuv - EMF_DBUV_MINUS_DBM for dbuv in each_dbuv]
        for generator, frequency_hz in zip(self._unwanted, frequencies_hz, strict=True):
            generator.tune(frequency_hz)
        pairs = list(zip(self._unwanted, self._differences_db, strict=True))
        return max(one.lowest_dbm - db for one, db in pairs), min(one.highest_dbm - db for one, db in pairs)

    def send_unwanted(self, emf_dbuv: float) -> bool | float:
        for generator, difference_db in zip(self._unwanted, self._differences_db, strict=True):
            generator.emit(emf_dbuv + difference_db)
        return self.work.lab.message()

    def _unwanted_off(self) -> None:
        for generator in self._unwanted:
            generator.switch_off()


def threshold_facts(send: Send, start_dbuv: float, easiest_dbuv: float, hardest_dbuv: float) -> Facts:
    times: list[str] = []

    def timed(emf_dbuv: float) -> bool | float:
        times.append(f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S.%f}Z")
        return send(emf_dbuv)

    if (found := find_threshold(timed, start_dbuv, easiest_dbuv, hardest_dbuv)) is None:
        raise NotMeasurableError(
            "the radio receives at no level that may be sent. Check the cables and the safe level."
        )
    trials = [[time, *trial] for time, trial in zip(times[len(times) - len(found.trials) :], found.trials, strict=True)]
    return {"level_dbuv": found.level_db, "trials": trials, "is_bound": found.is_bound}


def logged(work: Work, place: str, unit: str, series: Sequence[tuple[float, Facts]]) -> Table:
    """The keys that hold these thresholds: a log of their trials, and readings for those that have none."""
    text = "{:.0f} {}".format
    rows = [
        f"{time},{value:.0f},{level_dbuv:.2f},{'yes' if received else 'no'}\n"
        for value, found in series
        for time, level_dbuv, received in found["trials"]
    ]
    heading = f"Time,{place.capitalize()} ({unit}),Level (dBuV),Received\n"
    table: Table = {"trials": work.save("trials.csv", "".join([heading, *rows]).encode())} if rows else {}
    typed = [(value, found) for value, found in series if not found["trials"]]
    if typed:
        table["readings"] = [{place: text(at, unit), "level": f"{one['level_dbuv']:.2f} dBuV"} for at, one in typed]
    if bounds := [text(value, unit) for value, found in typed if found["is_bound"]]:
        table["comment"] = f"The radio withstood the highest level that was tried, at {place} {', '.join(bounds)}."
    return table
