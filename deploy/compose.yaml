# One host. docs/deployment.md says how to make ./secrets first.
# Every port is on loopback: put a TLS proxy in front of 8080.
name: topup

services:
  topup:
    image: topup:0.2.0
    build: { context: .., dockerfile: deploy/Dockerfile }
    command: [serve]
    restart: unless-stopped
    stop_grace_period: 30s
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    environment:
      OTEL_EXPORTER_OTLP_ENDPOINT: http://jaeger:4318
    volumes:
      # Mount folders, not files: a mounted file stays as it was when an editor replaces it, so nothing would reload.
      - ./compose/topup:/etc/topup/config:ro
      - ./secrets/topup:/etc/topup/secrets:ro
    ports:
      - 127.0.0.1:8080:8080
      - 127.0.0.1:8081:8081
      - 127.0.0.1:8082:8082
    depends_on:
      nats: { condition: service_healthy }
      postgres: { condition: service_healthy }

  nats:
    image: nats:2.15.1-alpine
    command: [--config, /etc/nats/nats.conf]
    restart: unless-stopped
    volumes:
      - ./compose/nats.conf:/etc/nats/nats.conf:ro
      - ./secrets/nats:/etc/nats/secrets:ro
      - nats:/var/lib/nats
    ports: ["127.0.0.1:4222:4222"]
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:8222/healthz"]
      interval: 5s
      retries: 12

  postgres:
    image: postgres:17-alpine
    restart: unless-stopped
    shm_size: 256mb
    command: [postgres, -c, shared_buffers=1GB, -c, max_wal_size=4GB]
    environment:
      POSTGRES_USER: topup
      # PostgreSQL 17 has data checksums off by default, and a failing disk could then change a balance unnoticed.
      POSTGRES_INITDB_ARGS: --data-checksums
      POSTGRES_PASSWORD_FILE: /run/secrets/postgres-password
    secrets: [postgres-password]
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, topup]
      interval: 5s
      retries: 12

  jaeger:
    image: jaegertracing/jaeger:2.10.0
    restart: unless-stopped
    ports: ["127.0.0.1:16686:16686"]

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    volumes:
      - ./compose/prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ./prometheus/alerts.yaml:/etc/prometheus/alerts.yaml:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:9091:9090"]

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana-password
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/topup.json
    secrets: [grafana-password]
    volumes:
      - ./compose/grafana-datasources.yaml:/etc/grafana/provisioning/datasources/topup.yaml:ro
      - ./compose/grafana-dashboards.yaml:/etc/grafana/provisioning/dashboards/topup.yaml:ro
      - ./grafana:/etc/grafana/dashboards:ro
    ports: ["127.0.0.1:3000:3000"]

secrets:
  postgres-password: { file: ./secrets/postgres-password }
  grafana-password: { file: ./secrets/grafana-password }

volumes:
  nats:
  postgres:
  prometheus:
