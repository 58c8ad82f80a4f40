"""One place of a survey, from the position to the result."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from bandwarden.errors import UnavailableError
from bandwarden.survey_measurements import LoggedPlace
from bandwarden.survey_results import SWEEPS_A_PLACE
from bandwarden.traces import Trace
from bandwarden_acquisition.gnss import Fix
from bandwarden_acquisition.instruments.analyser import DEFAULT_TIMEOUT_S
from bandwarden_acquisition.van.guide_log import require_room
from bandwarden_acquisition.van.guide_position import current_fix, typed_position
from bandwarden_acquisition.van.guide_sweeps import SWEEP_INTERVAL_S, sweep_place
from bandwarden_workflows.analyser_link import connected
from bandwarden_workflows.operator import UNATTENDED, Operator, stop_if_asked, with_advice
from bandwarden_workflows.places.guide import PlaceGuide, PlaceOutcome, with_remark


@dataclass(frozen=True)
class MeasuredPlace:
    outcome: PlaceOutcome
    sweeps_file: str
    emed_dbuv_m: float


def measure_place(
    survey: str | Path,
    place: LoggedPlace,
    instrument: str,
    position: str,
    *,
    interval_s: float = SWEEP_INTERVAL_S,
    baud: int = 9600,
    reference_dbm: float | None = None,
    preamplifier: bool = False,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    operator: Operator = UNATTENDED,
) -> MeasuredPlace:
    """Measures `place` and adds it to the survey's log. `position` is a source of GNSS fixes, or the position."""
    guide = PlaceGuide(Path(survey), operator)
    place = guide.named(place)
    require_room(guide.folder)
    if typed := typed_position(position):
        place, fix = with_remark(place, "The position was typed."), Fix(datetime.now(UTC), *typed)
    else:
        operator.tell(f"Reading the position from {position}")
        fix = current_fix(position, baud=baud)
    place = guide.located(place, fix)
    guide.question_position(place)
    place = guide.pointed(place)
    if interval_s != SWEEP_INTERVAL_S:
        place = with_remark(place, f"One sweep every {interval_s:g} s, not every {SWEEP_INTERVAL_S:g} s.")
    sweeps: list[Trace] = []
    try:
        with connected(instrument, timeout_s, operator) as analyser:
            if "simulated" in analyser.identity:
                place = with_remark(place, "The analyser is simulated.")
            analyser.set_input(reference_dbm, preamplifier=preamplifier)
            centre_hz = guide.survey.receivers[place.signal].channel.centre_hz
            stop_if_asked(operator)
            for trace in sweep_place(analyser, centre_hz, guide.survey.plan.kit.rbw_hz, interval_s):
                sweeps.append(trace)
                text = f"Sweep {len(sweeps)} of {SWEEPS_A_PLACE}{', overloaded' if trace.overloaded else ''}"
                operator.progress(text, len(sweeps), SWEEPS_A_PLACE)
                if len(sweeps) < SWEEPS_A_PLACE:
                    stop_if_asked(operator)
    except UnavailableError as error:
        if not sweeps:
            raise
        kept = f"The {len(sweeps)} finished sweeps are in {guide.save(place, sweeps)} and in the log."
        raise with_advice(error, f"{kept} Measure the place again.") from None
    sweeps_file = guide.save(place, sweeps)
    return MeasuredPlace(guide.latest_in(place.zone), sweeps_file, guide.survey.context.emed.emed_dbuv_m)
