# A trial of the whole system on a simulated feed. See docs/operations.md.
#   echo "CURVEDGREEKS_TOKEN=$(openssl rand -hex 16)" > .env && docker compose up --build
name: curvedgreeks

x-engine: &engine
  build:
    context: .
    dockerfile: deploy/Dockerfile
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes:
    - ./deploy/settings.toml:/etc/curvedgreeks.toml:ro
  environment: &environment
    CURVEDGREEKS_TOKEN: ${CURVEDGREEKS_TOKEN:?put a token of 16 characters or more in .env}
  depends_on:
    topics:
      condition: service_completed_successfully
  healthcheck:
    test: [CMD, python, -c, "from urllib.request import urlopen; urlopen('http://127.0.0.1:8080/readyz', timeout=4)"]
    interval: 10s
    timeout: 5s
    start_period: 3m

x-worker: &worker
  <<: *engine
  command: [worker, --config, /etc/curvedgreeks.toml, --host, 0.0.0.0, --port, "8080"]
  stop_grace_period: 30s

services:
  kafka:
    image: apache/kafka:4.1.0
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_LISTENERS: INSIDE://:19092,HOST://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:19092"]
      interval: 15s
      timeout: 15s
      start_period: 1m

  topics:
    <<: *engine
    command: [topics, create, --config, /etc/curvedgreeks.toml]
    restart: "no"
    healthcheck:
      disable: true
    depends_on:
      kafka:
        condition: service_healthy

  feed:
    <<: *engine
    command: [simulate, --config, /etc/curvedgreeks.toml, --port, "8080"]

  worker-1: *worker
  worker-2: *worker

  dashboard:
    <<: *engine
    command: [dashboard, --config, /etc/curvedgreeks.toml, --host, 0.0.0.0, --port, "8080"]
    ports: ["127.0.0.1:8080:8080"]

  notify:
    <<: *engine
    profiles: [webhook]
    command: [notify, --config, /etc/curvedgreeks.toml, --host, 0.0.0.0, --port, "8080"]
    environment:
      <<: *environment
      CURVEDGREEKS_WEBHOOK_URL: ${CURVEDGREEKS_WEBHOOK_URL:-}

  prometheus:
    image: prom/prometheus:v2.53.4
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    # The image runs as `nobody`, who can read it: a secret's default mode is 0444.
    secrets: [token]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]
      interval: 10s

  alertmanager:
    image: prom/alertmanager:v0.28.1
    restart: unless-stopped
    command: [--config.file=/etc/alertmanager/alertmanager.yml, --storage.path=/alertmanager, --cluster.listen-address=]
    ports: ["127.0.0.1:9093:9093"]
    volumes:
      - ./deploy/alertmanager.yml:/etc/alertmanager/alertmanager.yml:ro
      - alertmanager:/alertmanager
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9093/-/ready"]
      interval: 10s

  grafana:
    image: grafana/grafana:11.6.0
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${CURVEDGREEKS_TOKEN:?put a token of 16 characters or more in .env}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/operations.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    depends_on:
      prometheus:
        condition: service_healthy
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 10s
      start_period: 1m

secrets:
  token:
    environment: CURVEDGREEKS_TOKEN

volumes:
  kafka:
  prometheus:
  alertmanager:
