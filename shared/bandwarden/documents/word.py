"""Blocks to a Word file that a lab can edit: real headings, lists and tables, in named styles."""

from __future__ import annotations

import io
from collections.abc import Iterable
from typing import Any, cast

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor
from docx.table import Table, _Cell
from docx.text.paragraph import Paragraph

from bandwarden.documents.blocks import Document, plain
from bandwarden.documents.typesetting import figures_as_png, footer_text, logo_as_png

Block = dict[str, Any]

_PAGE_MM, _MARGIN_MM, _TEXT_WIDTH_MM = (210, 297), 18, 174
_LOGO_BOX_MM, _FIGURE_WIDTH_MM = (50, 16), 167
_LOCALES = {"en": "en-GB", "vi": "vi-VN", "ru": "ru-RU"}
# The sign, the ink and the background, as in layout.typ.
_TONES = {
    "good": ("✓", "17632F", "E7F4EA"),
    "bad": ("✗", "A8201A", "FBE9E7"),
    "open": ("?", "7D5200", "FFF4D9"),
    "neutral": ("–", "464646", "F2F2F2"),
}
_CHARACTER_MM, _CELL_PADDING_MM, _LEAST_SHARE_MM = 1.65, 4.5, 24


def as_word(document: Document, lab_name: str | None, logo: bytes | None) -> bytes:
    writer = _Writer(document)
    writer.head(lab_name, logo)
    writer.add_all(document.blocks)
    content = io.BytesIO()
    writer.file.save(content)
    return content.getvalue()


