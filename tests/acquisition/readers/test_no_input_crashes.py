"""Whatever the bytes, a reader gives a result or a BadInputError."""

import contextlib
import os
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.errors import BadInputError
from bandwarden.files import opener_of_files
from bandwarden.tables import read_table
from bandwarden_acquisition.gnss import read_track
from bandwarden_acquisition.readers import read_any, read_correction, read_time_record
from tests.acquisition import test_gnss
from tests.acquisition.readers import samples
from tests.acquisition.readers.test_plain_tables import SAVED_AS
from tests.acquisition.readers.test_time_records import sigmf_pair

SEEDS = [
    samples.original(content).content
    for content in (
        *(text for text, _ in samples.FORMATS.values()),
        *samples.TIME_FORMATS.values(),
        *SAVED_AS.values(),
        samples.TOUCHSTONE,
        samples.KEYSIGHT_CORRECTION,
        test_gnss.GPX,
        test_gnss.sentence(test_gnss.RMC),
        sigmf_pair(b"")[0].content,
    )
]
PIECES = [b"", b"\n", b"\t", b" ", b"\0", *', ; " - . 0 # nan inf 1e999 1e308 -1 Hz s dB ² ١ [ ('.encode().split()]
EDITS = st.lists(
    st.tuples(st.integers(0, 400), st.integers(0, 6), st.sampled_from(PIECES) | st.binary(max_size=3)), max_size=4
)


def edited(seed, edits):
    tokens = re.findall(rb"[A-Za-z]+|\d+|.", seed, re.DOTALL)
    for position, length, piece in edits:
        start = position % (len(tokens) + 1)
        tokens[start : start + length] = [piece]
    return b"".join(tokens)


def read_every_way(content):
    file, open_file = samples.original(content), opener_of_files([samples.original(bytes(16), "sample.sigmf-data")])
    for read in (read_any, read_time_record):
        with contextlib.suppress(BadInputError):
            assert read(file, open_file).model_dump_json()
    for read in (read_correction, read_track, read_cells):
        with contextlib.suppress(BadInputError):
            assert read(file)


def read_cells(file):
    table = read_table(file)
    for name in table.header:
        for method in ("quantity", "time"):
            with contextlib.suppress(BadInputError):
                getattr(table.require(name), method)(0)
    return table.header


@pytest.mark.filterwarnings("error")
@settings(derandomize=True, deadline=None, max_examples=int(os.environ.get("BANDWARDEN_FUZZ_EXAMPLES", 1000)))
@given(st.builds(edited, st.sampled_from(SEEDS), EDITS) | st.binary(max_size=200))
def test_no_input_crashes_a_reader(content):
    read_every_way(content)
