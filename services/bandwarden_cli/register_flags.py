"""The flags that say how a register's file is read."""

from __future__ import annotations

from typing import Annotated, get_args

import typer

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile
from bandwarden.geography.packed_coordinates import CoordinateForm
from bandwarden.register.table import RegisterReading, read_register_table

Columns = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="KEY=HEADING", help='Name a column, such as "erp=Max power (kW)". Repeat it.'),
]
Sheet = Annotated[str | None, typer.Option(help="The workbook's sheet that holds the stations.")]
Form = Annotated[
    str | None,
    typer.Option("--coordinates", metavar="FORM", help="Of bare numbers: degrees, ddmmss, ddmm or dd.mmss."),
]


def read_as_flagged(
    file: OriginalFile, columns: list[str] | None, sheet: str | None, form: str | None
) -> RegisterReading:
    headings = {}
    for option in columns or ():
        key, equals, heading = option.partition("=")
        if not equals or key in headings:
            cure = 'Give each key once, like --column "name=Site".'
            raise BadInputError(f"--column: {option!r:.60} is no new KEY=HEADING", cure=cure)
        headings[key] = heading
    forms: dict[str, CoordinateForm] = {each: each for each in get_args(CoordinateForm)}
    if form is not None and form.lower() not in forms:
        raise BadInputError(f"--coordinates: unknown form {form!r:.40}", cure=f"Use one of: {', '.join(forms)}.")
    return read_register_table(file, headings, sheet, forms.get((form or "").lower()))
