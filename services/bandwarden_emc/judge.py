"""From a measured plan to its verdict. `check` and the service both call this, so both give the same."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from bandwarden.errors import BadInputError
from bandwarden.events.plans import MeasuredFile, PlanMeasured
from bandwarden.events.verdicts import PlanJudged
from bandwarden.files import OriginalFile
from bandwarden.inputs.toml_input import validate_table
from bandwarden.sentences.messages import Catalogue
from bandwarden.units import format_frequency
from bandwarden.verdicts import Instrument, Lab, MeasurementRecord, Verdict, worst_outcome
from bandwarden_emc.checked_plan import Plan
from bandwarden_emc.methods import method_named
from bandwarden_emc.plan import read_plan
from bandwarden_emc.plan_tables import LabTable, as_written
from bandwarden_emc.validity.step import judge_validly

say = Catalogue("emc")


def judge_plan(measured: PlanMeasured, input_id: str = "") -> PlanJudged:
    """Raises BadInputError for a plan that cannot be judged."""
    files = measured.files

    def open_file(name: str) -> OriginalFile:
        return file_named(files, name).original

    plan = read_plan(measured.plan, open_file)
    methods = [method_named(name) for name in plan.pack.methods()]
    judged, missing = judge_validly(plan, files, methods)
    judged.sort(key=lambda one: min(one.result.measurements, default=len(plan.head.measurement) + 1))
    results = tuple(one.result for one in judged)
    remarks = tuple(dict.fromkeys(remark for one in judged for remark in one.remarks))
    outcome, lab = worst_outcome(result.outcome for result in results), _lab(plan)
    verdict = Verdict(
        outcome=outcome,
        conformant=outcome == "pass" and not missing,
        assumes=tuple(dict.fromkeys(one for result in results for one in result.assumes)),
        results=results,
        missing=tuple(missing),
        regulation=plan.pack.regulation(),
        decision_rule=plan.head.decision_rule,
        equipment=_as_text(plan.head.equipment),
        declarations=_as_text(plan.head.declarations),
        conditions=_as_text(plan.head.conditions),
        lab=lab,
        instruments=_instruments(plan, files),
        measurements=tuple(_record(number, table, files) for number, table in enumerate(plan.head.measurement, 1)),
        rulings=tuple(dict.fromkeys(ruling for result in results for ruling in result.rulings)),
        notes=remarks if results else (say("no_measurements"),),
        plan=measured.plan.hash(),
        files=tuple(files[name].original.hash() for name in sorted(files)),
    )
    plots = (plot.model_copy(update={"result": index}) for index, one in enumerate(judged) for plot in one.plots)
    return PlanJudged(
        input_id=input_id,
        verdict=verdict,
        plots=tuple(plots),
        pack=plan.pack.file,
        logo=open_file(lab.logo) if lab.logo else None,
        time=_latest_time(files),
        frequency_hz=plan.equipment.frequency_hz,
    )


def file_named(files: Mapping[str, MeasuredFile], name: str) -> MeasuredFile:
    if name not in files:
        raise BadInputError("was not among the files sent", file=name, cure="Send it with the plan.")
    return files[name]


def _as_text(table: Mapping[str, Any]) -> dict[str, str]:
    return {key: as_written(value) for key, value in table.items()}


def _lab(plan: Plan) -> Lab:
    if not plan.head.lab:
        return Lab.model_construct()
    return Lab(**dict(validate_table(LabTable, plan.head.lab, plan.file, ("lab",))))


def _instruments(plan: Plan, files: Mapping[str, MeasuredFile]) -> tuple[Instrument, ...]:
    """Those that the plan lists, then those that the files name."""
    listed = [
        Instrument(name=one.name, serial=one.serial, calibrated_until=one.calibrated_until) for one in plan.instruments
    ]
    named = {trace.instrument for file in files.values() for trace in file.traces if trace.instrument}
    return (*listed, *(Instrument(name=name) for name in sorted(named - {one.name for one in listed})))


def _record(number: int, table: Mapping[str, Any], files: Mapping[str, MeasuredFile]) -> MeasurementRecord:
    settings = _as_text(table)
    file = files.get(settings.get("file", ""))
    traces = file.traces if file else ()
    from_file = {
        "rbw": [format_frequency(trace.rbw_hz) for trace in traces if trace.rbw_hz],
        "detector": [str(trace.detector) for trace in traces if trace.detector],
        "unit": [str(trace.unit) for trace in traces if trace.unit],
    }
    supplied = {key: ", ".join(dict.fromkeys(values)) for key, values in from_file.items() if values}
    test, withdrawn = settings.pop("test"), settings.pop("withdrawn", None)
    return MeasurementRecord(number=number, test=test, settings=settings | (supplied | settings), withdrawn=withdrawn)


def _latest_time(files: Mapping[str, MeasuredFile]) -> datetime | None:
    times = [trace.time for file in files.values() for trace in file.traces if trace.time]
    return max(times, key=lambda time: time if time.tzinfo else time.replace(tzinfo=UTC), default=None)
