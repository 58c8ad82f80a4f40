"""Logs that an operator fills in: trials of a receiver, and the record of immunity tests."""

from __future__ import annotations

from bandwarden.errors import BadInputError
from bandwarden.events.plans import MeasuredFile
from bandwarden.tables import Column, Table, fold

_YES = "yes|y|true|1|ok|met|pass|passed|success|received|có|đạt|thành công|да|выполнен|выполнено|принято|успех"
_NO = "no|n|false|0|not met|fail|failed|failure|lost|không|không đạt|thất bại|нет|не выполнен|не выполнено|не принято"
_ANSWERS = {fold(word): answer for words, answer in ((_YES, True), (_NO, False)) for word in words.split("|")}


def table_of(file: MeasuredFile) -> Table:
    if file.table is None:
        raise BadInputError("was not read as a table", file=file.original.name, cure="Give a CSV or xlsx file.")
    return Table.of(file.table, file.original.name)


def yes_or_no(column: Column, row: int) -> bool | None:
    """None for an empty cell."""
    if not (text := column.text(row).strip()):
        return None
    # Folding drops signs, which would turn "-1" or "yes?" into a yes.
    if fold(text) not in _ANSWERS or text[0] in "-−" or "?" in text:
        raise column.error(row, f"{text[:40]!r} is neither yes nor no", "Write yes or no.")
    return _ANSWERS[fold(text)]
