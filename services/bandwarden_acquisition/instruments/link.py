"""One VISA session. Every answer is bounded in size and in time, and every failure is an InstrumentError."""

from __future__ import annotations

import contextlib
import math
import warnings
from collections.abc import Iterator

import numpy as np
import pyvisa
from pyvisa.constants import StatusCode
from pyvisa.resources import MessageBasedResource

from bandwarden.errors import BadInputError
from bandwarden.models import Floats
from bandwarden_acquisition.instruments.settings import InstrumentError, NoAnswerError

_LONGEST_ANSWER_BYTES = 1024
_LONGEST_NUMBER_BYTES = 32
_TERMINATOR_WAIT_S = 0.5
_SCPI_NOT_A_NUMBER = 9e37
_CHECK_THE_LINK = "Check its address, its cable, and that it is switched on."


class Link:
    def __init__(self, address: str, timeout_s: float, *, noun: str = "analyser") -> None:
        self.address = address
        self.noun = noun
        self.timeout_s = timeout_s
        self._resource = _open_resource(address, timeout_s, noun)

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._resource.close()

    def send(self, command: str) -> None:
        with self._talking(command):
            self._resource.write(command)

    def ask(self, query: str, *, extra_time_s: float = 0.0, most_bytes: int = _LONGEST_ANSWER_BYTES) -> str:
        self.send(query)
        return self.receive(query, extra_time_s=extra_time_s, most_bytes=most_bytes)

    def receive(self, query: str, *, extra_time_s: float = 0.0, most_bytes: int = _LONGEST_ANSWER_BYTES) -> str:
        """The answer to a query that is already sent."""
        with self._talking(query, extra_time_s):
            answer = self._resource.read_bytes(most_bytes, break_on_termchar=True)
        if len(answer) == most_bytes:
            raise self.nonsense(query, answer, "an answer that ends")
        return answer.decode("latin-1").replace("\0", "").strip()

    def ask_number(self, query: str, lowest: float = 0.0, highest: float = _SCPI_NOT_A_NUMBER) -> float:
        answer = self.ask(query)
        try:
            number = float(answer)
        except ValueError:
            number = math.nan
        if not lowest <= number < highest:
            raise self.nonsense(query, answer, "a number in its range")
        return number

    def ask_listed_floats(self, query: str, count: int) -> Floats:
        answer = self.ask(query, most_bytes=count * _LONGEST_NUMBER_BYTES)
        with contextlib.suppress(ValueError):
            values = np.array(answer.rstrip(",").split(","), dtype=np.float64)
            if values.size == count:
                return values
        raise self.nonsense(query, answer, f"a list of {count} numbers")

    def ask_block_of_floats(self, query: str, count: int | range) -> Floats:
        """An IEEE 488.2 block, read by the length that it declares: its bytes may hold the line terminator."""
        counts = count if isinstance(count, range) else range(count, count + 1)
        sizes = range(4 * counts.start, 4 * counts.stop, 4)
        self.send(query)
        with self._talking(query):
            header = self._resource.read_bytes(2)
            if header[:1] == b"#" and header[1:] in b"123456789":
                header += self._resource.read_bytes(int(header[1:]))
            if not header[2:].isdigit() or int(header[2:]) not in sizes:
                raise self.nonsense(query, header, f"a block of {'at most ' * (len(sizes) > 1)}{sizes[-1]} bytes")
            block = self._resource.read_bytes(int(header[2:]))
            self._skip_terminator(query)
        with np.errstate(invalid="ignore"):
            return np.frombuffer(block, dtype="<f4").astype(np.float64)

    def nonsense(self, query: str, answer: str | bytes, expected: str) -> InstrumentError:
        return InstrumentError(
            f"the {self.noun} at {self.address} answered {query} with {answer[:60]!r}, where {expected} was due. "
            "Check that nothing else is controlling it, or restart it."
        )

    def _skip_terminator(self, query: str) -> None:
        """Over VXI-11 and USB a block may end with no terminator."""
        self._resource.timeout = _TERMINATOR_WAIT_S * 1000
        with contextlib.suppress(pyvisa.VisaIOError):
            rest = self._resource.read_bytes(_LONGEST_ANSWER_BYTES, break_on_termchar=True)
            if rest.strip():
                raise self.nonsense(query, rest, "the end of the block")

    @contextlib.contextmanager
    def _talking(self, command: str, extra_time_s: float = 0.0) -> Iterator[None]:
        waited_s = self.timeout_s + extra_time_s
        try:
            self._resource.timeout = waited_s * 1000
            yield
        except InstrumentError:
            raise
        except Exception as error:  # Each of pyvisa-py's transports raises its own kinds.
            timed_out = isinstance(error, pyvisa.VisaIOError) and error.error_code == StatusCode.error_timeout
            cause = f"gave no full answer to {command} in {waited_s:.3g} s" if timed_out else f"is cut off ({error})"
            kind = NoAnswerError if timed_out else InstrumentError
            raise kind(f"the {self.noun} at {self.address} {cause}. {_CHECK_THE_LINK}") from None


def _open_resource(address: str, timeout_s: float, noun: str) -> MessageBasedResource:
    cure = "Write it like TCPIP::192.168.1.20::INSTR or TCPIP::127.0.0.1::5025::SOCKET."
    try:
        with warnings.catch_warnings(action="ignore"):
            manager = pyvisa.ResourceManager()
            if manager.resource_info(address).resource_class not in ("INSTR", "SOCKET"):
                raise BadInputError(f"'{address}' is not the VISA address of an instrument", cure=cure)
            resource = manager.open_resource(address, open_timeout=round(timeout_s * 1000))
    except BadInputError:
        raise
    except Exception as error:  # pyvisa-py raises a bare Exception when it cannot connect.
        raise InstrumentError(f"cannot open the {noun} at {address} ({error}). {_CHECK_THE_LINK}") from None
    if not isinstance(resource, MessageBasedResource):
        raise BadInputError(f"'{address}' is not an instrument that takes SCPI commands", cure=cure)
    resource.read_termination = resource.write_termination = "\n"
    return resource
