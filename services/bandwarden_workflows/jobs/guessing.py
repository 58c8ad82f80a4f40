"""Which test a dropped file belongs to, under which condition, and what only the engineer can say of it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

from bandwarden.errors import BadInputError
from bandwarden.events.plans import MeasuredFile
from bandwarden.tables import fold
from bandwarden.traces import Trace
from bandwarden.units import format_frequency, parse_frequency_hz
from bandwarden_emc.checked_plan import Plan
from bandwarden_emc.emissions.limits.applicable import limits_for
from bandwarden_emc.emissions.limits.lines import Limits, Segment
from bandwarden_emc.emissions.planning.conditions import Condition, power_ports, trace_test
from bandwarden_emc.emissions.planning.tables import TraceKeys
from bandwarden_emc.land_mobile.planning.radio import Radio
from bandwarden_emc.land_mobile.spurious import spurious_limits
from bandwarden_emc.methods import method_named
from bandwarden_workflows.jobs.checklist import is_radiated, required_of
from bandwarden_workflows.jobs.plan_text import Table

Case = dict[str, str]
"""The keys that tell one required measurement of a test from its others, less the polarisation."""

# As `fold` writes them: English, Vietnamese and Russian.
_WORDS = {
    "spurious": "spurious|spur|harmonics?|phat xa gia|побочн\\w*",
    "receiver-spurious": "receiver|rx|may thu|приемник\\w*",
    "out-of-band": "mask|oob|shoulders?|mat na|ngoai bang|маск\\w*|внеполосн\\w*",
    "enclosure": "cabinet|radiated|buc xa|корпус\\w*",
    "radiated": "re|buc xa|излуч\\w*",
    "conducted": "ce|lisn|mains|кондукт\\w*",
    "network-port": "lan|isn|aan|ethernet|telecom",
    "adjacent-channel-power": "adjacent|acp|lan can",
    "attack-time": "attack|key on",
    "release-time": "release|key off",
    "horizontal": "h|hor|horiz|ngang|гор\\w*",
    "vertical": "v|ver|vert|dung|верт\\w*",
    "L1": "l|line(?! [nl])|live|phase",
    "N": "neutral",
}
_CLEAR_LEAD = 1.0
_ADJACENT_SPACINGS = 1.5


class Guess(NamedTuple):
    test: str
    is_clear: bool


def spectra_of(file: MeasuredFile) -> list[Trace]:
    return [trace for trace in file.traces if trace.is_spectrum]


def keys_of(plan: Plan, test: str) -> list[str]:
    model = method_named(plan.pack.tests[test].method).measurement_model(test)
    return [field.alias or name for name, field in model.model_fields.items()]


def tests_for(plan: Plan, file: MeasuredFile) -> list[str]:
    """Those that take a file of this kind."""
    models = {name: method_named(head.method).measurement_model(name) for name, head in plan.pack.tests.items()}
    if file.time_record:
        return [name for name in models if "key_on" in keys_of(plan, name)]
    return [name for name, model in models.items() if issubclass(model, TraceKeys)]


def cases_of(plan: Plan, test: str) -> list[Case]:
    """The equipment's own frequency is always one of them, and needs no key."""
    own = format_frequency(plan.equipment.frequency_hz) if plan.equipment.frequency_hz else None
    conditions = [item.condition for item in required_of(plan) if item.test == test]
    cases = [{key: value for key, value in one.items() if key != "polarisation"} for one in conditions]
    if own and cases and all(case.keys() == {"frequency"} for case in cases):
        cases = [{}] if all(case["frequency"] == own for case in cases) else [*cases, {"frequency": own}]
    return [case for index, case in enumerate(cases) if case not in cases[:index]] or [{}]


def limits_of(plan: Plan, test: str, case: Case) -> Limits | None:
    """None where the test has no limit line, or the equipment does not yet say which applies."""
    frequency_hz = parse_frequency_hz(case["frequency"]) if "frequency" in case else plan.equipment.frequency_hz
    try:
        if plan.pack.tests[test].method == "traces":
            ports = power_ports(plan) if trace_test(plan.pack, test).required == "each-power-line" else {}
            port = ports.get(case.get("port", "").lower()) or next(iter(ports.values()), None)
            return limits_for(plan, test, Condition(frequency_hz, port=port))
        radio = Radio.of(plan).tuned_to(frequency_hz)
        if test == "adjacent-channel-power":
            reach_hz = _ADJACENT_SPACINGS * radio.spacing_hz
            around = Segment(radio.transmit_hz - reach_hz, radio.transmit_hz + reach_hz, math.nan, math.nan, 0.0)
            return Limits("dBm", (around,))
        if test not in ("spurious", "receiver-spurious"):
            return None
        is_standby = case.get("mode") == "standby"
        return spurious_limits(radio, "receiver" if test != "spurious" else "standby" if is_standby else "operating")
    except BadInputError:
        return None


