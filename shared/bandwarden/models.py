"""The base of every data model, and the field types whose values travel as raw bytes."""

from __future__ import annotations

import base64
import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    BaseModel,
    ConfigDict,
    PlainSerializer,
    PlainValidator,
    SerializationInfo,
    ValidationInfo,
    WithJsonSchema,
)


class Model(BaseModel):
    """Immutable. Unknown fields are ignored, so that a newer release may add some."""

    model_config = ConfigDict(frozen=True, defer_build=True, ser_json_inf_nan="strings")


class Buffers(list[bytes | memoryview]):
    """As pydantic's context, moves arrays and bytes out of the JSON: each is replaced by its index here."""

    def put(self, data: bytes | memoryview) -> int:
        self.append(data)
        return len(self) - 1

    def take(self, index: object) -> bytes | memoryview:
        if not isinstance(index, int) or not 0 <= index < len(self):
            raise ValueError("names a buffer that the message does not hold")
        return self[index]


def _load_floats(value: Any, info: ValidationInfo) -> NDArray[np.float64]:
    if isinstance(info.context, Buffers):
        return np.frombuffer(info.context.take(value), dtype="<f8")
    try:
        array = np.asarray(value, dtype=np.float64)
    except TypeError as error:
        raise ValueError("is not a list of numbers") from error
    if array.ndim != 1:
        raise ValueError("is not a flat list of numbers")
    return array


def _dump_floats(array: NDArray[np.float64], info: SerializationInfo) -> Any:
    if isinstance(info.context, Buffers):
        return info.context.put(np.ascontiguousarray(array, dtype="<f8").view(np.uint8).data)
    if info.mode_is_json():
        return [value if math.isfinite(value) else None for value in array.tolist()]
    return array


def _load_bytes(value: Any, info: ValidationInfo) -> bytes:
    if isinstance(info.context, Buffers):
        return bytes(info.context.take(value))
    if isinstance(value, str):
        return base64.b64decode(value, validate=True)
    if not isinstance(value, bytes):
        raise ValueError("is not bytes")
    return value


def _dump_bytes(data: bytes, info: SerializationInfo) -> Any:
    if isinstance(info.context, Buffers):
        return info.context.put(data)
    return base64.b64encode(data).decode() if info.mode_is_json() else data


Floats = Annotated[
    NDArray[np.float64],
    PlainValidator(_load_floats),
    PlainSerializer(_dump_floats),
    WithJsonSchema({"type": "array", "items": {"type": ["number", "null"]}}),
]
"""A flat float64 array, read-only when it came from the bus. In plain JSON, NaN and infinities are null."""

RawBytes = Annotated[
    bytes,
    PlainValidator(_load_bytes),
    PlainSerializer(_dump_bytes),
    WithJsonSchema({"type": "string", "contentEncoding": "base64"}),
]
