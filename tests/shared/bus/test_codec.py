import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.errors import BadInputError
from bandwarden.events.base import Event
from bandwarden.events.codec import decode, encode
from bandwarden.events.plans import FileMeasured, MeasuredFile
from bandwarden.events.registry import EVENT_TYPES, event_class
from bandwarden.files import OriginalFile
from bandwarden.traces import Trace

seeded = settings(derandomize=True, deadline=None, max_examples=200)


def measured(levels, content=b"bytes", name="a"):
    trace = Trace(frequencies_hz=4.5e9 + 0.001 * np.arange(len(levels)), levels=levels)
    return FileMeasured(file=MeasuredFile(original=OriginalFile.of(name, content), traces=(trace,)))


@seeded
@given(st.lists(st.floats(), min_size=1, max_size=30), st.binary(max_size=30), st.text(max_size=10))
def test_arrays_files_and_names_arrive_bit_for_bit(levels, content, name):
    sent = measured(levels, content, name)
    arrived = decode(encode(sent))
    assert arrived.file.original == sent.file.original
    for column in ("frequencies_hz", "levels"):
        assert getattr(arrived.file.traces[0], column).tobytes() == getattr(sent.file.traces[0], column).tobytes()
    assert encode(arrived) == encode(sent)


def test_a_message_cut_anywhere_is_refused():
    payload = encode(measured([1.0, 2.0]))
    for length in range(len(payload)):
        with pytest.raises(BadInputError):
            decode(payload[:length])


@seeded
@given(st.data())
def test_a_changed_byte_gives_an_event_or_a_refusal_and_never_a_crash(data):
    payload = bytearray(encode(measured([1.0, 2.0])))
    payload[data.draw(st.integers(0, len(payload) - 1))] = data.draw(st.sampled_from(b'\0\xff09"{}[],n-'))
    with contextlib.suppress(BadInputError):
        assert isinstance(decode(bytes(payload)), FileMeasured)


def test_a_deeply_nested_header_is_refused():
    header = b"[" * 100_000
    with pytest.raises(BadInputError, match="not JSON"):
        decode(b"BWE1" + len(header).to_bytes(4, "little") + header)


@pytest.mark.parametrize("event_type", EVENT_TYPES)
def test_every_event_type_is_registered_under_its_own_name_and_can_be_archived(event_type):
    model = event_class(event_type)
    assert event_type == model.TYPE
    assert model.facts is not Event.facts
