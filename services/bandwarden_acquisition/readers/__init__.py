"""Readers of the files that instruments write and people type. The format is chosen by content, never by name."""

from bandwarden_acquisition.readers.choose import read_any, read_correction, read_time_record, read_traces

__all__ = ["read_any", "read_correction", "read_time_record", "read_traces"]
