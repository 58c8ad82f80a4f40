"""A regulation as data. The engine reads its head; each method reads its own tests' tables."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from pydantic import BaseModel, Field

from bandwarden.errors import BadInputError, suggest
from bandwarden.files import OriginalFile
from bandwarden.inputs.toml_input import InputModel, error_at, parse_toml, validate_table
from bandwarden.units import FrequencyHz
from bandwarden.verdicts import Regulation

METHODS = {
    "traces": "bandwarden_emc.emissions.method",
    "immunity": "bandwarden_emc.immunity.method",
    "land-mobile": "bandwarden_emc.land_mobile.method",
}
"""The methods that a test may name. Each of these modules has `METHOD`, an instance of `Method`."""

_BUILT_IN_FOLDER = Path(__file__).with_name("packs")
_HEAD_KEYS = ("title", "clause", "method", "states")

M = TypeVar("M", bound=BaseModel)


class Scope(InputModel):
    clause: str
    bands_hz: list[tuple[FrequencyHz, FrequencyHz]] = Field(alias="bands", min_length=1)


class ChannelBlock(InputModel):
    first: int
    last: int
    start_hz: FrequencyHz = Field(alias="start")


class PackHead(InputModel):
    id: str = Field(min_length=1, max_length=80)
    version: str
    title: str
    titles: dict[str, str] = Field(default_factory=dict)
    scope: Scope | None = None
    channel_width_hz: FrequencyHz | None = Field(None, alias="channel_width")
    channels: list[ChannelBlock] = Field(default_factory=list)
    test: dict[str, dict[str, Any]] = Field(min_length=1)
    tables: dict[str, Any] = Field(default_factory=dict)
    """Data that several tests share, for `Pack.shared_table`."""


class TestHead(InputModel):
    title: str = ""
    clause: str
    method: str = "traces"
    states: list[str] = Field(default_factory=list, max_length=100)
    """Keys that a plan must give for each of its measurements before the equipment is conformant."""


@dataclass(frozen=True)
class Pack:
    file: OriginalFile
    head: PackHead
    tests: dict[str, TestHead]
    built_in: bool
    _tables: dict[object, BaseModel] = field(default_factory=dict, repr=False, compare=False)
    _answers: dict[object, bool] = field(default_factory=dict, init=False, repr=False, compare=False)

    def answer(self, question: Callable[[Pack], bool]) -> bool:
        """Worked out once, since each of a plan's measurements may ask it of all the pack's tests."""
        if question not in self._answers:
            self._answers[question] = question(self)
        return self._answers[question]

    def tests_of(self, method: str) -> list[str]:
        return [name for name, test in self.tests.items() if test.method == method]

    def methods(self) -> list[str]:
        return list(dict.fromkeys(test.method for test in self.tests.values()))

    def test_table(self, test: str, model: type[M]) -> M:
        """`[test.NAME]` less the keys of its head."""
        table = {key: value for key, value in self.head.test[test].items() if key not in _HEAD_KEYS}
        return self._checked(model, table, ("test", test))

    def shared_table(self, name: str, model: type[M]) -> M:
        """`[tables.NAME]`."""
        return self._checked(model, self.head.tables.get(name, {}), ("tables", name))

    def _checked(self, model: type[M], table: object, path: tuple[str, str]) -> M:
        if (model, path) not in self._tables:
            self._tables[model, path] = validate_table(model, table, self.file, path)
        return cast(M, self._tables[model, path])

    def channel_centres_hz(self) -> dict[int, float]:
        width_hz = self.head.channel_width_hz
        return {
            number: block.start_hz + (number - block.first + 0.5) * width_hz
            for block in self.head.channels
            for number in range(block.first, min(block.last, block.first + 10_000) + 1)
            if width_hz
        }

    def regulation(self) -> Regulation:
        head = self.head
        return Regulation(
            id=head.id,
            title=head.title,
            titles=head.titles,
            version=head.version,
            sha256=self.file.sha256,
            built_in=self.built_in,
        )


def read_pack(file: OriginalFile, *, built_in: bool = False) -> Pack:
    return pack_of(parse_toml(file), file, built_in=built_in)


def pack_of(document: dict[str, Any], file: OriginalFile, *, built_in: bool = False) -> Pack:
    head = validate_table(PackHead, document, file)
    tests = {}
    for name, table in head.test.items():
        test = validate_table(TestHead, {key: table[key] for key in _HEAD_KEYS if key in table}, file, ("test", name))
        if test.method not in METHODS:
            raise error_at(file, ("test", name, "method"), "unknown method", suggest(test.method, METHODS))
        tests[name] = test if test.title else test.model_copy(update={"title": name})
    return Pack(file, head, tests, built_in)


def built_in_ids() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN_FOLDER.glob("*.toml"))


@cache
def built_in_pack(name: str) -> Pack:
    if name not in built_in_ids():
        cure = f"{suggest(name, built_in_ids())} The name of your own pack ends in .toml."
        if name.replace(" ", "-").startswith(("qcvn-118", "qcvn118")):
            cure = "QCVN 118:2018 follows CISPR 32:2015, so use cispr-32. That pack was not checked against its tables."
        raise BadInputError(f"unknown regulation '{name:.80}'", cure=cure)
    path = _BUILT_IN_FOLDER / f"{name}.toml"
    return read_pack(OriginalFile.of(path.name, path.read_bytes()), built_in=True)
