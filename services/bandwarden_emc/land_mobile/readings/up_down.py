"""The up-down method: the level at which 80 % of messages arrive, from a log of trials."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from bandwarden.sentences.messages import Catalogue

say = Catalogue("regulations")

TRACKING_TRIALS = 20
_SEARCH_STEP_DB = 2.0
_TRACKING_STEP_DB = 1.0
_SUCCESSES_IN_A_ROW = 3
_SAME_LEVEL_DB = 0.051


class Trial(NamedTuple):
    level_db: float
    received: bool
    line: int


class MethodNotFollowedError(Exception):
    """The log is readable, but yields no level. The message says what to do."""


def level_for_80_percent_db(trials: Sequence[Trial], *, moves_wanted: bool) -> float:
    """The mean of the level that ends the search and of every level set after it.

    A failure makes reception easier: the wanted level goes up, or the unwanted one down.
    """
    easier = 1.0 if moves_wanted else -1.0
    searched = _search(trials, easier)
    tracking = trials[searched:]
    found_db = trials[searched - 1].level_db
    recorded_db = [found_db, found_db - easier * _TRACKING_STEP_DB]
    successes = 0
    for trial in tracking[:TRACKING_TRIALS]:
        _require_level(trial, recorded_db[-1])
        successes = successes + 1 if trial.received else 0
        if not trial.received:
            recorded_db.append(recorded_db[-1] + easier * _TRACKING_STEP_DB)
        elif successes == _SUCCESSES_IN_A_ROW:
            recorded_db.append(recorded_db[-1] - easier * _TRACKING_STEP_DB)
            successes = 0
    if len(tracking) != TRACKING_TRIALS:
        raise MethodNotFollowedError(say("trials_count", count=len(tracking), required=TRACKING_TRIALS))
    return fmean(recorded_db)


def _search(trials: Sequence[Trial], easier: float) -> int:
    """How many trials it took to reach three successes in a row."""
    expected_db, successes = trials[0].level_db, 0
    for count, trial in enumerate(trials, start=1):
        _require_level(trial, expected_db)
        successes = successes + 1 if trial.received else 0
        if successes == count == _SUCCESSES_IN_A_ROW:
            raise MethodNotFollowedError(say("trials_start_too_easy"))
        if successes == _SUCCESSES_IN_A_ROW:
            return count
        if not trial.received:
            expected_db += easier * _SEARCH_STEP_DB
    raise MethodNotFollowedError(say("trials_search_unfinished"))


def _require_level(trial: Trial, expected_db: float) -> None:
    if abs(trial.level_db - expected_db) > _SAME_LEVEL_DB:
        cause = say("trials_wrong_step", line=trial.line, level_db=trial.level_db, expected_db=expected_db)
        raise MethodNotFollowedError(cause)
