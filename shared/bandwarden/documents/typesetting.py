"""Blocks to PDF, with Typst's own fonts and nothing from the disk or the network."""

from __future__ import annotations

import base64
import io
import json
import textwrap
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bandwarden import __version__
from bandwarden.documents.blocks import Document, wrappable
from bandwarden.documents.parts import Block, blocks_of_kind, cost_bytes, in_parts
from bandwarden.documents.translation import Translator
from bandwarden.errors import BadInputError
from bandwarden.inputs.size_limits import refuse_above

MAX_LOGO_BYTES = 10 * 2**20
_MAX_LOGO_PIXELS = 25_000_000
_LOGO_BOX_PIXELS = (1200, 400)
_FIGURE_PIXELS_AN_INCH = 200
_WHOLE_BYTES, _PART_BYTES = 150 * 2**20, 20 * 2**20
_NUMBERS_AT_ONCE = 100
# Typst keeps what it has laid out until this many further runs have not used it.
_CACHED_RUNS = 11


def typeset(document: Document, lab_name: str | None, logo: bytes | None) -> bytes:
    """Once for each document: a long one gives up its figures as they are set."""
    content = {
        "language": document.t.language,
        "title": document.title,
        "subject": document.subject,
        "short_subject": textwrap.shorten(document.subject, 70, placeholder="…"),
        "stamps": document.stamps,
        "lab": wrappable(lab_name) if lab_name else None,
        "logo": "logo.svg" if logo else None,
        "footer": footer_text(document.t),
        "part": None,
        "numbers": None,
    }
    files = {"logo.svg": _logo_as_svg(logo)} if logo else {}
    svg_bytes = document.images.sizes_bytes.__getitem__
    if sum(cost_bytes(block, svg_bytes) for block in document.blocks) <= _WHOLE_BYTES:
        return _compiled(content | {"blocks": document.blocks}, files | dict(document.images))
    return _bound(document, in_parts(document.blocks, _PART_BYTES, svg_bytes), content, files)


def _bound(document: Document, parts: list[list[Block]], content: dict[str, Any], files: dict[str, bytes]) -> bytes:
    """The number of pages is known only at the end, so the page numbers are laid over the parts."""
    from bandwarden.documents.binding import Binder

    binder, headings = Binder(document.t.language), [0]
    for blocks in parts:
        figures = {block["file"]: document.images.take(block["file"]) for block in blocks_of_kind(blocks, "figure")}
        part = {"blocks": blocks, "part": {"pages_before": binder.pages, "headings_before": headings}}
        levels = [block["level"] for block in blocks_of_kind(blocks, "heading")]
        binder.add(_compiled(content | part, files | figures, is_part=True), levels)
        for level in levels:
            headings = [*headings, *[0] * level][:level]
            headings[-1] += 1
    for start in range(0, binder.pages, _NUMBERS_AT_ONCE):
        numbers = {"start": start, "stop": min(start + _NUMBERS_AT_ONCE, binder.pages), "total": binder.pages}
        binder.overlay(_compiled(content | {"blocks": [], "numbers": numbers}, {}, is_part=True), start)
    return binder.bound()


def _compiled(content: dict[str, Any], pictures: dict[str, bytes], is_part: bool = False) -> bytes:
    import typst

    # typst's type stubs leave out its form of a project held in memory.
    files: Any = {
        "main.typ": Path(__file__).with_name("layout.typ").read_bytes(),
        "document.json": json.dumps(content, ensure_ascii=False).encode(),
        **pictures,
    }
    fonts = typst.Fonts(include_system_fonts=False)
    pdf: bytes = typst.compile(files, font_paths=fonts, pdf_tags=not is_part)
    for _ in range(_CACHED_RUNS if is_part else 0):
        typst.compile(b"", font_paths=fonts)
    return pdf


def footer_text(t: Translator) -> str:
    made_with = t("Made with Bandwarden {version}.", version=__version__)
    if t.language == "en":
        return made_with
    return f"{made_with} {t('The translation is model-made, from the English wording.')}"


def figures_as_png(svgs: Mapping[str, bytes]) -> dict[str, bytes]:
    import typst

    def png(svg: bytes) -> Any:
        page = b'#set page(width: auto, height: auto, margin: 0pt)\n#image("figure.svg")'
        files: Any = {"main.typ": page, "figure.svg": svg}
        return typst.compile(files, format="png", ppi=_FIGURE_PIXELS_AN_INCH, ignore_system_fonts=True)

    return {name: png(svg) for name, svg in svgs.items()}


def logo_as_png(logo: bytes) -> tuple[bytes, int, int]:
    """With its width and height. Encoded again, so that a damaged picture is refused here and a huge one shrinks."""
    from PIL import Image

    refuse_above(len(logo), MAX_LOGO_BYTES, "bytes a logo")
    png = io.BytesIO()
    try:
        with (
            warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning),
            Image.open(io.BytesIO(logo), formats=("PNG", "JPEG")) as picture,
        ):
            refuse_above(picture.width * picture.height, _MAX_LOGO_PIXELS, "pixels a logo")
            small = picture.convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise BadInputError("the logo is not a whole PNG or JPEG picture", cure="Save it as PNG.") from None
    small.thumbnail(_LOGO_BOX_PIXELS)
    small.save(png, "PNG")
    return png.getvalue(), small.width, small.height


def _logo_as_svg(logo: bytes) -> bytes:
    png, width, height = logo_as_png(logo)
    # A project held in memory may hold only text, so the picture travels inside an SVG.
    size = f'width="{width}" height="{height}"'
    image = f'<image {size} href="data:image/png;base64,{base64.b64encode(png).decode()}"/>'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{image}</svg>'.encode()
