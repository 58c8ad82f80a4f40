"""The flags that address an interference report."""

from __future__ import annotations

from typing import Annotated, Any

import typer
from pydantic import ValidationError

from bandwarden.errors import BadInputError
from bandwarden.letters import Letter


def _option(flag: str, text: str, metavar: str = "TEXT") -> Any:
    return typer.Option(flag, help=f"Of an interference report: {text}", metavar=metavar)


To = Annotated[str | None, _option("--to", "its addressee.")]
Sender = Annotated[str | None, _option("--sender", "who complains. Default: the survey's administration.")]
Reference = Annotated[str | None, _option("--reference", "your number for the letter.")]
Date = Annotated[str | None, _option("--date", "its date.", "YYYY-MM-DD")]
ReplyBy = Annotated[str | None, _option("--reply-by", "when you expect an answer.", "YYYY-MM-DD")]
Action = Annotated[str | None, _option("--action", "your own request, in place of the usual ones.")]
Signer = Annotated[str | None, _option("--signer", "the name and position of who approves it.")]


def letter_of(**flags: str | None) -> Letter:
    try:
        return Letter.model_validate(flags)
    except ValidationError as error:
        first = error.errors()[0]
        cure = "Write it like 2026-10-05." if first["type"].startswith("date") else None
        raise BadInputError(f"--{str(first['loc'][0]).replace('_', '-')}: {first['msg']}", cure=cure) from None
