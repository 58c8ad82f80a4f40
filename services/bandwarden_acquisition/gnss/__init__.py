"""Positions from a GNSS receiver: a track from an NMEA or GPX file, and fixes from a live NMEA stream."""

from bandwarden_acquisition.gnss.files import read_track
from bandwarden_acquisition.gnss.nmea import NmeaParser
from bandwarden_acquisition.gnss.track import Fix, Track

__all__ = ["Fix", "NmeaParser", "Track", "read_track"]
