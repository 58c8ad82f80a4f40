"""A sweep's bytes in less room. Unpacking gives back the very same bytes, so ids and hashes do not change.

Levels on a grid of 0.01 dB become differences of 16-bit integers. Other levels, and an uneven axis, keep all their
bits. The bytes of equal weight in each array then go through zstandard together.
"""

from __future__ import annotations

import re
import struct
import threading
from typing import Any

import numpy as np
import zstandard
from numpy.typing import NDArray

from bandwarden.errors import BadInputError
from bandwarden.inputs.size_limits import MAX_EVENT_BYTES, refuse_above

MAGIC = b"BWZ1"
# The magic, whether the levels are on the grid, and the bytes of: this whole, the header, the axis and the levels.
_PREFIX = struct.Struct("<4s?IIII")
_SWEEP = re.compile(rb'BWE1(....)\{"type":"sweep-measured","version":\d+,"buffers":\[(?:(\d{1,9}),)?(\d{1,9})\]', re.S)
_STEPS_A_DB = 100
_GAP = -(2**15)
# Part of the format: a header is written as its difference from this text.
_USUAL_HEADER = (
    b'"uneven_frequencies_hz":0,"levels_f32":1,"unit":"dBm","rbw_hz":null,"nbw_hz":null,"detector":"peak",'
    b'"band":"land-mobile","groups":["],"capabilities":{"lowest_hz":,"highest_hz":,"longest_sweep_s":'
    b'BWE1{"type":"sweep-measured","version":1,"buffers":[4004],"event":{"site":{"name":"","administration":null,'
    b'"latitude_deg":null,"longitude_deg":null,"altitude_m":null,"instruments":null,"simulated":false,'
    b'"interval_s":2.0,"channels_hz":[],"channel_width_hz":8000000.0,"noise_floor":null,"threshold_dbuv_m":null,'
    b'"threshold_name":null,"reach_m":100000.0},"time":"2026-01-01T00:00:00Z","start_hz":470000000.0,'
    b'"stop_hz":862000000.0,"uneven_frequencies_hz":null,"levels_f32":0,"unit":"dBuV/m","rbw_hz":100000.0,'
    b'"nbw_hz":106446.7,"detector":"rms","overloaded":false}}        '
)
# A batch of hundreds is unpacked at once, so a small message on the bus must not stand for a huge sweep.
_ALWAYS_ALLOWED_BYTES, _GREATEST_RATIO = 2**20, 24


class _Codecs(threading.local):
    def __init__(self) -> None:
        usual = zstandard.ZstdCompressionDict(_USUAL_HEADER, dict_type=zstandard.DICT_TYPE_RAWCONTENT)
        # In noise, a short match is chance, and costs more than the bytes that it replaces.
        settings = zstandard.ZstdCompressionParameters.from_level(1, min_match=7, hash_log=10, write_content_size=False)
        usual.precompute_compress(compression_params=settings)
        self.compressor = zstandard.ZstdCompressor(dict_data=usual, compression_params=settings)
        self.decompressor = zstandard.ZstdDecompressor(dict_data=usual)


_codecs = _Codecs()


def on_grid(levels: NDArray[Any]) -> NDArray[np.float32]:
    """To the nearest 0.01 dB, which is all that an instrument gives."""
    return np.asarray(np.rint(levels * _STEPS_A_DB) / _STEPS_A_DB + 0.0, "<f4")


