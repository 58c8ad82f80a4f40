"""Two runs laid over each other, as before and after a fix."""

from __future__ import annotations

from typing import NamedTuple

from bandwarden.events.verdicts import PlanJudged
from bandwarden.verdicts import Plot, Result
from bandwarden_workflows.jobs.job import Job


class Pair(NamedTuple):
    """The same test under the same condition. One side may lack it."""

    before: Result | None
    after: Result | None
    plots: list[tuple[Plot, Plot]]

    @property
    def gain(self) -> float | None:
        """What the margin grew by."""
        before, after = self.before, self.after
        if before is None or after is None or before.margin is None or after.margin is None:
            return None
        return after.margin - before.margin if before.unit == after.unit else None


def withdrawn_run(job: Job) -> PlanJudged:
    """What a job's withdrawn measurements gave."""
    tables = [one for one in job.document().get("measurement", []) if "withdrawn" in one]
    return job.judged(job.file_with([{key: one[key] for key in one if key != "withdrawn"} for one in tables]))


def pairs_of(before: PlanJudged, after: PlanJudged) -> list[Pair]:
    def by_condition(judged: PlanJudged) -> dict[object, tuple[Result, list[Plot]]]:
        return {
            (result.test, result.title, *sorted(result.condition.items())): (
                result,
                [plot for plot in judged.plots if plot.result == index],
            )
            for index, result in enumerate(judged.verdict.results)
        }

    earlier, later, pairs = by_condition(before), by_condition(after), []
    for key in later | earlier:
        (old, old_plots), (new, new_plots) = (side.get(key, (None, [])) for side in (earlier, later))
        alike = zip(old_plots, new_plots, strict=False)
        pairs.append(Pair(old, new, [(a, b) for a, b in alike if (a.x_unit, a.y_unit) == (b.x_unit, b.y_unit)]))
    return pairs
