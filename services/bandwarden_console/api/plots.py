"""A record's curves, thinned for the stretch that is on the screen."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from fastapi import APIRouter
from pydantic import FiniteFloat

from bandwarden.errors import BadInputError
from bandwarden.events.base import Event
from bandwarden.events.monitoring import SweepMeasured
from bandwarden.events.plans import FileMeasured
from bandwarden.events.surveys import PlaceEvaluated
from bandwarden.events.verdicts import PlanJudged
from bandwarden.models import Floats
from bandwarden.verdicts import Curve, Plot
from bandwarden_archive.store.records import NotFoundError, find
from bandwarden_console.context import ConsoleDep
from bandwarden_console.thinned_plots import Columns, ThinnedPlot, thinned

router = APIRouter(tags=["records"])


def plots_of(event: Event) -> Sequence[Plot]:
    match event:
        case PlanJudged():
            return event.plots
        case FileMeasured():
            return [_spectrum(t.name or "Trace", t.frequencies_hz, t.levels, t.unit) for t in event.file.traces]
        case SweepMeasured():
            return [_spectrum("Sweep", event.frequencies_hz(), event.levels().astype(np.float64), event.unit)]
        case PlaceEvaluated() if spectrum := event.place.spectrum:
            return [_spectrum("Median of the sweeps", spectrum.frequencies_hz, spectrum.levels_dbuv_m, "dBuV/m")]
    return ()


@router.get("/records/{record_id}/plots/{number}")
def get_plot(
    console: ConsoleDep,
    record_id: str,
    number: int,
    start: FiniteFloat | None = None,
    stop: FiniteFloat | None = None,
    columns: Columns = 1000,
) -> ThinnedPlot:
    """Plots count from 0. Each column keeps its highest and its lowest point, and its gap if it has one."""
    span = (-np.inf if start is None else start, np.inf if stop is None else stop)
    if span[0] >= span[1]:
        raise BadInputError("start must lie below stop")
    with console.database.reading() as connection:
        plots = plots_of(console.events.get(connection, find(connection, record_id)))
    if not 0 <= number < len(plots):
        raise NotFoundError(f"the record has {len(plots)} plots, counted from 0")
    return thinned(plots[number], *span, columns)


def _spectrum(name: str, frequencies_hz: Floats, levels: Floats, unit: str | None) -> Plot:
    curve = Curve(label=name, role="trace", x=frequencies_hz, y=levels)
    return Plot(title=name, y_unit=unit or "unit not stated", curves=(curve,))
