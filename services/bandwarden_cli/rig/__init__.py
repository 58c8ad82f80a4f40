"""Joins the analyser drivers with the EMC engine and with coverage, for `acquire` and `measure-place`."""
