"""Calibrations that had expired on the day of a measurement. The day comes from the data, never from a clock."""

from __future__ import annotations

import calendar
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from bandwarden.events.plans import MeasuredFile
from bandwarden.sentences.messages import Catalogue
from bandwarden.verdicts import Missing
from bandwarden_emc.checked_plan import Entry, Plan
from bandwarden_emc.plan_tables import InstrumentTable, Measurement, as_written
from bandwarden_emc.validity.flaws import Flaw, flaw

say = Catalogue("validity")

_Entries = Sequence[Entry[Measurement]]
_Files = Mapping[str, MeasuredFile]
_YEAR_FIRST = re.compile(r"(?P<year>\d{4})(?:[-./](?P<month>\d\d?)(?:[-./](?P<day>\d\d?)(?:[ T].*)?)?)?")
_YEAR_LAST = re.compile(r"(?:(?P<day>\d\d?)[-./])?(?P<month>\d\d?)[-./](?P<year>\d{4})")


def calibration_flaws(plan: Plan, entries: _Entries, files: _Files) -> Iterator[Flaw]:
    for instrument in plan.instruments:
        if (until := _last_day(instrument.calibrated_until)) is None:
            continue
        days = ((_day_of(plan, entry, files), entry.number) for entry in _made_with(instrument, entries))
        if late := next(((day, number) for day, number in days if day and day > until), None):
            yield flaw("calibration-expired", late[1], instrument=instrument.name, until=until, day=late[0])


def undated_calibrations(plan: Plan, made: _Entries, files: _Files) -> Iterator[Missing]:
    """Where a calibration has an end that cannot be compared with the day of a measurement."""
    texts: dict[str, str] = {}
    for instrument in plan.instruments:
        if instrument.calibrated_until is None or not (entries := _made_with(instrument, made)):
            continue
        if _last_day(instrument.calibrated_until) is None:
            texts.setdefault(say("calibration_unreadable", instrument=instrument.name), entries[0].table.test)
        elif undated := next((entry for entry in entries if _day_of(plan, entry, files) is None), None):
            texts.setdefault(say("day_unknown"), undated.table.test)
    return (Missing(test=test, clause=plan.pack.tests[test].clause, text=text) for text, test in texts.items())


def _made_with(instrument: InstrumentTable, entries: _Entries) -> _Entries:
    return [entry for entry in entries if instrument.tests is None or entry.table.test in instrument.tests]


def _day_of(plan: Plan, entry: Entry[Measurement], files: _Files) -> date | None:
    """Its own date. Otherwise the later of its file's and the plan's, and with neither the last of any file."""
    if own := _last_day(entry.table.date):
        return own
    file = files.get(getattr(entry.table, "file", None) or "")
    days = [*_days_in([file] if file else []), _last_day(as_written(plan.head.conditions.get("date", "")))]
    return max(filter(None, days), default=None) or max(_days_in(list(files.values())), default=None)


def _days_in(files: Sequence[MeasuredFile]) -> list[date]:
    return [trace.time.date() for file in files for trace in file.traces if trace.time]


def _last_day(text: str | None) -> date | None:
    """Of the day, the month or the year that is written. With the year last, the day comes first."""
    written = (text or "").strip()
    if not (match := _YEAR_FIRST.fullmatch(written) or _YEAR_LAST.fullmatch(written)):
        return None
    year, month = int(match["year"]), int(match["month"] or 12)
    try:
        return date(year, month, int(match["day"] or calendar.monthrange(year, month)[1]))
    except ValueError:
        return None
