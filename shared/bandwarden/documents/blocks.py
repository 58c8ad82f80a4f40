"""A document as a list of plain blocks, which layout.typ draws."""

from __future__ import annotations

import re
import unicodedata
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Literal, NamedTuple

from bandwarden.documents.localise import localise_joined
from bandwarden.documents.translation import Translator

Tone = Literal["good", "bad", "open", "neutral"]

_UNPRINTABLE = re.compile(
    "[\x00-\x09\x0b-\x1f\x7f-\x9f\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
# A word this long may break anywhere. The columns of a crowded table are narrow, so shorter words break there.
_LONG_WORD, _LONG_WORD_IF_CROWDED = re.compile(r"\S{33,}"), re.compile(r"\w{15,}|\S{33,}")
_CROWDED_COLUMNS = 7
_ZERO_WIDTH_SPACE = "\u200b"
# A row with more text than this may not fit on one page, so it is allowed to break.
_LONG_CELL_CHARACTERS = 400


class Styled(NamedTuple):
    text: str
    style: Tone | Literal["hash"]
    remark: str = ""
    """In small type under a status."""


Cell = str | Styled


class Column(NamedTuple):
    title: str
    share: float = 1
    """Of the width that is left over. 0 is as wide as its content."""
    numeric: bool = False


def plain(text: str) -> str:
    """Without control characters, or the marks that reverse the order of what a reader sees."""
    return unicodedata.normalize("NFC", _UNPRINTABLE.sub(" ", text))


def wrappable(text: str, long_word: re.Pattern[str] = _LONG_WORD) -> str:
    return long_word.sub(lambda word: _ZERO_WIDTH_SPACE.join(word[0]), plain(text))


class Figures(Mapping[str, bytes]):
    """SVG files by name. They are kept compressed, since a long report has thousands."""

    def __init__(self) -> None:
        self._packed: dict[str, bytes] = {}
        self.sizes_bytes: dict[str, int] = {}

    def add(self, svg: bytes) -> str:
        name = f"figure-{len(self)}.svg"
        self._packed[name], self.sizes_bytes[name] = zlib.compress(svg, 1), len(svg)
        return name

    def take(self, name: str) -> bytes:
        """For its last use, which frees its memory."""
        return zlib.decompress(self._packed.pop(name))

    def __getitem__(self, name: str) -> bytes:
        return zlib.decompress(self._packed[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._packed)

    def __len__(self) -> int:
        return len(self._packed)


class Document:
    """Text is added as it is to be shown: callers translate it with `t`."""

    def __init__(self, t: Translator, title: str, subject: str) -> None:
        self.t = t
        self.title = title
        self.subject = self._shown(subject)
        self.stamps: list[str] = []
        """Warnings for the head of every page."""
        self.blocks: list[dict[str, object]] = []
        self.images = Figures()

    @contextmanager
    def together(self) -> Iterator[None]:
        """What is added inside stays on one page, unless it is longer than a page."""
        start = len(self.blocks)
        yield
        self.blocks[start:] = [{"kind": "group", "blocks": self.blocks[start:]}]

    def heading(self, text: str, level: int = 1) -> None:
        self._add("heading", text=self._shown(text), level=level)

    def label(self, text: str) -> None:
        self._add("label", text=self._shown(text))

    def paragraph(self, text: str) -> None:
        self._add("paragraph", text=self._shown(text))

    def banner(self, tone: Tone, title: str, text: str) -> None:
        self._add("banner", tone=tone, title=title, text=self._shown(text))

    def bullets(self, items: Iterable[str], label: str | None = None) -> None:
        if shown := [self._shown(item) for item in dict.fromkeys(items)]:
            if label:
                self.label(label)
            self._add("bullets", items=shown)

    def first_that_fits(self, versions: Iterable[Iterable[tuple[str, Sequence[str]]]]) -> None:
        """Each version is a series of labelled lists. The last is drawn if none fits on the rest of the page."""
        shown = [[(self._shown(label), [*map(self._shown, items)]) for label, items in version] for version in versions]
        self._add("fitted", versions=shown)

    def facts(self, rows: Iterable[tuple[str, Cell | None]]) -> None:
        """Names and values. A row with no value is left out."""
        if shown := [(self._shown(name), self._cell(value)) for name, value in rows if value]:
            self._add("facts", rows=shown)

    def table(
        self, columns: Sequence[Column], rows: Iterable[Sequence[Cell]], label: str | None = None, compact: bool = False
    ) -> None:
        """A column that is empty in every row is left out, and so is a table with no rows."""
        body = list(rows)
        if not body:
            return
        if label:
            self.label(label)
        kept = [index for index in range(len(columns)) if any(row[index] for row in body)]
        long_word = _LONG_WORD_IF_CROWDED if len(kept) >= _CROWDED_COLUMNS else _LONG_WORD
        self._add(
            "table",
            columns=[columns[index]._asdict() | {"title": self.t.figures(columns[index].title)} for index in kept],
            rows=[[self._cell(row[index], long_word, columns[index].numeric) for index in kept] for row in body],
            compact=compact,
            has_long_cells=any(len(cell) > _LONG_CELL_CHARACTERS for row in body for cell in row),
        )

    def figure(self, svg: bytes, caption: str) -> None:
        self._add("figure", file=self.images.add(svg), caption=self._shown(caption))

    def page_break(self) -> None:
        self._add("page_break")

    def signatures(self, *signers: tuple[str, str | None]) -> None:
        """Each signer is a role, with the person's name if it is known."""
        roles = [{"title": title, "name": wrappable(name or "")} for title, name in signers]
        self.heading(self.t("Signatures"))
        self._add("signatures", roles=roles, fields=[self.t("Name and position"), self.t("Date and signature")])

    def _shown(self, text: str, long_word: re.Pattern[str] = _LONG_WORD) -> str:
        return wrappable(localise_joined(text, self.t.language), long_word)

    def _cell(self, cell: Cell, long_word: re.Pattern[str] = _LONG_WORD, numeric: bool = False) -> object:
        if isinstance(cell, str):
            return self._shown(self.t.figures(cell) if numeric else cell, long_word)
        return {"text": plain(cell.text), "style": cell.style, "remark": plain(cell.remark)}

    def _add(self, kind: str, **fields: object) -> None:
        self.blocks.append({"kind": kind, **fields})
