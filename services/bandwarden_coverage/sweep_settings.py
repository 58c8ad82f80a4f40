"""Where a place's sweeps depart from the settings of Annex А, and what that does to their reading."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from bandwarden.inputs.survey_plan import KitTable
from bandwarden.sentences.messages import Catalogue
from bandwarden.survey_measurements import Sweeps, count_sweeps
from bandwarden.survey_results import SWEEPS_A_PLACE
from bandwarden.traces import Averaging, Trace

say = Catalogue("coverage")


def usable_sweeps(blocks: Sequence[Sweeps], kit: KitTable) -> tuple[list[Sweeps], list[str]]:
    """With a note for each kind that is left out. Peak sweeps serve only where there are too few others."""
    unloaded = [block for block in blocks if not block.first.overloaded]
    sound = [block for block in unloaded if not block.first.is_minimum]
    exact = [block for block in sound if not reads_high(block.first, kit)]
    usable = exact if count_sweeps(exact) >= SWEEPS_A_PLACE else sound
    steps = {
        "sweeps_overloaded": (blocks, unloaded),
        "sweeps_minimum": (unloaded, sound),
        "sweeps_peak": (sound, usable),
    }
    left_out = {key: count_sweeps(before) - count_sweeps(after) for key, (before, after) in steps.items()}
    return usable, [say(key, count=count) for key, count in left_out.items() if count]


def reads_high(trace: Trace, kit: KitTable) -> bool:
    return trace.max_hold or (trace.detector or kit.detector) in ("peak", "quasi-peak")


def is_averaged_in_db(trace: Trace, kit: KitTable) -> bool:
    return _averaging(trace, kit) == "log"


def _averaging(trace: Trace, kit: KitTable) -> Averaging | None:
    """The kit speaks for a file that gives no scale, or no settings. One that gives settings would say if averaged."""
    is_open = trace.averaging_is_assumed or (trace.averaging is None and trace.detector is None)
    return (kit.averaging or trace.averaging) if is_open else trace.averaging


def has_unknown_averaging(trace: Trace, kit: KitTable) -> bool:
    return trace.averaging_is_assumed and kit.averaging is None


def setting_notes(blocks: Sequence[Sweeps], kit: KitTable) -> list[str]:
    notes = list(dict.fromkeys(note for block in blocks for note in _trace_notes(block.first, kit)))
    if (interval_s := _mean_interval_s(blocks)) and not 1.5 <= interval_s <= 2.5:
        notes.append(say("other_interval", interval=interval_s))
    return notes


def _mean_interval_s(blocks: Sequence[Sweeps]) -> float | None:
    """None unless the files give each sweep its own time. Many give one time to all that they hold."""
    times = []
    for block in blocks:
        first, last = block.first.time, block.last_time
        if first is None or last is None or (first == last and count_sweeps([block]) > 1):
            return None
        times += [first.replace(tzinfo=None), last.replace(tzinfo=None)]
    steps = count_sweeps(blocks) - 1
    return (max(times) - min(times)).total_seconds() / steps if steps > 0 else None


def _trace_notes(trace: Trace, kit: KitTable) -> Iterator[str]:
    """What the file states wins over the kit."""
    detector, rbw_hz, vbw_hz = trace.detector or kit.detector, trace.rbw_hz or kit.rbw_hz, trace.vbw_hz or kit.vbw_hz
    is_averaged = _averaging(trace, kit) is not None
    if trace.sweep_kind == "fft" and is_averaged and detector in (None, "sample"):
        detector = "rms"
    if detector != "rms":
        yield say("other_detector", detector=detector) if detector else say("no_detector")
    if trace.max_hold or is_averaged:
        yield say("other_trace_mode")
    if reads_high(trace, kit):
        yield say("peak_bound")
    if is_averaged_in_db(trace, kit):
        yield say("averaging_assumed" if has_unknown_averaging(trace, kit) else "averaged_in_db")
    span_hz = float(trace.frequencies_hz[-1] - trace.frequencies_hz[0])
    if not 7.99e6 <= span_hz <= 10.01e6:
        yield say("other_span", span=span_hz / 1e6)
    if rbw_hz and not 30e3 <= rbw_hz <= 100e3:
        yield say("other_rbw", rbw=rbw_hz / 1e3)
    # Analysers step by 1, 3 and 10, so three times 30 kHz is 100 kHz.
    if rbw_hz and vbw_hz and not 2.9 <= vbw_hz / rbw_hz <= 3.4:
        yield say("other_vbw", vbw=vbw_hz / 1e3)
