# docker compose --profile lab up, or --profile national. See docs/deployment.md.
name: bandwarden

x-nats: &nats
  image: nats:2.15.1-alpine
  restart: unless-stopped
  working_dir: /etc/bandwarden
  healthcheck:
    test: [CMD, wget, -q, --spider, "http://127.0.0.1:8222/healthz?js-enabled-only=true"]
    interval: 5s
    retries: 12

x-nats-settings: &nats-settings
  CLIENT_ADDRESS: 0.0.0.0:4222
  MONITOR_ADDRESS: 127.0.0.1:8222
  STORE_DIR: '"/data"'

x-cluster-settings: &cluster-settings
  <<: *nats-settings
  CLUSTER_ADDRESS: 0.0.0.0:6222
  ROUTE_1: nats://nats-1:6222
  ROUTE_2: nats://nats-2:6222
  ROUTE_3: nats://nats-3:6222

x-cluster-node: &cluster-node
  <<: *nats
  profiles: [national]
  command: [--config, nats/cluster.conf]

# One service of each profile builds the image. Several that export one tag at once make the build fail.
x-builder: &builder
  build: {context: ., dockerfile: deploy/Dockerfile}
  pull_policy: build

x-service: &service
  image: bandwarden:local
  pull_policy: never
  # Unlike the default driver, this one rotates.
  logging: {driver: local}
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  healthcheck:
    test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:9100/health', timeout=5)"]
    interval: 15s
    start_period: 60s

x-service-settings: &service-settings
  BANDWARDEN_METRICS_HOST: 0.0.0.0
  BANDWARDEN_METRICS_PORT: "9100"

x-lab-service: &lab-service
  <<: *service
  profiles: [lab]
  depends_on: {lab-nats: {condition: service_healthy}}
  environment:
    <<: *service-settings
    BANDWARDEN_NATS_URL: nats://lab-nats:4222

x-national-settings: &national-settings
  <<: *service-settings
  BANDWARDEN_NATS_URL: tls://nats-1:4222,tls://nats-2:4222,tls://nats-3:4222
  BANDWARDEN_NATS_CA_FILE: /etc/bandwarden/credentials/ca.pem
  BANDWARDEN_REPLICAS: "3"
  BANDWARDEN_AWAIT_ARCHIVE: "true"
  BANDWARDEN_SWEEP_STREAMS: ${BANDWARDEN_SWEEP_STREAMS:-1}

x-national-service: &national-service
  <<: *service
  profiles: [national]
  depends_on: &cluster-is-up
    nats-1: {condition: service_healthy}
    nats-2: {condition: service_healthy}
    nats-3: {condition: service_healthy}
  environment: *national-settings
  volumes:
    - &authority ./deploy/credentials/ca.pem:/etc/bandwarden/credentials/ca.pem:ro

