"""A table of frequencies and levels as a pack with one test, "limit"."""

from __future__ import annotations

import re
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile
from bandwarden.inputs.toml_input import InputModel, error_at, validate_table
from bandwarden.tables import Column, Table, fold, read_table
from bandwarden.units import HZ_PER, FrequencyHz, canonical_unit
from bandwarden_emc.emissions.planning.tables import DetectorName, DistanceM
from bandwarden_emc.pack import Pack, pack_of
from bandwarden_emc.plan_tables import AnyCase

_MOST_POINTS = 1000
_LEVEL_UNITS = ("dBm", "dBuV", "dBuV/m")
_DETECTOR_IN_HEADING = {"qp|quasi ?peak": "quasi-peak", "avg?|average": "average", "rms": "rms", "pk|peak": "peak"}
_EXAMPLES = {"unit": "dBuV", "frequency_unit": "MHz", "slope": "log", "detector": "quasi-peak", "bandwidth": "120 kHz"}
_BARE_ROW = re.compile(rb"(?:\xef\xbb\xbf)?\s*(?P<row>[\d.]+(?:,\d+(?=[;\t ]))?(?:[eE][-+]?\d+)?(?P<gap>[;\t, ]))")
_Spelt = BeforeValidator(lambda value: (canonical_unit(value) or value) if isinstance(value, str) else value)


class LimitKeys(InputModel):
    """A plan's [limit]: what the table itself does not say."""

    detector: DetectorName | None = None
    bandwidth_hz: FrequencyHz | None = Field(None, alias="bandwidth")
    unit: Annotated[Literal["dBm", "dBuV", "dBuV/m"], _Spelt] | None = None
    frequency_unit: Annotated[Literal["Hz", "kHz", "MHz", "GHz"], _Spelt] | None = None
    slope: Annotated[Literal["linear", "log"], AnyCase] | None = None
    distance_m: DistanceM | None = Field(None, alias="distance")


def limit_line_pack(
    file: OriginalFile, written: dict[str, Any], plan: OriginalFile, assumed: dict[str, Any] | None = None
) -> Pack:
    """A frequency that stands twice is a step. Given `assumed`, each lacking key gets an example there."""
    keys, table = validate_table(LimitKeys, written, plan, ("limit",)), _with_header(file)
    frequencies, levels = Column(table, 0), Column(table, 1)

    def needed(key: str, value: str | None) -> str:
        if value is None and assumed is None:
            cause = f"{file.name} does not give the limit's {key.replace('_', ' ')}"
            raise error_at(plan, ("regulation",), cause, f'Add {key} = "{_EXAMPLES[key]}" under [limit].')
        if value is None and assumed is not None:
            assumed[key] = _EXAMPLES[key]
        return value or _EXAMPLES[key]

    def agreed(key: str, in_file: str | None, in_plan: str | None) -> str | None:
        if in_file and in_plan and in_file != in_plan:
            raise error_at(plan, ("limit", key), f"{file.name} says {in_file}", "Correct the key or remove it.")
        return in_file or in_plan

    unit = needed("unit", agreed("unit", levels.unit, keys.unit))
    if unit not in _LEVEL_UNITS:
        raise BadInputError(f"its levels are in {unit}", file=file.name, cure="Give them in dBm, dBuV or dBuV/m.")
    hertz = needed("frequency_unit", agreed("frequency_unit", frequencies.unit, keys.frequency_unit))
    points = [(frequencies.scaled(row, HZ_PER, hertz), levels.number(row)) for row in range(len(table))]
    for row, (before, point) in enumerate(pairwise([(0.0, 0.0), *points])):
        if point[0] < before[0] or point[0] <= 0:
            raise table.error(row, "the frequencies must ascend, and lie above zero", "Sort the rows.")
    spans = [(start, stop) for start, stop in pairwise(points) if start[0] < stop[0]]
    if not 0 < len(spans) <= _MOST_POINTS:
        raise BadInputError(f"a limit line needs 2 to {_MOST_POINTS} frequencies", file=file.name)
    # The two kinds of slope differ by decibels, so neither is assumed.
    slope = needed("slope", keys.slope) if any(start[1] != stop[1] for start, stop in spans) else "linear"
    test = {
        "title": "Limit line",
        "clause": file.name,
        "detector": needed("detector", keys.detector or _detector_in(levels.heading)),
        "bandwidth": needed("bandwidth", f"{keys.bandwidth_hz!r} Hz" if keys.bandwidth_hz else None),
        "limit": [
            {
                "from": f"{a[0]!r} Hz",
                "to": f"{b[0]!r} Hz",
                "level": [f"{a[1]} {unit}", f"{b[1]} {unit}"],
                "slope": slope,
            }
            for a, b in spans
        ],
    } | ({"distance": f"{keys.distance_m!r} m"} if keys.distance_m else {})
    return pack_of({"id": file.name[-80:], "version": "1", "title": file.name, "test": {"limit": test}}, file)


def _with_header(file: OriginalFile) -> Table:
    if bare := _BARE_ROW.match(file.content):
        file = OriginalFile.of(file.name, b"frequency%slimit\n" % bare["gap"] + file.content[bare.start("row") :])
    table = read_table(file)
    if len(table.header) != 2:
        cure = "Keep the frequency and one level. Each detector needs a file of its own."
        raise BadInputError(f"a limit line has 2 columns, and this has {len(table.header)}", file=file.name, cure=cure)
    return table


def _detector_in(heading: str) -> str | None:
    words = fold(heading)
    return next((name for pattern, name in _DETECTOR_IN_HEADING.items() if re.search(rf"\b({pattern})\b", words)), None)
