"""What a verdict misses beside measurements, in the words of the form that takes it."""

from __future__ import annotations

import re
from collections.abc import Sequence

from bandwarden.documents.plan_keys import key_label
from bandwarden.documents.translation import capitalised
from bandwarden.sentences.messages import templates_of
from bandwarden.verdicts import Missing
from bandwarden_console.language import _, translator

_UNSTATED_KEY = re.compile(r"The key (\w+), which the report must state")


def to_state_lines(items: Sequence[Missing]) -> list[str]:
    """A line for each thing, however many tests lack it."""
    emc, regulations, t = templates_of("emc"), templates_of("regulations"), translator()
    fields = {
        emc["declare_network_ports"]: _("The network ports, or that it has none"),
        emc["declare_highest"]: capitalised(key_label(t, "highest_frequency")),
        emc["declare_ports"]: _("The power that each power port draws"),
        emc["declare_range"]: _("The range of channels or frequencies"),
        emc["declare_frequency"]: _("The channel or the frequency"),
        regulations["declare_ports"]: _("The other ports, or that it has none"),
        templates_of("validity")["day_unknown"]: _("Day of the measurements"),
    }

    def line_of(item: Missing) -> str:
        if unstated := _UNSTATED_KEY.match(item.text):
            return capitalised(key_label(t, unstated[1]))
        return next((line for phrase, line in fields.items() if phrase in item.text), None) or t.sentence(item.text)

    return list(dict.fromkeys(map(line_of, items)))
