# `docker compose up` serves on http://127.0.0.1:8080, and prints a sign-in link unless PEPATLAS_TOKEN is set.
services:
  pepatlas:
    build: .
    environment:
      DATABASE_URL: postgres://pepatlas:${POSTGRES_PASSWORD:-pepatlas}@database/pepatlas
      PEPATLAS_TOKEN: ${PEPATLAS_TOKEN:-}
    ports:
      - 127.0.0.1:8080:8080
    volumes:
      - uploads:/var/lib/pepatlas
    depends_on:
      database:
        condition: service_healthy
    restart: unless-stopped

  # It publishes no port, so only pepatlas reaches it.
  database:
    image: postgres:17
    command: postgres -c shared_buffers=256MB -c max_wal_size=4GB -c jit=off
    environment:
      POSTGRES_USER: pepatlas
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-pepatlas}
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
