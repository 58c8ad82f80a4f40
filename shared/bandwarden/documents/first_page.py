"""The test report's conclusion, and all that bears on it. However much that is, it fits on the first page."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from bandwarden.documents import wording
from bandwarden.documents.blocks import Document
from bandwarden.documents.plan_keys import in_line, title_of
from bandwarden.documents.result_section import margin_text
from bandwarden.documents.translation import Translator, capitalised
from bandwarden.sentences import showing
from bandwarden.sentences.simulated import verdict_is_simulated
from bandwarden.verdicts import Result, Verdict

# Tried in turn until one fits: the most lines of a list that folds first, of any other list, and a line's characters.
_FOLDINGS = (
    (12, 30, 900), (6, 12, 700), (3, 8, 700), (2, 6, 700), (1, 4, 700), (1, 3, 700), (1, 2, 600), (1, 1, 600),
    (0, 1, 600), (0, 1, 250), (0, 0, 0),
)  # fmt: skip
_MOST_NAMES = 3


class _Grounds(NamedTuple):
    title: str
    lines: Sequence[str]
    section: str
    """The heading under which the report gives them all."""
    folds_first: bool = False
    sharing: Sequence[int] = ()
    """How many items each line stands for, where that may be more than one."""

    def count_from(self, line: int) -> int:
        return sum(self.sharing[line:]) or len(self.lines[line:])


def add_conclusion(document: Document, verdict: Verdict) -> None:
    t = document.t
    assumed = wording.assumptions(t, showing.assumptions_beside(verdict.outcome, verdict.assumes))
    if verdict.outcome == "fail":
        document.banner("bad", t("Does not conform"), t("At least one result is proved to be outside its limit."))
    elif verdict.outcome == "inconclusive":
        text = t("The data proves neither a pass nor a fail. Each inconclusive result says what would settle it.")
        document.banner("open", t("Inconclusive: conformity is not established"), text)
    elif verdict.outcome == "not-applicable":
        text = t("The regulation sets no limit for what was measured.")
        document.banner("neutral", t("Not applicable: conformity is not established"), text)
    elif verdict.missing or not verdict.conformant:
        text = t("The tests that were made pass, but required items are missing: {count}.", count=len(verdict.missing))
        if assumed:
            text += " " + t("This pass {assumption}.", assumption=assumed)
        document.banner("open", t("Incomplete: conformity is not established"), text)
    else:
        text = t("Every required test was made and passes. The results relate only to the sample tested.")
        document.banner("good", f"{t('Conforms')} ({assumed})" if assumed else t("Conforms"), text)
    if verdict_is_simulated(verdict):
        wording.mark_simulated(document)
    document.bullets(map(t.sentence, verdict.notes))


def add_grounds(document: Document, verdict: Verdict) -> None:
    t = document.t
    document.paragraph(_decision_rule(t, verdict))
    lists = [grounds for grounds in _grounds(t, verdict) if grounds.lines]
    if not lists:
        return
    document.first_that_fits(
        [
            [
                (f"{one.title} ({one.count_from(0)})", _folded(t, one, fewer if one.folds_first else most, characters))
                for one in lists
            ]
            for fewer, most, characters in _FOLDINGS
        ]
    )


def _decision_rule(t: Translator, verdict: Verdict) -> str:
    if verdict.decision_rule == "guard-band":
        return t(
            "Decision rule: guard band (ILAC-G8). A result that lies within its expanded uncertainty of the limit is"
            " inconclusive."
        )
    return t("Decision rule: simple acceptance. The measured value is compared with the limit, with no guard band.")


def _grounds(t: Translator, verdict: Verdict) -> Iterator[_Grounds]:
    in_results = t("Results")
    worst_first = [one for outcome in ("fail", "inconclusive") for one in verdict.results if one.outcome == outcome]
    lines = [_result_line(t, result) for result in worst_first]
    yield _Grounds(t("Results that do not pass"), lines, t("Summary by clause"), folds_first=True)

    lines = [_fault_line(t, fault) for fault in showing.shared_faults(verdict)]
    yield _Grounds(t("Faults"), lines, in_results)

    assuming = {name: [result for result in verdict.results if name in result.assumes] for name in verdict.assumes}
    lines = [f"{t.sentence(showing.assumption_text(name))} {_concerning(t, each)}" for name, each in assuming.items()]
    yield _Grounds(t("Assumptions"), lines, in_results)

    lines = [
        f"{t('No.')} {record.number} ({record.settings.get('file', record.test)}): {record.withdrawn}"
        for record in showing.withdrawn_measurements(verdict)
    ]
    yield _Grounds(t("Withdrawn measurements"), lines, t("Withdrawn measurements"))

    lines = [t.sentence(ruling) for ruling in showing.decisive_rulings(verdict)]
    yield _Grounds(t("Rulings that decide an outcome"), lines, t("Rulings on the regulation's text"))

    missing = showing.missing_by_cause(verdict, t.sentence)
    lines = [f"{_some(t, tests)}: {cause}" if tests else cause for cause, tests in missing.items()]
    sharing = [len(tests) or 1 for tests in missing.values()]
    yield _Grounds(t("Required items that are missing"), lines, t("What is missing"), folds_first=True, sharing=sharing)


def _result_line(t: Translator, result: Result) -> str:
    condition = f", {in_line(t, result.condition)}" if result.condition else ""
    # An open result's margin proves nothing.
    margin = margin_text(result, result.unit) if result.outcome == "fail" else ""
    figures = f". {t('Margin')} {margin}" if margin else ""
    where = f" ({wording.frequency(result.frequency_hz)})" if margin and result.frequency_hz else ""
    name = f"{title_of(t, result)} ({t.sentence(result.clause)}){condition}"
    return f"{wording.status(t, result.outcome).text}: {name}{figures}{where}."


def _fault_line(t: Translator, fault: showing.SharedFault) -> str:
    return f"{t.sentence(fault.reason)} {t.sentence(fault.cure)} {_concerning(t, fault.results)}"


def _concerning(t: Translator, results: Iterable[Result]) -> str:
    return t("Concerns: {tests}.", tests=_some(t, list(dict.fromkeys(title_of(t, result) for result in results))))


def _some(t: Translator, names: Sequence[str]) -> str:
    shown = "; ".join(names[:_MOST_NAMES])
    return t("{names} and {count} more", names=shown, count=len(names) - _MOST_NAMES) if names[_MOST_NAMES:] else shown


def _folded(t: Translator, grounds: _Grounds, most_lines: int, most_characters: int) -> list[str]:
    """Whatever is left out or cut short, the last line says where it stands in full."""
    whole = [" ".join(capitalised(line).split("\n")) for line in grounds.lines[:most_lines]]
    shown = [line if len(line) <= most_characters else f"{line[:most_characters]}…" for line in whole]
    left_out = grounds.count_from(len(shown))
    if shown and left_out:
        return [*shown, t("And {count} more: see “{section}”.", count=left_out, section=grounds.section)]
    if left_out or shown != whole:
        return [*shown, t("Given in full under “{section}”.", section=grounds.section)]
    return shown
