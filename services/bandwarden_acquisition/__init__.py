"""Acquisition: file readers, instruments and GNSS."""
