global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yml]

alerting:
  alertmanagers:
    - static_configs: [{targets: ["alertmanager:9093"]}]

scrape_configs:
  - job_name: bandwarden
    # A service's name resolves to all of its copies.
    dns_sd_configs:
      - {names: [acquisition, emc, coverage, interference, archive], type: A, port: 9100}
