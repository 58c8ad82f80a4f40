# Alerts show in Grafana under Alerting. To be called as well, give the receiver an email_configs or webhook_configs entry.
route:
  receiver: operators
  group_by: [alertname]
  repeat_interval: 4h

receivers:
  - name: operators
