"""What a benchmark is given, and what it gives back."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

GROWTH_LIMIT = 12
"""Ten times the size may cost about ten times as much. Timings that end on the disk vary by a fifth."""


class BenchmarkError(Exception):
    """The work was not done, or was done wrongly, so its time means nothing."""


@dataclass(frozen=True)
class Run:
    folder: Path
    scale: float
    seconds: float
    repeats: int

    def sized(self, full: int, at_least: int = 1) -> int:
        return max(round(full * self.scale), at_least)


@dataclass(frozen=True)
class Figure:
    """A target applies to the ratio where there is a baseline, and otherwise to the value."""

    name: str
    value: float
    unit: str
    baseline: float | None = None
    at_most: float | None = None
    at_least: float | None = None

    @property
    def ratio(self) -> float | None:
        return None if self.baseline is None else self.value / self.baseline

    @property
    def held(self) -> bool | None:
        judged = self.value if self.ratio is None else self.ratio
        if self.at_most is not None:
            return judged <= self.at_most
        return None if self.at_least is None else judged >= self.at_least

    def as_json(self) -> dict[str, Any]:
        return vars(self) | {"ratio": self.ratio, "held": self.held}


def growth(what: str, unit: str, full: float, tenth: float) -> Figure:
    return Figure(f"{what}, against a tenth of the size", full, unit, baseline=tenth, at_most=GROWTH_LIMIT)


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise BenchmarkError(otherwise)


def progress(text: str) -> None:
    print(f"  {text}", file=sys.stderr, flush=True)
