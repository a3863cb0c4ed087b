# Replicas on PostgreSQL, behind a balancer, with Prometheus. docs/replicas.md has the commands.
# Its ports are on loopback, since nothing here asks callers for a token.

services:
  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: pursuit
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?choose a password for the database}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: while it makes its first database, it listens only on its socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=pursuit]
      interval: 2s
      retries: 30

  replica:
    image: pursuit
    build:
      context: ../..
      dockerfile: deploy/Dockerfile
    command: [--insecure, --grace=20s, --linger=4s]
    restart: unless-stopped
    stop_grace_period: 25s
    environment:
      PURSUIT_DATABASE_URL: postgresql://pursuit@database/pursuit
      PGPASSWORD: ${DATABASE_PASSWORD:?choose a password for the database}
    depends_on:
      database:
        condition: service_healthy
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    volumes:
      # Each replica's own cache of arrays.
      - /var/tmp
    deploy:
      replicas: 3
      resources:
        # The server reads these from its control group, and sets its workers and memory by them.
        limits:
          cpus: "2"
          memory: 4G

  balancer:
    image: haproxy:2.6
    restart: unless-stopped
    depends_on: [replica]
    ports:
      - 127.0.0.1:50051:50051
      - 127.0.0.1:8080:8080
    volumes:
      - ./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro

  prometheus:
    image: prom/prometheus:v2.42.0
    restart: unless-stopped
    ports:
      - 127.0.0.1:9090:9090
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../alerts.yml:/etc/alerts.yml:ro
      - metrics:/prometheus

volumes:
  database:
  metrics:
