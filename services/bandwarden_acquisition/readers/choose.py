"""Which reader a file needs. A reader is imported only when its format turns up."""

from __future__ import annotations

import importlib
import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from bandwarden.errors import BadInputError
from bandwarden.files import FileOpener, OriginalFile
from bandwarden.tables.source import text_of
from bandwarden.traces import Correction, TimeRecord, Trace
from bandwarden_acquisition.readers import plain
from bandwarden_acquisition.readers.points import OtherKindError

if TYPE_CHECKING:
    from bandwarden.events.plans import MeasuredFile

_HEAD_CHARACTERS = 2**16
_TOUCHSTONE_OPTION = r"(?:[kmg]?hz|[syzgh]|db|ma|ri|r[ \t]+[\d.e+]+)"
# A reader's module, a word that all its files hold (found far faster than a pattern), and the pattern.
_SIGNATURES = (
    ("oscilloscope", "", r'\A"?Record Length\b|^"?X\W.{0,500}\bStart\W{1,3}Increment'),
    ("keysight_fieldfox", "FILETYPE", r'^"?! ?FILETYPE CSV'),
    ("rohde_schwarz", "Type", r'\A(?=[\s\S]*?^"?Type"?[;\t,])[\s\S]*?^"?(?:x-Unit|Values)"?[;\t,]'),
    ("rohde_schwarz", "y-Unit;", r"^y-Unit;.*\n(?:.*\n){0,9}?Values;\d"),
    ("tektronix", "[", r'^"?\[(?:Global Parameters|Traces?)\]'),
    ("anritsu", "", r"^(?:# Begin (?:TRACE \w|SPA) |<ANRITSU>)"),
    (
        "keyed_columns",
        "",
        r'^"?(?:(?:#\d+)?Machine Module|Trace Name|X Axis Units?)\b|^"?(?:All)?Trace\W{0,99}\n"?Swept SA',
    ),
    ("sm1809", "FreqStart", r"\A(?=[\s\S]*?^FreqStart\s)[\s\S]*?^DataPoints\s"),
    ("rtl_power_fftw", "#", r'^"?# (?:(?:rtl-power-fftw|soapy_power) output|frequency \[Hz\] power spectral density)'),
    ("sdr_power", ":", r'^"?[\d./-]{8,10}"?[,;\t][ "]*+\d\d?:\d\d:[\d.]+"?(?:[,;\t][ "]*+[\d.]+"?){4}[,;\t]'),
    ("touchstone", "#", rf"(?i)^[ \t]*#(?=.*\b[syzghr]\b)(?:[ \t]*\b{_TOUCHSTONE_OPTION}\b){{1,4}}[ \t]*(?:!|$)"),
    ("touchstone", "#", r"^#[ \t]*\n(?:!.*\n)*+(?:[ \t]*+[-+.\deE]++){9}[ \t]*$"),
)
_COMPRESSED = (b"\x1f\x8b\x08", b"\xfd7zXZ")
_FOREIGN = {"%PDF": "a PDF document", "<": "an XML or HTML document", "{": "a JSON document", "$G": "an NMEA log"}


def read_traces(file: OriginalFile, frequency_unit: str | None = None) -> list[Trace]:
    """The live traces, one a sweep. `frequency_unit` ("kHz") is for a table that names none."""
    text = _text_of(file)
    return _traces(text, file.name, _format_of(text, file.name), frequency_unit)


def read_iq_spectra(file: OriginalFile, open_file: FileOpener, *, for_survey: bool = False) -> list[Trace] | None:
    """None unless it is a SigMF recording. `open_file` gives the other half of a pair."""
    if not _is_sigmf(file):
        return None
    from bandwarden_acquisition.readers import iq_spectrum, sigmf

    use = iq_spectrum.FOR_SURVEYS if for_survey else iq_spectrum.FOR_LIMITS
    return sigmf.read_spectra(file, open_file, use, is_packed=_is_packed(file))


