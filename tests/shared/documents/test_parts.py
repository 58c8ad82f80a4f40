"""A long document is typeset in parts, and reads as one."""

import io
import re

import pypdf

from bandwarden.documents import typesetting
from bandwarden.documents.blocks import Column, Document
from bandwarden.documents.translation import Translator

SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="90" height="9"><text y="8" font-size="6" {}>{}</text></svg>'


def long_document():
    document = Document(Translator("en"), "Title", "Subject")
    document.stamps.append("Draft")
    for chapter in range(1, 4):
        document.heading(f"Chapter{chapter}")
        document.table([Column("Head")], [[f"row{chapter}x{row}"] for row in range(90)])
        for section in range(1, 7):
            with document.together():
                document.heading(f"Section{section}", level=2)
            document.bullets(f"item{chapter}x{section}x{item}" for item in range(8))
            document.figure(SVG.format('font-family="Libertinus Serif"', f"plot{chapter}x{section}").encode(), "")
    return document


def bookmarks(reader, items):
    return [bookmarks(reader, each) if isinstance(each, list) else each.title for each in items]


def test_parts_hold_all_that_the_whole_does_with_numbers_and_bookmarks_that_run_on(monkeypatch):
    whole = pypdf.PdfReader(io.BytesIO(typesetting.typeset(long_document(), "Lab", None)))
    for name, value in (("_WHOLE_BYTES", 0), ("_PART_BYTES", 500_000), ("_NUMBERS_AT_ONCE", 5)):
        monkeypatch.setattr(typesetting, name, value)
    pdf = typesetting.typeset(long_document(), "Lab", None)
    assert pdf == typesetting.typeset(long_document(), "Lab", None)
    bound = pypdf.PdfReader(io.BytesIO(pdf), strict=True)
    pages = [page.extract_text() for page in bound.pages]
    assert len(pages) > len(whole.pages) > 5

    def words(texts):
        return re.findall(r"(?:row|item|plot)[\dx]+|[\d.]+ (?:Chapter|Section)\d|Lab", "\n".join(texts))

    assert words(pages) == words(page.extract_text() for page in whole.pages)
    assert len(words(pages)) == 1 + 3 * (1 + 90 + 6 * (1 + 8 + 1))
    for number, text in enumerate(pages, 1):
        assert re.findall(r"\d+ / \d+", text) == [f"{number} / {len(pages)}"]
        assert (text.count("DRAFT"), text.count("Made with"), "Title: Subject" in text) == (1, 1, number > 1)
    assert bookmarks(bound, bound.outline) == bookmarks(whole, whole.outline)
    last = bound.outline[-1][-1]
    assert "3.6 Section6" in pages[bound.get_destination_page_number(last)]
    assert bound.metadata.title == whole.metadata.title
