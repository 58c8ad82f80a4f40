"""The hash tree over the chain's links, from which heads get their root and records their proof."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from sqlalchemy import Connection, select

from bandwarden.errors import BadInputError
from bandwarden.exports.signing import SigningKey, installation_key
from bandwarden.files import write_atomically
from bandwarden.settings import RuntimeSettings
from bandwarden_archive.proofs import (
    ChainedRecord,
    ChainProof,
    ExportedHead,
    leaf,
    middle,
    node,
    root_around,
    root_of,
)
from bandwarden_archive.store.append import read_head
from bandwarden_archive.store.database import DamagedError
from bandwarden_archive.store.entries import CHAINED_COLUMNS, FIRST_LINK
from bandwarden_archive.store.schema import records

BLOCK_LINKS = 4096
_HASH_BYTES = 32
_DAMAGED = "the chain is damaged. Run `bandwarden archive verify`."


class LinkTree:
    """Up to the record `size`. A file in `cache_dir` keeps the root of each whole block, so links are read once."""

    def __init__(self, connection: Connection, size: int, cache_dir: Path | None = None) -> None:
        self._connection, self._size = connection, size
        self._cache = cache_dir and cache_dir / "link-tree.cache"
        self._last_read: tuple[int, list[bytes]] = (-1, [])
        self._blocks = self._cached_blocks()
        if missing := range(len(self._blocks), size // BLOCK_LINKS):
            self._blocks += [root_of(self._leaves(block)) for block in missing]
            self._save()

    def head(self, key: SigningKey | None) -> ExportedHead:
        head = ExportedHead(seq=self._size, link=self.link(self._size), root=self._subtree(0, self._size).hex())
        return head.signed(key) if key else head

    def prove(self, seqs: Iterable[int], key: SigningKey | None) -> ChainProof:
        head, chained, nodes = self.head(key), [], []
        links = {head.seq: head.link}
        for seq in sorted(seqs):
            row = self._connection.execute(select(records).where(records.c.seq == seq)).mappings().one()
            columns = {name: row[name] for name in CHAINED_COLUMNS}
            chained.append(ChainedRecord(previous_link=self.link(seq - 1), columns=columns))
            links[seq] = self.link(seq)

        def other(start: int, stop: int) -> bytes:
            nodes.append(self._subtree(start, stop))
            return nodes[-1]

        root_around(self._size, links, other)
        proof = ChainProof(head=head, records=tuple(chained), nodes=tuple(each.hex() for each in nodes))
        if not proof.holds():
            raise DamagedError(_DAMAGED)
        return proof

    def link(self, seq: int) -> str:
        return _sound(self._stored_link(seq)) if seq else FIRST_LINK

    def _stored_link(self, seq: int) -> object:
        return self._connection.scalar(select(records.c.link).where(records.c.seq == seq))

    def _subtree(self, start: int, stop: int) -> bytes:
        block, offset = divmod(start, BLOCK_LINKS)
        if stop - start < BLOCK_LINKS:
            return root_of(self._leaves(block)[offset : offset + stop - start])
        if stop % BLOCK_LINKS == 0:
            return root_of(self._blocks[block : stop // BLOCK_LINKS])
        return node(self._subtree(start, middle(start, stop)), self._subtree(middle(start, stop), stop))

    def _leaves(self, block: int) -> list[bytes]:
        if self._last_read[0] != block:
            first, last = block * BLOCK_LINKS + 1, min((block + 1) * BLOCK_LINKS, self._size)
            query = select(records.c.link).where(records.c.seq.between(first, last)).order_by(records.c.seq)
            leaves = [leaf(_sound(link)) for link in self._connection.scalars(query)]
            if len(leaves) != last - first + 1:
                raise DamagedError(_DAMAGED)
            self._last_read = block, leaves
        return self._last_read[1]

    def _cached_blocks(self) -> list[bytes]:
        content = b""
        with suppress(OSError):
            content = self._cache.read_bytes() if self._cache else b""
        roots = content[_HASH_BYTES:]
        if content[:_HASH_BYTES] != self._seal(roots):
            return []
        return [roots[start : start + _HASH_BYTES] for start in range(0, len(roots), _HASH_BYTES)]

    def _save(self) -> None:
        if self._cache and self._cache.parent.is_dir():
            roots = b"".join(self._blocks)
            # Without the file the next head only takes longer.
            with suppress(BadInputError, OSError):
                write_atomically(self._cache, self._seal(roots) + roots)

    def _seal(self, roots: bytes) -> bytes:
        """The last link that they cover stands for all before it, so the cache of another chain is not used."""
        last_link = self._stored_link(len(roots) // _HASH_BYTES * BLOCK_LINKS)
        return hashlib.sha256(repr(last_link).encode() + roots).digest()


def export_head(connection: Connection, settings: RuntimeSettings) -> ExportedHead:
    """Signed, where the installation has a key."""
    end = read_head(connection)
    if key := installation_key(settings):
        return LinkTree(connection, end.seq, settings.data_dir).head(key)
    return ExportedHead(seq=end.seq, link=end.link)


def _sound(link: object) -> str:
    if not isinstance(link, str) or len(link) != 2 * _HASH_BYTES or link.strip("0123456789abcdef"):
        raise DamagedError(_DAMAGED)
    return link
