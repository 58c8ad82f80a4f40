"""What differs between two verdicts on the same measurements. Wording, and keys that one of them lacks, do not."""

from __future__ import annotations

from collections import Counter

from bandwarden.models import Model
from bandwarden.verdicts import Missing, Result, Verdict

_Key = tuple[str, str, int]
_COMPARED = ("outcome", "margin", "measured", "limit", "frequency_hz", "clause", "assumes", "faults")
_DECIMALS = 6


class Change(Model):
    subject: str
    """A test with its condition, or "verdict"."""
    field: str
    before: str | float | bool | None
    after: str | float | bool | None


def changes_between(old: Verdict, new: Verdict) -> list[Change]:
    compared = [("verdict", name, getattr(old, name), getattr(new, name)) for name in ("outcome", "conformant")]
    before, after = _by_subject(old), _by_subject(new)
    for key in before | after:
        names = _COMPARED if key in before and key in after else ("outcome",)
        compared += [
            (_subject(key), name, _value(before.get(key), name), _value(after.get(key), name)) for name in names
        ]
    compared += [(text, "missing", True, False) for text in _missing_only_in(old, new)]
    compared += [(text, "missing", False, True) for text in _missing_only_in(new, old)]
    return [Change(subject=s, field=name, before=a, after=b) for s, name, a, b in compared if a != b]


def reasons_for_changes(old: Verdict, new: Verdict) -> list[str]:
    """What the new verdict says of each result whose outcome has changed."""
    before, reasons = _by_subject(old), []
    for key, result in _by_subject(new).items():
        if _value(before.get(key), "outcome") != result.outcome:
            said = [f"{fault.reason} {fault.cure}" for fault in result.faults]
            if not said and result.outcome == "inconclusive":
                said = list({each.cause: f"{each.reason} {each.cure}" for each in result.open_stretches}.values())
            reasons += [f"{_subject(key)}: {sentence}" for sentence in said]
    return list(dict.fromkeys(reasons))


def _missing_only_in(verdict: Verdict, other: Verdict) -> list[str]:
    """Items are told apart by what they ask for, and by their words only where several ask alike."""

    def asked(item: Missing) -> tuple[object, ...]:
        return item.test, item.clause, *sorted(item.condition.items())

    surplus = Counter(map(asked, verdict.missing)) - Counter(map(asked, other.missing))
    return [item.text for item in verdict.missing if surplus[asked(item)] and item not in other.missing]


def _by_subject(verdict: Verdict) -> dict[_Key, Result]:
    seen: Counter[tuple[str, str]] = Counter()
    keyed = {}
    for result in verdict.results:
        subject = (result.test, ", ".join(f"{key} = {value}" for key, value in result.condition.items()))
        seen[subject] += 1
        keyed[(*subject, seen[subject])] = result
    return keyed


def _subject(key: _Key) -> str:
    return " ".join(filter(None, key[:2]))


def _value(result: Result | None, name: str) -> str | float | None:
    if result and name in ("assumes", "faults"):
        kinds = result.assumes if name == "assumes" else [fault.kind for fault in result.faults]
        return ", ".join(sorted(set(kinds))) or None
    value: str | float | None = getattr(result, name, None)
    return round(value, _DECIMALS) if isinstance(value, float) else value
