"""`acquire` for a job, in a thread of its own, with an operator who looks in from a page.

Each run has a folder under runs/. What it was asked is written there first, so a run that was killed can be resumed.
"""

from __future__ import annotations

import json
import queue
import threading
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from itertools import count
from pathlib import Path
from typing import Any, Literal

import structlog

from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.files import read_original, write_atomically
from bandwarden.inputs.toml_input import parse_toml
from bandwarden.traces import Trace
from bandwarden.units import format_frequency
from bandwarden_workflows.jobs.guessing import fit_of, limits_of
from bandwarden_workflows.jobs.job import Job, add_measurements, is_made
from bandwarden_workflows.jobs.kept_files import keep
from bandwarden_workflows.jobs.plan_text import Table
from bandwarden_workflows.jobs.previews import Preview, preview_of
from bandwarden_workflows.jobs.shelf import renamed_in
from bandwarden_workflows.operator import StoppedError
from bandwarden_workflows.rig.acquiring import acquire
from bandwarden_workflows.rig.procedure import Choices

_ORDER_NAME = "order.json"
_PLAN_NAME = ".measuring.toml"


@dataclass(frozen=True)
class Order:
    tables: list[Table]
    addresses: list[str]
    """Each is `ROLE=ADDRESS`. With none, the bench is simulated."""
    choices: dict[str, Any] = field(default_factory=dict)


def with_files_copied(source: Job, copy: Job, table: Table) -> Table:
    named = [*table.get("corrections", []), *filter(None, map(table.get, ("filter", "calibration", "noise_floor")))]
    files = (name for name in named if isinstance(name, str) and source.path_of(name).is_file())
    names = {name: keep(copy.folder, source.open_file(name))[0] for name in files}
    return {key: renamed_in(value, names) for key, value in table.items()}


def new_run_folder(job: Job, order: Order) -> Path:
    folder = next(path for number in count(1) if not (path := job.folder / "runs" / str(number)).exists())
    write_atomically(folder / _ORDER_NAME, json.dumps(asdict(order), default=str).encode())
    return folder


def unfinished_run(job: Job) -> tuple[Path, Order] | None:
    orders = sorted(job.folder.glob(f"runs/*/{_ORDER_NAME}"), key=lambda path: path.stat().st_mtime_ns)
    with suppress(IndexError, OSError, ValueError, TypeError):
        return orders[-1].parent, Order(**json.loads(orders[-1].read_bytes()))
    return None


def close_run(job: Job, folder: Path, *, is_simulated: bool) -> None:
    """What it finished is in the plan, and it is no longer offered for resuming."""
    take_results(job, folder, is_simulated=is_simulated)
    (folder / _ORDER_NAME).replace(folder / f"closed-{_ORDER_NAME}")


def take_results(job: Job, folder: Path, *, is_simulated: bool) -> None:
    """Taking them twice adds nothing. A rehearsal's made-up declarations come along, as its results need them."""
    if not (folder / "plan.toml").exists():
        return
    output, prefix = parse_toml(read_original(folder / "plan.toml")), folder.relative_to(job.folder).as_posix()

    def from_the_job(value: Any) -> Any:
        if isinstance(value, list):
            return [from_the_job(inner) for inner in value]
        with suppress(OSError, ValueError):
            if isinstance(value, str) and (folder / value).is_file():
                own = value.removeprefix("given/")
                return own if own != value and (job.folder / own).is_file() else f"{prefix}/{value}"
        return value

    made = [{key: from_the_job(one[key]) for key in one} for one in output.get("measurement", []) if is_made(one)]
    with job.editing() as text:
        held, document = text.entries("measurement"), job.document()
        files = {one["file"] for one in held if "file" in one}
        add_measurements(text, [one for one in made if one not in held and one.get("file") not in files])
        for name in ("equipment", "conditions", "declarations") if is_simulated else ():
            text.update(name, {k: v for k, v in output.get(name, {}).items() if k not in document.get(name, {})})


class Run:
    """The `Operator` of one run. Its attributes are read from other threads."""

    def __init__(self, job: Job, folder: Path, order: Order) -> None:
        self.job, self.folder, self.order = job, folder, order
        self.state: Literal["running", "done", "stopped", "failed"] = "running"
        self.lines: list[str] = []
        self.heading, self.done, self.total = "", 0, 0
        self.question: tuple[int, str] | None = None
        self.sweeps = 0
        self.preview: Preview | None = None
        self.obstacles: list[str] = []
        self.error: Exception | None = None
        self._answers: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._questions, self._stopping, self._answering = count(1), threading.Event(), threading.Lock()
        self._thread = threading.Thread(target=self._measure, daemon=True)
        self._thread.start()

    def tell(self, text: str) -> None:
        self.lines.append(text.strip())

    def progress(self, text: str, done: int, total: int | None) -> None:
        # The parts of one sweep are indented.
        if not text.startswith(" "):
            self.heading, self.done, self.total = text, done, total or 0
            self.tell(text)

    def is_present(self) -> bool:
        return True

    def ask(self, question: str) -> str:
        self.question = (next(self._questions), question)
        if (answer := self._answers.get()) is None:
            raise StoppedError
        return answer

    def wants_to_stop(self) -> bool:
        return self._stopping.is_set()

    def answer(self, number: int, text: str) -> None:
        """A second click must not confirm the next set-up."""
        with self._answering:
            if self.question and self.question[0] == number:
                self.question = None
                self._answers.put(text)

    def stop(self, wait_s: float = 0) -> None:
        self._stopping.set()
        self._answers.put(None)
        self._thread.join(wait_s)

    def _show(self, test: str, trace: Trace) -> None:
        with suppress(BadInputError):
            plan, tables = self.job.plan(), [one for one in self.order.tables if one["test"] == test]
            table = max(tables, key=lambda one: fit_of(limits_of(plan, test, one), [trace]), default={"test": test})
            label = f"RBW {format_frequency(trace.rbw_hz)}" if trace.rbw_hz else test
            self.preview = preview_of(self.job, table, [trace], label)
        self.sweeps += 1

    def _measure(self) -> None:
        job, order, plan_path = self.job, self.order, self.job.folder / _PLAN_NAME
        state: Literal["done", "stopped", "failed"] = "failed"
        try:
            plan = job.file_with(order.tables)
            job.judged(plan)  # Also refuses a name that lies outside the jobs, which `acquire` would open.
            write_atomically(plan_path, plan.content)
            choices, is_simulated = Choices(**order.choices, on_trace=self._show), not order.addresses
            try:
                done = acquire(
                    plan_path, order.addresses, self.folder, choices=choices, operator=self, simulated=is_simulated
                )
            finally:
                plan_path.unlink(missing_ok=True)
                take_results(job, self.folder, is_simulated=is_simulated)
            close_run(job, self.folder, is_simulated=is_simulated)
            self.obstacles, state = done.obstacles, "done"
        except StoppedError:
            state = "stopped"
        except (BadInputError, UnavailableError) as error:
            self.error = error
        except Exception:
            structlog.get_logger().exception("measuring failed")
            self.error = UnavailableError("Something went wrong. The log has the details.")
        self.question, self.state = None, state