services:
  lab-nats:
    <<: *nats
    profiles: [lab]
    command: [--config, nats/lab.conf]
    environment: *nats-settings
    ports: ["127.0.0.1:4222:4222"]
    volumes:
      - &nats-config ./deploy/nats:/etc/bandwarden/nats:ro
      - lab-nats:/data
  lab-acquisition:
    <<: [*builder, *lab-service]
    command: [serve, acquisition, --watch, /inbox]
    volumes: ["${BANDWARDEN_INBOX:-./inbox}:/inbox:ro"]
  lab-emc:
    <<: *lab-service
    command: [serve, emc]
  lab-coverage:
    <<: *lab-service
    command: [serve, coverage]
  lab-interference:
    <<: *lab-service
    command: [serve, interference]

  nats-1:
    <<: *cluster-node
    environment: {<<: *cluster-settings, NODE_NAME: nats-1}
    ports: ["4222:4222"]
    volumes:
      - *nats-config
      - &server-credentials ./deploy/credentials/server:/etc/bandwarden/credentials/server:ro
      - nats-1:/data
  nats-2:
    <<: *cluster-node
    environment: {<<: *cluster-settings, NODE_NAME: nats-2}
    ports: ["4223:4222"]
    volumes: [*nats-config, *server-credentials, "nats-2:/data"]
  nats-3:
    <<: *cluster-node
    environment: {<<: *cluster-settings, NODE_NAME: nats-3}
    ports: ["4224:4222"]
    volumes: [*nats-config, *server-credentials, "nats-3:/data"]

  postgres:
    image: postgres:15
    profiles: [national]
    restart: unless-stopped
    environment: {POSTGRES_USER: bandwarden, POSTGRES_DB: bandwarden}
    env_file: [deploy/credentials/postgres.env]
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, bandwarden]
      interval: 5s
      retries: 24

  acquisition:
    <<: *national-service
    command: [serve, acquisition]
    env_file: [deploy/credentials/clients/acquisition.env]
  emc:
    <<: *national-service
    command: [serve, emc]
    env_file: [deploy/credentials/clients/emc.env]
  coverage:
    <<: *national-service
    command: [serve, coverage]
    env_file: [deploy/credentials/clients/coverage.env]
  interference:
    <<: *national-service
    command: [serve, interference]
    env_file: [deploy/credentials/clients/interference.env]
    environment:
      <<: *national-settings
      BANDWARDEN_WEBHOOK_URL: http://alertmanager:9093/api/v2/alerts
  archive:
    <<: [*builder, *national-service]
    command: [serve, archive, --data, /data]
    env_file: [deploy/credentials/clients/archive.env, deploy/credentials/database.env]
    depends_on:
      <<: *cluster-is-up
      postgres: {condition: service_healthy}
    environment:
      <<: *national-settings
      BANDWARDEN_HTTP_HOST: 0.0.0.0
      BANDWARDEN_HTTP_PORT: "8080"
      # From .env beside this file. An empty one counts as unset.
      BANDWARDEN_HTTP_ALLOWED_HOSTS: ${BANDWARDEN_HTTP_ALLOWED_HOSTS:-}
      BANDWARDEN_SWEEP_RETENTION_DAYS: ${BANDWARDEN_SWEEP_RETENTION_DAYS:-}
      BANDWARDEN_SWEEP_STREAM_HOURS: ${BANDWARDEN_SWEEP_STREAM_HOURS:-24}
      BANDWARDEN_LAB_NAME: ${BANDWARDEN_LAB_NAME:-}
      BANDWARDEN_TILE_URL: ${BANDWARDEN_TILE_URL:-}
      BANDWARDEN_TILE_ATTRIBUTION: ${BANDWARDEN_TILE_ATTRIBUTION:-}
    ports: ["127.0.0.1:8080:8080"]
    volumes: [*authority, "archive:/data"]

  prometheus:
    image: prom/prometheus:v2.53.0
    profiles: [national]
    restart: unless-stopped
    command:
      - --config.file=/etc/bandwarden/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
      - --web.listen-address=0.0.0.0:9090
    volumes: ["./deploy/prometheus:/etc/bandwarden/prometheus:ro", "prometheus:/prometheus"]
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:9090/-/ready"]
      interval: 15s
  alertmanager:
    image: prom/alertmanager:v0.27.0
    profiles: [national]
    restart: unless-stopped
    command:
      - --config.file=/etc/bandwarden/prometheus/alertmanager.yml
      - --storage.path=/alertmanager
      - --web.listen-address=0.0.0.0:9093
      - --cluster.listen-address=
    volumes: ["./deploy/prometheus:/etc/bandwarden/prometheus:ro", "alertmanager:/alertmanager"]
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:9093/-/ready"]
      interval: 15s
  grafana:
    image: grafana/grafana:11.3.0
    profiles: [national]
    restart: unless-stopped
    env_file: [deploy/credentials/grafana.env]
    environment: {GF_USERS_ALLOW_SIGN_UP: "false", GF_ANALYTICS_REPORTING_ENABLED: "false"}
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/bandwarden/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:3000/api/health"]
      interval: 15s

volumes:
  lab-nats:
  nats-1:
  nats-2:
  nats-3:
  postgres:
  archive:
  prometheus:
  alertmanager:
  grafana:
