# Put POSTGRES_PASSWORD (letters and digits) and DUSTLINE_SECRET_KEY in a file named .env; see
# docs/administrators.md.
x-dustline: &dustline
  build: .
  init: true
  restart: unless-stopped
  env_file: .env
  environment:
    DUSTLINE_DATABASE_URL: postgresql://dustline:${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}@postgres/dustline
    DUSTLINE_REDIS_URL: redis://redis:6379/0
    DUSTLINE_LOG_JSON: "true"
  volumes:
    - files:/data
    # For feeds that read a folder, with DUSTLINE_FEED_FOLDERS=/plant in .env:
    # - /srv/plant:/plant:ro
  depends_on:
    migrate: { condition: service_completed_successfully }
    redis: { condition: service_healthy }

# A tick passes through beat, Redis and a worker, so a fresh one vouches for all three.
x-ticking: &ticking
  test: [CMD, dustline, health]
  interval: 60s
  timeout: 20s
  start_period: 90s

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: dustline
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, dustline]
      interval: 5s
      retries: 20

  # Redis keeps nothing on disk: the job table remembers what it forgets.
  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, ""]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

  migrate:
    <<: *dustline
    command: [migrate]
    restart: "no"
    depends_on:
      postgres: { condition: service_healthy }

  web:
    <<: *dustline
    command: [serve, --web-only, --host, 0.0.0.0, --port, "8000", --processes, "2"]
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]
      interval: 15s
      start_period: 60s

  worker:
    <<: *dustline
    command: [worker]
    healthcheck: *ticking

  beat:
    <<: *dustline
    command: [beat]
    healthcheck: *ticking

volumes:
  postgres:
  files:
