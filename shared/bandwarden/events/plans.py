"""What acquisition publishes about files and plans."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal

from bandwarden import __version__
from bandwarden.events.base import Event, Facts
from bandwarden.files import OriginalFile
from bandwarden.models import Model
from bandwarden.traces import Correction, TimeRecord, Trace


class TableText(Model):
    """A log as cells of text, with the line of the file that each row stands on."""

    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    lines: tuple[int, ...]
    delimiter: str = ""
    """Between semicolons, the comma of 1,234 marks decimals."""


class MeasuredFile(Model):
    """An original with what was read from it, for each use that the plan makes of it."""

    original: OriginalFile
    traces: tuple[Trace, ...] = ()
    correction: Correction | None = None
    time_record: TimeRecord | None = None
    table: TableText | None = None


class FilesUploaded(Event):
    """Files that nobody has read yet. Acquisition reads `entry`, a plan, a survey or a trace, among them."""

    TYPE = "files-uploaded"
    STREAM = "measurement"

    entry: str
    files: tuple[OriginalFile, ...]

    def facts(self) -> Facts:
        return Facts(title=self.entry)

    def originals(self) -> Iterable[OriginalFile]:
        return self.files


class FileMeasured(Event):
    """One file with no plan, such as a trace that appeared in the watched folder."""

    TYPE = "file-measured"
    STREAM = "measurement"

    file: MeasuredFile

    def facts(self) -> Facts:
        return Facts(title=self.file.original.name, time=self.file.traces[0].time if self.file.traces else None)

    def originals(self) -> Iterable[OriginalFile]:
        return (self.file.original,)


class PlanMeasured(Event):
    """A plan with every file that it names, under the name that it uses: all that a verdict needs."""

    TYPE = "plan-measured"
    STREAM = "measurement"

    plan: OriginalFile
    files: dict[str, MeasuredFile]
    product_version: str = __version__

    def facts(self) -> Facts:
        return Facts(title=self.plan.name)

    def originals(self) -> Iterable[OriginalFile]:
        return (self.plan, *(file.original for file in self.files.values()))


class UploadRead(Event):
    """Acquisition has read an upload, and published it as these events under the same origin."""

    TYPE = "upload-read"
    STREAM = "result"

    upload_id: str
    entry: str
    kind: Literal["plan", "survey", "file"]
    measurement_ids: tuple[str, ...]

    def key(self) -> str:
        return self.upload_id

    def facts(self) -> Facts:
        return Facts(title=self.entry, cites=(self.upload_id, *self.measurement_ids))


class InputRefused(Event):
    """A well-formed event whose content cannot be judged, such as a plan that states no RBW."""

    TYPE = "input-refused"
    STREAM = "result"

    input_id: str
    message: str

    def key(self) -> str:
        return self.input_id

    def facts(self) -> Facts:
        return Facts(title=self.message, outcome="refused", cites=(self.input_id,))
