# Scrapes the services of one machine on their default ports. Remove the jobs that you do not run:
# the alerts take a job that never answers for a service that is down.
global:
  scrape_interval: 15s
rule_files: [alerts.yaml]
scrape_configs:
  - { job_name: atp-serve, static_configs: [{ targets: ["127.0.0.1:9464"] }] }
  - { job_name: atp-planner, static_configs: [{ targets: ["127.0.0.1:9465"] }] }
  - { job_name: atp-bridge, static_configs: [{ targets: ["127.0.0.1:9467"] }] }
  - { job_name: atp-api, static_configs: [{ targets: ["127.0.0.1:9469"] }] }
