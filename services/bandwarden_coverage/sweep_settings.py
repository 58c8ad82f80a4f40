"""Where a place's sweeps depart from the settings of Annex А."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from bandwarden.messages import Catalogue
from bandwarden.survey_measurements import Sweeps, count_sweeps
from bandwarden.survey_plan import KitTable
from bandwarden.traces import Trace

say = Catalogue("coverage")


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
    if detector != "rms":
        yield say("other_detector", detector=detector) if detector else say("no_detector")
    if trace.max_hold or trace.averaging:
        yield say("other_trace_mode")
    if trace.max_hold or detector in ("peak", "quasi-peak"):
        yield say("reads_high")
    span_hz = float(trace.frequencies_hz[-1] - trace.frequencies_hz[0])
    if not 7.99e6 <= span_hz <= 10.01e6:
        yield say("other_span", span=span_hz / 1e6)
    if rbw_hz and not 30e3 <= rbw_hz <= 100e3:
        yield say("other_rbw", rbw=rbw_hz / 1e3)
    # Analysers step by 1, 3 and 10, so three times 30 kHz is 100 kHz.
    if rbw_hz and vbw_hz and not 2.9 <= vbw_hz / rbw_hz <= 3.4:
        yield say("other_vbw", vbw=vbw_hz / 1e3)
