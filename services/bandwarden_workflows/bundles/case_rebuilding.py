"""Working a case out again from its bundle, step by step: sweeps, places, zones, findings, the case."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

from pydantic import BaseModel

from bandwarden.cases import WORKING_STATES, Case, Finding
from bandwarden.errors import BadInputError
from bandwarden.events.base import Event
from bandwarden.events.cases import CaseChangeRequested, CaseRevised
from bandwarden.events.codec import decode
from bandwarden.events.surveys import PlaceEvaluated, PlaceMeasured, RegisterReplaced, ZoneRevised
from bandwarden.exports.bundle import Bundle
from bandwarden.inputs.survey_plan import parse_survey
from bandwarden.stations import Register
from bandwarden_coverage.places import evaluate_place
from bandwarden_coverage.survey import needs_register, prepare_survey
from bandwarden_coverage.zone_keeper import zone_of
from bandwarden_interference.cases.building import case_of
from bandwarden_interference.cases.findings import assess_zone
from bandwarden_interference.cases.predicted_fit import recorded_predictor
from bandwarden_workflows.bundles.rejudging import differences_between, release_order

E = TypeVar("E", bound=Event)


class CaseCheck(NamedTuple):
    release: str
    """Another one than this, if any step was made by another."""
    differences: list[str]
    notes: list[str]


def rebuilt_case(case: Case, register: Register | None, decisions: Sequence[CaseChangeRequested]) -> Case:
    return case_of(case.id, case.findings, (), register, decisions, recorded_predictor(case.candidates))


def check_case(bundle: Bundle, name: str) -> CaseCheck:
    """Its records must be those of the chain."""
    steps = _Steps(bundle, name)
    return CaseCheck(steps.release, list(steps.differences()), list(dict.fromkeys(steps.notes)))


class _Steps:
    def __init__(self, bundle: Bundle, name: str) -> None:
        self._name, self._record_id = name, bundle.manifest.record or ""
        self._events = {file.name: decode(file.content) for file in bundle.files["record"]}
        self._evaluated = {event.measurement_id: event for event in self._all(PlaceEvaluated)}
        releases = {event.survey.product_version for event in self._evaluated.values()}
        self.release = min(filter(release_order, {bundle.manifest.product_version, *releases}), default=None) or (
            bundle.manifest.product_version
        )
        self.notes: list[str] = []

    def differences(self) -> Iterator[str]:
        case = self._one(self._record_id, CaseRevised).case
        for finding in case.findings:
            if finding.source == "survey":
                yield from self._of_finding(finding)
            else:
                held = sum(cited in self._events for cited in finding.cites)
                self.notes.append(
                    f"The finding of the fixed station {finding.zone} is taken as recorded. The bundle holds {held}"
                    f" of the {len(finding.cites)} sweeps that it cites."
                )
        if case.state not in WORKING_STATES:
            self.notes.append(f"The case is {case.state}, so only its last finding was worked out again.")
            return
        register = next((event.station_register for event in self._all(RegisterReplaced)), None)
        if case.prediction_notes:
            self.notes.append("The bundle holds no terrain, so the candidates' predicted fields are taken as recorded.")
        again = rebuilt_case(case, register, self._all(CaseChangeRequested))
        # These two also speak of other cases on the channel.
        yield from self._between("case", case, again, {"revision", "notes", "no_position"})

    def _of_finding(self, finding: Finding) -> Iterator[str]:
        revised = self._one(finding.cites[0] if finding.cites else "", ZoneRevised)
        zone, places = revised.zone, []
        for measurement_id in revised.measurement_ids:
            if (evaluated := self._evaluated.get(measurement_id)) is None:
                raise BadInputError(f"lacks the result of the place {measurement_id:.32}", file=self._name)
            places.append(evaluated)
            yield from self._of_place(evaluated)
        # Its notes also speak of neighbouring zones.
        yield from self._between(f"zone {zone.name}", zone, zone_of(zone.name, places, revised.survey), {"notes"})
        again = assess_zone(zone, revised.survey)
        yield from self._between(f"finding {zone.name}", finding, again, {"revision", "cites"})

    def _of_place(self, evaluated: PlaceEvaluated) -> Iterator[str]:
        measured = self._one(evaluated.measurement_id, PlaceMeasured)
        setup, where = measured.setup, f"zone {evaluated.place.zone}, place {evaluated.place.name}"
        try:
            if setup.registered_station is None and needs_register(parse_survey(setup.survey).station):
                self.notes.append("A survey only names its station, so the station's data come from its results.")
                setup = setup.model_copy(update={"registered_station": evaluated.survey.station})
            survey = prepare_survey(setup)
        except BadInputError as error:
            yield f"{where}: this release refuses it: {error}"
            return
        yield from self._between(f"{where}: survey", evaluated.survey, survey.context, set())
        again = evaluate_place(survey, measured, with_spectrum=False)
        yield from self._between(where, evaluated.place, again, {"spectrum"})

    def _between(self, where: str, recorded: BaseModel, again: BaseModel, left_out: set[str]) -> list[str]:
        is_lenient = release_order(self.release) is not None
        before = recorded.model_dump(mode="json", exclude=left_out, exclude_unset=is_lenient)
        found = differences_between(before, again.model_dump(mode="json", exclude=left_out), is_lenient)
        return [f"{where}: {line}" for line in found]

    def _all(self, event_class: type[E]) -> list[E]:
        return [event for event in self._events.values() if isinstance(event, event_class)]

    def _one(self, record_id: str, event_class: type[E]) -> E:
        if not isinstance(event := self._events.get(record_id), event_class):
            raise BadInputError(f"lacks the {event_class.TYPE} record {record_id:.32}", file=self._name)
        return event