def guess_test(plan: Plan, file: MeasuredFile) -> Guess | None:
    """By the span, the unit, the RBW and the words of the file's name."""
    spectra, scores = spectra_of(file), {}
    required = {item.test for item in required_of(plan)}
    for test in tests_for(plan, file):
        fits = (fit_of(limits_of(plan, test, case), spectra) for case in cases_of(plan, test)) if spectra else [0.0]
        is_retuning = plan.pack.tests[test].method == "traces" and trace_test(plan.pack, test).retuning
        is_unlikely = test not in required or (is_retuning and not any(trace.max_hold for trace in spectra))
        scores[test] = max(fits) + 3 * _names(file.original.name, test) - 1.5 * is_unlikely
    ranked = sorted(scores, key=lambda test: -scores[test])
    if not ranked:
        return None
    return Guess(ranked[0], all(scores[ranked[0]] - scores[other] >= _CLEAR_LEAD for other in ranked[1:]))


def fit_of(limits: Limits | None, spectra: Sequence[Trace]) -> float:
    if limits is None or not limits.segments:
        return 0.0
    start_hz = max(min(float(trace.frequencies_hz[0]) for trace in spectra), 1.0)
    stop_hz = max(*(float(trace.frequencies_hz[-1]) for trace in spectra), start_hz * (1 + 1e-9))
    low_hz = max(min(one.start_hz for one in limits.segments), 1.0)
    high_hz = max(one.stop_hz for one in limits.segments)
    shared = math.log(min(stop_hz, high_hz) / max(start_hz, low_hz))
    if shared <= 0:
        return -10.0
    score = 3 * shared / math.log(stop_hz / start_hz) + 3 * shared / math.log(
        max(stop_hz, high_hz) / min(start_hz, low_hz)
    )
    near = [one for one in limits.segments if one.start_hz < stop_hz and one.stop_hz > start_hz]
    trace = spectra[0]
    score += 2 * any(math.isclose(one.bandwidth_hz, trace.rbw_hz or -1, rel_tol=0.01) for one in near)
    score += 1.5 * (trace.detector in ("rms", "quasi-peak") and any(one.detector == trace.detector for one in near))
    if trace.unit == "dBuV/m":
        return score + (2 if limits.unit == trace.unit else -10)
    return score + 1.5 * (trace.unit is not None and (trace.unit == "dBm") == (limits.unit == "dBm"))


def guess_keys(plan: Plan, file: MeasuredFile, test: str) -> Table:
    """`case` and `polarisation`, where the file's name or its span leaves only one."""
    name, cases, spectra = file.original.name, cases_of(plan, test), spectra_of(file)
    if len(cases) > 1 and spectra:
        cases = [case for case in cases if fit_of(limits_of(plan, test, case), spectra) >= 0] or cases
    for key in ("port", "line", "mode", "frequency"):
        cases = [case for case in cases if key in case and _names(name, case[key])] or cases
    keys: Table = {"case": cases[0]} if len(cases) == 1 else {}
    polarisations = [one for one in ("horizontal", "vertical") if _names(name, one)]
    if len(polarisations) == 1 and has_polarisation(plan, test):
        keys["polarisation"] = polarisations[0]
    return keys


def has_polarisation(plan: Plan, test: str) -> bool:
    is_radio = plan.pack.tests[test].method != "traces"
    return "polarisation" in keys_of(plan, test) if is_radio else is_radiated(plan, test)


def lacking_keys(plan: Plan, file: MeasuredFile, table: Table) -> list[str]:
    """What neither the file nor the answers so far give."""
    test, spectra = table["test"], spectra_of(file)
    method = plan.pack.tests[test].method
    is_retuning = method == "traces" and trace_test(plan.pack, test).retuning
    units = {trace.unit or table.get("unit") for trace in spectra}
    is_needed = {
        "case": True,
        "polarisation": has_polarisation(plan, test),
        "distance": is_radiated(plan, test),
        "rbw": any(not (trace.rbw_hz or (trace.sweep_kind == "fft" and trace.nbw_hz)) for trace in spectra),
        "detector": any(not (one.detector or (one.sweep_kind == "fft" and one.averaging)) for one in spectra),
        "unit": None in units,
        "frequency_unit": any(trace.guessed_frequency_unit for trace in spectra),
        "calibration": "dB" in units,
        "corrections": bool(units - {"dBuV/m", "dB"}) and test != "adjacent-channel-power",
        "to_frequency": is_retuning,
        "max_hold": is_retuning and not any(trace.max_hold for trace in spectra),
        "key_on": bool(file.time_record) and test != "release-time",
        "key_off": bool(file.time_record) and test != "attack-time",
        "uncertainty": method != "traces" or plan.head.decision_rule == "guard-band",
    }
    return [key for key, needed in is_needed.items() if needed and key not in table]


def _names(file_name: str, thing: str) -> bool:
    own = re.escape(fold(thing)).replace(r"\ ", " ?")
    words = "|".join(filter(None, (own, _WORDS.get(thing))))
    return bool(words) and re.search(rf"\b(?:{words})\b", fold(PurePosixPath(file_name).stem)) is not None
