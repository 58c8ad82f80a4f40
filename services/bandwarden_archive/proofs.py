"""Signed heads, and proof that records are in the chain under one. No I/O: the other party runs this too.

The links are the leaves of a hash tree (RFC 6962, §2.1), so a proof is short and shows nothing of other records.
"""

from __future__ import annotations

import hashlib
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field

from bandwarden.errors import BadInputError
from bandwarden.exports.signing import SigningKey, is_signed
from bandwarden.files import read_original
from bandwarden.inputs.text import decode_text
from bandwarden.models import Model
from bandwarden_archive.store.entries import CHAINED_COLUMNS, link_after

Hash = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
Subtree = Callable[[int, int], bytes]
"""The root over the leaves from one index up to, and not including, another. Record 1 has index 0."""


class ExportedHead(Model):
    seq: int = Field(ge=0, lt=2**63)
    link: str
    root: Hash | None = None
    """Of the hash tree over all links up to this one."""
    public_key: Hash | None = None
    signature: str | None = Field(default=None, pattern=r"^[0-9a-f]{128}$")

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            return cls.model_validate_json(decode_text(read_original(path).content, path.name))
        except ValueError:
            cure = "Make one with `archive head`."
            raise BadInputError("is not an exported head", file=str(path), cure=cure) from None

    def signed(self, key: SigningKey) -> Self:
        return self.model_copy(update={"public_key": key.public_key, "signature": key.sign(self._message()).hex()})

    def signature_fault(self, expected_key: str | None) -> str | None:
        if self.public_key is None and self.signature is None:
            return "the head is not signed" if expected_key else None
        if not is_signed(self._message(), bytes.fromhex(self.signature or ""), self.public_key or ""):
            return "the head does not match its signature"
        return None if expected_key in (None, self.public_key) else "the head is signed by another key"

    def _message(self) -> bytes:
        """No manifest starts like this, so one signature cannot pass for the other."""
        return f"bandwarden-head-1\n{self.seq}\n{self.link}\n{self.root}\n".encode()


class ChainedRecord(Model):
    previous_link: Hash
    columns: dict[str, Any]
    """Those of `CHAINED_COLUMNS`."""


class ChainProof(Model):
    head: ExportedHead
    records: tuple[ChainedRecord, ...]
    nodes: tuple[Hash, ...]
    """The roots of the largest subtrees that hold neither one of the records nor the head, from left to right."""

    def holds(self) -> bool:
        if not all(set(each.columns) == set(CHAINED_COLUMNS) for each in self.records):
            return False
        seqs = [each.columns["seq"] for each in self.records]
        if not all(type(seq) is int and 1 <= seq <= self.head.seq for seq in seqs) or len(set(seqs)) < len(seqs):
            return False
        links = {each.columns["seq"]: link_after(each.previous_link, each.columns) for each in self.records}
        if not links or links.setdefault(self.head.seq, self.head.link) != self.head.link:
            return False
        nodes = map(bytes.fromhex, self.nodes)
        try:
            root = root_around(self.head.seq, links, lambda _start, _stop: next(nodes))
        except (StopIteration, ValueError):
            return False
        return root.hex() == self.head.root and next(nodes, None) is None


def leaf(link: str) -> bytes:
    return hashlib.sha256(b"\0" + bytes.fromhex(link)).digest()


def node(left: bytes, right: bytes) -> bytes:
    return hashlib.sha256(b"\1" + left + right).digest()


def middle(start: int, stop: int) -> int:
    """The left side takes the largest power of two that leaves something for the right."""
    return start + (1 << ((stop - start - 1).bit_length() - 1))


def root_of(hashes: Sequence[bytes]) -> bytes:
    """Of leaves, or of the roots of equal whole subtrees."""
    level = list(hashes) or [hashlib.sha256().digest()]
    while len(level) > 1:
        level = [*map(node, level[::2], level[1::2]), *level[len(level) // 2 * 2 :]]
    return level[0]


def root_around(size: int, links: Mapping[int, str], other: Subtree) -> bytes:
    """From the links of some records, by their numbers. `other` is asked for the rest, from left to right."""
    indices = sorted(seq - 1 for seq in links)

    def root(start: int, stop: int) -> bytes:
        if bisect_left(indices, start) == bisect_left(indices, stop):
            return other(start, stop)
        if stop - start == 1:
            return leaf(links[stop])
        return node(root(start, middle(start, stop)), root(middle(start, stop), stop))

    return root(0, size)
