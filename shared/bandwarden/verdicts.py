"""What judging a plan gives: the document that `check --json` prints, and the curves that reports plot.

Sentences come from `bandwarden.sentences.messages`. Tables of text hold a plan's keys and values as written.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal

from pydantic import Field

from bandwarden import __version__
from bandwarden.files import FileHash
from bandwarden.models import Floats, Model
from bandwarden.traces import Detector

Outcome = Literal["pass", "fail", "inconclusive", "not-applicable"]
DecisionRule = Literal["simple", "guard-band"]
Assumption = Literal["final-stands-for-emission"]
Bound = Literal["upper", "lower"]
Cause = Literal[
    "not-covered", "gap", "overloaded", "outside-table", "between-points", "detector", "bandwidth", "step",
    "possible-line", "log-averaging", "noise-floor", "oscillator", "limit-edge", "guard-band",
]  # fmt: skip

_WORST_FIRST: tuple[Outcome, ...] = ("fail", "inconclusive", "pass", "not-applicable")


def worst_outcome(outcomes: Iterable[Outcome]) -> Outcome:
    """No outcomes at all prove nothing."""
    return min(outcomes, key=_WORST_FIRST.index, default="inconclusive")


class ScanSettings(Model):
    """A sweep to take. Its step must be at most `max_step_hz`, which `points` points give."""

    start_hz: float
    stop_hz: float
    rbw_hz: float
    detector: Detector
    max_step_hz: float
    points: int
    longer_dwell: bool = False
    """The last sweep scattered too much, so this one needs several times its time on each point."""


class OpenStretch(Model):
    """Frequencies at which the data proves neither a pass nor a fail."""

    start_hz: float
    stop_hz: float
    cause: Cause
    reason: str
    cure: str
    settings: ScanSettings
    """The sweep that settles it. For "noise-floor", "oscillator", "overloaded", "outside-table" and "guard-band"
    the set-up must change too, as `cure` says."""
    peak_hz: float | None = None
    """Where the reading is furthest over the limit, if there is a reading."""
    excess_db: float | None = None


class Emission(Model):
    """One of a result's worst points. `measured` and `limit` are in the result's `level_unit`."""

    frequency_hz: float
    measured: float
    limit: float
    margin: float
    outcome: Outcome
    detector: Detector
    """The limit's."""
    bandwidth_hz: float
    measurement: int
    as_read: bool = False
    """A peak reading decides this limit too."""
    bound: Bound | None = None
    """Set where `measured` is only a bound: the level is at most ("upper") or at least ("lower") that."""
    reading: float | None = None
    """The corrected reading that the bound comes from, where the two differ."""

    @property
    def deciding_detector(self) -> str:
        return "peak or rms" if self.as_read and self.detector == "rms" else self.detector


class Fault(Model):
    """A way in which a measurement was not made as the regulation asks. Its result cannot pass."""

    kind: str
    reason: str
    cure: str
    measurement: int | None = None


class Result(Model):
    """One test under one condition."""

    test: str
    outcome: Outcome
    margin: float | None = None
    """Positive on the good side, in `unit`. None where the data gives none."""
    unit: str = "dB"
    measured: float | None = None
    limit: float | None = None
    level_unit: str | None = None
    """The unit of `measured` and `limit`."""
    bound: Bound | None = None
    reading: float | None = None
    """These two are as in `Emission`."""
    assumes: tuple[Assumption, ...] = ()
    """What a pass rests on beyond the data. `open_stretches` then lists the sweeps that would remove it."""
    faults: tuple[Fault, ...] = ()
    frequency_hz: float | None = None
    clause: str
    title: str = ""
    condition: dict[str, str] = Field(default_factory=dict)
    """What tells it from the test's other results, as plan keys: {"port": "ac", "line": "N"}."""
    uncertainty: float | None = None
    """The expanded uncertainty, in `unit`."""
    notes: tuple[str, ...] = ()
    rulings: tuple[str, ...] = ()
    """The readings of the regulation's text that this result rests on."""
    emissions: tuple[Emission, ...] = ()
    finals: tuple[Emission, ...] = ()
    """Each spot reading in the limit's own detector and bandwidth, against the limit at its frequency."""
    open_stretches: tuple[OpenStretch, ...] = ()
    measurements: tuple[int, ...] = ()
    """The numbers of the plan's measurements that it came from, counted from 1."""


class Missing(Model):
    """A measurement or a declaration that the regulation requires."""

    test: str
    clause: str
    text: str
    condition: dict[str, str] = Field(default_factory=dict)
    """The keys that its [[measurement]] needs beside `test` and its data."""


class Regulation(Model):
    id: str
    title: str
    version: str
    sha256: str
    built_in: bool = True
    titles: dict[str, str] = Field(default_factory=dict)
    """The title in other languages, by language code."""


class Lab(Model):
    name: str | None = None
    address: str | None = None
    accreditation: str | None = None
    engineer: str | None = None
    approver: str | None = None
    report_number: str | None = None
    customer: str | None = None
    logo: str | None = None
    """The name of the image among the plan's files. `PlanJudged.logo` holds its bytes."""


class Instrument(Model):
    name: str
    serial: str | None = None
    calibrated_until: str | None = None


class MeasurementRecord(Model):
    number: int
    test: str
    settings: dict[str, str]
    """Its keys as the plan writes them, with the RBW, detector and unit that its file supplied."""
    withdrawn: str | None = None
    """The reason, if the plan withdraws it. It is then in no result."""


class Verdict(Model):
    outcome: Outcome
    conformant: bool
    """True only for a pass with nothing missing."""
    assumes: tuple[Assumption, ...] = ()
    """Those of all results, each once."""
    results: tuple[Result, ...]
    missing: tuple[Missing, ...]
    regulation: Regulation
    decision_rule: DecisionRule = "simple"
    equipment: dict[str, str] = Field(default_factory=dict)
    declarations: dict[str, str] = Field(default_factory=dict)
    conditions: dict[str, str] = Field(default_factory=dict)
    lab: Lab = Lab.model_construct()
    instruments: tuple[Instrument, ...] = ()
    measurements: tuple[MeasurementRecord, ...] = ()
    rulings: tuple[str, ...] = ()
    """Those of all results, each once."""
    notes: tuple[str, ...] = ()
    plan: FileHash
    files: tuple[FileHash, ...] = ()
    product_version: str = __version__


class Curve(Model):
    """`x` never descends. A NaN in `y` breaks the line. Thin it with `spectrum.thin_keeping_peaks` before drawing."""

    label: str
    role: Literal["trace", "points", "limit", "guide"]
    """`points` are drawn as markers. A `guide` is drawn and not judged."""
    x: Floats
    y: Floats


class Plot(Model):
    result: int = 0
    """The index of its result in `Verdict.results`. A result may have several plots, or none."""
    title: str = ""
    x_unit: Literal["Hz", "s"] = "Hz"
    x_log: bool = False
    y_unit: str
    curves: tuple[Curve, ...]
