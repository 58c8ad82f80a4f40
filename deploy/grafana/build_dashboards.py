"""Writes the Grafana dashboards as JSON: python build_dashboards.py FOLDER

Gauges that every copy of a service reads from shared state are taken with max; counters are summed.
"""

import sys
from pathlib import Path
from typing import NamedTuple

from grafana_foundation_sdk.builders import bargauge, common, dashboard, prometheus, stat, timeseries
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.common import BarGaugeDisplayMode, BigValueColorMode, VizOrientation
from grafana_foundation_sdk.models.dashboard import DataSourceRef, FieldColorModeId


class Panel(NamedTuple):
    kind: str
    title: str
    query: str
    legend: str = ""
    unit: str = "short"


def rate(metric: str, by: str) -> str:
    return f"sum by ({by}) (rate({metric}[$__rate_interval]))"


def count(metric: str, by: str) -> str:
    return f"round(sum by ({by}) (increase({metric}[$__range])))"


def quantile(share: float, histogram: str, by: str) -> str:
    return f"histogram_quantile({share}, {rate(histogram + '_bucket', 'le, ' + by)})"


DASHBOARDS = {
    "pipeline": ("Pipeline", [
        Panel("figure", "Healthy copies", "sum by (service) (bandwarden_healthy)", "{{service}}"),
        Panel("figure", "Dead letters waiting", 'max(bandwarden_stream_messages{stream="DEAD_LETTERS"})'),
        Panel("lines", "Messages handled", rate('bandwarden_messages_total{outcome="handled"}', "consumer"),
              "{{consumer}}", "ops"),
        Panel("lines", "From stored to handled, 99th percentile",
              quantile(0.99, "bandwarden_message_latency_seconds", "consumer"), "{{consumer}}", "s"),
        Panel("lines", "Backlog", "max by (consumer) (bandwarden_consumer_backlog)", "{{consumer}}"),
        Panel("lines", "Retries and dead letters", rate('bandwarden_messages_total{outcome!="handled"}', "outcome"),
              "{{outcome}}", "ops"),
        Panel("lines", "Stream sizes", "max by (stream) (bandwarden_stream_bytes)", "{{stream}}", "bytes"),
        Panel("lines", "Archive write, 99th percentile",
              quantile(0.99, "bandwarden_archive_append_seconds", "stream"), "{{stream}}", "s"),
        Panel("bars", "Records in the archive", "max by (type) (bandwarden_archive_records)", "{{type}}"),
        Panel("lines", "Webhook requests", rate("bandwarden_webhook_requests_total", "outcome"), "{{outcome}}", "ops"),
    ]),
    "compliance": ("Compliance", [
        Panel("figure", "Verdicts", count("bandwarden_emc_verdicts_total", "outcome"), "{{outcome}}"),
        Panel("figure", "Plans refused as bad input", count("bandwarden_emc_refusals_total", "")),
        Panel("figure", "Median margin",
              "histogram_quantile(0.5, sum by (le, test) (increase(bandwarden_emc_margin_db_bucket[$__range]))) < Inf",
              "{{test}}", "dB"),
        Panel("bars", "Verdicts by regulation", count("bandwarden_emc_verdicts_total", "regulation, outcome") + " > 0",
              "{{regulation}}: {{outcome}}"),
        Panel("bars", "Failed and inconclusive tests",
              count('bandwarden_emc_results_total{outcome=~"fail|inconclusive"}', "test, outcome") + " > 0",
              "{{test}}: {{outcome}}"),
        Panel("lines", "Verdicts an hour", rate("bandwarden_emc_verdicts_total", "outcome") + " * 3600", "{{outcome}}"),
    ]),
    "coverage": ("Coverage and interference", [
        Panel("figure", "Cases", "max by (state) (bandwarden_cases)", "{{state}}"),
        Panel("figure", "Zone results published", count("bandwarden_zone_revisions_total", "status"), "{{status}}"),
        Panel("bars", "Places", count("bandwarden_places_total", "signal, status"), "{{signal}}: {{status}}"),
        Panel("bars", "Interference findings", count("bandwarden_findings_total", "source, status"),
              "{{source}}: {{status}}"),
        Panel("lines", "Alerts firing", "max by (name) (bandwarden_alerts_firing)", "{{name}}"),
        Panel("lines", "Open cases", 'max(bandwarden_cases{state="open"})', "open"),
    ]),
    "fleet": ("Fleet", [
        Panel("figure", "Sources heard within", "max by (within) (bandwarden_archive_sources)", "{{within}}"),
        Panel("figure", "Fixed stations", "max by (state) (bandwarden_fixed_stations)", "{{state}}"),
        Panel("bars", "Longest since last heard",
              "topk(15, time() - max by (origin) (bandwarden_archive_source_last_heard_timestamp_seconds))",
              "{{origin}}", "s"),
        Panel("bars", "Since each van's link was last up",
              "time() - max by (van) (max_over_time(bandwarden_van_last_report_timestamp_seconds[30d]))",
              "{{van}}", "s"),
        Panel("lines", "Van backlog when it last reported", "max by (van) (bandwarden_van_backlog)", "{{van}}"),
        Panel("lines", "Sweeps", rate("bandwarden_sweeps_total", "outcome"), "{{outcome}}", "ops"),
    ]),
}  # fmt: skip


def built(panel: Panel) -> timeseries.Panel | stat.Panel | bargauge.Panel:
    query = prometheus.Dataquery().expr(panel.query).legend_format(panel.legend or panel.title).ref_id("A")
    latest = common.ReduceDataOptions().calcs(["lastNotNull"])
    if panel.kind == "lines":
        builder, query = timeseries.Panel().height(8).min(0), query.range()
    elif panel.kind == "figure":
        figure = stat.Panel().height(5).color_mode(BigValueColorMode.NONE)
        builder, query = figure.reduce_options(latest), query.instant()
    else:
        bars = bargauge.Panel().height(8).orientation(VizOrientation.HORIZONTAL).display_mode(BarGaugeDisplayMode.BASIC)
        one_colour = dashboard.FieldColor().mode(FieldColorModeId.FIXED).fixed_color("blue")
        builder, query = bars.color_scheme(one_colour).min(0).reduce_options(latest), query.instant()
    source = DataSourceRef(type_val="prometheus", uid="prometheus")
    return builder.title(panel.title).span(12).unit(panel.unit).datasource(source).with_target(query)


def write_dashboards(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, (title, panels) in DASHBOARDS.items():
        board = dashboard.Dashboard(title).uid(f"bandwarden-{name}").tags(["bandwarden"]).refresh("30s")
        for panel in panels:
            board = board.with_panel(built(panel))
        text = JSONEncoder(sort_keys=True, indent=1).encode(board.time("now-24h", "now").build())
        (folder / f"{name}.json").write_text(text + "\n")


if __name__ == "__main__":
    write_dashboards(Path(sys.argv[1]))
