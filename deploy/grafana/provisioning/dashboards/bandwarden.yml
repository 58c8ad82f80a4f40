apiVersion: 1
providers:
  - {name: Bandwarden, folder: Bandwarden, type: file, options: {path: /etc/bandwarden/grafana/dashboards}}
