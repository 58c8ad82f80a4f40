"""The output of rtl_power_fftw and soapy_power: for each hop, comment lines and then rows of `frequency level`."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.inputs.size_limits import refuse_above
from bandwarden.tables.numeric import CUT_OFF_CURE, MAX_VALUES, sections
from bandwarden.traces import Trace
from bandwarden_acquisition.readers.describe import clock_time
from bandwarden_acquisition.readers.points import in_hertz
from bandwarden_acquisition.readers.sdr_power import Hop, sweeps_of
from bandwarden_acquisition.readers.settings import Settings

_LINEAR_NOTE = "The values are linear powers, and were converted to dB."


def read(text: str, file: str) -> list[Trace]:
    refuse_above(2 * text.count("\n"), MAX_VALUES, "numbers a file", file)
    hops = list(_hops(text, file))
    # Some versions head linear powers as dB/Hz. No spectrum in dB stays between 0 and 1 throughout.
    is_linear = "[power/Hz]" in text[: 2**12] or not any(((hop.levels < 0) | (hop.levels >= 1)).any() for hop in hops)
    if is_linear:
        hops = [hop._replace(levels=10 * np.log10(np.where(hop.levels > 0, hop.levels, np.nan))) for hop in hops]
    program = "soapy_power" if "soapy_power" in text[: 2**12] else "rtl_power_fftw"
    notes = (_LINEAR_NOTE,) if is_linear else ()
    return [
        trace.model_copy(update={"instrument": program, "notes": (*trace.notes, *notes)})
        for trace in sweeps_of(hops, file)
    ]


def _hops(text: str, file: str) -> Iterator[Hop]:
    bins = 0
    for head, rows in sections(text, file):
        if stray := next((line for line in head if not line.text.lstrip(' "').startswith("#")), None):
            raise BadInputError("this is not a row of numbers", file=file, line=stray.number, cure=CUT_OFF_CURE)
        if rows is None:
            raise BadInputError("is cut off: its last hop has no rows", file=file, cure=CUT_OFF_CURE)
        axis, levels = rows.read((0, 1))
        axis_hz = in_hertz(axis, "Hz", file)
        if axis_hz.size < max(bins, 2):
            raise rows.error(f"is cut off: this hop has only {axis_hz.size:,} rows", CUT_OFF_CURE)
        bins, step_hz = axis_hz.size, float(axis_hz[-1] - axis_hz[0]) / (axis_hz.size - 1)
        if step_hz <= 0 or np.abs(axis_hz - axis_hz[0] - step_hz * np.arange(bins)).max() > step_hz / 4:
            raise rows.error("this hop's frequencies are not evenly spaced", CUT_OFF_CURE)
        time = clock_time(Settings(file).read(head, ",").text("acquisition start").removesuffix(" UTC"))
        yield Hop(time, float(axis_hz[0]), float(axis_hz[0]), step_hz, levels, bins)