class _Writer:
    def __init__(self, document: Document) -> None:
        self.document, self.file = document, docx.Document()
        self.pictures = figures_as_png(document.images)
        self._set_styles()
        self._set_page()

    def _set_styles(self) -> None:
        styles: Any = self.file.styles
        normal = styles["Normal"]
        normal.font.name, normal.font.size = "Times New Roman", Pt(10.5)
        normal.paragraph_format.space_after, normal.paragraph_format.line_spacing = Pt(5), 1
        normal.element.get_or_add_rPr().append(_element("w:lang", val=_LOCALES[self.document.t.language]))
        cell = styles.add_style("Table Text", normal.type)
        cell.base_style, cell.font.size = normal, Pt(8.5)
        cell.paragraph_format.space_before = cell.paragraph_format.space_after = Pt(1.5)

    def _set_page(self) -> None:
        section, document = self.file.sections[0], self.document
        section.page_width, section.page_height = map(Mm, _PAGE_MM)
        section.left_margin = section.right_margin = Mm(_MARGIN_MM)
        section.top_margin = section.bottom_margin = Mm(22)
        header, footer = section.header.paragraphs[0], section.footer.paragraphs[0]
        header.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        _run(header, " · ".join(document.stamps).upper(), tone="bad")
        _run(footer, f"{footer_text(document.t)}  ", size_pt=8)
        footer._p.append(_element("w:fldSimple", instr="PAGE"))
        _run(footer, " / ")
        footer._p.append(_element("w:fldSimple", instr="NUMPAGES"))

    def head(self, lab_name: str | None, logo: bytes | None) -> None:
        properties = self.file.core_properties
        # Word allows 255 characters in a property.
        properties.title, properties.author = self.document.title, plain(lab_name or "")[:255]
        properties.comments = ""
        if logo:
            png, width, height = logo_as_png(logo)
            scale = min(_LOGO_BOX_MM[0] / width, _LOGO_BOX_MM[1] / height)
            self.file.add_picture(io.BytesIO(png), width=Mm(width * scale))
        if lab_name:
            _run(self.file.add_paragraph(), plain(lab_name), bold=True, size_pt=13)
        self.file.add_heading(self.document.title, 0)
        _run(self.file.add_paragraph(), self.document.subject, size_pt=13)

    def add_all(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            getattr(self, f"_{block['kind']}")(block)

    def _group(self, block: Block) -> None:
        self.add_all(block["blocks"])

    def _fitted(self, block: Block) -> None:
        """Word lays out its own pages, so it gets the fullest version."""
        for label, items in block["versions"][0]:
            self._label({"text": label})
            self._bullets({"items": items})

    def _heading(self, block: Block) -> None:
        _run(self.file.add_heading(level=block["level"]), block["text"])

    def _label(self, block: Block) -> None:
        _run(self.file.add_heading(level=4), block["text"])

    def _paragraph(self, block: Block) -> None:
        _run(self.file.add_paragraph(), block["text"])

    def _bullets(self, block: Block) -> None:
        for item in block["items"]:
            _run(self.file.add_paragraph(style="List Bullet"), item)

    def _banner(self, block: Block) -> None:
        sign, _, background = _TONES[block["tone"]]
        cell = self.file.add_table(1, 1).cell(0, 0)
        _shade(cell, background)
        _run(cell.paragraphs[0], f"{sign} {block['title']}", tone=block["tone"], size_pt=13)
        _run(cell.add_paragraph(), block["text"])
        self.file.add_paragraph()

    def _facts(self, block: Block) -> None:
        self._grid(block["rows"], [0.38 * _TEXT_WIDTH_MM, 0.62 * _TEXT_WIDTH_MM], [False, False])

    def _table(self, block: Block) -> None:
        columns = block["columns"]
        rows = [[column["title"] for column in columns], *block["rows"]]
        widths_mm = _widths_mm([column["share"] for column in columns], rows)
        header = self._grid(rows, widths_mm, [column["numeric"] for column in columns]).rows[0]
        header._tr.get_or_add_trPr().append(_element("w:tblHeader"))
        for cell in header.cells:
            _shade(cell, "EEF2F7")
            cell.paragraphs[0].paragraph_format.keep_with_next = True
            for run in cell.paragraphs[0].runs:
                run.bold = True

    def _grid(self, rows: list[Any], widths_mm: list[float], numeric: list[bool]) -> Table:
        table = self.file.add_table(0, len(widths_mm), "Table Grid")
        table.autofit = False
        for column, width_mm in zip(table.columns, widths_mm, strict=True):
            column.width = Mm(width_mm)
        # By its id: looking a style up by name for each cell takes most of the time.
        style_id = self.file.styles["Table Text"].style_id
        for row in rows:
            for cell, value, is_numeric in zip(table.add_row().cells, row, numeric, strict=True):
                paragraph = cell.paragraphs[0]
                paragraph._p.style = style_id
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if is_numeric else None
                _fill(paragraph, value)
        self.file.add_paragraph().paragraph_format.space_after = Pt(0)
        return cast("Table", table)

    def _figure(self, block: Block) -> None:
        paragraph = self.file.add_paragraph()
        paragraph.paragraph_format.keep_with_next = True
        paragraph.add_run().add_picture(io.BytesIO(self.pictures[block["file"]]), width=Mm(_FIGURE_WIDTH_MM))
        _run(self.file.add_paragraph(style="Caption"), block["caption"])

    def _signatures(self, block: Block) -> None:
        name, signature = block["fields"]
        cells = self.file.add_table(1, len(block["roles"])).rows[0].cells
        for cell, role in zip(cells, block["roles"], strict=True):
            _run(cell.paragraphs[0], role["title"], bold=True)
            _run(cell.add_paragraph(), f"{name}: {role['name']}\n\n{signature}:\n\n")


def _widths_mm(shares: list[float], rows: list[Any]) -> list[float]:
    """A column with no share is as wide as its longest line, and the others divide the rest."""
    own_mm = [
        0 if share else _CELL_PADDING_MM + max(_line_mm(row[index]) for row in rows)
        for index, share in enumerate(shares)
    ]
    share_mm = max((_TEXT_WIDTH_MM - sum(own_mm)) / (sum(shares) or 1), _LEAST_SHARE_MM)
    widths_mm = [width_mm or share * share_mm for width_mm, share in zip(own_mm, shares, strict=True)]
    return [width_mm * _TEXT_WIDTH_MM / sum(widths_mm) for width_mm in widths_mm]


def _line_mm(value: str | Block) -> float:
    text = value if isinstance(value, str) else f"✓  {value['text']}"
    return _CHARACTER_MM * max(map(len, text.split("\n")))


def _fill(paragraph: Paragraph, value: str | Block) -> None:
    if isinstance(value, str):
        _run(paragraph, value)
    elif value["style"] == "hash":
        _run(paragraph, value["text"], size_pt=7, font="Courier New")
    else:
        _run(paragraph, f"{_TONES[value['style']][0]}\u00a0{value['text']}", tone=value["style"])
        if value["remark"]:
            _run(paragraph, f"\n{value['remark']}", size_pt=7.5)


def _run(
    paragraph: Paragraph, text: str, *, tone: str = "", bold: bool = False, size_pt: float = 0, font: str = ""
) -> None:
    # Word breaks a long word by itself, and the PDF's hidden break marks would spoil searching and copying.
    run = paragraph.add_run(text.replace("\u200b", ""))
    if bold or tone:
        run.bold = True
    if tone:
        run.font.color.rgb = RGBColor.from_string(_TONES[tone][1])
    if size_pt:
        run.font.size = Pt(size_pt)
    if font:
        run.font.name = font


def _shade(cell: _Cell, colour: str) -> None:
    cell._tc.get_or_add_tcPr().append(_element("w:shd", val="clear", color="auto", fill=colour))


def _element(tag: str, **attributes: str) -> Any:
    return OxmlElement(tag, {qn(f"w:{name}"): value for name, value in attributes.items()})
