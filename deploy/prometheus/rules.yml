# Each alert has a line in docs/runbook.md.
groups:
  - name: bandwarden
    rules:
      - alert: ServiceDown
        expr: |
          absent(bandwarden_healthy{service="acquisition"})
          or absent(bandwarden_healthy{service="emc"})
          or absent(bandwarden_healthy{service="coverage"})
          or absent(bandwarden_healthy{service="interference"})
          or absent(bandwarden_healthy{service="archive"})
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "No copy of the {{ $labels.service }} service is running."}
      - alert: ServiceUnhealthy
        expr: max by (service) (bandwarden_healthy) == 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "No copy of the {{ $labels.service }} service can do its work."}
      - alert: DatabaseDown
        expr: max(bandwarden_archive_database_up) == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "The archive cannot reach its database."}
      - alert: BacklogGrowing
        expr: |
          max by (consumer) (bandwarden_consumer_backlog) > 1000
          and max by (consumer) (deriv(bandwarden_consumer_backlog[10m])) >= 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "The backlog of {{ $labels.consumer }} is over 1,000 and does not shrink."}
      - alert: DeadLettersWaiting
        expr: max(bandwarden_stream_messages{stream="DEAD_LETTERS"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Messages that no service could handle are waiting."}
      - alert: StreamsLarge
        expr: sum(max by (stream) (bandwarden_stream_bytes)) > 100e9
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "The streams hold over 100 GB on each node."}
      - alert: WebhookFailing
        expr: |
          sum(rate(bandwarden_webhook_requests_total{outcome!="delivered"}[10m])) > 0
          and sum(rate(bandwarden_webhook_requests_total{outcome="delivered"}[10m])) == 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Alerts do not reach the webhook."}
      - alert: VanOutOfReach
        expr: time() - max by (van) (max_over_time(bandwarden_van_last_report_timestamp_seconds[30d])) > 7 * 86400
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "The van {{ $labels.van }} has had no link for a week."}
      # A van of release 0.1.0 does not say how old its backlog is.
      - alert: VanBacklogStuck
        expr: |
          max by (van) (bandwarden_van_backlog) >= max by (van) (bandwarden_van_backlog offset 20m)
          and (max by (van) (bandwarden_van_oldest_waiting_seconds) > 1800 or max by (van) (bandwarden_van_backlog) > 100)
          and time() - max by (van) (bandwarden_van_last_report_timestamp_seconds) < 600
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "The van {{ $labels.van }} has a link, but its backlog does not shrink."}
      # The service that looks cannot start once the certificate has run out, and the alert must stand even then.
      - alert: CertificateExpiring
        expr: max by (server) (max_over_time(bandwarden_certificate_expiry_timestamp_seconds[30d])) - time() < 31 * 86400
        labels: {severity: warning}
        annotations: {summary: "The certificate of {{ $labels.server }} runs out within a month, or has run out."}
