"""A track from a file of either format."""

from __future__ import annotations

import re

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile
from bandwarden.inputs.size_limits import MAX_FILE_BYTES, refuse_above
from bandwarden.inputs.text import decode_text
from bandwarden_acquisition.gnss.nmea import NmeaParser
from bandwarden_acquisition.gnss.track import Track


def read_track(file: OriginalFile) -> Track:
    """Reads NMEA or GPX, by content. Void fixes and points with no time are left out."""
    refuse_above(len(file.content), MAX_FILE_BYTES, "bytes a file", file.name)
    text = decode_text(file.content, file.name)
    if re.search(r"<(?:\w+:)?gpx\b", text[: 2**14]):
        from bandwarden_acquisition.gnss.gpx import read_gpx

        track = Track(read_gpx(text.lstrip(), file.name))
    else:
        parser = NmeaParser()
        track = Track(fix for line in re.finditer(r"\$[^\r\n$]+", text) if (fix := parser.feed(line[0])))
    if not track.fixes:
        cure = "Give an NMEA log with valid RMC sentences, or a GPX track with times."
        raise BadInputError("holds no position with a date and a time", file=file.name, cure=cure)
    return track