def read_correction(file: OriginalFile, frequency_unit: str | None = None, *, with_columns: bool = False) -> Correction:
    """A certificate with a column for each distance or polarisation is refused, unless the caller can choose one."""
    from bandwarden_acquisition.readers import corrections

    text = _text_of(file)
    if (format_name := _format_of(text, file.name)) is not None:
        return corrections.of_network(_traces(text, file.name, format_name, None), file.name)
    correction = corrections.read(text, file.name, frequency_unit)
    if correction.columns and not with_columns:
        raise corrections.several_columns(correction.columns, file.name)
    return correction


def read_time_record(file: OriginalFile, open_file: FileOpener) -> TimeRecord:
    """`open_file` gives the other half of a SigMF pair."""
    if _is_sigmf(file):
        from bandwarden_acquisition.readers import sigmf

        return sigmf.read(file, open_file, is_packed=_is_packed(file))
    from bandwarden_acquisition.readers import time_tables

    return time_tables.read(text_of(file), file.name)


def read_any(file: OriginalFile, open_file: FileOpener, frequency_unit: str | None = None) -> MeasuredFile:
    """Whatever the file holds. A network analyser's file gives its parameters as traces, and S21 as a correction."""
    from bandwarden.events.plans import MeasuredFile

    if _is_sigmf(file):
        return MeasuredFile(original=file, time_record=read_time_record(file, open_file))
    try:
        traces = tuple(read_traces(file, frequency_unit))
    except OtherKindError as error:
        if error.kind == "correction":
            return MeasuredFile(original=file, correction=read_correction(file, frequency_unit, with_columns=True))
        return MeasuredFile(original=file, time_record=read_time_record(file, open_file))
    from bandwarden_acquisition.readers import corrections

    if not any(map(corrections.is_transmission, traces)):
        return MeasuredFile(original=file, traces=traces)
    return MeasuredFile(original=file, traces=traces, correction=corrections.of_network(traces, file.name))


def _text_of(file: OriginalFile) -> str:
    if file.content.startswith(_COMPRESSED) and ".sigmf" not in file.name.lower():
        raise BadInputError("is compressed", file=file.name, cure="Unpack it first.")
    if _is_sigmf(file):
        raise OtherKindError("time", file.name)
    return text_of(file)


def _is_archive(file: OriginalFile) -> bool:
    content = file.content
    # A workbook is a zip too. The names of a zip's members stand at its end.
    is_zip = content.startswith(b"PK\x03\x04") and (b".sigmf-" in content[-(2**16) :] or ".sigmf" in file.name.lower())
    return is_zip or content.startswith(_COMPRESSED) or content[257:262] == b"ustar"


def _is_packed(file: OriginalFile) -> bool:
    return _is_archive(file) and not file.name.lower().endswith(".sigmf-data")


def _is_sigmf(file: OriginalFile) -> bool:
    # Raw samples have no signature: only the name, which the standard fixes, ties them to their metadata.
    is_metadata = b"{" in file.content[:64] and b'"core:datatype"' in file.content[: 2**22]
    return is_metadata or _is_archive(file) or file.name.lower().endswith((".sigmf-data", ".sigmf-meta"))


def _format_of(text: str, name: str) -> str | None:
    head = text[:_HEAD_CHARACTERS]
    if re.match(r"(?i)\W?(?:freq|f\b|частота|tần số)[^\n]*+\n[-+\d]", head) and "#" not in head:
        return None
    head = re.sub(r"(?m)^[ \t]+", "", head)
    for module, word, pattern in _SIGNATURES:
        if word in head and re.search(pattern, head, re.MULTILINE):
            return module
    for start, kind in _FOREIGN.items():
        if head.lstrip().startswith(start):
            raise BadInputError(f"is {kind}, not a trace or a table", file=name, cure="Export the trace as CSV.")
    return None


def _traces(text: str, name: str, format_name: str | None, frequency_unit: str | None) -> list[Trace]:
    if format_name == "oscilloscope":
        raise OtherKindError("time", name)
    if format_name is None:
        traces = plain.read(text, name, frequency_unit)
    else:
        read: Callable[[str, str], list[Trace]] = importlib.import_module(f"{__package__}.{format_name}").read
        traces = read(text, name)
    if not traces:
        raise BadInputError("holds no trace with readings", file=name, cure="Export a trace that is switched on.")
    return traces
