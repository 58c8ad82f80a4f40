"""Spurious responses (§2.3.5): the search through the limited range, and the level at each response."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from bandwarden.units import format_frequency
from bandwarden_acquisition.instruments import SettingRefusedError
from bandwarden_acquisition.instruments.generator import Fm
from bandwarden_emc.land_mobile.planning.responses import ResponseSchedule
from bandwarden_workflows.rig.land_mobile.receiver import (
    TRIED_OVER_LIMIT_DB,
    each_that_can_be_taken,
    required_dbuv,
    start_signals,
    withstood,
)
from bandwarden_workflows.rig.land_mobile.signals import TONE_DEVIATION_CHANNELS, Calibration, Signals, logged
from bandwarden_workflows.rig.land_mobile.steps import Facts, NotMeasurableError, Work
from bandwarden_workflows.rig.land_mobile.thresholds import is_received

_TONE_HZ, _SEARCH_DEVIATION_HZ, _SEARCH_OVER_LIMIT_DB = 400.0, 5e3, 10.0
_SEARCH_STEP_CHANNELS, _FINE_STEP_CHANNELS = 0.4, 0.2
_STEPS_A_PART, _MESSAGES_A_STEP = 500, 3
# Nearer than this, an unwanted signal belongs to the co-channel and the selectivity tests.
_OWN_CHANNELS = 1.99
_NARROWING_DB = 3.0


def spurious_responses(work: Work, calibration: Calibration, schedule: ResponseSchedule) -> Facts:
    signals, spacing_hz = start_signals(work, calibration), work.radio.spacing_hz
    signals.modulate_unwanted(Fm(_SEARCH_DEVIATION_HZ, _TONE_HZ))
    hits_hz, reached_hz = _search(signals, *schedule.search_hz)
    signals.modulate_unwanted(Fm(TONE_DEVIATION_CHANNELS * spacing_hz, _TONE_HZ))
    bands_hz = {each.frequency_hz: (each.frequency_hz, each.frequency_hz) for each in schedule.responses}
    for run_hz in np.split(hits_hz, np.flatnonzero(np.diff(hits_hz) > spacing_hz) + 1) if hits_hz else ():
        if not any(np.abs(run_hz - scheduled_hz).max() < spacing_hz / 2 for scheduled_hz in bands_hz):
            bands_hz[float(run_hz.mean())] = (float(run_hz[0]), float(run_hz[-1]))

    def around(frequency_hz: float) -> Facts:
        worst_hz = _worst_hz(signals, *bands_hz[frequency_hz])
        return withstood(signals, worst_hz) | {"frequency_hz": worst_hz}

    taken = each_that_can_be_taken(work, "response", sorted(bands_hz), around)
    series = {found["frequency_hz"]: found for _, found in taken}
    table = logged(work, "frequency", "Hz", list(series.items()))
    # A response that was found and not measured leaves the search unfinished.
    unmeasured = bands_hz.keys() - {frequency_hz for frequency_hz, _ in taken}
    reached_hz = min([reached_hz, *(hz for hz in unmeasured if hz >= schedule.search_hz[0])])
    if reached_hz > schedule.search_hz[0]:
        table["searched"] = [f"{schedule.search_hz[0]:.0f} Hz", f"{reached_hz:.0f} Hz"]
    return {"tables": [table] if table else []}


def _search(signals: Signals, start_hz: float, stop_hz: float) -> tuple[list[float], float]:
    """The frequencies that spoil reception, and how far the search got."""
    work, step_hz = signals.work, _SEARCH_STEP_CHANNELS * signals.radio.spacing_hz
    steps_hz = np.linspace(start_hz, stop_hz, math.ceil((stop_hz - start_hz) / step_hz) + 1).round().tolist()
    hits_hz: list[float] = []
    reached_hz = start_hz
    try:
        if not work.lab.radio_is_automatic:
            raise NotMeasurableError(f"the search takes {len(steps_hz):,} steps, and needs --radio-command.")
        for first in range(0, len(steps_hz), _STEPS_A_PART):
            part_hz = steps_hz[first : first + _STEPS_A_PART]
            work.lab.operator.progress(f"  searching from {format_frequency(part_hz[0])}", first, len(steps_hz))
            hits_hz += work.remembered(f"search-{part_hz[0]:.0f}", partial(_hits, signals, part_hz))["hits_hz"]
            reached_hz = part_hz[-1]
    except (NotMeasurableError, SettingRefusedError) as error:
        work.obstacles.append(str(error))
    return hits_hz, reached_hz


def _hits(signals: Signals, frequencies_hz: Sequence[float]) -> Facts:
    hits_hz = []
    for frequency_hz in filter(partial(_is_off_the_channel, signals), frequencies_hz):
        level_dbuv = required_dbuv(signals, frequency_hz) + _SEARCH_OVER_LIMIT_DB
        signals.tune_unwanted(frequency_hz)
        answers = (signals.send_unwanted(level_dbuv) for _ in range(_MESSAGES_A_STEP))
        # One count of bit errors says as much as several messages.
        answer = next((answer for answer in answers if answer is not True), True)
        if not is_received(answer):
            hits_hz.append(frequency_hz)
    if hits_hz:
        signals.require_reception()
    return {"hits_hz": hits_hz}


def _is_off_the_channel(signals: Signals, frequency_hz: float) -> bool:
    return abs(frequency_hz - signals.radio.receive_hz) > _OWN_CHANNELS * signals.radio.spacing_hz


def _worst_hz(signals: Signals, low_hz: float, high_hz: float) -> float:
    """The level falls until no frequency of the band spoils reception. The last that did is the worst."""
    step_hz = _FINE_STEP_CHANNELS * signals.radio.spacing_hz
    band_hz = (low_hz + step_hz * np.arange(-2, round((high_hz - low_hz) / step_hz) + 3)).round().tolist()
    left_hz: list[float] = [hz for hz in band_hz if _is_off_the_channel(signals, hz)] or band_hz

    def spoils(over_limit_db: float, frequency_hz: float) -> bool:
        lowest_dbuv, highest_dbuv = signals.tune_unwanted(frequency_hz)
        level_dbuv = min(required_dbuv(signals, frequency_hz) + over_limit_db, highest_dbuv)
        return level_dbuv >= lowest_dbuv and not is_received(signals.send_unwanted(level_dbuv))

    over_limit_db = TRIED_OVER_LIMIT_DB
    while len(left_hz) > 1 and (spoiling_hz := list(filter(partial(spoils, over_limit_db), left_hz))):
        left_hz, over_limit_db = spoiling_hz, over_limit_db - _NARROWING_DB
    return left_hz[len(left_hz) // 2]
