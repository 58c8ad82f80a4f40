"""A quick way through a survey's thousands of sweep files, which differ only in their levels.

The general reader reads the first. Where a bare parse of that file's numbers gives the very same sweeps, later files
with the same header, cells and frequencies need only the bare parse. Every other file goes to the general reader.
"""

from __future__ import annotations

import re
import struct
from typing import NamedTuple

import numpy as np
import pydantic_core

from bandwarden.files import OriginalFile
from bandwarden.models import Floats
from bandwarden.survey_measurements import Sweeps, stack_sweeps
from bandwarden.traces import Trace
from bandwarden_acquisition.readers import read_traces

_OPENING = re.compile(rb"([^\n]{1,4096}\n)[\d.]+([,;\t])")
_NUMBER_BYTES = b"0123456789.-"
_TO_COMMAS = bytes.maketrans(b";\t\n", b",,,")
_MOST_LAYOUTS = 8
_LARGEST_FILE_BYTES = 2**22
# Beyond this a level may be a filler, which only the general reader knows.
_PLAIN_LEVEL_DB = 150.0


class _Layout(NamedTuple):
    separators: bytes
    written_frequencies: Floats
    first: Trace


class AlikeFiles:
    def __init__(self) -> None:
        self._layouts: dict[bytes, _Layout | None] = {}

    def read(self, file: OriginalFile) -> tuple[Sweeps, ...]:
        opening = _OPENING.match(file.content) if len(file.content) <= _LARGEST_FILE_BYTES else None
        if opening is None:
            return stack_sweeps(read_traces(file))
        body = file.content[opening.end(1) :]
        if (layout := self._layouts.get(opening[0])) and (quick := _read_as(layout, body)):
            return (quick,)
        sweeps = stack_sweeps(read_traces(file))
        if opening[0] not in self._layouts and len(self._layouts) < _MOST_LAYOUTS:
            self._layouts[opening[0]] = _layout_of(body, opening[2], sweeps)
        return sweeps


def _layout_of(body: bytes, delimiter: bytes, sweeps: tuple[Sweeps, ...]) -> _Layout | None:
    if len(sweeps) != 1:
        return None
    count, points = sweeps[0].rows.shape
    separators = (delimiter * count + (b"\r\n" if body.endswith(b"\r\n") else b"\n")) * points
    if (table := _table(body, separators, points)) is None:
        return None
    layout = _Layout(separators, table[:, 0], sweeps[0].first)
    quick = _read_as(layout, body)
    return layout if quick and np.array_equal(quick.levels, sweeps[0].levels) else None


def _read_as(layout: _Layout, body: bytes) -> Sweeps | None:
    points = layout.written_frequencies.size
    table = _table(body, layout.separators, points)
    if table is None or not (table[:, 0] == layout.written_frequencies).all():
        return None
    levels = table[:, 1:].T.ravel()
    if not np.abs(levels).max() < _PLAIN_LEVEL_DB:
        return None
    return Sweeps(first=layout.first.model_copy(update={"levels": levels[:points]}), levels=levels)


def _table(body: bytes, separators: bytes, points: int) -> Floats | None:
    """A JSON parser reads plain decimals exactly, and about four times as fast as `numpy.loadtxt`."""
    if not body.endswith(b"\n") or body.translate(None, _NUMBER_BYTES) != separators:
        return None
    try:
        numbers = pydantic_core.from_json(b"[" + body[:-1].translate(_TO_COMMAS) + b"]")
        return np.frombuffer(struct.pack(f"{len(numbers)}d", *numbers)).reshape(points, -1)
    except (ValueError, struct.error):
        return None
