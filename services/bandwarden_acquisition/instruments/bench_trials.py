"""Everything that the drivers ask of a generator, a positioner and an analyser's IQ mode, as harmless trials."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bandwarden_acquisition.instruments.analyser import Analyser
from bandwarden_acquisition.instruments.analyser_trials import NotTriedError
from bandwarden_acquisition.instruments.generator import Fm, Generator, generator_dialect_of
from bandwarden_acquisition.instruments.iq_capture import IqRecorder, IqSettings, NoIqModeError, records_iq
from bandwarden_acquisition.instruments.link import Link
from bandwarden_acquisition.instruments.positioner import POSITIONER_IDENTITY, Positioner

LinkTrials = list[tuple[str, Callable[[Link], str]]]

_SAFE_DBM = -60.0


def bench_driver_of(identity: str) -> tuple[str, LinkTrials] | None:
    if dialect := generator_dialect_of(identity):
        return dialect.name, [("preset and level limit", _limit), ("frequency and FM", _fm), ("output", _output)]
    if POSITIONER_IDENTITY.match(identity):
        return "maturo, innco", [
            ("turntable", lambda link: Positioner(link).try_turntable()),
            ("mast", lambda link: Positioner(link).try_mast()),
        ]
    return None


def iq_trials_of(identity: str) -> LinkTrials:
    return [("IQ record", _iq)] if records_iq(identity) else []


@contextmanager
def _prepared(link: Link) -> Iterator[Generator]:
    generator = Generator(link)
    try:
        generator.prepare(_SAFE_DBM)
        yield generator
    finally:
        generator.send_off()
        generator.restore_limit()


def _limit(link: Link) -> str:
    with _prepared(link) as generator:
        return f"{generator.lowest_dbm:g} to {generator.highest_dbm:g} dBm"


def _fm(link: Link) -> str:
    with _prepared(link) as generator:
        generator.tune(160e6)
        for fm in (Fm(1500.0, 400.0), Fm(2500.0), None):
            generator.modulate(fm)
    return "a tone, the external input, and none"


def _output(link: Link) -> str:
    with _prepared(link) as generator:
        generator.emit(generator.lowest_dbm)
        generator.switch_off()
        return f"on and off at {generator.lowest_dbm:g} dBm"


def _iq(link: Link) -> str:
    try:
        record = IqRecorder(link).record(IqSettings(160e6, 200e3, 0.01, 0.01, 30.0, rising=None), lambda: None)
    except NoIqModeError:
        raise NotTriedError("It has no IQ mode, which only a radio's keying tests need.") from None
    Analyser(link)  # Back to its spectrum mode.
    return f"{record.samples.size} samples at {record.rate_hz:g} S/s, with no trigger"
