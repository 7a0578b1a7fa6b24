# Serves on http://127.0.0.1:8080. It takes its two secrets from .env; see docs/installation.md.
services:
  pepatlas:
    build: .
    environment:
      DATABASE_URL: postgres://pepatlas@database/pepatlas
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
      PEPATLAS_TOKEN: ${PEPATLAS_TOKEN:?set PEPATLAS_TOKEN in .env}
      PEPATLAS_PUBLIC_URL: ${PEPATLAS_PUBLIC_URL:-}
    ports:
      - 127.0.0.1:8080:8080
    volumes:
      - uploads:/var/lib/pepatlas
    depends_on:
      database:
        condition: service_healthy
    healthcheck:
      test: [CMD, pepatlas, health]
      interval: 15s
      start_period: 60s
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 60s
    restart: unless-stopped

  # It publishes no port, so only pepatlas reaches it.
  database:
    image: postgres:17
    command: postgres -c shared_buffers=256MB -c max_wal_size=4GB -c wal_buffers=32MB -c wal_writer_delay=10ms -c jit=off
    shm_size: 256mb
    environment:
      POSTGRES_USER: pepatlas
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: pg_isready --host 127.0.0.1 --username pepatlas
      interval: 2s
      retries: 30
    restart: unless-stopped

volumes:
  database:
  uploads:
