"""SigMF recordings: a pair of metadata and samples, or both in one archive.

The sigmf package maps its samples from a path, and these files arrive as bytes.
"""

from __future__ import annotations

import hashlib
import re
from contextlib import suppress
from datetime import datetime

import numpy as np
from pydantic import Field, ValidationError

from bandwarden.errors import BadInputError
from bandwarden.files import FileOpener, OriginalFile
from bandwarden.inputs.size_limits import MAX_TRACE_POINTS, refuse_above
from bandwarden.inputs.text import decode_text
from bandwarden.models import Model
from bandwarden.tables.numeric import CUT_OFF_CURE
from bandwarden.traces import TimeChannel, TimeRecord, Trace
from bandwarden_acquisition.readers.iq_spectrum import Use, spectrum_of
from bandwarden_acquisition.readers.packed import metadata_and_samples
from bandwarden_acquisition.readers.points import Array

_MAX_METADATA_BYTES = 2**24
_MOST_CAPTURES = 1000
_DATATYPE = re.compile(r"([cr])(f32|f64|i32|i16|u32|u16|i8|u8)(?:_([lb])e)?")


class _Global(Model):
    datatype: str = Field(alias="core:datatype")
    sample_rate_hz: float = Field(alias="core:sample_rate", ge=1e-3, le=1e13)
    channels: int = Field(1, alias="core:num_channels")
    sha512: str | None = Field(None, alias="core:sha512")
    dataset: str | None = Field(None, alias="core:dataset")
    trailing_bytes: int = Field(0, alias="core:trailing_bytes", ge=0)
    offset: int = Field(0, alias="core:offset", ge=0)
    hardware: object = Field(None, alias="core:hw")


class _Segment(Model):
    sample_start: int = Field(0, alias="core:sample_start", ge=0)
    sample_count: int = Field(0, alias="core:sample_count", ge=0)
    frequency_hz: float | None = Field(None, alias="core:frequency", ge=-1e13, le=1e13)
    header_bytes: int = Field(0, alias="core:header_bytes", ge=0)
    global_index: int | None = Field(None, alias="core:global_index")
    time: object = Field(None, alias="core:datetime")


class _Metadata(Model):
    recording: _Global = Field(alias="global")
    captures: tuple[_Segment, ...] = ()
    annotations: tuple[_Segment, ...] = ()


def read(file: OriginalFile, open_file: FileOpener, *, is_packed: bool) -> TimeRecord:
    return _record(*_parts(file, open_file, is_packed))


def read_spectra(file: OriginalFile, open_file: FileOpener, use: Use, *, is_packed: bool) -> list[Trace]:
    """One for each capture, which may have a time and a frequency of its own."""
    metadata, content, name = _parts(file, open_file, is_packed)
    recording, captures = metadata.recording, sorted(metadata.captures, key=lambda capture: capture.sample_start)
    refuse_above(len(captures), _MOST_CAPTURES, "captures a recording", name)
    samples = _checked_samples(metadata, content, name)
    if len(samples) != 2 or not captures or not all((capture.frequency_hz or 0) > 0 for capture in captures):
        cure = "A spectrum needs complex samples, and core:frequency in each capture."
        raise BadInputError("is not IQ on a stated frequency", file=file.name, cure=cure)
    starts = [max(capture.sample_start - recording.offset, 0) for capture in captures]
    traces = []
    for capture, start, stop in zip(captures, starts, [*starts[1:], None], strict=True):
        i, q = (part[start:stop] for part in samples)
        trace = spectrum_of(i, q, recording.sample_rate_hz, capture.frequency_hz or 0.0, use, file.name)
        is_clipped = _clipped(i) + _clipped(q) > use.most_clipped_share * i.size
        instrument = recording.hardware[:200] if isinstance(recording.hardware, str) else None
        traces.append(
            trace.model_copy(update={"overloaded": is_clipped, "instrument": instrument, "time": _time(capture)})
        )
    return traces


def _clipped(samples: Array) -> int:
    """A converter's range is not stated, but clipped samples pile up: more at an end than at the value next to it."""
    clipped = 0
    for values in (samples, -samples):
        at_end = values == values.max()
        beside = int((values == values.max(where=~at_end, initial=-np.inf)).sum())
        clipped += int(at_end.sum()) if at_end.sum() > 3 * beside + 4 else 0
    return clipped


def _time(capture: _Segment) -> datetime | None:
    with suppress(ValueError):
        return datetime.fromisoformat(str(capture.time))
    return None


