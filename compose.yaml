# One container with SQLite:    docker compose up --detach
# With PostgreSQL and Dask:     POSTGRES_PASSWORD=... docker compose --profile team up --detach team
name: mortality-lab

# Each command builds once: two builds of one tag would race, and fail with "image already exists".
x-build: &build
  context: .
  args:
    BASE_IMAGE: ${BASE_IMAGE:-python:3.11-slim}
    MORTALITY_SPAIN_URL: ${MORTALITY_SPAIN_URL:-}

x-ours: &ours
  pull_policy: never
  restart: unless-stopped
  init: true

x-access: &access
  MORTALITY_PASSWORD: ${MORTALITY_PASSWORD:-}
  MORTALITY_FETCH: ${MORTALITY_FETCH:-}
  MORTALITY_MIRROR: ${MORTALITY_MIRROR:-}
  MORTALITY_PREFIX: ${MORTALITY_PREFIX:-}
  MORTALITY_USER_HEADER: ${MORTALITY_USER_HEADER:-}
  MORTALITY_TRUSTED_PROXIES: ${MORTALITY_TRUSTED_PROXIES:-}

services:
  lab:
    <<: *ours
    image: mortality-lab
    build: *build
    environment: *access
    ports: ["${MORTALITY_PUBLISH:-127.0.0.1:8050}:8050"]
    volumes: ["data:/data"]

  team:
    <<: *ours
    image: mortality-lab-team
    build: *build
    profiles: [team]
    environment:
      <<: *access
      MORTALITY_DATABASE_URL: postgresql://mortality@postgres/mortality
      PGPASSWORD: ${POSTGRES_PASSWORD:-}
      MORTALITY_CLUSTER: tcp://scheduler:8786
    ports: ["${MORTALITY_PUBLISH:-127.0.0.1:8050}:8050"]
    volumes: ["data:/data"]
    networks: [default, inner]
    depends_on:
      postgres: {condition: service_healthy}
      worker: {condition: service_started}

  postgres:
    image: postgres:17
    profiles: [team]
    restart: unless-stopped
    environment:
      POSTGRES_USER: mortality
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-}
    volumes: ["postgres:/var/lib/postgresql/data"]
    networks: [inner]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, mortality]
      interval: 5s

  scheduler:
    <<: *ours
    image: mortality-lab-team
    profiles: [team]
    command: [dask, scheduler, --no-dashboard]
    networks: [inner]
    healthcheck: {disable: true}

  worker:
    <<: *ours
    image: mortality-lab-team
    profiles: [team]
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --no-dashboard]
    deploy: {replicas: 2}
    networks: [inner]
    depends_on: [scheduler]
    healthcheck: {disable: true}

networks:
  default: {}
  # Whoever reaches a Dask scheduler can run code on it, so it is on a network of its own.
  inner: {internal: true}

volumes:
  data:
  postgres:
