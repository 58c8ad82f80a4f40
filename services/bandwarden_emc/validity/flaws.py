"""The one place where a fault changes an outcome."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from bandwarden.sentences.messages import Catalogue
from bandwarden.verdicts import Fault, Result

say = Catalogue("validity")

ANY_FAILURE = math.inf
NO_FAILURE = 0.0


class Flaw(NamedTuple):
    """A fault, and how much of a failure it can explain."""

    fault: Fault
    explains: float = ANY_FAILURE
    """A failure by no more than this, in the result's unit, may be the fault's doing."""


def flaw(kind: str, measurement: int | None = None, explains: float = ANY_FAILURE, **values: object) -> Flaw:
    """With the catalogue's sentences KIND and KIND_cure."""
    reason, cure = say(kind, **values), say(f"{kind}_cure", **values)
    return Flaw(Fault(kind=kind, reason=reason, cure=cure, measurement=measurement), explains)


def with_flaws(result: Result, flaws: Iterable[Flaw]) -> Result:
    """A flawed result cannot pass, and fails only by more than its flaws explain together."""
    explained = dict(flaws)
    if not explained or result.outcome == "not-applicable":
        return result
    update: dict[str, object] = {"faults": tuple(dict.fromkeys((*result.faults, *explained)))}
    doubt = sum(explained.values())
    failure_stands = result.outcome == "fail" and (doubt == NO_FAILURE or -(result.margin or 0.0) > doubt)
    if result.outcome != "inconclusive" and not failure_stands:
        emissions = tuple(one.model_copy(update={"outcome": "inconclusive"}) for one in result.emissions)
        update |= {"outcome": "inconclusive", "margin": None, "assumes": (), "emissions": emissions}
    return result.model_copy(update=update)
