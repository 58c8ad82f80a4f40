"""The user's own program that keys the radio under test, and says what it received."""

from __future__ import annotations

import contextlib
import os
import shlex
import shutil
import subprocess
import tempfile

from bandwarden.errors import BadInputError
from bandwarden_acquisition.instruments.settings import InstrumentError

_LONGEST_ANSWER_BYTES = 4096
_WORDS = {"yes": True, "no": False}


class RadioCommand:
    """It is run with no shell, once for each action, with the action's words as further arguments."""

    def __init__(self, command_line: str, timeout_s: float) -> None:
        cure = "Give the program and its arguments in one pair of quotes."
        try:
            self._words = shlex.split(command_line, posix=os.name == "posix")
        except ValueError as error:
            raise BadInputError(f"--radio-command: {str(error).lower()}", cure=cure) from None
        if os.name != "posix":
            self._words = [word.strip('"') for word in self._words]
        if not self._words or shutil.which(self._words[0]) is None:
            raise BadInputError(f"--radio-command: there is no program {(self._words or [''])[0]!r}", cure=cure)
        self._timeout_s = timeout_s

    def switch(self, mode: str, frequency_hz: float, power_setting: str) -> None:
        self._run(mode, f"{frequency_hz:.0f}", power_setting)

    def message(self) -> bool | float:
        """Whether one message arrived, or else the bit error ratio of a short stream."""
        answer = self._run("message")
        return _WORDS[answer.lower()] if answer.lower() in _WORDS else self._ratio("message", answer, "yes, no or ")

    def bit_error_ratio(self, duration_s: float) -> float:
        return self._ratio("bits", self._run("bits", f"{duration_s:g}", extra_time_s=duration_s), "")

    def _ratio(self, action: str, answer: str, others: str) -> float:
        # A bare 1 or 0 could mean "received" or "all bits wrong", which are opposites.
        with contextlib.suppress(ValueError):
            if answer not in ("0", "1") and 0 <= float(answer) <= 1:
                return float(answer)
        raise InstrumentError(
            f"the radio command answered '{action}' with {answer[:60]!r}. "
            f"Its last line must be {others}a bit error ratio such as 0.0 or 2e-3."
        )

    def _run(self, *action: str, extra_time_s: float = 0.0) -> str:
        """Its last line. The output goes to a file, so that neither a flood nor a child that lingers can block us."""
        name, waited_s = f"the radio command's '{action[0]}'", self._timeout_s + extra_time_s
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            try:
                status = subprocess.run(
                    [*self._words, *action],
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=errors,
                    timeout=waited_s,
                    check=False,
                ).returncode
            except subprocess.TimeoutExpired:
                raise InstrumentError(f"{name} did not end in {waited_s:g} s. Check it, or raise --timeout.") from None
            except OSError as error:
                raise InstrumentError(f"{name} could not be run ({error.strerror}).") from None
            file = errors if status else output
            file.seek(max(file.seek(0, os.SEEK_END) - _LONGEST_ANSWER_BYTES, 0))
            last_line = file.read().decode(errors="replace").strip().rpartition("\n")[2].strip()
        if status:
            raise InstrumentError(f"{name} ended with status {status}{f' ({last_line[:200]})' if last_line else ''}.")
        return last_line
