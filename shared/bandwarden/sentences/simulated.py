"""Whether a result rests on a simulator, which names itself among the instruments."""

from __future__ import annotations

from bandwarden.survey_context import SurveyContext
from bandwarden.verdicts import Verdict


def says_simulated(*texts: str | None) -> bool:
    return any("simulated" in text.lower() for text in texts if text)


def verdict_is_simulated(verdict: Verdict) -> bool:
    # Readings have no file that could name their instrument, so `acquire` puts its identity into their comment.
    if any(",simulated," in one.settings.get("comment", "") for one in verdict.measurements):
        return True
    return says_simulated(verdict.equipment.get("name"), *(instrument.name for instrument in verdict.instruments))


def survey_is_simulated(survey: SurveyContext) -> bool:
    return says_simulated(survey.name, survey.kit.instruments)
