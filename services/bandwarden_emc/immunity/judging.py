"""A record against its schedule: every step done, at its level or above, with its criterion met."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from bandwarden.sentences.messages import Catalogue
from bandwarden.units import Quantity, format_frequency
from bandwarden.verdicts import Result
from bandwarden_emc.immunity.record import Row
from bandwarden_emc.immunity.schedule import PortSchedule, describe_step, format_stress, is_inside
from bandwarden_emc.immunity.tables import StepRule

say = Catalogue("regulations")

_MOST_LISTED = 10
# Generators and logs round their frequencies, which may stretch a step by this share of itself.
_ROUNDING = 0.02


@dataclass
class _Tally:
    failed: list[Row] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def judge_record(blank: Result, schedule: PortSchedule, rows: Sequence[Row], backup_supply: bool | None) -> Result:
    tally, bands_hz = _Tally(), schedule.bands_hz()
    rows = [row for row in rows if row.frequency_hz is None or is_inside(row.frequency_hz, bands_hz) or row.met]
    for step in schedule.steps:
        own = [row for row in rows if _step_of(row, schedule.steps, backup_supply) is step]
        _judge_step(schedule, step, own, backup_supply, tally)
    figures: dict[str, object] = {}
    if len(schedule.steps) == 1 and rows:
        measured = tally.failed[0].level if tally.failed else min(row.level for row in rows)
        figures = dict(zip(("limit", "level_unit"), schedule.steps[0].level, strict=True)) | {"measured": measured}
    return blank.model_copy(
        update={
            "outcome": "fail" if tally.failed else "inconclusive" if tally.gaps else "pass",
            "frequency_hz": tally.failed[0].frequency_hz if tally.failed else None,
            "notes": (*_shortened(tally.failures), *_shortened(tally.gaps), *tally.notes, *blank.notes),
            **figures,
        }
    )


def _step_of(row: Row, steps: Sequence[StepRule], backup: bool | None) -> StepRule | None:
    """A failure belongs to the mildest step that it disproves, and any other dip to the longest that it lasts for."""
    coupled = sorted((step for step in steps if step.coupling == row.coupling), key=lambda step: step.duration_s or 0)
    binding = (step for step in coupled if backup is not False or not step.criterion_needs_backup)
    if row.met is False and (disproved := next((step for step in binding if _is_within(row, step)), None)):
        return disproved
    lasted = [step for step in coupled if (step.duration_s or 0) <= (row.duration_s or 0)]
    return lasted[-1] if lasted else next(iter(coupled), None)


def _is_within(row: Row, step: StepRule) -> bool:
    """Whether the row's stress is no harder than what the step asks the equipment to bear."""
    return (row.level <= step.level.value or step.or_more) and (row.duration_s or 0) <= (step.duration_s or 0)


def _judge_step(schedule: PortSchedule, step: StepRule, rows: list[Row], backup: bool | None, tally: _Tally) -> None:
    name, criterion, level = describe_step(step), schedule.rules.criterion, step.level.value
    applied = [row for row in rows if row.level >= level and (row.duration_s or 0) >= (step.duration_s or 0)]
    done = [row for row in applied if row.met]
    if step.criterion_needs_backup and backup is False:
        done = applied
        tally.notes.append(say("no_backup", step=name))
    elif step.criterion_needs_backup and backup is None and any(row.met is False for row in rows):
        done = []
        tally.gaps.append(say("declare", keys="backup_supply"))
    else:
        for row in (row for row in rows if row.met is False):
            where = {"file": row.file, "line": row.line, "level": format_stress(Quantity(row.level, step.level.unit))}
            if _is_within(row, step):
                tally.failed.append(row)
                tally.failures.append(say("criterion_not_met", criterion=criterion, **where))
            elif len(tally.notes) < _MOST_LISTED:
                tally.notes.append(say("not_met_above", step=name, **where))
    if schedule.rules.sweep:
        _judge_sweep(schedule, step, done, tally)
    elif not done:
        tally.gaps.append(say("step_open", step=name, criterion=criterion))
    elif step.both_polarities and len(frozenset().union(*(row.signs for row in done))) < 2:
        tally.gaps.append(say("polarity_open", step=name))
    else:
        tally.notes.append(say("step_done", step=name))


def _judge_sweep(schedule: PortSchedule, step: StepRule, done: list[Row], tally: _Tally) -> None:
    """The record need not use the schedule's own frequencies, if none of its steps is wider."""
    done_hz = sorted({row.frequency_hz or 0.0 for row in done})
    for low_hz, high_hz in schedule.bands_hz():
        # An end of the whole range must be reached. Beside the channel, the nearest step will do.
        points_hz = [low_hz, *(each for each in done_hz if low_hz <= each <= high_hz), high_hz]
        open_hz = [
            pair for pair in pairwise(points_hz) if pair[1] - pair[0] > schedule.step_at_hz(pair[0]) * (1 + _ROUNDING)
        ]
        if low_hz == schedule.rules.sweep[0].start_hz and not any(each <= low_hz for each in done_hz):
            open_hz.append((low_hz, points_hz[1]))
        if high_hz == schedule.rules.sweep[-1].stop_hz and not any(each >= high_hz for each in done_hz):
            open_hz.append((points_hz[-2], high_hz))
        for start, stop in (map(format_frequency, pair) for pair in sorted(set(open_hz))):
            criterion = schedule.rules.criterion
            tally.gaps.append(say("sweep_open", start=start, stop=stop, step=describe_step(step), criterion=criterion))
    if done_hz == schedule.frequencies_hz():
        tally.notes += sweep_notes(schedule)
    elif done_hz:
        tally.notes.append(say("frequencies_used", frequencies=", ".join(f"{each / 1e6:.6g}" for each in done_hz)))


def sweep_notes(schedule: PortSchedule) -> list[str]:
    notes = [
        say(
            "sweep_steps",
            start=format_frequency(sweep.start_hz),
            stop=format_frequency(sweep.stop_hz),
            step=format_frequency(sweep.step_hz) if sweep.step_hz else f"{sweep.step_percent:g} %",
        )
        for sweep in schedule.rules.sweep
    ]
    if schedule.excluded_hz and len(schedule.bands_hz()) > 1:
        start, stop = map(format_frequency, schedule.excluded_hz)
        notes.append(say("channel_left_out", start=start, stop=stop))
    return notes


def _shortened(sentences: list[str]) -> list[str]:
    more = [say("and_more", count=len(sentences) - _MOST_LISTED)] if len(sentences) > _MOST_LISTED else []
    return sentences[:_MOST_LISTED] + more
