"""A station's analyser, which sweeps its routine or a task. These calls block."""

from __future__ import annotations

import math
from datetime import UTC, datetime

from bandwarden.errors import BadInputError
from bandwarden.events.monitoring import Capabilities, Site, SweepMeasured
from bandwarden.radio.channel_rasters import USUAL_WIDTH_HZ
from bandwarden.tasks.model import Task
from bandwarden.traces import Trace
from bandwarden_acquisition.instruments.analyser import Analyser
from bandwarden_acquisition.instruments.scanning import scan
from bandwarden_acquisition.instruments.settings import SettingRefusedError, SweepSettings
from bandwarden_acquisition.station.conversion import Converter
from bandwarden_acquisition.station.plan import AnalyserTable


class TaskRefusedError(Exception):
    """The station works, and cannot sweep as the task asks."""


class TunedReceiver:
    def __init__(self, analyser: Analyser, table: AnalyserTable, converter: Converter) -> None:
        self._analyser, self._converter = analyser, converter
        self._routine = SweepSettings(table.start_hz, table.stop_hz, table.rbw_hz, table.detector, table.points)
        analyser.set_input(table.reference_dbm, preamplifier=table.preamplifier)
        self._has_preamplifier_on = table.preamplifier
        limits = converter.plan.tasks
        highest_hz = min(limits.highest_hz or math.inf, analyser.highest_hz)
        offered = Capabilities(
            lowest_hz=max(limits.lowest_hz, analyser.lowest_hz),
            highest_hz=highest_hz,
            longest_sweep_s=limits.longest_sweep_s,
        )
        self.capabilities = offered if limits.accept else None

    def sweep(self, task: Task | None) -> SweepMeasured:
        """None is the routine."""
        if task is None:
            return self._event(self._analyser.sweep(self._routine))
        reference_dbm = self._analyser.reference_dbm
        try:
            sweep = self._event(self._trace_for(task))
        except (SettingRefusedError, BadInputError) as error:
            cause = error.cause if isinstance(error, BadInputError) else str(error)
            raise TaskRefusedError(cause[:1].upper() + cause[1:]) from None
        finally:
            # A strong signal in the task's span must not leave the routine deaf.
            if self._analyser.reference_dbm != reference_dbm:
                self._analyser.set_input(reference_dbm, preamplifier=self._has_preamplifier_on)
        task_id = task.id if task.kind == "measure" else None
        return sweep.model_copy(update={"site": self._site_for(task, sweep.site), "task_id": task_id})

    def _trace_for(self, task: Task) -> Trace:
        if reason := task.refusal_by(self.capabilities):
            raise TaskRefusedError(reason)
        settings = SweepSettings(task.start_hz, task.stop_hz, task.rbw_hz, task.detector, task.points_to_sweep)
        longest_s = self._converter.plan.tasks.longest_sweep_s
        if (needed_s := self._analyser.sweep_time_s(settings)) > longest_s:
            raise TaskRefusedError(f"One sweep would take {needed_s:.0f} s, and this station allows {longest_s:g} s.")
        trace = scan(self._analyser, settings)
        slack_hz = max(settings.step_hz, 1.0)
        if trace.frequencies_hz[0] > task.start_hz + slack_hz or trace.frequencies_hz[-1] < task.stop_hz - slack_hz:
            raise TaskRefusedError("The analyser cannot sweep the whole span.")
        if not 0.5 <= (trace.rbw_hz or task.rbw_hz) / task.rbw_hz <= 2:
            raise TaskRefusedError(f"The analyser's nearest RBW is {trace.rbw_hz:.0f} Hz.")
        return trace

    def _event(self, trace: Trace) -> SweepMeasured:
        sweep = self._converter.sweep_of(trace, datetime.now(UTC))
        return sweep.model_copy(update={"site": sweep.site.model_copy(update={"capabilities": self.capabilities})})

    def _site_for(self, task: Task, site: Site) -> Site:
        """The noise floor, the channels and the threshold in the station's file may not hold for the task."""
        if (task.rbw_hz, task.detector) != (self._routine.rbw_hz, self._routine.detector):
            site = site.model_copy(update={"noise_floor": None})
        if task.band not in (None, site.band):
            other = {"channels_hz": (), "threshold_dbuv_m": None, "threshold_name": None}
            site = site.model_copy(update={"band": task.band, "channel_width_hz": USUAL_WIDTH_HZ[task.band], **other})
        return site
