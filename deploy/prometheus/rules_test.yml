# promtool test rules deploy/prometheus/rules_test.yml
rule_files: [rules.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'bandwarden_healthy{service="acquisition",instance="a"}', values: 1x30}
      - {series: 'bandwarden_healthy{service="acquisition",instance="b"}', values: 0x30}
      - {series: 'bandwarden_healthy{service="emc"}', values: 1x4 stale}
      - {series: 'bandwarden_healthy{service="coverage"}', values: 1x30}
      - {series: 'bandwarden_healthy{service="interference"}', values: 1x30}
      - {series: 'bandwarden_healthy{service="archive"}', values: 1x4 0x25}
      - {series: bandwarden_archive_database_up, values: 1x4 0x25}
      - {series: 'bandwarden_stream_messages{stream="DEAD_LETTERS"}', values: 0x4 2x25}
      - {series: 'bandwarden_stream_messages{stream="RESULTS"}', values: 50x30}
    alert_rule_test:
      - {eval_time: 6m, alertname: ServiceDown}
      - eval_time: 8m
        alertname: ServiceDown
        exp_alerts:
          - exp_labels: {severity: critical, service: emc}
            exp_annotations: {summary: No copy of the emc service is running.}
      - {eval_time: 9m, alertname: ServiceUnhealthy}
      - eval_time: 11m
        alertname: ServiceUnhealthy
        exp_alerts:
          - exp_labels: {severity: critical, service: archive}
            exp_annotations: {summary: No copy of the archive service can do its work.}
      - {eval_time: 6m, alertname: DatabaseDown}
      - eval_time: 8m
        alertname: DatabaseDown
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: The archive cannot reach its database.}
      - {eval_time: 9m, alertname: DeadLettersWaiting}
      - eval_time: 11m
        alertname: DeadLettersWaiting
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Messages that no service could handle are waiting.}

  - interval: 1m
    input_series:
      - {series: 'bandwarden_consumer_backlog{consumer="growing"}', values: 0+200x60}
      - {series: 'bandwarden_consumer_backlog{consumer="catching-up"}', values: 90000-1000x60}
      - {series: 'bandwarden_stream_bytes{stream="SWEEPS",instance="a"}', values: 6e10x60}
      - {series: 'bandwarden_stream_bytes{stream="SWEEPS",instance="b"}', values: 6e10x60}
      - {series: 'bandwarden_stream_bytes{stream="CHUNKS",instance="a"}', values: 0x19 5e10x40}
      - {series: 'bandwarden_webhook_requests_total{outcome="delivered"}', values: 0+1x20 20x40}
      - {series: 'bandwarden_webhook_requests_total{outcome="failed"}', values: 0+1x60}
    alert_rule_test:
      - {eval_time: 10m, alertname: BacklogGrowing}
      - eval_time: 20m
        alertname: BacklogGrowing
        exp_alerts:
          - exp_labels: {severity: warning, consumer: growing}
            exp_annotations: {summary: "The backlog of growing is over 1,000 and does not shrink."}
      - {eval_time: 30m, alertname: StreamsLarge}
      - eval_time: 40m
        alertname: StreamsLarge
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: The streams hold over 100 GB on each node.}
      - {eval_time: 25m, alertname: WebhookFailing}
      - eval_time: 45m
        alertname: WebhookFailing
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Alerts do not reach the webhook.}

  # A restart of the acquisition service forgets a van, and the alert must not.
  - interval: 1h
    input_series:
      - {series: 'bandwarden_van_last_report_timestamp_seconds{van="north"}', values: 0+3600x5}
      - {series: 'bandwarden_van_last_report_timestamp_seconds{van="south"}', values: 0+3600x200}
    alert_rule_test:
      - {eval_time: 7d, alertname: VanOutOfReach}
      - eval_time: 7d6h
        alertname: VanOutOfReach
        exp_alerts:
          - exp_labels: {severity: warning, van: north}
            exp_annotations: {summary: The van north has had no link for a week.}

  # busy always has a few new sweeps waiting, and away has lost its link.
  - interval: 1m
    input_series:
      - {series: 'bandwarden_van_backlog{van="stuck"}', values: 3x120}
      - {series: 'bandwarden_van_oldest_waiting_seconds{van="stuck"}', values: 0+60x120}
      - {series: 'bandwarden_van_last_report_timestamp_seconds{van="stuck"}', values: 0+60x120}
      - {series: 'bandwarden_van_backlog{van="old"}', values: 500+1x120}
      - {series: 'bandwarden_van_last_report_timestamp_seconds{van="old"}', values: 0+60x120}
      - {series: 'bandwarden_van_backlog{van="delivering"}', values: 0x9 9000-10x110}
      - {series: 'bandwarden_van_oldest_waiting_seconds{van="delivering"}', values: 0x9 90000x110}
      - {series: 'bandwarden_van_last_report_timestamp_seconds{van="delivering"}', values: 0+60x120}
      - {series: 'bandwarden_van_backlog{van="busy"}', values: 3x120}
      - {series: 'bandwarden_van_oldest_waiting_seconds{van="busy"}', values: 2x120}
      - {series: 'bandwarden_van_last_report_timestamp_seconds{van="busy"}', values: 0+60x120}
      - {series: 'bandwarden_van_backlog{van="away"}', values: 900x120}
      - {series: 'bandwarden_van_oldest_waiting_seconds{van="away"}', values: 5000x120}
      - {series: 'bandwarden_van_last_report_timestamp_seconds{van="away"}', values: 0x120}
    alert_rule_test:
      - {eval_time: 45m, alertname: VanBacklogStuck}
      - eval_time: 65m
        alertname: VanBacklogStuck
        exp_alerts:
          - exp_labels: {severity: warning, van: stuck}
            exp_annotations: {summary: "The van stuck has a link, but its backlog does not shrink."}
          - exp_labels: {severity: warning, van: old}
            exp_annotations: {summary: "The van old has a link, but its backlog does not shrink."}

  # Both run out on day 33. One is renewed on day 3, and then nothing more is heard of either.
  - interval: 1d
    input_series:
      - {series: 'bandwarden_certificate_expiry_timestamp_seconds{server="nats-1:4222"}', values: 2851200x3}
      - {series: 'bandwarden_certificate_expiry_timestamp_seconds{server="nats-2:4222"}', values: 2851200x2 7e7}
    alert_rule_test:
      - {eval_time: 47h, alertname: CertificateExpiring}
      - eval_time: 4d
        alertname: CertificateExpiring
        exp_alerts:
          - exp_labels: {severity: warning, server: "nats-1:4222"}
            exp_annotations: {summary: "The certificate of nats-1:4222 runs out within a month, or has run out."}
