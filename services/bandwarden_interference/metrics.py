"""What the dashboards show of interference. Every copy reports the same gauges: take their maximum, not their sum."""

from itertools import product
from typing import get_args

from prometheus_client import Counter, Gauge

from bandwarden.cases import FindingSource, FindingStatus

FINDINGS = Counter("bandwarden_findings", "Revisions of interference findings", ["source", "status"])
CASES = Gauge("bandwarden_cases", "Interference cases by state", ["state"])
ALERTS = Counter("bandwarden_alerts", "Alerts raised and cleared", ["name", "state"])
ALERTS_FIRING = Gauge("bandwarden_alerts_firing", "Alerts that stand now", ["name"])
WEBHOOK_REQUESTS = Counter("bandwarden_webhook_requests", "Requests to the webhook", ["outcome"])
STATIONS = Gauge("bandwarden_fixed_stations", "Fixed stations that are heard, and that are silent", ["state"])
SWEEPS = Counter("bandwarden_sweeps", "Fixed stations' sweeps that this copy has read", ["outcome"])

# Prometheus's increase() misses the first event of a series that does not start at zero.
for _labels in product(get_args(FindingSource), get_args(FindingStatus)):
    FINDINGS.labels(*_labels)
for _outcome in ("delivered", "failed", "refused"):
    WEBHOOK_REQUESTS.labels(_outcome)
