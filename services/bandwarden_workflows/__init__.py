"""What a user does across services, with no terminal and no HTTP. These names are the Python interface.

Each is imported when it is first used, so that a script which checks a plan loads no driver and no database.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bandwarden_coverage.prediction.options import MapOptions as MapOptions
    from bandwarden_workflows.archived_verdicts import rejudge_archive as rejudge_archive
    from bandwarden_workflows.bundles.making import make_bundle as make_bundle
    from bandwarden_workflows.bundles.verifying import judge_bundle as judge_bundle
    from bandwarden_workflows.bundles.verifying import verify_bundle as verify_bundle
    from bandwarden_workflows.operator import Operator as Operator
    from bandwarden_workflows.operator import StoppedError as StoppedError
    from bandwarden_workflows.operator import Unattended as Unattended
    from bandwarden_workflows.places.measuring import measure_place as measure_place
    from bandwarden_workflows.plans import check as check
    from bandwarden_workflows.predicting.comparing import compare as compare
    from bandwarden_workflows.predicting.coverage import predict_coverage as predict_coverage
    from bandwarden_workflows.predicting.paths import predict_paths as predict_paths
    from bandwarden_workflows.rig.acquiring import acquire as acquire
    from bandwarden_workflows.rig.campaign import Choices as Choices
    from bandwarden_workflows.rig.simulated_bench import PlantedFault as PlantedFault
    from bandwarden_workflows.rig.simulated_bench import Rehearsal as Rehearsal
    from bandwarden_workflows.surveys import survey as survey

_MODULE_OF = {
    "check": "plans",
    "survey": "surveys",
    "predict_paths": "predicting.paths",
    "predict_coverage": "predicting.coverage",
    "compare": "predicting.comparing",
    "MapOptions": "predicting.coverage",
    "acquire": "rig.acquiring",
    "Choices": "rig.campaign",
    "Rehearsal": "rig.simulated_bench",
    "PlantedFault": "rig.simulated_bench",
    "measure_place": "places.measuring",
    "make_bundle": "bundles.making",
    "verify_bundle": "bundles.verifying",
    "judge_bundle": "bundles.verifying",
    "rejudge_archive": "archived_verdicts",
    "Operator": "operator",
    "Unattended": "operator",
    "StoppedError": "operator",
}


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted(_MODULE_OF)
