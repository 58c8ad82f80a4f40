"""The timed points of a GPX file."""

from __future__ import annotations

from xml.etree.ElementTree import ParseError

from defusedxml.common import DefusedXmlException
from defusedxml.ElementTree import XMLParser

from bandwarden.errors import BadInputError
from bandwarden.tables.dates import parse_time
from bandwarden_acquisition.gnss.track import Fix, checked_fix

_MAX_DEPTH = 32
_MAX_TAG_CHARACTERS = 2**16
_POINT_TAGS = ("trkpt", "wpt")


def read_gpx(text: str, file: str) -> list[Fix]:
    """Waypoints count only where there is no track, since their times may be when they were edited."""
    collector = _Collector(file)
    parser = XMLParser(target=collector, forbid_dtd=True)
    try:
        for start in range(0, len(text), _MAX_TAG_CHARACTERS):
            parser.feed(text[start : start + _MAX_TAG_CHARACTERS])
            if start - text.rfind("<", 0, start + 1) > 16 * _MAX_TAG_CHARACTERS:
                raise BadInputError("holds an XML element of over 1 MB", file=file, cure="Export it again.")
        parser.close()
    except ParseError as error:
        raise BadInputError(f"is not whole GPX ({error})", file=file, cure="Export it again.") from None
    except DefusedXmlException:
        raise BadInputError("declares a document type, which GPX does not", file=file, cure="Remove it.") from None
    fixes = collector.fixes["trkpt"] or collector.fixes["wpt"]
    if collector.first_fault and not fixes:
        cure = "Export it again, with decimal degrees and times like 2026-10-25T14:30:00Z."
        raise BadInputError(f"none of its timed points can be read: {collector.first_fault}", file=file, cure=cure)
    return fixes


class _Collector:
    """A parser's target that keeps the points and builds no tree."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.fixes: dict[str, list[Fix]] = {tag: [] for tag in _POINT_TAGS}
        self.first_fault: str | None = None
        self._path: list[str] = []
        self._point: dict[str, str] = {}

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._path.append(tag.rpartition("}")[2])
        if len(self._path) > _MAX_DEPTH:
            raise BadInputError("is nested too deeply to be GPX", file=self.file, cure="Export it again.")
        if self._path[-1] in _POINT_TAGS:
            self._point = {key: attributes.get(key, "") for key in ("lat", "lon")}

    def data(self, text: str) -> None:
        if len(self._path) > 1 and self._path[-2] in _POINT_TAGS and self._path[-1] in ("time", "ele", "fix"):
            self._point[self._path[-1]] = (self._point.get(self._path[-1], "") + text).lstrip()[:100]

    def end(self, _tag: str) -> None:
        tag, point = self._path.pop(), self._point
        if tag not in _POINT_TAGS or not point.get("time") or point.get("fix", "").strip() == "none":
            return
        try:
            # Some programs write the decimal comma of their locale.
            latitude_deg, longitude_deg = (float(point[key].replace(",", ".")) for key in ("lat", "lon"))
            altitude_m = float(point["ele"].replace(",", ".")) if point.get("ele") else None
            fix = checked_fix(parse_time(point["time"]), latitude_deg, longitude_deg, altitude_m)
        except ValueError as error:
            self.first_fault = self.first_fault or str(error)[:200]
            return
        if fix is not None:
            self.fixes[tag].append(fix)

    def close(self) -> None:
        """The parser calls this at the end."""
