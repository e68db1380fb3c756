# A trial on one machine: docker compose -f deploy/compose.yaml up --build
# RabbitMQ is the bus and Redis the store. With ATP_COMPOSE_BUS=redis://redis, Redis is both.
# For PostgreSQL as the store, add --profile postgres, and set PGPASSWORD to a password of your own
# and ATP_COMPOSE_STORE=postgresql://atp@postgres/atp. Whatever plant.toml states comes first.
# For the console at http://localhost:9466, add --profile console, and set ATP_CONSOLE__TOKEN to
# its password, of 16 characters or more.
# For the API at http://localhost:9468, add --profile api, and put a token into deploy/atp.env:
# ATP_API__TOKENS__ERP__SECRET, of 16 characters or more, and ATP_API__TOKENS__ERP__RIGHTS=full.
name: atp

x-atp: &atp
  build: { context: .., dockerfile: deploy/Dockerfile }
  environment: &environment
    ATP_FALLBACK_BUS__URL: ${ATP_COMPOSE_BUS:-amqp://atp:atp@rabbitmq}
    ATP_FALLBACK_STORE__URL: ${ATP_COMPOSE_STORE:-redis://redis}
    ATP_FALLBACK_MONITORING__HOST: 0.0.0.0
    ATP_FALLBACK_MONITORING__PLANNER_PORT: "9464"
    PGPASSWORD: ${PGPASSWORD:-}
  volumes: ["../examples/plant.toml:/etc/atp/plant.toml:ro"]
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on: [rabbitmq, redis]
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - import urllib.request as web; web.urlopen("http://127.0.0.1:9464/healthz", timeout=3)
    interval: 10s

services:
  serve:
    <<: *atp
    command: [serve]
    ports: ["127.0.0.1:9464:9464"]

  planner:
    <<: *atp
    command: [planner]
    ports: ["127.0.0.1:9465:9464"]

  console:
    <<: *atp
    profiles: [console]
    command: [console]
    environment:
      <<: *environment
      ATP_FALLBACK_CONSOLE__HOST: 0.0.0.0
      ATP_FALLBACK_CONSOLE__PORT: "9464"
      ATP_FALLBACK_CONSOLE__TOKEN: ${ATP_CONSOLE__TOKEN:-} # it does not start without one
      MPLCONFIGDIR: /tmp/matplotlib
    volumes: ["../examples/plant.toml:/etc/atp/plant.toml:ro", "console:/var/lib/atp"] # its cache
    ports: ["127.0.0.1:9466:9464"]

  api:
    <<: *atp
    profiles: [api]
    command: [api]
    env_file: [{ path: atp.env, required: false }] # it does not start without a token
    environment:
      <<: *environment
      ATP_FALLBACK_API__HOST: 0.0.0.0
      ATP_FALLBACK_MONITORING__API_PORT: "9464"
    ports: ["127.0.0.1:9468:9468", "127.0.0.1:9469:9464"]

  rabbitmq:
    image: rabbitmq:3.13
    hostname: rabbitmq # its data is filed under this name
    environment: { RABBITMQ_DEFAULT_USER: atp, RABBITMQ_DEFAULT_PASS: atp }
    ports: ["127.0.0.1:5672:5672"]
    volumes: ["rabbitmq:/var/lib/rabbitmq"]
    restart: unless-stopped

  redis:
    image: redis:7
    command: redis-server --appendonly yes --appendfsync always --maxmemory-policy noeviction
    ports: ["127.0.0.1:6379:6379"]
    volumes: ["redis:/data"]
    restart: unless-stopped

  postgres:
    image: postgres:15
    profiles: [postgres]
    environment:
      POSTGRES_USER: atp
      POSTGRES_PASSWORD: ${PGPASSWORD:-} # the image does not start without one
    ports: ["127.0.0.1:5432:5432"]
    volumes: ["postgres:/var/lib/postgresql/data"]
    restart: unless-stopped

volumes:
  console:
  postgres:
  rabbitmq:
  redis:
