"""Arithmetic on spectra, and the television bands."""
