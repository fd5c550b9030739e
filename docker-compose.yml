# See docs/operations.md. It needs POSTGRES_PASSWORD, and the API needs a key before it will start.
name: alishan

x-alishan: &alishan
  build: .
  init: true
  environment:
    ALISHAN_DATABASE_URL: postgresql://alishan@postgres/alishan
    ALISHAN_BROKER_URL: redis://redis:6379/0
    # Apart from the address, so that any character may be in it.
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}
  volumes:
    - kernels:/home/alishan/kernels

x-service: &service
  <<: *alishan
  restart: unless-stopped
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

x-worker: &worker
  <<: *service
  healthcheck:
    test: [CMD, alishan, worker, --check]
    interval: 30s
    timeout: 20s
    start_period: 30s

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: alishan
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the server that runs during first set-up listens on a socket only.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, alishan]
      interval: 3s
      retries: 20

  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --appendonly, "yes", --maxmemory-policy, noeviction]
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 3s
      retries: 20

  migrate:
    <<: *alishan
    command: [alishan, migrate]
    depends_on:
      postgres: {condition: service_healthy}

  api:
    <<: *service
    command: [alishan, serve, --host, 0.0.0.0]
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/readyz', timeout=8)
      interval: 10s
      timeout: 10s
      start_period: 30s

  quick-worker:
    <<: *worker
    command: [alishan, worker, --queue, quick]

  long-worker:
    <<: *worker
    command: [alishan, worker, --queue, long]

volumes:
  postgres:
  redis:
  kernels:
