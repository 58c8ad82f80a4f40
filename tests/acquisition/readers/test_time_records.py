import gzip
import io
import json
import tarfile
import zipfile

import numpy as np
import pytest

from bandwarden.errors import BadInputError
from bandwarden.files import opener_of_files
from bandwarden_acquisition.readers import read_time_record
from tests.acquisition.readers.samples import TIME_FORMATS, anything_in, original


def sigmf_pair(samples, datatype="cf32_le", captures=({"core:frequency": 160e6},), **recording):
    stated = {"core:datatype": datatype, "core:sample_rate": 1000} | {f"core:{k}": v for k, v in recording.items()}
    metadata = json.dumps({"global": stated, "captures": captures})
    return [original(metadata, "iq/key.sigmf-meta"), original(samples, "iq/key.sigmf-data")]


@pytest.mark.parametrize("name", TIME_FORMATS)
def test_each_export_gives_seconds_and_values(name):
    record = anything_in(TIME_FORMATS[name]).time_record
    (channel,) = record.channels
    assert record.times_s == pytest.approx([-1e-3, 0, 1e-3])
    assert channel.values.tolist() == [1, 2, 4]
    assert channel.unit in ("V", "dBm")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Time,Power (dBm)\n0,1\n1,2\n", "no unit of time"),
        ("Time (ms),Power (dBm)\n0,1\n2,2\n1,2\n3,2\n", "out of order"),
        ("Time (ms),Power (MW)\n0,1\n1,2\n", "10⁹"),
        ("Frequency (MHz),Level (dBm)\n1,1\n", "no time column"),
        (TIME_FORMATS["Tektronix MSO"].removesuffix("0.001,4\n"), "cut off"),
    ],
)
def test_a_doubtful_record_is_refused(text, message):
    with pytest.raises(BadInputError, match=message):
        read_time_record(original(text), opener_of_files([]))


@pytest.mark.parametrize("named", [0, 1])
@pytest.mark.parametrize(
    ("datatype", "dtype", "raw"),
    [
        ("cf32_le", "<f4", [0.5, -0.25]),
        ("cf64_be", ">f8", [0.5, -0.25]),
        ("ci16_le", "<i2", [16384, -8192]),
        ("ci16_be", ">i2", [16384, -8192]),
        ("ci32_le", "<i4", [2**30, -(2**29)]),
        ("ci8", "i1", [64, -32]),
        ("cu8", "u1", [192, 96]),
    ],
)
def test_sigmf_samples_are_scaled_to_full_scale_from_either_file(datatype, dtype, raw, named):
    files = sigmf_pair(np.array(raw * 2, dtype).tobytes(), datatype)
    record = read_time_record(files[named], opener_of_files(files))
    assert (record.is_iq, record.centre_hz, record.times_s.tolist()) == (True, 160e6, [0, 1e-3])
    assert [channel.values[1] for channel in record.channels] == pytest.approx([0.5, -0.25], abs=0.005)


def test_a_sigmf_archive_holds_its_pair():
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w") as archive:
        for file in sigmf_pair(np.array([3, 4], "<f4").tobytes()):
            member = tarfile.TarInfo(file.name)
            member.size = len(file.content)
            archive.addfile(member, io.BytesIO(file.content))
    assert [channel.values[0] for channel in anything_in(stream.getvalue()).time_record.channels] == [3, 4]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (sigmf_pair(bytes(12)), "cut off within a sample"),
        (sigmf_pair(bytes(16), sha512="00"), "hash"),
        (sigmf_pair(bytes(16), "cf17"), "unknown core:datatype"),
        (sigmf_pair(bytes(16), sample_rate=0), "sample_rate"),
        (sigmf_pair(bytes(16), dataset="../other.bin"), "is a path"),
        (sigmf_pair(bytes(16), captures=[{"core:frequency": 1}, {"core:frequency": 2}]), "one unbroken recording"),
        (sigmf_pair(bytes(16))[:1], "key.sigmf-data"),
    ],
)
def test_a_damaged_recording_is_refused(files, message):
    with pytest.raises(BadInputError, match=message):
        read_time_record(files[0], opener_of_files(files))


def test_a_keysight_zero_span_trace_is_power_over_time():
    settings = "Trace\nSwept SA\nNumber of Points,3\nStart Frequency,160000000\nStop Frequency,160000000\n"
    record = anything_in(settings + "X Axis Units,S\nY Axis Units,dBm\nDATA\n0,-60\n0.001,30\n0.002,37\n").time_record
    assert (record.times_s.tolist(), record.centre_hz) == ([0, 0.001, 0.002], 160e6)
    assert (record.channels[0].unit, record.channels[0].values.tolist()) == ("dBm", [-60, 30, 37])


def test_a_column_of_remarks_is_no_channel():
    record = anything_in("Time,Power,Remark\nms,dBm,-\n0,-60,off\n1,37,on\n").time_record
    assert [(channel.unit, channel.values.tolist()) for channel in record.channels] == [("dBm", [-60, 37])]


def packed(form, samples):
    stream = io.BytesIO()
    if form == "zip":
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in sigmf_pair(samples):
                archive.writestr(f"key/{file.name}", file.content)
        return stream.getvalue()
    with tarfile.open(fileobj=stream, mode=f"w:{form}") as archive:
        for file in sigmf_pair(samples):
            member = tarfile.TarInfo(file.name)
            member.size = len(file.content)
            archive.addfile(member, io.BytesIO(file.content))
    return stream.getvalue()


@pytest.mark.parametrize("form", ["gz", "xz", "zip"])
def test_a_compressed_archive_is_read_whole_and_within_the_limit(form, monkeypatch):
    content = packed(form, np.array([3, 4], "<f4").tobytes())
    assert [channel.values[0] for channel in anything_in(content).time_record.channels] == [3, 4]
    with pytest.raises(BadInputError):
        anything_in(content[:-30])
    monkeypatch.setattr("bandwarden_acquisition.readers.packed.MAX_FILE_BYTES", 2**16)
    with pytest.raises(BadInputError, match="unpacked"):
        anything_in(packed(form, bytes(2**17)))


def test_a_compressed_table_has_to_be_unpacked():
    with pytest.raises(BadInputError, match="Unpack it"):
        anything_in(gzip.compress(b"MHz,dBm\n100,-60\n"))


def test_an_envelope_keeps_both_values_of_each_time():
    record = anything_in("in s,C1 in V\n0,-1\n0,1\n2.5,-2\n2.5,2\n5,-3\n5,3\n").time_record
    assert record.times_s == pytest.approx([0, 1, 2, 3, 4, 5])
    assert record.channels[0].values.tolist() == [-1, 1, -2, 2, -3, 3]
    assert "peak-detect" in record.notes[0]
