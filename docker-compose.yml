# PostgreSQL, Temporal with its UI, the API and two workers. docs/scaling.md explains them.
# Fill in .env (see .env.example), then run: docker compose up --build --wait
name: hookline

x-hookline: &hookline
  build: .
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    postgres: {condition: service_healthy}

x-database: &database
  HOOKLINE_DATABASE_URL: postgres://hookline@postgres:5432/hookline?sslmode=disable
  # Outside the URL, a password needs no escaping.
  PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}

x-serve: &serve
  <<: *database
  HOOKLINE_LISTEN: 0.0.0.0:8080
  HOOKLINE_ADMIN_KEY: ${HOOKLINE_ADMIN_KEY:?set it in .env}
  HOOKLINE_ENCRYPTION_KEY: ${HOOKLINE_ENCRYPTION_KEY:?set it in .env}
  HOOKLINE_PREVIOUS_ENCRYPTION_KEY: ${HOOKLINE_PREVIOUS_ENCRYPTION_KEY:-}
  HOOKLINE_TEMPORAL_ADDRESS: temporal:7233
  HOOKLINE_PUBLIC_URL: ${HOOKLINE_PUBLIC_URL:-}
  HOOKLINE_EMBED_ORIGIN: ${HOOKLINE_EMBED_ORIGIN:-}
  HOOKLINE_SMTP_URL: ${HOOKLINE_SMTP_URL:-}
  HOOKLINE_MAIL_FROM: ${HOOKLINE_MAIL_FROM:-}
  HOOKLINE_ALLOW_NETWORK: ${HOOKLINE_ALLOW_NETWORK:-}
  HOOKLINE_ALLOW_HTTP: ${HOOKLINE_ALLOW_HTTP:-}
  OTEL_EXPORTER_OTLP_ENDPOINT: ${OTEL_EXPORTER_OTLP_ENDPOINT:-}

x-ready: &ready
  test: [CMD, hookline, health]
  interval: 5s
  timeout: 6s
  retries: 5
  start_period: 2m

services:
  postgres:
    image: postgres:15-alpine
    restart: unless-stopped
    # Temporal may open 64 connections, and each API or worker 17.
    command: [postgres, -c, max_connections=300, -c, shared_buffers=512MB]
    shm_size: 256mb
    environment:
      POSTGRES_USER: hookline
      POSTGRES_DB: hookline
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      <<: *ready
      # Over TCP, because the image's first start runs a temporary server on the socket alone.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, hookline, -d, hookline]
    stop_grace_period: 1m

  temporal:
    <<: *hookline
    command: [temporal]
    environment:
      <<: *database
      HOOKLINE_TEMPORAL_LISTEN: 0.0.0.0:7233
      HOOKLINE_TEMPORAL_UI_LISTEN: 0.0.0.0:8233
    # Neither has a login.
    ports: ["127.0.0.1:7233:7233", "127.0.0.1:8233:8233"]
    healthcheck:
      <<: *ready
      test: [CMD, hookline, health, --temporal]
    stop_grace_period: 15s

  api:
    <<: *hookline
    command: [serve, --role=api]
    environment: *serve
    ports: ["127.0.0.1:8080:8080"]
    healthcheck: *ready
    stop_grace_period: 20s

  worker:
    <<: *hookline
    command: [serve, --role=worker]
    environment: *serve
    deploy:
      replicas: 2
    # A worker waits for what it needs; this also makes it stop before them.
    depends_on:
      postgres: {condition: service_healthy}
      temporal: {condition: service_healthy}
    healthcheck: *ready
    # The longest attempt that a profile allows is two minutes, and one cut short is sent again.
    stop_grace_period: 150s

volumes:
  postgres:
