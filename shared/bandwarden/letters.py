"""What an interference report needs beside its case: the letter's own words, and the measurements behind it."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date as Date
from typing import Annotated, NamedTuple

from pydantic import Field

from bandwarden.cases import Case
from bandwarden.events.monitoring import SweepMeasured
from bandwarden.events.surveys import PlaceEvaluated
from bandwarden.models import Model
from bandwarden.survey_context import SurveyContext
from bandwarden.survey_results import PlaceResult

_Line = Annotated[str | None, Field(max_length=300)]


class Letter(Model):
    """The sender's own words, which are printed as they are typed."""

    to: _Line = None
    sender: _Line = None
    """None stands for the administration that the survey or the fixed station names."""
    reference: _Line = None
    date: Date | None = None
    reply_by: Date | None = None
    action: str | None = Field(default=None, max_length=2000)
    """In place of the usual requests."""
    signer: _Line = None


class Grounds(NamedTuple):
    """Of one finding: a zone's survey and places, or a fixed station's sweep."""

    survey: SurveyContext | None = None
    places: tuple[PlaceResult, ...] = ()
    sweep: SweepMeasured | None = None

    @property
    def administration(self) -> str | None:
        return self.survey.administration if self.survey else self.sweep.site.administration if self.sweep else None


def grounds_among(case: Case, evaluated: Iterable[PlaceEvaluated]) -> dict[str, Grounds]:
    """By the finding's key. Only the places that a finding cites count for it."""
    by_id = {event.measurement_id: event for event in evaluated}
    return {
        finding.key: Grounds(own[-1].survey, tuple(event.place for event in own))
        for finding in case.findings
        if (own := [by_id[cited] for cited in finding.cites if cited in by_id])
    }