def _parts(file: OriginalFile, open_file: FileOpener, is_packed: bool) -> tuple[_Metadata, bytes, str]:
    """The metadata, the samples' bytes, and the name of the file that holds those."""
    if is_packed:
        content, samples = metadata_and_samples(file)
        return _metadata(content, file.name), samples, file.name
    stem = file.name.rpartition(".")[0] or file.name
    if file.name.lower().endswith(".sigmf-data"):
        described = open_file(f"{stem}.sigmf-meta")
        return _metadata(described.content, described.name), file.content, file.name
    metadata = _metadata(file.content, file.name)
    dataset = metadata.recording.dataset
    if dataset and re.search(r"[/\\\0]", dataset):
        raise BadInputError("its core:dataset is a path", file=file.name, cure="Give a file's name, with no folder.")
    folder = re.sub(r"[^/\\]*$", "", file.name)
    data = open_file(folder + dataset if dataset else f"{stem}.sigmf-data")
    return metadata, data.content, data.name


def _metadata(content: bytes, file: str) -> _Metadata:
    refuse_above(len(content), _MAX_METADATA_BYTES, "bytes of SigMF metadata", file)
    try:
        return _Metadata.model_validate_json(decode_text(content, file))
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"is not SigMF metadata: {' '.join(map(str, first['loc']))} {first['msg']}".replace("  ", " ")
        raise BadInputError(
            cause, file=file, cure="It needs core:datatype and core:sample_rate under global."
        ) from None


def _checked_samples(metadata: _Metadata, content: bytes, file: str) -> list[Array]:
    recording, captures = metadata.recording, metadata.captures or (_Segment.model_validate({}),)
    if recording.sha512 and hashlib.sha512(content).hexdigest() != recording.sha512.lower():
        raise BadInputError("does not match the hash in its metadata", file=file, cure=CUT_OFF_CURE)
    if recording.channels != 1 or any(capture.header_bytes for capture in captures[1:]):
        raise _not_one_recording(file)
    payload = memoryview(content)[captures[0].header_bytes : max(0, len(content) - recording.trailing_bytes)]
    samples = _samples(payload, recording.datatype, file)
    marked = max(part.sample_start + part.sample_count for part in (*captures, *metadata.annotations))
    if marked - recording.offset > len(samples[0]):
        raise BadInputError("is cut off: its metadata marks samples beyond its end", file=file, cure=CUT_OFF_CURE)
    return samples


def _not_one_recording(file: str) -> BadInputError:
    cause = "has several channels, or captures that are not one unbroken recording"
    return BadInputError(cause, file=file, cure="Record one channel on one frequency.")


def _record(metadata: _Metadata, content: bytes, file: str) -> TimeRecord:
    recording, captures = metadata.recording, metadata.captures or (_Segment.model_validate({}),)
    is_retuned = len({capture.frequency_hz for capture in captures} - {None}) > 1
    has_holes = len({c.global_index - c.sample_start for c in captures if c.global_index is not None}) > 1
    if is_retuned or has_holes:
        raise _not_one_recording(file)
    samples = _checked_samples(metadata, content, file)
    names = ("I", "Q") if len(samples) == 2 else ("Signal",)
    return TimeRecord(
        times_s=np.arange(len(samples[0])) / recording.sample_rate_hz,
        channels=tuple(TimeChannel(name=n, unit=None, values=v) for n, v in zip(names, samples, strict=True)),
        is_iq=len(samples) == 2,
        centre_hz=captures[0].frequency_hz,
        notes=("The samples are relative to full scale, and uncalibrated.",),
    )


def _samples(payload: memoryview, datatype: str, file: str) -> list[Array]:
    """One array for a real recording and two for a complex one. Integers are scaled to ±1."""
    if (match := _DATATYPE.fullmatch(datatype)) is None:
        raise BadInputError(f"unknown core:datatype '{datatype[:40]}'", file=file, cure="Use one such as cf32_le.")
    parts, kind, bits = 2 if match[1] == "c" else 1, match[2][0], int(match[2][1:])
    count, surplus = divmod(len(payload), parts * bits // 8)
    if surplus or not count:
        raise BadInputError("is empty, or cut off within a sample", file=file, cure=CUT_OFF_CURE)
    refuse_above(count, MAX_TRACE_POINTS, "samples a recording", file)
    raw = np.frombuffer(payload, dtype=f"{'>' if match[3] == 'b' else '<'}{kind}{bits // 8}")
    with np.errstate(invalid="ignore"):
        arrays = [raw[part::parts].astype(np.float64) for part in range(parts)]
    for array in arrays:
        if kind == "f":
            array[~np.isfinite(array)] = np.nan
        else:
            array -= 2 ** (bits - 1) - 0.5 if kind == "u" else 0
            array /= 2 ** (bits - 1)
    return arrays