def pack(payload: bytes) -> bytes:
    """Anything but a sweep is returned as it is."""
    if not (found := _SWEEP.match(payload)):
        return payload
    head_bytes, axis_bytes, level_bytes = 8 + int.from_bytes(found[1], "little"), int(found[2] or 0), int(found[3])
    padding = payload[head_bytes + axis_bytes + level_bytes :]
    if axis_bytes % 8 or level_bytes % 4 or len(payload) - head_bytes - axis_bytes != level_bytes + level_bytes % 8:
        return payload
    if any(padding):
        return payload
    levels = np.frombuffer(payload, "<f4", level_bytes // 4, head_bytes + axis_bytes)
    axis = np.frombuffer(payload, "<i8", axis_bytes // 8, head_bytes) if axis_bytes else None
    return _packed(payload[:head_bytes], axis, levels)


def pack_levels(levels: NDArray[np.float32]) -> bytes:
    """Levels alone, with no event around them."""
    return _packed(b"", None, levels)


def unpack_levels(data: bytes) -> NDArray[np.float32]:
    if packed_size(data) is None:
        raise BadInputError("the packed levels are damaged")
    return np.frombuffer(unpack(data), "<f4", _PREFIX.unpack_from(data)[-1] // 4)


def _packed(head: bytes, axis: NDArray[Any] | None, levels: NDArray[np.float32]) -> bytes:
    steps, head_bytes, axis_bytes, level_bytes = _steps(levels), len(head), 0, levels.nbytes
    parts = [head, *_planes(levels.view("<i4") if steps is None else steps, differences=1)]
    if axis is not None:
        axis_bytes = axis.nbytes
        parts += _planes(axis, differences=2)
    frame = _codecs.compressor.compressobj()
    # A block for each part gives each a code of its own.
    blocks = [frame.compress(part) + frame.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK) for part in parts]
    body = b"".join([*blocks, frame.flush()])
    return _PREFIX.pack(MAGIC, steps is not None, _PREFIX.size + len(body), head_bytes, axis_bytes, level_bytes) + body


def pack_for_the_bus(payload: bytes) -> bytes:
    packed = pack(payload)
    return packed if len(payload) <= _most_on_the_bus(packed) else payload


def unpack_from_the_bus(data: bytes) -> bytes:
    return unpack(data, _most_on_the_bus(data)) if data.startswith(MAGIC) else data


def packed_size(start: bytes) -> int | None:
    """Of the whole, from its first bytes. None if it is not packed."""
    return _PREFIX.unpack_from(start)[2] if start.startswith(MAGIC) and len(start) >= _PREFIX.size else None


def unpack(data: bytes, most_bytes: int = MAX_EVENT_BYTES) -> bytes:
    """What is not packed is returned as it is."""
    if (size := packed_size(data)) is None:
        return data
    _, is_on_grid, _, head_bytes, axis_bytes, level_bytes = _PREFIX.unpack_from(data)
    refuse_above(head_bytes + axis_bytes + level_bytes, most_bytes, "bytes a packed sweep of this size")
    axis_start = head_bytes + (level_bytes // 2 if is_on_grid else level_bytes)
    try:
        reader = _codecs.decompressor.stream_reader(memoryview(data)[_PREFIX.size :])
        plain = memoryview(reader.read(axis_start + axis_bytes + 1))
    except zstandard.ZstdError as error:
        raise BadInputError(f"the packed sweep is damaged ({error})") from None
    if size != len(data) or len(plain) != axis_start + axis_bytes or axis_bytes % 8 or level_bytes % 4:
        raise BadInputError("the packed sweep is damaged (its sizes do not agree)")
    values = _from_planes(plain[head_bytes:axis_start], "<i2" if is_on_grid else "<i4", differences=1)
    axis = _from_planes(plain[axis_start:], "<i8", differences=2).data if axis_bytes else b""
    return b"".join(
        [plain[:head_bytes], axis, (_levels(values) if is_on_grid else values).data, bytes(level_bytes % 8)]
    )


def _most_on_the_bus(packed: bytes) -> int:
    return min(max(_ALWAYS_ALLOWED_BYTES, _GREATEST_RATIO * len(packed)), MAX_EVENT_BYTES)


def _steps(levels: NDArray[np.float32]) -> NDArray[np.int16] | None:
    """None unless they give the levels back bit for bit."""
    with np.errstate(invalid="ignore", over="ignore"):
        scaled = np.rint(levels * np.float32(_STEPS_A_DB))
        steps = np.fmax(scaled, np.float32(_GAP)).astype("<i2")
    return steps if _levels(steps).tobytes() == levels.tobytes() else None


def _levels(steps: NDArray[Any]) -> NDArray[np.float32]:
    return np.asarray(_LEVEL_OF_STEP.take(steps.view("<u2")))


_LEVEL_OF_STEP = (np.arange(2**16, dtype="<u2").view("<i2") / _STEPS_A_DB).astype("<f4")
_LEVEL_OF_STEP[_GAP] = np.nan


def _planes(values: NDArray[Any], differences: int) -> list[bytes]:
    """The sign goes to the lowest bit, so that the upper bytes of a small difference are zero."""
    for _ in range(differences):
        later = values.copy()
        later[1:] -= values[:-1]
        values = later
    content, width = ((values << 1) ^ (values >> (8 * values.itemsize - 1))).view(np.uint8), values.itemsize
    return [content[weight::width].tobytes() for weight in range(width)]


def _from_planes(planes: memoryview, kind: str, differences: int) -> NDArray[Any]:
    values = np.empty(len(planes) // np.dtype(kind).itemsize, kind)
    for weight, plane in enumerate(np.frombuffer(planes, np.uint8).reshape(values.itemsize, values.size)):
        values.view(np.uint8)[weight :: values.itemsize] = plane
    values = (values.view(kind.replace("i", "u")) >> 1).view(kind) ^ -(values & 1)
    for _ in range(differences):
        values = values.cumsum(dtype=kind)
    return np.asarray(values)
