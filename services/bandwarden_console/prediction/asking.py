"""From a request to its prediction. The last few are kept, since a page asks for its picture and its lines as well."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, TypeVar, cast

import numpy as np
from fastapi import Depends, HTTPException, Query

from bandwarden.errors import BadInputError
from bandwarden.events.monitoring import FILLED_SHARE, SweepMeasured
from bandwarden.events.surveys import SurveyEvaluated, ZoneRevised
from bandwarden.predictions import ExpectedLevels
from bandwarden.radio.spectrum import to_power
from bandwarden.runtime.workers import WorkerError
from bandwarden.settings import TerrainSettings
from bandwarden_archive.products import survey_of
from bandwarden_archive.store.records import NotFoundError, find, read_as
from bandwarden_console.api.stations import last_sweeps
from bandwarden_console.context import Console
from bandwarden_console.register.revisions import read_revision

if TYPE_CHECKING:
    from bandwarden_console.prediction.making import Grounds, Made

T = TypeVar("T")

_MOST_KEPT = 6
_kept: OrderedDict[Hashable, Future[Any]] = OrderedDict()
_keeping = threading.Lock()


class Subject(NamedTuple):
    record: str | None
    station: str | None
    frequency_hz: float | None


def _subject(
    record: Annotated[str | None, Query(description="A survey or a zone, to compare with its prediction")] = None,
    station: Annotated[str | None, Query(description="Or the name of a registered station")] = None,
    frequency_hz: Annotated[
        float | None, Query(gt=0, lt=1e12, description="Where that name sends on several channels")
    ] = None,
) -> Subject:
    return Subject(record, station, frequency_hz)


SubjectDep = Annotated[Subject, Depends(_subject)]


def grounds_of(console: Console) -> Grounds:
    from bandwarden_console.prediction.making import Grounds

    settings = TerrainSettings(**console.settings.model_dump(include=set(TerrainSettings.model_fields)))
    return Grounds(settings, read_revision(console).stations, console.borders)


def predicted_map(console: Console, subject: Subject) -> Made:
    grounds = grounds_of(console)
    if subject.record:
        with console.database.reading() as connection:
            record = find(connection, subject.record)
            if record.type not in (SurveyEvaluated.TYPE, ZoneRevised.TYPE):
                raise BadInputError("only a survey or a zone can be compared with a prediction")
            result = survey_of(console.events.get(connection, record))
        return _once(console, grounds, record.id, partial(grounds.survey_map, result))
    if (station := grounds.register.named(subject.station or "", subject.frequency_hz)) is None:
        raise NotFoundError("the register holds no such station")
    return _once(console, grounds, station, partial(grounds.station_map, station))


def levels_at(console: Console, origin: str, site: str | None) -> ExpectedLevels:
    """With what the station's newest sweep measured on each frequency."""
    with console.database.reading() as connection:
        sweeps = (read_as(connection, each, SweepMeasured) for each in last_sweeps(connection, origin, site, None, 20))
        sweep = next((each for each in sweeps if each.channels_hz()), None)
    if sweep is None:
        raise NotFoundError("the archive keeps no sweeps of this station from that time")
    grounds, asked = grounds_of(console), (sweep.site, sweep.channels_hz())
    expected = _once(console, grounds, asked, partial(grounds.levels, *asked))
    levels = (each.model_copy(update={"measured_dbuv_m": _field(sweep, each.frequency_hz)}) for each in expected.levels)
    return expected.model_copy(update={"levels": tuple(levels)})


def _field(sweep: SweepMeasured, centre_hz: float) -> float | None:
    width_hz = FILLED_SHARE * sweep.site.channel_width_hz
    levels = sweep.levels()[np.abs(sweep.frequencies_hz() - centre_hz) <= width_hz / 2].astype(np.float64)
    if sweep.overloaded or not (sweep.measures_field and sweep.nbw_hz and levels.size and np.isfinite(levels).all()):
        return None
    return float(10 * np.log10(to_power(levels).mean() * max(width_hz / sweep.nbw_hz, 1)))


def _once(console: Console, grounds: Grounds, subject: Hashable, work: Callable[[], T]) -> T:
    """Requests that come together share one worker. A failure is not kept."""
    key = (subject, grounds.register, grounds.borders, grounds.settings.model_dump_json())
    own: Future[Any] = Future()
    with _keeping:
        answer = _kept.setdefault(key, own)
        _kept.move_to_end(key)
        while len(_kept) > _MOST_KEPT:
            _kept.popitem(last=False)
    if answer is own:
        try:
            own.set_result(console.workers.run(work))
        except Exception as error:
            with _keeping:
                _kept.pop(key, None)
            own.set_exception(HTTPException(503, str(error)) if isinstance(error, WorkerError) else error)
    return cast(T, answer.result())
