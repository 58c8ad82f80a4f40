"""What a plan itself says against its measurements or its equipment."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from bandwarden.sentences.messages import Catalogue
from bandwarden.verdicts import Fault, Result
from bandwarden_emc.checked_plan import Entry, Plan
from bandwarden_emc.methods import method_named
from bandwarden_emc.plan_tables import Measurement, as_written
from bandwarden_emc.validity.flaws import ANY_FAILURE, NO_FAILURE, Flaw, flaw

say = Catalogue("validity")

MUTING_KEY = "mutes_on_unlock"
POWER_TOLERANCE_DB = 3.0
_CHECK_ENDINGS = ("_met", "_valid", "_passed", "_ok", "_check")
_NO = ("false", "no", "không", "нет")
_NOT_MET = ("not met", "failed", "fail")


def failed_check_flaws(plan: Plan, test: str) -> Iterator[Flaw]:
    """Under [conditions], for the methods that give its keys no meaning of their own."""
    if method_named(plan.pack.tests[test].method).reads_conditions:
        return
    for key, value in plan.head.conditions.items():
        word = as_written(value).strip().lower()
        if word in _NOT_MET or (word in _NO and (key.endswith(_CHECK_ENDINGS) or key.startswith("meets_"))):
            yield flaw("check-not-met", key=key)


def measured_powers_dbm(plan: Plan, entries: Sequence[Entry[Measurement]]) -> list[float]:
    """A power meter's readings: each measurement's own, or else the one under [equipment]."""
    own = (getattr(entry.table, "measured_power_dbm", None) for entry in entries)
    readings = (plan.equipment.measured_power_dbm if dbm is None else dbm for dbm in own)
    return list(dict.fromkeys(dbm for dbm in readings if dbm is not None))


def is_near_declared(plan: Plan, power_dbm: float) -> bool:
    declared_dbm = plan.equipment.power_dbm
    return declared_dbm is None or round(abs(power_dbm - declared_dbm), 6) <= POWER_TOLERANCE_DB


def power_flaws(plan: Plan, entries: Sequence[Entry[Measurement]]) -> Iterator[Flaw]:
    """A transmitter that was not at its declared power. Only too much of it can explain a failure."""
    declared_dbm = plan.equipment.power_dbm
    at_full_power = [entry for entry in entries if hasattr(entry.table, "measured_power_dbm")]
    for power_dbm in measured_powers_dbm(plan, at_full_power):
        if declared_dbm is not None and not is_near_declared(plan, power_dbm):
            explains = ANY_FAILURE if power_dbm > declared_dbm else NO_FAILURE
            yield flaw("meter-off", None, explains, measured_dbm=power_dbm, declared_dbm=declared_dbm)


def denies_muting(plan: Plan) -> bool:
    return as_written(plan.head.declarations.get(MUTING_KEY)).strip().lower() in _NO


def declared_failures(plan: Plan) -> Iterator[Result]:
    if not denies_muting(plan):
        return
    for name in plan.pack.methods():
        for test, clause in method_named(name).muting_clauses(plan).items():
            reason, cure = say("does-not-mute"), say("does-not-mute_cure")
            yield Result(
                test=test,
                outcome="fail",
                clause=clause,
                title=say("title_muting_declared"),
                condition={MUTING_KEY: "false"},
                faults=(Fault(kind="does-not-mute", reason=reason, cure=cure),),
            )
