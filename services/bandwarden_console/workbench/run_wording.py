"""What `acquire` writes for a terminal, in the words of the page."""

from __future__ import annotations

import re

from bandwarden.documents.translation import capitalised
from bandwarden_console.language import _, figures, sentence, translator
from bandwarden_console.workbench.measurement_fields import condition_text, path_text
from bandwarden_emc.checked_plan import Plan

_HEADING = re.compile(r"\[(?P<count>\d+/\d+)\] (?P<test>\S+) \([^;]*;(?P<keys>.*)\)")
_SET_UP = re.compile(r"Set up for (?P<test>\S+): [^;]*;(?P<keys>.*)\. Press Enter when ready\.")
_SWEEP = re.compile(
    r"[\w-]+: (?P<start>\S+ \w+) to (?P<stop>\S+ \w+), (?P<detector>[\w-]+), RBW (?P<rbw>\S+ \w+)(?P<rest>.*)"
)
_OUTCOME = re.compile(r"(pass|fail|inconclusive)( \(assumes .*\))?")


def line_in_words(plan: Plan, line: str) -> str:
    if (found := _HEADING.fullmatch(line)) and found["test"] in plan.pack.tests:
        return f"{found['count']} · {_set_up(plan, found)}"
    if (found := _SET_UP.fullmatch(line)) and found["test"] in plan.pack.tests:
        return _("Connect for this measurement: {set_up}.", set_up=_set_up(plan, found))
    if found := _SWEEP.fullmatch(line):
        span = _("{start} to {stop}", start=figures(found["start"]), stop=figures(found["stop"]))
        detector = "RMS" if found["detector"] == "rms" else translator().term(found["detector"])
        earlier = " · " + _("taken earlier") if "taken earlier" in found["rest"] else ""
        return f"{span}, {detector}, RBW {figures(found['rbw'])}{earlier}"
    if found := _OUTCOME.fullmatch(line):
        return translator().term(capitalised(found[1])) + (" · " + _("with an assumption") if found[2] else "")
    return sentence(line.replace(" Press Enter when ready.", ""))


def _set_up(plan: Plan, found: re.Match[str]) -> str:
    keys = dict(re.findall(r"(\w+) = (.*?)(?=, \w+ = |$)", found["keys"]))
    if "corrections" in keys:
        keys["corrections"] = path_text(name.removeprefix("given/") for name in keys["corrections"].split(", "))
    return " · ".join(filter(None, (sentence(plan.pack.tests[found["test"]].title), condition_text(keys))))
