"""Interference: `cases` from surveys, the watch on fixed `stations`, and the delivery of `alerts`."""
