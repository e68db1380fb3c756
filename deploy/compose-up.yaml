# All in one container, with no broker: docker compose -f deploy/compose-up.yaml up --build
# The console is then at http://localhost:9466, and the API under /v1 there. It does not start
# without a password and a token, each of 16 characters or more, in deploy/atp.env:
#   ATP_CONSOLE__TOKEN=...
#   ATP_API__TOKENS__ERP__SECRET=...
#   ATP_API__TOKENS__ERP__RIGHTS=full
name: atp-up

services:
  up:
    build: { context: .., dockerfile: deploy/Dockerfile }
    command: [up]
    env_file: [atp.env]
    environment:
      ATP_FALLBACK_BUS__URL: sqlite:////var/lib/atp/atp-bus.db
      ATP_FALLBACK_STORE__URL: sqlite:////var/lib/atp/atp.db
      ATP_FALLBACK_CONSOLE__HOST: 0.0.0.0
      ATP_FALLBACK_MONITORING__HOST: 0.0.0.0
      MPLCONFIGDIR: /tmp/matplotlib
    ports:
      - 127.0.0.1:9466:9466
      - 127.0.0.1:9464:9464 # the metrics of the connector,
      - 127.0.0.1:9465:9465 # the planner
      - 127.0.0.1:9469:9469 # and the API
    volumes: ["../examples/plant.toml:/etc/atp/plant.toml:ro", "state:/var/lib/atp"]
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    restart: unless-stopped
    stop_grace_period: 30s
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as web; web.urlopen("http://127.0.0.1:9464/healthz", timeout=3)
      interval: 10s

volumes:
  state:
