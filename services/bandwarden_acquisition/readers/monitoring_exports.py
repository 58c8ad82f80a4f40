"""What the headings of R&S ARGUS and Sennheiser WSM scans leave unsaid."""

from __future__ import annotations

import re
from itertools import islice

from bandwarden.tables.headings import Heading
from bandwarden.tables.numeric import Line
from bandwarden_acquisition.readers.columns import Headed

_ARGUS_STATISTICS = {"level 1": "Deviation", "level 2": "Minimum", "level 3": "Max hold"}
_ARGUS_SETTINGS = {"IF Bandwidth": "RBW", "Detector": "Detector", "Latitude": "Latitude", "Longitude": "Longitude"}
_WSM_DISPLAY_SETTINGS = re.compile(r'\n"?(?:Marker|Scales)"?[;,\t]')


def without_display_settings(text: str) -> str:
    """WSM writes its markers and scales under the scan, partly as rows of numbers."""
    footer = _WSM_DISPLAY_SETTINGS.search(text) if "RFUnit" in text[: 2**10] else None
    return text[: footer.start() + 1] if footer else text


def with_argus_headings(table: Headed) -> Headed:
    """A compressed result heads its mean, deviation, minimum and maximum all as levels. Settings fill a last column."""
    names = [heading.name for heading in table.headings]
    if len(table.labels) != len(names) or not {"file info", "value count"} & set(names):
        return table
    if "file info" in names:
        rows = table.parts[0]
        pairs = (cell.partition(":") for cell in islice(rows.texts(names.index("file info")), 200))
        stated = {(_ARGUS_SETTINGS.get(key.strip()), value.strip().replace(",", ".")) for key, _, value in pairs}
        keys = [key for key, _ in stated]
        # Ranges may differ in a setting, which is then left unstated.
        lines = [Line(0, f"{key} = {value}") for key, value in stated if key and keys.count(key) == 1]
        table = table._replace(above=[*table.above, *lines])
    if not {"value count", *_ARGUS_STATISTICS} <= set(names):
        return table
    labels = tuple(_ARGUS_STATISTICS.get(name, label) for name, label in zip(names, table.labels, strict=True))
    headings = tuple(
        Heading(label.lower(), heading.unit_text) if heading.name in _ARGUS_STATISTICS else heading
        for heading, label in zip(table.headings, labels, strict=True)
    )
    return table._replace(above=[*table.above, Line(0, "Trace Mode = Average")], headings=headings, labels=labels)
