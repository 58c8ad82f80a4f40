"""Every event type by name. A type's module is imported only when it is needed."""

import importlib
from functools import cache

from bandwarden.errors import BadInputError
from bandwarden.events.base import Event

EVENT_TYPES = {
    "files-uploaded": "plans:FilesUploaded",
    "file-measured": "plans:FileMeasured",
    "plan-measured": "plans:PlanMeasured",
    "upload-read": "plans:UploadRead",
    "message-set-aside": "dead_letters:MessageSetAside",
    "input-refused": "plans:InputRefused",
    "plan-judged": "verdicts:PlanJudged",
    "place-measured": "surveys:PlaceMeasured",
    "survey-logged": "surveys:SurveyLogged",
    "place-evaluated": "surveys:PlaceEvaluated",
    "zone-revised": "surveys:ZoneRevised",
    "survey-evaluated": "surveys:SurveyEvaluated",
    "register-replaced": "surveys:RegisterReplaced",
    "alert-raised": "alerts:AlertRaised",
    "alert-cleared": "alerts:AlertCleared",
    "alerts-triaged": "triage:AlertsTriaged",
    "finding-revised": "cases:FindingRevised",
    "case-revised": "cases:CaseRevised",
    "case-change-requested": "cases:CaseChangeRequested",
    "sweep-measured": "monitoring:SweepMeasured",
    "station-health-revised": "monitoring:StationHealthRevised",
    "task-given": "tasks:TaskGiven",
    "task-cancelled": "tasks:TaskCancelled",
    "task-reported": "tasks:TaskReported",
    "task-revised": "tasks:TaskRevised",
    "task-list-revised": "tasks:TaskListRevised",
    "task-rule-set": "tasks:TaskRuleSet",
    "occupancy-counted": "monitoring:OccupancyCounted",
}


@cache
def event_class(event_type: str) -> type[Event]:
    if event_type not in EVENT_TYPES:
        raise BadInputError(f"unknown event type {event_type!r:.80}", cure="Upgrade Bandwarden, then replay it.")
    module, name = EVENT_TYPES[event_type].split(":")
    found: type[Event] = getattr(importlib.import_module(f"bandwarden.events.{module}"), name)
    return found
