"""Finding the level at which a receiver just works: by the up-down method, or for a bit error ratio of 10⁻². No I/O."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from bandwarden_emc.land_mobile.readings.up_down import TRACKING_TRIALS, Trial, level_for_80_percent_db

Send = Callable[[float], bool | float]
"""Sets a level, and gives whether one message arrived or a bit error ratio."""

_WORST_BIT_ERROR_RATIO = 1e-2
_STRIDE_DB, _NEAR_DB, _FINE_DB = 6.0, 2.0, 0.2
# How far past the edge a series starts. The half decibel centres the method's 1 dB steps on the edge.
_LEADS_DB = (3.5, 1.5, 7.5)
_IN_A_ROW = 3
_MOST_LOST_AT_A_BOUND = 1


class Threshold(NamedTuple):
    level_db: float
    trials: list[tuple[float, bool]]
    """Of the up-down method, if that found it."""
    is_bound: bool = False
    """The radio still works at this level, and no harder one could be tried."""


def is_received(answer: bool | float) -> bool:
    return answer if isinstance(answer, bool) else answer <= _WORST_BIT_ERROR_RATIO


def find_threshold(send: Send, start_db: float, easiest_db: float, hardest_db: float) -> Threshold | None:
    """None if the radio does not work even at the easiest level. No level outside the two is sent."""
    return _Search(send, easiest_db, hardest_db).threshold(start_db)


class _Search:
    """It works in hardness, which is an unwanted level, or a wanted one with its sign turned."""

    def __init__(self, send: Send, easiest_db: float, hardest_db: float) -> None:
        self._send, self._sign = send, 1.0 if hardest_db > easiest_db else -1.0
        self._easiest, self._hardest = self._sign * easiest_db, self._sign * hardest_db
        self._counts_bits = False

    def threshold(self, start_db: float) -> Threshold | None:
        works, fails = self._edge(min(max(self._sign * start_db, self._easiest), self._hardest))
        if works is None:
            return None
        if self._counts_bits:
            return Threshold(self._sign * works, [], is_bound=fails is None)
        starts = [round((works + fails) / 2 + lead_db, 2) for lead_db in _LEADS_DB] if fails is not None else []
        for start in starts:
            if trials := self._up_down(start):
                log = [Trial(level_db, received, 0) for level_db, received in trials]
                return Threshold(level_for_80_percent_db(log, moves_wanted=self._sign < 0), trials)
        return self._bound(works)

    def _works(self, hardness: float) -> bool:
        answer = self._send(self._sign * hardness)
        self._counts_bits = not isinstance(answer, bool)
        return is_received(answer)

    def _edge(self, hardness: float) -> tuple[float | None, float | None]:
        works = fails = None
        while True:
            # Three messages in a row arrive every second time where 80 % do.
            is_near = works is not None and fails is not None and fails - works < _NEAR_DB and not self._counts_bits
            has_worked = all(self._works(hardness) for _ in range(_IN_A_ROW if is_near else 1))
            works, fails = (hardness, fails) if has_worked else (works, hardness)
            if works == self._hardest or fails == self._easiest:
                return works, fails
            if works is None:
                hardness = max(hardness - _STRIDE_DB, self._easiest)
            elif fails is None:
                hardness = min(hardness + _STRIDE_DB, self._hardest)
            elif fails - works > _FINE_DB:
                hardness = (works + fails) / 2
            else:
                return works, fails

    def _up_down(self, hardness: float) -> list[tuple[float, bool]] | None:
        """§2.3.1.3.3. None if it starts where the radio works, or leaves the levels that may be sent."""
        trials: list[tuple[float, bool]] = []
        in_a_row, last = 0, None
        while last is None or len(trials) < last:
            if not self._easiest <= hardness <= self._hardest:
                return None
            received = self._works(hardness)
            trials.append((round(self._sign * hardness, 2), received))
            in_a_row = in_a_row + 1 if received else 0
            if not received:
                hardness -= 2.0 if last is None else 1.0
            elif in_a_row == len(trials) == _IN_A_ROW:
                return None
            elif in_a_row == _IN_A_ROW:
                hardness, in_a_row, last = hardness + 1.0, 0, last or len(trials) + TRACKING_TRIALS
        return trials

    def _bound(self, hardness: float) -> Threshold | None:
        """19 of 20 messages are seldom received where fewer than 80 % are."""
        while hardness >= self._easiest:
            lost = 0
            for _ in range(TRACKING_TRIALS):
                if (lost := lost + (not self._works(hardness))) > _MOST_LOST_AT_A_BOUND:
                    break
            else:
                return Threshold(self._sign * hardness, [], is_bound=True)
            hardness -= 1.0
        return None
