"""From what the receiver read to what the station publishes."""

from __future__ import annotations

from datetime import datetime

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.events.monitoring import SweepMeasured
from bandwarden.files import FileOpener, OriginalFile
from bandwarden.inputs.toml_input import error_at, parse_toml, validate_table
from bandwarden.models import Floats
from bandwarden.radio.channel_rasters import MOST_CHANNELS
from bandwarden.traces import Correction, LevelUnit, Trace
from bandwarden.units import Quantity, dbuv_minus_dbm, format_frequency
from bandwarden_acquisition.readers import read_correction
from bandwarden_acquisition.station.plan import StationPlan


class Converter:
    """Checks a station's file, and then turns each of its traces into an event."""

    def __init__(self, file: OriginalFile, open_file: FileOpener) -> None:
        self._file = file
        self.plan = plan = validate_table(StationPlan, parse_toml(file), file)
        self._terms = [_term(each, open_file) for each in plan.kit.corrections]
        factors = sum(map(_is_antenna_factor, self._terms))
        if plan.kit.antenna_factor is not None:
            self._terms.append(_term(plan.kit.antenna_factor, open_file))
            factors += 1
        calibration_dbm = plan.sdr.calibration_dbm if plan.sdr else 0.0
        self.unit: LevelUnit = "dB" if calibration_dbm is None else "dBuV/m" if factors else "dBm"
        self._calibration_db = calibration_dbm or 0.0
        self._refuse_contradictions(factors)

    def sweep_of(self, trace: Trace, time: datetime) -> SweepMeasured:
        added_db = self._added_db(trace.frequencies_hz)
        if np.isnan(added_db).all():
            span = " to ".join(format_frequency(edge_hz) for edge_hz in trace.frequencies_hz[[0, -1]].tolist())
            raise error_at(self._file, ("kit",), f"the corrections cover no part of the sweep, {span}")
        if np.ptp(trace.frequencies_hz) < trace.levels.size:
            raise BadInputError("a sweep needs two or more points, over 1 Hz apart", cure="Change its span or step.")
        if not 1970 < time.year < 3000:
            raise BadInputError(f"a sweep is dated {time:%Y-%m-%d}", cure="Set the station's clock.")
        # The bins of an FFT are powers.
        detector = trace.detector or ("rms" if trace.averaging == "power" else "sample")
        corrected = trace.model_copy(
            update={"levels": trace.levels + added_db, "unit": self.unit, "detector": detector}
        )
        return SweepMeasured.of(self.plan.site(trace.instrument, self._noise_floor(added_db)), corrected, time)

    def limits_of(self, sweep: SweepMeasured) -> list[str]:
        """What a user might expect of this station, and will not get."""
        channels_hz, site = sweep.channels_hz(), sweep.site
        outside = ", ".join(format_frequency(each) for each in site.channels_hz if each not in channels_hz)
        step_hz = (sweep.stop_hz - sweep.start_hz) / (sweep.levels().size - 1)
        limits = {
            f"the sweep holds no whole {site.band} channel: give `band` or `channels` under [watch]": (
                not channels_hz and not outside
            ),
            f"only the lowest {MOST_CHANNELS} channels are watched: sweep a narrower span": (
                len(channels_hz) == MOST_CHANNELS and not site.channels_hz
            ),
            "the sweep is too coarse to tell adjacent channels apart: use more points and a narrower RBW": (
                max(step_hz, sweep.rbw_hz or 0) > site.channel_width_hz / 2
            ),
            f"the sweep does not hold these channels, which are not watched: {outside}": outside,
            "no field is measured: that takes calibrated levels, an antenna factor and no peak detector": (
                not sweep.measures_field
            ),
            "the station has no position, so every registered transmitter counts as within reach": (
                site.latitude_deg is None
            ),
        }
        return [limit for limit, holds in limits.items() if holds]

    def _added_db(self, frequencies_hz: Floats) -> Floats:
        to_volts_db = dbuv_minus_dbm() if self.unit == "dBuV/m" else 0.0
        added_db = np.full(frequencies_hz.size, self._calibration_db + to_volts_db)
        for term in self._terms:
            added_db += term.added_db(frequencies_hz) if isinstance(term, Correction) else term.value
        return added_db

    def _noise_floor(self, added_db: Floats) -> float | None:
        """The highest that it reaches after the corrections, so that noise never passes for a signal."""
        floor = self.plan.kit.noise_floor
        if floor is None:
            return None
        published = floor.value - (dbuv_minus_dbm() if floor.unit == "dBuV" else 0.0) + float(np.nanmax(added_db))
        if abs(published) >= 300:
            raise error_at(self._file, ("kit", "noise_floor"), "is out of range after the corrections")
        return published

    def _refuse_contradictions(self, factors: int) -> None:
        plan, file = self.plan, self._file
        if factors > 1:
            raise error_at(file, ("kit",), "holds more than one antenna factor", "Keep one.")
        if factors and self.unit == "dB":
            cure = "Add `calibration` to [sdr], or leave the antenna factor out."
            raise error_at(file, ("kit",), "an antenna factor cannot turn uncalibrated dB into a field", cure)
        is_peak = plan.analyser is not None and plan.analyser.detector == "peak"
        if plan.watch.threshold_dbuv_m is not None and (self.unit != "dBuV/m" or is_peak):
            cure = "Give [kit] an `antenna_factor`, and use calibrated levels and the RMS detector."
            raise error_at(file, ("watch", "threshold"), "this station measures no field", cure)
        read_in = ("dB",) if plan.sdr else ("dBm", "dBuV")
        if plan.kit.noise_floor and plan.kit.noise_floor.unit not in read_in:
            raise error_at(file, ("kit", "noise_floor"), f"write it as the receiver reads it, in {read_in[0]}")


def _term(written: Quantity | str, open_file: FileOpener) -> Quantity | Correction:
    return read_correction(open_file(written)) if isinstance(written, str) else written


def _is_antenna_factor(term: Quantity | Correction) -> bool:
    return term.kind == "antenna-factor" if isinstance(term, Correction) else term.unit == "dB/m"
