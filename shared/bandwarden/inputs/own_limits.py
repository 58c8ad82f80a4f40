"""Telling a file of the user's own limits from the name of a built-in regulation."""

LIMIT_LINE_SUFFIXES = (".csv", ".txt", ".tsv", ".xlsx")


def names_own_limits(regulation: str) -> bool:
    return regulation.lower().endswith((".toml", *LIMIT_LINE_SUFFIXES))
