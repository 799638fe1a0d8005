# Starts a Citus coordinator and two workers, with arealinterp ready to use once `setup` exits, at
#   postgresql://postgres:arealinterp@127.0.0.1:5432/arealinterp
# Every account on this machine can reach that port: where it is shared, set
# AREALINTERP_PASSWORD before the first start. AREALINTERP_PORT moves the port.
#
# This file has not been run, and its image has never been built.
name: arealinterp-citus

x-build: &build
  context: .
  dockerfile: docker/Dockerfile
  target: server
  args:
    BASE: citusdata/citus:13.2.0

x-node: &node
  build: *build
  environment:
    POSTGRES_DB: arealinterp
    POSTGRES_PASSWORD: &password ${AREALINTERP_PASSWORD:-arealinterp}
    # What the nodes give each other. A role with another password needs a row in pg_dist_authinfo.
    PGPASSWORD: *password
  # Parallel queries need more shared memory than Docker's default of 64 MB.
  shm_size: 1gb
  healthcheck:
    # Over TCP, which opens only once the database has Citus.
    test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=postgres"]
    interval: 5s
    start_period: 60s

services:
  coordinator:
    <<: *node
    ports:
      - "127.0.0.1:${AREALINTERP_PORT:-5432}:5432"
    volumes:
      - coordinator:/var/lib/postgresql/data

  worker1:
    <<: *node
    volumes:
      - worker1:/var/lib/postgresql/data

  worker2:
    <<: *node
    volumes:
      - worker2:/var/lib/postgresql/data

  setup:
    build: *build
    entrypoint: ["/set-up-citus.sh", "coordinator:5432", "worker1:5432", "worker2:5432"]
    environment:
      PGDATABASE: arealinterp
      PGUSER: postgres
      PGPASSWORD: *password
    volumes:
      - ./docker/set-up-citus.sh:/set-up-citus.sh:ro
    healthcheck:
      disable: true
    depends_on:
      coordinator: {condition: service_healthy}
      worker1: {condition: service_healthy}
      worker2: {condition: service_healthy}

volumes:
  coordinator:
  worker1:
  worker2:
