global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: shockflux
    # One target for each rig's service. The metrics carry the rig's name themselves.
    static_configs:
      - targets: ["127.0.0.1:8050"]
