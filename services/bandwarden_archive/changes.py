"""What differs between two verdicts on the same measurements."""

from __future__ import annotations

from collections import Counter

from bandwarden.models import Model
from bandwarden.verdicts import Result, Verdict

_Key = tuple[str, str, int]
_COMPARED = ("outcome", "margin", "limit", "frequency_hz", "clause")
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
        subject = " ".join(filter(None, key[:2]))
        names = _COMPARED if key in before and key in after else ("outcome",)
        compared += [(subject, name, _value(before.get(key), name), _value(after.get(key), name)) for name in names]
    was, now = (dict.fromkeys(item.text for item in verdict.missing) for verdict in (old, new))
    compared += [(text, "missing", text in was, text in now) for text in was | now]
    return [Change(subject=s, field=name, before=a, after=b) for s, name, a, b in compared if a != b]


def _by_subject(verdict: Verdict) -> dict[_Key, Result]:
    seen: Counter[tuple[str, str]] = Counter()
    keyed = {}
    for result in verdict.results:
        subject = (result.test, ", ".join(f"{key} = {value}" for key, value in result.condition.items()))
        seen[subject] += 1
        keyed[(*subject, seen[subject])] = result
    return keyed


def _value(result: Result | None, name: str) -> str | float | None:
    value: str | float | None = getattr(result, name, None)
    return round(value, _DECIMALS) if isinstance(value, float) else value
