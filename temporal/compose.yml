# A whole cluster on one machine, to try cairnml on. docs/scaling.md says how to use it, and what has been run.
# Only the API asks for a password, so every port is published on loopback alone.
name: cairnml

x-service: &service
  image: cairnml
  build: { context: .., dockerfile: temporal/Dockerfile }
  init: true
  environment: &environment
    TEMPORAL_ADDRESS: temporal:7233
    AWS_ENDPOINT_URL: http://s3:5000
    AWS_REGION: us-east-1
    AWS_ACCESS_KEY_ID: local
    AWS_SECRET_ACCESS_KEY: local
  restart: unless-stopped
  depends_on:
    temporal: { condition: service_healthy }
    s3: { condition: service_healthy }

services:
  postgres:
    image: postgres:16
    environment: { POSTGRES_USER: temporal, POSTGRES_PASSWORD: temporal }
    volumes: [postgres:/var/lib/postgresql/data]
    healthcheck: { test: [CMD, pg_isready, -h, 127.0.0.1, -U, temporal], interval: 2s, retries: 30 }

  temporal:
    image: temporalio/auto-setup:1.29.1
    depends_on:
      postgres: { condition: service_healthy }
    environment:
      DB: postgres12
      DB_PORT: 5432
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: temporal
      POSTGRES_PWD: temporal
      TEMPORAL_VERSION_CHECK_DISABLED: 1
    ports: ["127.0.0.1:7233:7233"]
    healthcheck:
      test: [CMD, temporal, operator, namespace, describe, --namespace, default, --address, "temporal:7233"]
      interval: 5s
      retries: 30

  ui:
    image: temporalio/ui:2.34.0
    depends_on: [temporal]
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_NOTIFY_ON_NEW_VERSION: "false"
      TEMPORAL_DISABLE_NEWS_FETCH: "true"
    ports: ["127.0.0.1:8233:8080"]

  # moto keeps everything in memory. For results that last, point the AWS variables above at a real S3.
  s3:
    image: motoserver/moto:5.2.7
    ports: ["127.0.0.1:9000:5000"]
    # Making a bucket twice is no error, so the check also makes it.
    healthcheck:
      test:
        [
          CMD,
          python,
          -c,
          "import urllib.request as r; r.urlopen(r.Request('http://127.0.0.1:5000/cairnml', method='PUT'))",
        ]
      interval: 5s
      retries: 30

  worker:
    <<: *service
    command: [worker, --port, "9464", --drain-seconds, "300"]
    stop_grace_period: 310s
    deploy:
      replicas: 2
      resources:
        limits: { cpus: "2", memory: 4G }
    healthcheck:
      test: [CMD, node, -e, "fetch('http://127.0.0.1:9464/health').then(({ ok }) => process.exit(ok ? 0 : 1))"]
      interval: 10s
      start_period: 30s

  api:
    <<: *service
    command: [serve, --host, 0.0.0.0, --port, "8400", --set, "engine.store=s3://cairnml/store"]
    environment:
      <<: *environment
      CAIRNML_TOKEN: ${CAIRNML_TOKEN:?give the API a token of at least 16 characters}
    ports: ["127.0.0.1:8400:8400"]
