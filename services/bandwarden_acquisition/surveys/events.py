"""From a survey's files to its events."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.events.base import key_for
from bandwarden.events.surveys import LogEntry, PlaceMeasured, SurveyLogged
from bandwarden.files import FileOpener, OriginalFile
from bandwarden.inputs.survey_plan import SurveyPlan, parse_survey, time_zone_named
from bandwarden.inputs.toml_input import error_at
from bandwarden.register.table import read_survey_register
from bandwarden.sentences.messages import Catalogue
from bandwarden.stations import Station
from bandwarden.survey_measurements import SurveySetup, count_sweeps, stack_sweeps, sweeps_sha256
from bandwarden.traces import Trace
from bandwarden_acquisition.readers import read_correction, read_traces
from bandwarden_acquisition.surveys.log import LogRow, PlaceLog
from bandwarden_acquisition.surveys.positions import Locator
from bandwarden_acquisition.surveys.sweep_files import SweepFiles, SweepReader

say = Catalogue("coverage")

Progress = Callable[[int, int], None]
"""Takes the rows of the log that are done, and all of them."""


def survey_events(
    survey: OriginalFile, open_file: FileOpener, progress: Progress | None = None, setup: SurveySetup | None = None
) -> Iterator[PlaceMeasured | SurveyLogged]:
    """Each place in the log's order, its sweeps read only when it is asked for, and last the log itself."""
    plan = parse_survey(survey)
    setup, table = setup or read_setup(survey, open_file), plan.survey
    log_file, tracks = open_file(table.places), [open_file(name) for name in table.tracks]
    log = PlaceLog(log_file, time_zone_named(table.time_zone) if table.time_zone else None)
    locator, reader = Locator(tracks, log), SweepReader(open_file)
    entries = []
    zone_with: dict[str, str] = {}
    for _, run in groupby(range(len(log.identities)), log.identities.__getitem__):
        for row, read in _measurements([log.row(index) for index in run], reader):
            place = locator.locate(row, read.sweeps[0].first if read.sweeps else None)
            if read.faults:
                place = place.model_copy(update={"faults": (*place.faults, *read.faults)})
            sweeps_key = key_for([file.sha256 for file in read.files]) if read.sweeps else None
            if (levels := sweeps_sha256(read.sweeps)) and (
                zone := zone_with.setdefault(levels, place.zone)
            ) != place.zone:
                place = place.model_copy(update={"faults": (*place.faults, say("same_sweeps_elsewhere", zone=zone))})
            event = PlaceMeasured(setup=setup, place=place, sweeps=read.sweeps, files=read.files)
            entries.append(LogEntry(zone=place.zone, place_key=event.key(), sweeps_key=sweeps_key))
            yield event
            if progress:
                progress(place.order + 1, len(log.identities))
    register = [open_file(table.register_file)] if table.register_file else []
    yield SurveyLogged(name=table.name, setup=setup, entries=tuple(entries), files=(log_file, *tracks, *register))


def read_setup(survey: OriginalFile, open_file: FileOpener) -> SurveySetup:
    plan = parse_survey(survey)
    corrections = {name: open_file(name) for name in plan.kit.correction_files()}
    noise = [open_file(plan.kit.noise_floor)] if isinstance(plan.kit.noise_floor, str) else []
    return SurveySetup(
        survey=survey,
        corrections={name: read_correction(file) for name, file in corrections.items()},
        noise_floor=_median_trace(noise[0]) if noise else None,
        registered_station=_registered_station(plan, survey, open_file),
        files=(*corrections.values(), *noise),
    )


def _measurements(rows: Sequence[LogRow], reader: SweepReader) -> Iterator[tuple[LogRow, SweepFiles]]:
    """Rows in a run name one place. With one sweep each they are one measurement; otherwise it was repeated."""
    reads = (reader.read(row.files) for row in rows)
    for is_single, run in groupby(zip(rows, reads, strict=True), lambda pair: count_sweeps(pair[1].sweeps) <= 1):
        if is_single:
            singles, parts = zip(*run, strict=True)
            yield _with_gravest_marks(singles), SweepFiles.joined(parts)
        else:
            yield from run


def _with_gravest_marks(rows: Sequence[LogRow]) -> LogRow:
    """The first row describes the place, but what counts against it does so in any row."""
    if len(rows) == 1:
        return rows[0]
    first, places = rows[0].place, [row.place for row in rows]
    marks: dict[str, object] = {
        "interference_seen": any(place.interference_seen for place in places),
        "faults": tuple(dict.fromkeys(fault for place in places for fault in place.faults)),
    }
    # The wanted transmitter spoils its own measurement when off, and an interferer's when on.
    spoiling = first.signal == "interferer"
    for key, gravest in (("wanted_transmitter_on", spoiling), ("agreed_point", False)):
        if any(getattr(place, key) is gravest for place in places):
            marks[key] = gravest
    return rows[0]._replace(place=first.model_copy(update=marks))


def _median_trace(file: OriginalFile) -> Trace:
    blocks = stack_sweeps(read_traces(file))
    if len(blocks) != 1:
        raise BadInputError("holds traces with different settings", file=file.name, cure="Keep only the noise floor.")
    return blocks[0].first.model_copy(update={"levels": np.median(blocks[0].rows, axis=0)})


def _registered_station(plan: SurveyPlan, survey: OriginalFile, open_file: FileOpener) -> Station | None:
    if (reading := read_survey_register(plan.survey, open_file)) is None:
        return None
    register, table = reading.register, plan.station
    try:
        station = register.named(table.name, table.centre_hz)
    except BadInputError as error:
        if table.latitude_deg is not None:
            return None
        raise error_at(survey, ("station", "name"), error.cause, error.cure) from None
    if station is None and table.latitude_deg is None:
        cause = f"{plan.survey.register_file} holds no '{table.name}'{' on that channel' if table.centre_hz else ''}"
        raise error_at(survey, ("station", "name"), cause, register.suggestion(table.name))
    return station
