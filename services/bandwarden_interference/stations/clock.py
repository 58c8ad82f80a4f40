"""When a sweep was really taken, from its station's clock and the time at which the server stored it.

A sweep that seems old comes from a backlog, a repeat or a slow clock. Backlogs and repeats arrive faster than they
were taken, so their lag shrinks. Under a slow clock the lag stays the same. All times are seconds since 1970.
"""

from __future__ import annotations

from dataclasses import dataclass

TOLERANCE_S = 300.0
_STEADY_FOR_S = 30.0
_STEADY_SWEEPS = 3
_JITTER_S = 3.0
_STUCK_AFTER_S = 600.0


@dataclass
class Clock:
    first_s: float = 0.0
    last_s: float = 0.0
    """The readings of the first sweep taken in and of the latest. One between them may be a repeat."""
    offset_s: float = 0.0
    """Added to a reading to give the server's time. Zero while the clock is trusted."""
    set_at_s: float = 0.0
    """When the sweep that set the offset was stored. Those stored before it were read under another."""
    before_s: float = 0.0
    """The latest reading before the clock was taken to be slow."""
    run_at_s: float = 0.0
    run_lag_s: float = 0.0
    run_sweeps: int = 0
    """The latest run of sweeps with one lag."""
    mark_at_s: float = 0.0
    mark_lag_s: float = 0.0
    """When a backlog last shrank, and its length then."""
    is_stuck: bool = False

    def read(self, time_s: float, stored_s: float) -> float | None:
        """The sweep's time by the server's clock, or None for a repeat."""
        if stored_s <= self.set_at_s:
            return None
        lag_s = stored_s - time_s
        error_s, is_later = lag_s - self.offset_s, time_s > self.last_s
        if self.offset_s and abs(lag_s) <= TOLERANCE_S:
            self._set(0.0, stored_s)
        elif error_s < -TOLERANCE_S and lag_s > 0:
            # No clock gains minutes at a stroke and is still slow: these are old sweeps after all.
            self._set(0.0, stored_s)
            if time_s <= self.before_s:
                self.first_s, self.last_s = 0.0, self.before_s
                return None
        elif error_s < -TOLERANCE_S:
            self._set(lag_s, stored_s)
        elif is_later and error_s <= TOLERANCE_S:
            self.run_sweeps = 0
        elif self._keeps_pace(lag_s, stored_s) or time_s < self.first_s - TOLERANCE_S:
            self.before_s = self.last_s
            self._set(lag_s if abs(lag_s) > TOLERANCE_S else 0.0, stored_s)
        elif not is_later:
            return None
        self.first_s = min(self.first_s, time_s) if self.last_s else time_s
        self.last_s = time_s
        self._follow_backlog(lag_s - self.offset_s, stored_s)
        return time_s + self.offset_s

    def _set(self, offset_s: float, stored_s: float) -> None:
        self.offset_s, self.set_at_s, self.run_sweeps = offset_s, stored_s, 0

    def _keeps_pace(self, lag_s: float, stored_s: float) -> bool:
        if not self.run_sweeps or abs(lag_s - self.run_lag_s) > _JITTER_S:
            self.run_at_s, self.run_lag_s, self.run_sweeps = stored_s, lag_s, 0
        self.run_sweeps += 1
        return self.run_sweeps >= _STEADY_SWEEPS and stored_s - self.run_at_s >= _STEADY_FOR_S

    def _follow_backlog(self, backlog_s: float, stored_s: float) -> None:
        if backlog_s <= TOLERANCE_S:
            self.mark_at_s = 0.0
        elif not self.mark_at_s or backlog_s < self.mark_lag_s - 60:
            self.mark_at_s, self.mark_lag_s = stored_s, backlog_s
        else:
            self.mark_lag_s = max(self.mark_lag_s, backlog_s)
        self.is_stuck = bool(self.mark_at_s) and stored_s - self.mark_at_s > _STUCK_AFTER_S
