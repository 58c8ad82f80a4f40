"""What `acquire` writes for a terminal, in the words of the page."""

from __future__ import annotations

import re
from typing import Any

from bandwarden.documents.translation import capitalised
from bandwarden_console.language import _, figures, sentence, translator
from bandwarden_console.workbench.measurement_fields import condition_text, path_text
from bandwarden_emc.checked_plan import Plan

_HEADING = re.compile(r"\[(?P<count>\d+/\d+)\] (?P<rest>.*)")
_TEST_WITH_KEYS = re.compile(r"(?P<test>\S+) \([^;]*;(?P<keys>.*)\)")
_SET_UP = re.compile(r"Set up for (?P<test>\S+): [^;]*;(?P<keys>.*)\.")
_SWEEP = re.compile(
    r"[\w -]+: (?P<start>\S+ \w+) to (?P<stop>\S+ \w+), (?P<detector>[\w-]+), RBW (?P<rbw>\S+ \w+)(?P<rest>.*)"
)
_OUTCOME = re.compile(r"(pass|fail|inconclusive)( \(assumes .*\))?")
_OF_A_TEST = re.compile(r"(?P<test>[\w-]+)(?P<more>[^:]*)(?:: (?P<rest>.*))?")
# The page has buttons and fields where the terminal has Enter, flags and a plan's keys.
_ON_THE_PAGE = {
    r" Press Enter when (?:ready|on air|it is there|it is on air again)\.| \(y/n\)": "",
    r"Press Enter when the radio is in": "Go on when the radio is in",
    r"\(y/n, or a bit error ratio such as 2e-3\)": "Or type a bit error ratio such as 2e-3.",
    r" All finished traces are kept in .*": "",
    r"add --dc-coupling": "choose DC coupling",
    r"add --no-carrier-check": "turn off the check of the carrier under More settings",
    r"or --preamplifier": "or the preamplifier",
    r" \(safe_level, or --safe-level\)": "",
    r" Add substitution = .*": "",
    r"`corrections`": "the path",
    r"`(\w+)`": r"\1",
}


def as_on_the_page(text: str) -> str:
    for pattern, words in _ON_THE_PAGE.items():
        text = re.sub(pattern, words, text)
    return text


def prompt_of(plan: Plan, number: int, question: str) -> dict[str, Any]:
    """With the kinds of answer that it takes."""
    is_yes_or_no = "(y/n" in question
    return {
        "number": number,
        "text": line_in_words(plan, question),
        "is_yes_or_no": is_yes_or_no,
        "wants_text": "such as" in question or not (is_yes_or_no or "Press Enter" in question),
    }


def line_in_words(plan: Plan, line: str) -> str:
    line, tests = as_on_the_page(line), plan.pack.tests
    if found := _HEADING.fullmatch(line):
        return f"{found['count']} · {line_in_words(plan, found['rest'])}"
    if (found := _TEST_WITH_KEYS.fullmatch(line)) and found["test"] in tests:
        return _set_up(plan, found)
    if (found := _SET_UP.fullmatch(line)) and found["test"] in tests:
        return _("Connect for this measurement: {set_up}.", set_up=_set_up(plan, found))
    if found := _SWEEP.fullmatch(line):
        span = _("{start} to {stop}", start=figures(found["start"]), stop=figures(found["stop"]))
        detector = "RMS" if found["detector"] == "rms" else translator().term(found["detector"])
        earlier = " · " + _("taken earlier") if "taken earlier" in found["rest"] else ""
        return f"{span}, {detector}, RBW {figures(found['rbw'])}{earlier}"
    if found := _OUTCOME.fullmatch(line):
        return translator().term(capitalised(found[1])) + (" · " + _("with an assumption") if found[2] else "")
    if (found := _OF_A_TEST.fullmatch(line)) and found["test"] in tests:
        parts = (tests[found["test"]].title, *found["more"].strip(", ").split(", "))
        label = ", ".join(sentence(part) for part in parts if part)
        return f"{label}: {sentence(found['rest'])}" if found["rest"] else label
    return sentence(line)


def _set_up(plan: Plan, found: re.Match[str]) -> str:
    keys = dict(re.findall(r"(\w+) = (.*?)(?=, \w+ = |$)", found["keys"]))
    if "corrections" in keys:
        keys["corrections"] = path_text(name.removeprefix("given/") for name in keys["corrections"].split(", "))
    return " · ".join(filter(None, (sentence(plan.pack.tests[found["test"]].title), condition_text(keys))))
