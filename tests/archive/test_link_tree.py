"""Heads and proofs, against RFC 6962's own definition of the tree."""

import hashlib
import json
import random

import pytest

from bandwarden.exports.signing import SigningKey
from bandwarden_archive.store import link_tree
from bandwarden_archive.store.database import DamagedError, Database, sqlite_url
from bandwarden_archive.store.link_tree import LinkTree
from tests.archive.samples import alert, listed, put, tamper
from tests.released.interface import command


def tree_hash(leaves):
    if len(leaves) == 1:
        return hashlib.sha256(b"\x00" + leaves[0]).digest()
    k = max(2**power for power in range(20) if 2**power < len(leaves))
    return hashlib.sha256(b"\x01" + tree_hash(leaves[:k]) + tree_hash(leaves[k:])).digest()


def root_by_the_rfc(database, size):
    in_order = sorted(listed(database), key=lambda record: record.seq)
    return tree_hash([bytes.fromhex(record.link) for record in in_order[:size]]).hex()


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(link_tree, "BLOCK_LINKS", 4)


def test_any_records_are_proved_under_any_head_and_a_changed_one_is_not(database, tmp_path):
    put(database, *(alert(str(number), frequency_hz=7.06e8 + number / 3) for number in range(27)))
    chance = random.Random(1)
    for size in chance.sample(range(1, 28), 27):
        seqs = chance.sample(range(1, size + 1), chance.randint(1, min(size, 4)))
        expected = root_by_the_rfc(database, size)
        with database.reading() as connection:
            proof = LinkTree(connection, size, tmp_path).prove(seqs, None)
        proof = type(proof).model_validate_json(proof.model_dump_json())
        assert (proof.head.root, proof.holds()) == (expected, True)
        assert not proof.model_copy(update={"nodes": (*proof.nodes, "0" * 64)}).holds()
        chance.choice(proof.records).columns["origin"] = "another"
        assert not proof.holds()


def test_the_cache_of_another_chain_or_a_damaged_one_is_not_used(tmp_path):
    for name in ("first", "restored", "torn"):
        database = Database(sqlite_url(tmp_path / f"{name}.sqlite"), create=True)
        put(database, *(alert(f"{name}{number}") for number in range(9)))
        with database.reading() as connection:
            if name == "torn":
                LinkTree(connection, 9, tmp_path)
                cache = tmp_path / "link-tree.cache"
                cache.write_bytes(cache.read_bytes()[:-32] + bytes(32))
            root = LinkTree(connection, 9, tmp_path).head(None).root
        assert root == root_by_the_rfc(database, 9)
        database.close()


@pytest.mark.parametrize("change", ["UPDATE records SET title = 'x' WHERE seq = 2", "UPDATE records SET link = 'x'"])
def test_a_changed_record_is_never_signed_for(database, change):
    put(database, *map(alert, "abc"))
    tamper(database, change)
    with database.reading() as connection, pytest.raises(DamagedError):
        LinkTree(connection, 3).prove([2], None)


def test_an_exported_head_is_signed_and_any_change_to_it_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    database = Database(sqlite_url(tmp_path / "archive.sqlite"), create=True)
    put(database, *map(alert, "abcde"))
    assert json.loads(command("archive", "head", "--data", ".", "--out", "old.json")[1]).keys() == {"seq", "link"}
    assert [command("key", "make", "--data", data)[0] for data in (".", "other", ".")] == [0, 0, 2]
    head = json.loads(command("archive", "head", "--data", ".", "--out", "head.json")[1])
    put(database, alert("later"))
    database.close()

    def statuses(name, key="signing.pub"):
        alone = command("key", "verify-head", name, "--key", key)[0]
        return alone, command("archive", "verify", "--data", ".", "--head", name, "--key", key)[0]

    assert statuses("head.json") == (0, 0)
    assert statuses("head.json", "other/signing.pub") == statuses("old.json") == (1, 1)
    assert statuses("head.json", "signing.key") == (2, 2)
    for name, value in head.items():
        (tmp_path / "changed.json").write_text(json.dumps(head | {name: 4 if name == "seq" else value[::-1]}))
        assert statuses("changed.json") == (1, 1), name
    false = link_tree.ExportedHead(**head | {"root": "0" * 64}).signed(SigningKey.read(tmp_path / "signing.key"))
    (tmp_path / "false.json").write_text(false.model_dump_json())
    assert statuses("false.json") == (0, 1)
