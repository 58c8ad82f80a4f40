"""A long document as parts that are typeset one by one. Typst holds all that it is given in memory at once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

Block = dict[str, Any]

# What Typst needs for each, roughly.
_CELL_BYTES, _CHARACTER_BYTES, _BYTES_AN_SVG_BYTE = 12_000, 150, 6
_SPLIT_BY = {"table": "rows", "facts": "rows", "bullets": "items"}
_LEAD_INS = ("heading", "label", "group")


def cost_bytes(block: Block, svg_bytes: Callable[[str], int]) -> int:
    if block["kind"] == "group":
        return sum(cost_bytes(each, svg_bytes) for each in block["blocks"])
    figure_bytes = _BYTES_AN_SVG_BYTE * svg_bytes(block["file"]) if block["kind"] == "figure" else 0
    return figure_bytes + _cost_of_text([block.get(key) for key in ("text", "caption", "rows", "items", "columns")])


def in_parts(blocks: Iterable[Block], most_bytes: int, svg_bytes: Callable[[str], int]) -> list[list[Block]]:
    """Each starts a new page, so a part ends before a heading where it can, and never just after one."""
    parts: list[list[Block]] = [[]]
    spent_bytes = 0
    for block in (piece for whole in blocks for piece in _pieces(whole, most_bytes)):
        cost = cost_bytes(block, svg_bytes)
        room_bytes = most_bytes if block["kind"] in ("heading", "group") else 1.5 * most_bytes
        if parts[-1] and spent_bytes + cost > room_bytes and _may_end_with(parts[-1][-1]):
            parts.append([])
            spent_bytes = 0
        parts[-1].append(block)
        spent_bytes += cost
    return parts


def blocks_of_kind(blocks: Iterable[Block], kind: str) -> Iterator[Block]:
    for block in blocks:
        yield from blocks_of_kind(block.get("blocks", ()), kind)
        if block["kind"] == kind:
            yield block


def _may_end_with(block: Block) -> bool:
    return _may_end_with(block["blocks"][-1]) if block.get("blocks") else block["kind"] not in _LEAD_INS


def _pieces(block: Block, most_bytes: int) -> Iterator[Block]:
    """A table or a list that is longer than a part is cut into whole parts."""
    if (key := _SPLIT_BY.get(block["kind"])) is None:
        yield block
        return
    rows: Sequence[object] = block[key]
    start = spent_bytes = 0
    for index, row in enumerate(rows):
        if spent_bytes > most_bytes:
            yield block | {key: rows[start:index]}
            start, spent_bytes = index, 0
        spent_bytes += _cost_of_text(row)
    yield block | {key: rows[start:]}


def _cost_of_text(value: object) -> int:
    if isinstance(value, list | tuple):
        return sum(map(_cost_of_text, value))
    return 0 if value is None else _CELL_BYTES + _CHARACTER_BYTES * len(str(value))
