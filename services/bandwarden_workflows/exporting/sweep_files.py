"""The sweeps of a trace file, dated, as a fixed station would have sent them."""

from __future__ import annotations

from datetime import UTC, datetime, timedelta

from pydantic import ValidationError

from bandwarden.errors import BadInputError
from bandwarden.events.monitoring import Site, SweepMeasured
from bandwarden.files import OriginalFile
from bandwarden.sentences.simulated import says_simulated
from bandwarden_acquisition.readers import read_traces


def sweeps_of(
    file: OriginalFile, site_name: str | None, start: datetime | None, interval_s: float | None, only: int | None
) -> list[SweepMeasured]:
    """`start` dates the sweeps in place of the file. A time with no zone is taken as UTC."""
    traces = read_traces(file)
    if only is not None:
        if only > len(traces):
            raise BadInputError(f"has no trace {only}", file=file.name, cure=f"Give --trace 1 to {len(traces)}.")
        traces = [traces[only - 1]]
    first = traces[0]
    if not first.is_spectrum:
        raise BadInputError("holds S-parameters, not sweeps of a spectrum", file=file.name)
    times = [trace.time for trace in traces if trace.time]
    if start is None and len(times) < len(traces):
        cure = "Give --start, such as --start 2026-10-05T08:00:00, and --interval."
        raise BadInputError("does not say when its sweeps were taken", file=file.name, cure=cure)
    if start is not None and interval_s is None and len(traces) > 1:
        raise BadInputError(f"holds {len(traces)} sweeps", file=file.name, cure='Give --interval, such as "2 s".')
    try:
        if start is not None:
            times = [start + timedelta(seconds=index * (interval_s or 0)) for index in range(len(traces))]
        times = [time if time.tzinfo else time.replace(tzinfo=UTC) for time in times]
        site = Site(
            name=(site_name or first.name or file.name)[:200],
            latitude_deg=first.latitude_deg,
            longitude_deg=first.longitude_deg,
            instruments=first.instrument,
            simulated=says_simulated(first.instrument),
        )
        return [SweepMeasured.of(site, trace, time) for trace, time in zip(traces, times, strict=True)]
    except ValidationError as error:
        raise BadInputError(f"cannot be exported as sweeps: {error.errors()[0]['msg']}", file=file.name) from None
    except OverflowError:
        raise BadInputError("--interval is too long") from None
