"""Trying every command of an instrument's driver, and keeping a transcript of it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Literal

from bandwarden import __version__
from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.files import write_atomically
from bandwarden_acquisition.instruments import Analyser, InstrumentError, SettingRefusedError
from bandwarden_acquisition.instruments.analyser import DEFAULT_TIMEOUT_S
from bandwarden_acquisition.instruments.analyser_trials import NotTriedError, Trial, trials_of
from bandwarden_acquisition.instruments.bench_trials import LinkTrials, bench_driver_of, iq_trials_of
from bandwarden_acquisition.instruments.dialects import dialect_of
from bandwarden_acquisition.instruments.link import Link
from bandwarden_acquisition.instruments.transcript import RecordedLink, Transcript
from bandwarden_workflows.operator import UNATTENDED, Operator, StoppedError, stop_if_asked, with_advice

_HEADING = "Instrument check by Bandwarden"


@dataclass(frozen=True)
class Step:
    name: str
    outcome: Literal["ok", "refused", "failed", "not-tried"]
    """`refused` is for what the instrument lacks or does wrongly, and `failed` for nonsense or no answer."""
    detail: str


@dataclass
class InstrumentCheck:
    identity: str = ""
    driver: str = ""
    steps: list[Step] = field(default_factory=list)

    @property
    def is_ok(self) -> bool:
        return all(step.outcome in ("ok", "not-tried") for step in self.steps)


def check_instrument(
    address: str,
    transcript_path: Path,
    *,
    dc_coupling: bool = False,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    operator: Operator = UNATTENDED,
) -> InstrumentCheck:
    """It presets the instrument. The transcript is written however the check ends, once the address is open."""
    _refuse_to_replace(transcript_path)
    transcript, check = Transcript(), InstrumentCheck()
    transcript.add("#", f"{_HEADING} {__version__}, {datetime.now(UTC):%Y-%m-%d %H:%M} UTC, of {address}")
    with closing(_Connection(partial(RecordedLink, address, timeout_s, transcript))) as connection:
        try:
            check.identity = connection.link().ask("*IDN?")
            check.driver, trials = _driver_of(check.identity, connection, dc_coupling)
            for name, trial in trials:
                stop_if_asked(operator)
                transcript.add("#", name)
                check.steps.append(step := _step(name, trial))
                transcript.add("#", f"{step.outcome}: {step.detail}")
                operator.progress(f"{name}: {step.outcome}", len(check.steps), len(trials))
                if step.outcome == "failed":
                    connection.start_again()
        except (UnavailableError, KeyboardInterrupt) as caught:
            error = caught if isinstance(caught, UnavailableError) else StoppedError()
            transcript.add("#", str(error))
            raise with_advice(error, f"The transcript so far is in {transcript_path}.") from None
        finally:
            write_atomically(transcript_path, "".join(f"{line}\n" for line in transcript.lines).encode())
    return check


class _Connection:
    def __init__(self, connect: Callable[[], Link]) -> None:
        self._connect = connect
        self._link = connect()
        self._analyser: Analyser | None = None

    def link(self) -> Link:
        return self._link

    def on_analyser(self, trial: Trial) -> str:
        self._analyser = self._analyser or Analyser(self._link)
        return trial(self._analyser)

    def on_link(self, trials: LinkTrials) -> list[tuple[str, Callable[[], str]]]:
        return [(name, partial(self._on_link, trial)) for name, trial in trials]

    def _on_link(self, trial: Callable[[Link], str]) -> str:
        return trial(self._link)

    def start_again(self) -> None:
        """Half an answer may be left on the old link. It raises InstrumentError if the instrument is gone."""
        self.close()
        self._link, self._analyser = self._connect(), None
        self._link.ask("*IDN?")

    def close(self) -> None:
        if self._analyser:
            self._analyser.close()
        self._link.close()


def _driver_of(
    identity: str, connection: _Connection, dc_coupling: bool
) -> tuple[str, list[tuple[str, Callable[[], str]]]]:
    if dialect := dialect_of(identity):
        trials = trials_of(dialect, dc_coupling=dc_coupling)
        sweeping: list[tuple[str, Callable[[], str]]]
        sweeping = [(name, partial(connection.on_analyser, trial)) for name, trial in trials]
        return dialect.name, sweeping + connection.on_link(iq_trials_of(identity))
    if driver := bench_driver_of(identity):
        return driver[0], connection.on_link(driver[1])
    raise InstrumentError(f"there is no driver for the instrument that calls itself {identity[:80]!r}.")


def _step(name: str, trial: Callable[[], str]) -> Step:
    try:
        return Step(name, "ok", trial())
    except NotTriedError as error:
        return Step(name, "not-tried", str(error))
    except SettingRefusedError as error:
        return Step(name, "refused", str(error))
    except InstrumentError as error:
        return Step(name, "failed", str(error))


def _refuse_to_replace(path: Path) -> None:
    if not path.exists():
        return
    if path.is_file():
        with path.open("rb") as file:
            if _HEADING.encode() in file.readline(200):
                return
    raise BadInputError("is not a transcript, and would be replaced", file=str(path), cure="Give --out another name.")
