"""What the dashboards show of coverage."""

from itertools import product
from typing import get_args

from prometheus_client import Counter

from bandwarden.survey_results import PlaceStatus, Signal, ZoneStatus

PLACES = Counter("bandwarden_places", "Survey places evaluated", ["signal", "status"])
ZONE_REVISIONS = Counter("bandwarden_zone_revisions", "Zone results published", ["status"])

# Prometheus's increase() misses the first event of a series that does not start at zero.
for _labels in product(get_args(Signal), get_args(PlaceStatus)):
    PLACES.labels(*_labels)
for _status in get_args(ZoneStatus):
    ZONE_REVISIONS.labels(_status)
