"""The parts of a long document as one PDF, with its bookmarks and page numbers."""

from __future__ import annotations

import io
from collections.abc import Iterable, Iterator
from typing import Any

from pypdf import PageObject, PdfReader, PdfWriter
from pypdf.generic import (
    ArrayObject,
    DecodedStreamObject,
    DictionaryObject,
    IndirectObject,
    NameObject,
    TextStringObject,
)


class Binder:
    def __init__(self, language: str) -> None:
        self._writer = PdfWriter()
        self._writer.pdf_header = "%PDF-1.7"
        self._language = language
        self._section: IndirectObject | None = None

    @property
    def pages(self) -> int:
        return len(self._writer.pages)

    def add(self, pdf: bytes, heading_levels: Iterable[int]) -> None:
        reader = PdfReader(io.BytesIO(pdf))
        if not self.pages:
            self._writer.add_metadata(reader.metadata or {})
        pages = [self._writer.add_page(page) for page in reader.pages]
        for bookmark, level in zip(_flat(reader.outline), heading_levels, strict=False):
            page = pages[reader.get_destination_page_number(bookmark) or 0]
            parent = self._section if level > 1 else None
            added = self._writer.add_outline_item(title=bookmark.title, page_number=page, parent=parent)
            self._section = self._section if level > 1 else added
        self._let_go(reader)

    def overlay(self, pdf: bytes, first_page: int) -> None:
        """Draws its pages over ours, from the index `first_page` on."""
        reader = PdfReader(io.BytesIO(pdf))
        save, draw = self._stream(b"q\n"), self._stream(b"\nQ /Overlay Do\n")
        for index, top in enumerate(reader.pages, first_page):
            page = self._writer.pages[index]
            resources: Any = DictionaryObject(page["/Resources"].items())  # type: ignore[attr-defined]
            forms = DictionaryObject(resources.get("/XObject", DictionaryObject()).get_object().items())
            forms[NameObject("/Overlay")] = self._as_form(top)
            resources[NameObject("/XObject")] = forms
            page[NameObject("/Resources")] = resources
            # pypdf's own `merge_page` parses every drawing command of the page, which takes longer than typesetting it.
            page[NameObject("/Contents")] = ArrayObject([save, page.raw_get("/Contents"), draw])
        self._let_go(reader)

    def bound(self) -> bytes:
        self._writer.root_object[NameObject("/Lang")] = TextStringObject(self._language)
        pdf = io.BytesIO()
        self._writer.write(pdf)
        return pdf.getvalue()

    def _let_go(self, reader: PdfReader) -> None:
        """The writer keeps every reader that gave it a page, so empty it of its bytes and objects."""
        self._writer.reset_translation(reader)
        reader.close()
        reader.stream.close()

    def _as_form(self, page: PageObject) -> IndirectObject:
        contents: Any = page["/Contents"]
        form = self._stream(contents.get_data())
        entries: Any = form.get_object()
        entries[NameObject("/Type")], entries[NameObject("/Subtype")] = NameObject("/XObject"), NameObject("/Form")
        entries[NameObject("/BBox")] = page.mediabox
        entries[NameObject("/Resources")] = page.raw_get("/Resources").clone(self._writer)
        return form

    def _stream(self, data: bytes) -> IndirectObject:
        stream = DecodedStreamObject()
        stream.set_data(data)
        return self._writer._add_object(stream)


def _flat(outline: Iterable[Any]) -> Iterator[Any]:
    for item in outline:
        yield from _flat(item) if isinstance(item, list) else [item]
